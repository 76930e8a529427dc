package importer

import (
	"cmp"
	"context"
	"hash/maphash"
	"os"
	"slices"
	"unsafe"

	"fbsql/cmd/fbsql/internal/tabular"
)

const (
	// maxRunHashes take 32 MB.
	maxRunHashes = 2 << 20
	// A keyValueHash's value starts with its column's number, which tabular.MaxColumns fits.
	columnShift = 64 - 11
	bucketShift = 64 - 8
	buckets     = 1 << (64 - bucketShift)
	hashBytes   = int64(unsafe.Sizeof(keyValueHash{}))
)

// A keyValueHash is the hash of a key, and of a value that some row gives it.
type keyValueHash struct{ key, value uint64 }

func compareHashes(a, b keyValueHash) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	return cmp.Compare(a.value, b.value)
}

// A finder finds the columns in which one key has several values. What outgrows memory goes to a file
// in sorted runs, to be read back one range of keys at a time.
type duplicateFinder struct {
	maxHashes int
	hashes    []keyValueHash
	file      *os.File
	size      int64
	runs      [][buckets + 1]int64 // where each bucket starts in the file
}

func (l *duplicateFinder) add(hashes []keyValueHash) error {
	l.hashes = append(l.hashes, hashes...)
	if len(l.hashes) < l.maxHashes {
		return nil
	}
	return l.spill()
}

func (l *duplicateFinder) spill() (err error) {
	if l.file == nil {
		if l.file, err = tabular.TempFile(); err != nil {
			return err
		}
	}
	slices.SortFunc(l.hashes, compareHashes)
	l.hashes = trimRepeats(l.hashes)
	var run [buckets + 1]int64
	for _, f := range l.hashes {
		run[f.key>>bucketShift+1] += hashBytes
	}
	run[0] = l.size
	for i := range buckets {
		run[i+1] += run[i]
	}
	_, err = l.file.Write(bytesOf(l.hashes))
	l.runs, l.size, l.hashes = append(l.runs, run), run[buckets], l.hashes[:0]
	return err
}

// trimRepeats keeps two of the values that a key has in a column, so that one key cannot fill a bucket.
func trimRepeats(sorted []keyValueHash) []keyValueHash {
	kept := sorted[:0]
	for _, f := range slices.Compact(sorted) {
		if n := len(kept); n < 2 || !sameCell(kept[n-2], f) {
			kept = append(kept, f)
		}
	}
	return kept
}

func sameCell(a, b keyValueHash) bool {
	return a.key == b.key && a.value>>columnShift == b.value>>columnShift
}

func bytesOf(hashes []keyValueHash) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(hashes))), int64(len(hashes))*hashBytes)
}

func (l *duplicateFinder) varying(ctx context.Context) (map[int]bool, error) {
	found := map[int]bool{}
	search := func() {
		slices.SortFunc(l.hashes, compareHashes)
		for i := 1; i < len(l.hashes); i++ {
			if a, b := l.hashes[i-1], l.hashes[i]; a != b && sameCell(a, b) {
				found[int(a.value>>columnShift)] = true
			}
		}
	}
	if l.file == nil {
		search()
		return found, nil
	}
	if err := l.spill(); err != nil {
		return nil, err
	}
	for bucket := 0; bucket < buckets && ctx.Err() == nil; bucket++ {
		l.hashes = l.hashes[:0]
		for i := range l.runs {
			from, to, start := l.runs[i][bucket], l.runs[i][bucket+1], len(l.hashes)
			l.hashes = append(l.hashes, make([]keyValueHash, (to-from)/hashBytes)...)
			if _, err := l.file.ReadAt(bytesOf(l.hashes[start:]), from); err != nil {
				return nil, err
			}
		}
		search()
	}
	return found, context.Cause(ctx)
}

func (l *duplicateFinder) close() {
	if l.file != nil {
		l.file.Close()
	}
}

var hashSeed = maphash.MakeSeed()

// A keyCollector takes down the facts of one batch.
type keyCollector struct {
	finder *duplicateFinder
	key    route
	// collect appends what a row says about its key.
	collect func(hashes []keyValueHash, key uint64, row *tabular.Row) []keyValueHash
	hashes  []keyValueHash
	normalizer
}

func (c *keyCollector) Take(row *tabular.Row) bool {
	if row.Err != nil {
		return false
	}
	if text, null, err := c.normalize(&c.key, row.Cell(c.key.from.Index)); !null && err == nil {
		c.hashes = c.collect(c.hashes, maphash.String(hashSeed, text), row)
	}
	return true
}

func (c *keyCollector) Finish() error { return c.finder.add(c.hashes) }

func (j *job) findDuplicates(
	ctx context.Context, keys map[*source]route,
	note func(s *source, hashes []keyValueHash, key uint64, row *tabular.Row) []keyValueHash,
) (map[int]bool, error) {
	l := &duplicateFinder{maxHashes: maxRunHashes}
	defer l.close()
	for _, s := range j.sources {
		key, ok := keys[s]
		if !ok {
			continue
		}
		noteRow := func(hashes []keyValueHash, key uint64, row *tabular.Row) []keyValueHash {
			return note(s, hashes, key, row)
		}
		if err := j.scan(ctx, s, "comparing keys of", func() tabular.Batch { return &keyCollector{finder: l, key: key, collect: noteRow} }); err != nil {
			return nil, err
		}
	}
	return l.varying(ctx)
}

// keysRepeat reports whether two rows of the files, whose keys come by the given routes, have one key.
func (j *job) keysRepeat(ctx context.Context, keys map[*source]route) (bool, error) {
	type place struct {
		source *source
		start  int64
	}
	found, err := j.findDuplicates(ctx, keys, func(s *source, hashes []keyValueHash, key uint64, row *tabular.Row) []keyValueHash {
		// Objects of JSON may share a line, but not a place in their batch too.
		return append(hashes, keyValueHash{
			key, (maphash.Comparable(hashSeed, place{s, row.Line}) + uint64(len(hashes))) % (1 << columnShift),
		})
	})
	return len(found) > 0, err
}

// varyingFields returns the places of the fields in which rows with one key differ.
func (j *job) varyingFields(ctx context.Context, keys map[*source]route, fields []*field) (map[int]bool, error) {
	return j.findDuplicates(ctx, keys, func(s *source, hashes []keyValueHash, key uint64, row *tabular.Row) []keyValueHash {
		for i, f := range fields {
			if column, ok := f.columns[s]; ok && row.Cell(column.Index).Kind != tabular.Null {
				hashes = append(hashes, keyValueHash{
					key, uint64(i)<<columnShift | maphash.String(hashSeed,
						row.Cell(column.Index).Text)%(1<<columnShift),
				})
			}
		}
		return hashes
	})
}
