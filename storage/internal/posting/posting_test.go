package posting

import (
	"math/rand/v2"
	"slices"
	"testing"

	"fbsql/internal/bitset"
)

func TestEveryContainerKindReadsBackInAnyWindow(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 3))
		var rows []uint32
		containers := 1 + random.Uint32N(6)
		for c := range containers {
			gap, run := []uint32{3, 40, 9000, 1 << 17}[random.IntN(4)], []uint32{1, 1, 500}[random.IntN(3)]
			for row := c<<16 + random.Uint32N(gap); row < (c+1)<<16; row += 1 + random.Uint32N(gap) {
				for end := min(row+1+random.Uint32N(run), (c+1)<<16); row < end; row++ {
					rows = append(rows, row)
				}
			}
		}
		stored := Posting(Append([]byte{7}, rows)[1:])
		if decoded, err := stored.Rows(); err != nil || !slices.Equal(decoded, rows) {
			t.Fatalf("seed %d: the roaring library read %d of %d rows: %v", seed, len(decoded), len(rows), err)
		}
		lo := random.Uint32N(containers << 16)
		set := bitset.Get(lo, lo+random.Uint32N(3<<16))
		stored.OrInto(set)
		want := slices.DeleteFunc(slices.Clone(rows), func(row uint32) bool { return row < set.Lo || row >= set.Hi() })
		if stored.Count() != len(rows) || !slices.Equal(set.Rows(), want) {
			t.Fatalf("seed %d: read %d of %d rows, want %d of %d", seed, set.Count(), stored.Count(), len(want),
				len(rows))
		}
	}
}
