package importer

import (
	"context"
	"hash/maphash"

	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/tabular"
)

var hashSeed = maphash.MakeSeed()

// A rowHasher appends the hashes of those of a row's values that are to be compared among the rows of its key.
type rowHasher func(hashes []infer.KeyValueHash, s *source, key uint64, row *tabular.Row) []infer.KeyValueHash

// A keyCollector hashes the keys and values of one batch for a DuplicateFinder.
type keyCollector struct {
	finder  *infer.DuplicateFinder
	source  *source
	key     route
	hashRow rowHasher
	hashes  []infer.KeyValueHash
	normalizer
}

func (c *keyCollector) Take(row *tabular.Row) bool {
	if row.Err != nil {
		return false
	}
	if text, null, err := c.normalize(&c.key, row.Cell(c.key.from.Index)); !null && err == nil {
		c.hashes = c.hashRow(c.hashes, c.source, maphash.String(hashSeed, text), row)
	}
	return true
}

func (c *keyCollector) Finish() error { return c.finder.Add(c.hashes) }

// findDuplicates scans the files that have a key, and returns the columns in which hashRow gave one key
// different values.
func (j *job) findDuplicates(ctx context.Context, keys map[*source]route, hashRow rowHasher) (map[int]bool, error) {
	finder := infer.NewDuplicateFinder()
	defer finder.Close()
	for _, s := range j.sources {
		key, ok := keys[s]
		if !ok {
			continue
		}
		newBatch := func() tabular.Batch { return &keyCollector{finder: finder, source: s, key: key, hashRow: hashRow} }
		if err := j.scan(ctx, s, "comparing keys of", newBatch); err != nil {
			return nil, err
		}
	}
	return finder.VaryingColumns(ctx)
}

// keysRepeat reports whether two rows of the files have the same key. keys says how to read each file's key.
func (j *job) keysRepeat(ctx context.Context, keys map[*source]route) (bool, error) {
	type position struct {
		source *source
		line   int64
	}
	hashPosition := func(hashes []infer.KeyValueHash, s *source, key uint64, row *tabular.Row) []infer.KeyValueHash {
		// JSON objects may share a line, so the row's index in its batch is added.
		value := maphash.Comparable(hashSeed, position{s, row.Line}) + uint64(len(hashes))
		return append(hashes, infer.NewKeyValueHash(key, 0, value))
	}
	found, err := j.findDuplicates(ctx, keys, hashPosition)
	return len(found) > 0, err
}

// varyingFields returns the indexes of the fields in which rows with the same key differ.
func (j *job) varyingFields(ctx context.Context, keys map[*source]route, fields []*field) (map[int]bool, error) {
	hashFields := func(hashes []infer.KeyValueHash, s *source, key uint64, row *tabular.Row) []infer.KeyValueHash {
		for i, f := range fields {
			if column, ok := f.columns[s]; ok && row.Cell(column.Index).Kind != tabular.Null {
				value := maphash.String(hashSeed, row.Cell(column.Index).Text)
				hashes = append(hashes, infer.NewKeyValueHash(key, i, value))
			}
		}
		return hashes
	}
	return j.findDuplicates(ctx, keys, hashFields)
}
