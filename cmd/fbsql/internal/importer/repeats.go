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
	// runFacts take 32 MB.
	runFacts = 2 << 20
	// A fact's value starts with its column's number, which tabular.MaxColumns fits.
	columnShift = 64 - 11
	bucketShift = 64 - 8
	buckets     = 1 << (64 - bucketShift)
	factBytes   = int64(unsafe.Sizeof(fact{}))
)

// A fact is the hash of a key, and of a value that some row gives it.
type fact struct{ key, value uint64 }

func compareFacts(a, b fact) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	return cmp.Compare(a.value, b.value)
}

// A ledger finds the columns in which one key has several values. What outgrows memory goes to a file
// in sorted runs, to be read back one range of keys at a time.
type ledger struct {
	limit int
	facts []fact
	file  *os.File
	size  int64
	runs  [][buckets + 1]int64 // where each bucket starts in the file
}

func (l *ledger) add(facts []fact) error {
	l.facts = append(l.facts, facts...)
	if len(l.facts) < l.limit {
		return nil
	}
	return l.spill()
}

func (l *ledger) spill() (err error) {
	if l.file == nil {
		if l.file, err = tabular.TempFile(); err != nil {
			return err
		}
	}
	slices.SortFunc(l.facts, compareFacts)
	l.facts = trimRepeats(l.facts)
	var run [buckets + 1]int64
	for _, f := range l.facts {
		run[f.key>>bucketShift+1] += factBytes
	}
	run[0] = l.size
	for i := range buckets {
		run[i+1] += run[i]
	}
	_, err = l.file.Write(bytesOf(l.facts))
	l.runs, l.size, l.facts = append(l.runs, run), run[buckets], l.facts[:0]
	return err
}

// trimRepeats keeps two of the values that a key has in a column, so that one key cannot fill a bucket.
func trimRepeats(sorted []fact) []fact {
	kept := sorted[:0]
	for _, f := range slices.Compact(sorted) {
		if n := len(kept); n < 2 || !sameCell(kept[n-2], f) {
			kept = append(kept, f)
		}
	}
	return kept
}

func sameCell(a, b fact) bool { return a.key == b.key && a.value>>columnShift == b.value>>columnShift }

func bytesOf(facts []fact) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(facts))), int64(len(facts))*factBytes)
}

func (l *ledger) varying(ctx context.Context) (map[int]bool, error) {
	found := map[int]bool{}
	search := func() {
		slices.SortFunc(l.facts, compareFacts)
		for i := 1; i < len(l.facts); i++ {
			if a, b := l.facts[i-1], l.facts[i]; a != b && sameCell(a, b) {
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
		l.facts = l.facts[:0]
		for i := range l.runs {
			from, to, start := l.runs[i][bucket], l.runs[i][bucket+1], len(l.facts)
			l.facts = append(l.facts, make([]fact, (to-from)/factBytes)...)
			if _, err := l.file.ReadAt(bytesOf(l.facts[start:]), from); err != nil {
				return nil, err
			}
		}
		search()
	}
	return found, context.Cause(ctx)
}

func (l *ledger) close() {
	if l.file != nil {
		l.file.Close()
	}
}

var hashSeed = maphash.MakeSeed()

// A clerk takes down the facts of one batch.
type clerk struct {
	ledger *ledger
	key    route
	// note appends what a row says about its key.
	note  func(facts []fact, key uint64, row *tabular.Row) []fact
	facts []fact
	respeller
}

func (c *clerk) Take(row *tabular.Row) bool {
	if row.Err != nil {
		return false
	}
	if text, null, err := c.respell(&c.key, row.Cell(c.key.from.Index)); !null && err == nil {
		c.facts = c.note(c.facts, maphash.String(hashSeed, text), row)
	}
	return true
}

func (c *clerk) Finish() error { return c.ledger.add(c.facts) }

func (j *job) audit(
	ctx context.Context, keys map[*source]route,
	note func(s *source, facts []fact, key uint64, row *tabular.Row) []fact,
) (map[int]bool, error) {
	l := &ledger{limit: runFacts}
	defer l.close()
	for _, s := range j.sources {
		key, ok := keys[s]
		if !ok {
			continue
		}
		noteRow := func(facts []fact, key uint64, row *tabular.Row) []fact { return note(s, facts, key, row) }
		if err := j.scan(ctx, s, "comparing keys of", func() tabular.Batch { return &clerk{ledger: l, key: key, note: noteRow} }); err != nil {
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
	found, err := j.audit(ctx, keys, func(s *source, facts []fact, key uint64, row *tabular.Row) []fact {
		// Objects of JSON may share a line, but not a place in their batch too.
		return append(facts, fact{
			key, (maphash.Comparable(hashSeed, place{s, row.Line}) + uint64(len(facts))) % (1 << columnShift),
		})
	})
	return len(found) > 0, err
}

// varyingFields returns the places of the fields in which rows with one key differ.
func (j *job) varyingFields(ctx context.Context, keys map[*source]route, fields []*field) (map[int]bool, error) {
	return j.audit(ctx, keys, func(s *source, facts []fact, key uint64, row *tabular.Row) []fact {
		for i, f := range fields {
			if column, ok := f.columns[s]; ok && row.Cell(column.Index).Kind != tabular.Null {
				facts = append(facts, fact{
					key, uint64(i)<<columnShift | maphash.String(hashSeed,
						row.Cell(column.Index).Text)%(1<<columnShift),
				})
			}
		}
		return facts
	})
}
