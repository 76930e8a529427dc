package infer

import (
	"maps"
	"testing"
)

func TestDuplicatesAreFoundAcrossRuns(t *testing.T) {
	for _, limit := range []int{7, 1 << 20} {
		d := &DuplicateFinder{maxHashes: limit}
		for i := range uint64(1000) {
			key := i % 500 * 0x9e3779b97f4a7c15
			if err := d.Add([]KeyValueHash{{key, 1<<columnShift | i%500}, {key, 2<<columnShift | i/999}}); err != nil {
				t.Fatal(err)
			}
		}
		if found, err := d.VaryingColumns(t.Context()); err != nil || !maps.Equal(found, map[int]bool{2: true}) {
			t.Errorf("with runs of %d: %v, %v", limit, found, err)
		}
		d.Close()
	}
}
