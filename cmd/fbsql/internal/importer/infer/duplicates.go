package infer

import (
	"cmp"
	"context"
	"os"
	"slices"
	"unsafe"

	"fbsql/cmd/fbsql/internal/tabular"
)

const (
	// maxRunHashes bounds a sorted run, and so the memory of a DuplicateFinder, to 32 MB.
	maxRunHashes = 2 << 20
	// The top bits of a value's hash hold its column's number. tabular.MaxColumns fits them.
	columnShift = 64 - 11
	bucketShift = 64 - 8
	buckets     = 1 << (64 - bucketShift)
	hashBytes   = int64(unsafe.Sizeof(KeyValueHash{}))
)

// A KeyValueHash is the hash of a row's key, and the hash of one of that row's values.
type KeyValueHash struct{ key, value uint64 }

// NewKeyValueHash combines the hashes of a key and of its value in a column.
func NewKeyValueHash(key uint64, column int, value uint64) KeyValueHash {
	return KeyValueHash{key, uint64(column)<<columnShift | value%(1<<columnShift)}
}

func compareHashes(a, b KeyValueHash) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	return cmp.Compare(a.value, b.value)
}

// A DuplicateFinder finds the columns in which one key has several values. Hashes that outgrow memory are spilled
// to a file in sorted runs, and read back one range of keys at a time.
type DuplicateFinder struct {
	maxHashes int
	hashes    []KeyValueHash
	file      *os.File
	size      int64
	runs      [][buckets + 1]int64 // where each bucket starts in the file
}

// NewDuplicateFinder returns an empty finder, which must be closed.
func NewDuplicateFinder() *DuplicateFinder { return &DuplicateFinder{maxHashes: maxRunHashes} }

// Add takes the hashes of some rows, and copies them.
func (d *DuplicateFinder) Add(hashes []KeyValueHash) error {
	d.hashes = append(d.hashes, hashes...)
	if len(d.hashes) < d.maxHashes {
		return nil
	}
	return d.spill()
}

func (d *DuplicateFinder) spill() (err error) {
	if d.file == nil {
		if d.file, err = tabular.TempFile(); err != nil {
			return err
		}
	}
	slices.SortFunc(d.hashes, compareHashes)
	d.hashes = trimRepeats(d.hashes)
	var run [buckets + 1]int64
	for _, h := range d.hashes {
		run[h.key>>bucketShift+1] += hashBytes
	}
	run[0] = d.size
	for i := range buckets {
		run[i+1] += run[i]
	}
	_, err = d.file.Write(bytesOf(d.hashes))
	d.runs, d.size, d.hashes = append(d.runs, run), run[buckets], d.hashes[:0]
	return err
}

// trimRepeats keeps two of the values that a key has in a column, so that one key cannot fill a bucket.
func trimRepeats(sorted []KeyValueHash) []KeyValueHash {
	kept := sorted[:0]
	for _, h := range slices.Compact(sorted) {
		if n := len(kept); n < 2 || !sameCell(kept[n-2], h) {
			kept = append(kept, h)
		}
	}
	return kept
}

func sameCell(a, b KeyValueHash) bool {
	return a.key == b.key && a.value>>columnShift == b.value>>columnShift
}

func bytesOf(hashes []KeyValueHash) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(hashes))), int64(len(hashes))*hashBytes)
}

// VaryingColumns returns the numbers of the columns in which some key has more than one value.
func (d *DuplicateFinder) VaryingColumns(ctx context.Context) (map[int]bool, error) {
	found := map[int]bool{}
	search := func() {
		slices.SortFunc(d.hashes, compareHashes)
		for i := 1; i < len(d.hashes); i++ {
			if a, b := d.hashes[i-1], d.hashes[i]; a != b && sameCell(a, b) {
				found[int(a.value>>columnShift)] = true
			}
		}
	}
	if d.file == nil {
		search()
		return found, nil
	}
	if err := d.spill(); err != nil {
		return nil, err
	}
	for bucket := 0; bucket < buckets && ctx.Err() == nil; bucket++ {
		d.hashes = d.hashes[:0]
		for i := range d.runs {
			from, to, start := d.runs[i][bucket], d.runs[i][bucket+1], len(d.hashes)
			d.hashes = append(d.hashes, make([]KeyValueHash, (to-from)/hashBytes)...)
			if _, err := d.file.ReadAt(bytesOf(d.hashes[start:]), from); err != nil {
				return nil, err
			}
		}
		search()
	}
	return found, context.Cause(ctx)
}

// Close releases the spill file, if there is one.
func (d *DuplicateFinder) Close() {
	if d.file != nil {
		d.file.Close()
	}
}
