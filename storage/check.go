package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/catalog"
	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Summary tells how much a check, backup or restore went through.
type Summary struct {
	Tables      int
	Rows, Bytes int64
}

func (s *state) summary() (summary Summary) {
	for _, relation := range s.schema.Relations() {
		if !relation.IsView() && relation.Session == 0 {
			table := s.tables.get(relation.ID)
			summary.Tables++
			summary.Rows += table.Rows()
			summary.Bytes += table.Size()
		}
	}
	return summary
}

// Check reads all of a data directory that no server has open, and returns every fault that it finds.
func Check(ctx context.Context, dir string, options Options) (Summary, error) {
	if options.FS == nil {
		options.FS = vfs.Default
	}
	if _, err := options.FS.Stat(options.FS.PathJoin(dir, fragmentsDir)); errors.Is(err, fs.ErrNotExist) {
		return Summary{}, sqlerr.New(sqlerr.UndefinedFile, "%s is not a data directory of fbsql: it has no %s", dir,
			fragmentsDir)
	}
	db, err := openIdle(dir, options)
	if err != nil {
		return Summary{}, err
	}
	// Constraints can be checked only if the data is readable.
	if err = db.check(ctx, db.head); err == nil {
		err = errors.Join(db.head.allViolations(ctx)...)
	}
	return db.head.summary(), errors.Join(err, db.closeFiles())
}

// allViolations returns an error for each rule that the state breaks anywhere, with its detail.
func (s *state) allViolations(ctx context.Context) (faults []error) {
	for err := range s.violations(ctx, fullScope(s)) {
		if ctx.Err() != nil {
			return []error{context.Cause(ctx)}
		}
		if detail := sqlerr.From(err).Detail; detail != "" {
			err = fmt.Errorf("%w: %s", err, detail)
		}
		faults = append(faults, err)
	}
	return faults
}

func (db *DB) check(ctx context.Context, s *state) error {
	var faults []error
	for _, table := range s.tables {
		relation := s.schema.ByID(table.id)
		found := make([]error, len(table.shards))
		err := parallel.Each(len(found), parallel.Workers(len(found)), func(_, i int) error {
			if err := db.checkShard(relation, table, table.shards[i]); err != nil {
				found[i] = fmt.Errorf("table %q: %w", relation.Name, err)
			}
			return context.Cause(ctx)
		})
		faults = append(faults, found...)
		if err != nil {
			return err
		}
	}
	return errors.Join(faults...)
}

func (db *DB) checkShard(relation *catalog.Relation, table *Table, shard *Shard) error {
	var faults []error
	for id, column := range shard.columns {
		for _, f := range column {
			faults = append(faults, f.Check(catalog.ColumnID(id) == catalog.KeyColumn))
		}
	}
	if err := errors.Join(faults...); err != nil {
		return err
	}
	fault := func(what string) error {
		return sqlerr.New(sqlerr.DataCorrupted, "in the shard from row %d, %s", shard.First, what)
	}
	live, err := shard.Live(0, shard.End())
	defer live.Release()
	if err != nil || live.Count() != shard.Rows() {
		return errors.Join(err, fault("the live rows are miscounted"))
	}
	for _, column := range relation.Columns {
		if !column.StoredType().IsList() && shard.Column(column.ID).HasTwoValues(live) {
			return fault(fmt.Sprintf("a row has two values in column %q", column.Name))
		}
	}
	var reader Reader
	for rows := range slices.Chunk(live.Rows(), 32*types.BatchRows) {
		keys, err := db.read(&reader, table, relation, columnRef{shard.First, catalog.KeyColumn}, rows)
		if err != nil {
			return err
		}
		found, err := table.FindKeys(keys)
		isSameRow := func(found RowID, row uint32) bool { return found == shard.First+RowID(row) }
		if err != nil || !slices.EqualFunc(found, rows, isSameRow) {
			return errors.Join(err, fault("a key belongs to two rows"))
		}
	}
	return nil
}
