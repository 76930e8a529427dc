package storage

import (
	"encoding/binary"
	"encoding/json"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/fragment"
	"fbsql/storage/internal/pack"
)

// formatVersion opens the manifest and every commit. docs/storage.md draws the format.
const formatVersion = 2

// definitions is the part of a record that is JSON.
type definitions struct {
	Relations []*catalog.Relation `json:"relations,omitempty"`
	Users     []catalog.User      `json:"users"`
}

// encode writes a change that names the fragments which are in files.
func (db *DB) encode(c *change) []byte { return db.encodeWith(c, (*fragment.Fragment).InFile) }

func (db *DB) encodeWith(c *change, named func(*fragment.Fragment) bool) []byte {
	size := 32
	for _, table := range c.tables {
		for _, column := range table.columns() {
			for _, f := range column {
				size += 24
				if !named(f) {
					size += len(f.Bytes())
				}
			}
		}
	}
	record := make([]byte, 0, size)
	put := func(numbers ...uint64) {
		for _, n := range numbers {
			record = binary.AppendUvarint(record, n)
		}
	}
	put(formatVersion, uint64(db.ShardBits), uint64(c.nextRelation), uint64(len(c.dropped)))
	for _, id := range c.dropped {
		put(uint64(id))
	}
	var text []byte
	if len(c.put) > 0 || c.users != nil {
		text, _ = json.Marshal(definitions{c.put, c.users}) // They hold nothing that JSON lacks.
	}
	put(uint64(len(text)))
	record = append(record, text...)
	put(uint64(len(c.tables)))
	for _, table := range c.tables {
		put(uint64(table.id), uint64(table.allocated.rows), uint64(table.allocated.identifiers))
		for at, column := range table.columns() {
			put(uint64(len(column)), uint64(at.first>>db.ShardBits), uint64(at.column))
			for _, f := range column {
				put(uint64(len(f.Bytes())))
				if named(f) {
					put(f.Origin().FileID, uint64(f.Origin().Offset))
				} else {
					put(0)
					record = append(record, f.Bytes()...)
				}
			}
		}
		put(0)
	}
	return record
}

func newerFormat(what string, version uint64) error {
	return sqlerr.New(sqlerr.FeatureNotSupported,
		"%s is in storage format %d, and this fbsql reads only up to format %d", what, version, formatVersion).
		WithHint("Open it with the release that wrote it, or a later one.")
}

// recordReader reads a record until it runs short, and zeros from then on.
type recordReader struct {
	rest  []byte
	short bool
}

func (r *recordReader) number() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.rest, r.short = nil, true
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// count reads the number of the items that follow, each of which takes a byte at least.
func (r *recordReader) count() int {
	n := r.number()
	if n > uint64(len(r.rest)) {
		r.rest, r.short = nil, true
		return 0
	}
	return int(n)
}

func (r *recordReader) bytes(size uint64) []byte {
	if size > uint64(len(r.rest)) {
		r.rest, r.short = nil, true
		return nil
	}
	bytes := r.rest[:size]
	r.rest = r.rest[size:]
	return bytes
}

// decode reads a record, and returns its change and the shard size that it was written with.
func (db *DB) decode(record []byte) (c *change, shardBits int, err error) {
	r := &recordReader{rest: record}
	if version := r.number(); version == 0 || version > formatVersion {
		return nil, 0, newerFormat(db.dir, version)
	}
	shardBits = int(r.number())
	c = &change{nextRelation: catalog.RelationID(r.number())}
	for range r.count() {
		c.dropped = append(c.dropped, catalog.RelationID(r.number()))
	}
	if text := r.bytes(r.number()); len(text) > 0 {
		var defined definitions
		r.short = json.Unmarshal(text, &defined) != nil
		c.put, c.users = defined.Relations, defined.Users
	}
	for range r.count() {
		table, err := db.decodeTable(r, shardBits)
		if err != nil {
			return nil, 0, err
		}
		c.tables = append(c.tables, table)
	}
	if r.short || len(r.rest) > 0 {
		return nil, 0, sqlerr.New(sqlerr.DataCorrupted, "%s is damaged: a commit cannot be read", db.path(journalDir))
	}
	return c, shardBits, nil
}

func (db *DB) decodeTable(r *recordReader, shardBits int) (*Table, error) {
	table := (&Table{
		id: catalog.RelationID(r.number()), allocated: counters{RowID(r.number()), int64(r.number())},
	}).edit()
	for layers := r.count(); layers > 0; layers = r.count() {
		at := columnRef{RowID(r.number()) << shardBits, catalog.ColumnID(r.number())}
		column := make(Column, layers)
		for i := range column {
			var err error
			if size, packID := r.number(), r.number(); packID == 0 {
				column[i], err = fragment.Open(slices.Clone(r.bytes(size)), fragment.Origin{File: db.path(journalDir)})
			} else {
				column[i], err = db.openFragment(packID, int64(r.number()), int64(size))
			}
			if err != nil {
				return nil, err
			}
		}
		table.set(at, column)
	}
	return table.Table, nil
}

func (db *DB) openFragment(packID pack.ID, offset, size int64) (*fragment.Fragment, error) {
	data, err := db.packs.Read(packID)
	if err != nil {
		return nil, err
	}
	path := db.packs.Path(packID)
	if offset+size > int64(len(data)) {
		return nil, sqlerr.New(sqlerr.DataCorrupted, "%s is damaged: it has %d bytes, and needs %d", path, len(data),
			offset+size)
	}
	return fragment.Open(data[offset:offset+size:offset+size],
		fragment.Origin{File: path, FileID: packID, Offset: offset})
}
