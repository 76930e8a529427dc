package storage

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"log/slog"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/fragment"
	"fbsql/storage/internal/pack"
)

// A backup is backupMagic; then records, each behind its length and its CRC-32; then a length of 0 and
// the SHA-256 of all before. The first record has the definitions, and each other one column of one shard.
const backupMagic = "fbsql backup\n"

// Backup writes everything that the snapshot sees except temporary tables. It leaves out deleted and overwritten
// values, and verifies the checksums of what it copies.
func (s *Snapshot) Backup(w io.Writer) error {
	digest := sha256.New()
	out := bufio.NewWriter(io.MultiWriter(w, digest))
	write := func(c *change) error {
		record := s.db.encodeWith(c, func(*fragment.Fragment) bool { return false })
		header := binary.LittleEndian.AppendUint64(nil, uint64(len(record)))
		_, _ = out.Write(binary.LittleEndian.AppendUint32(header, crc32.ChecksumIEEE(record)))
		_, err := out.Write(record) // A bufio.Writer repeats its first error.
		return err
	}
	definitions := s.state.asChange()
	definitions.put = slices.DeleteFunc(definitions.put, func(r *catalog.Relation) bool { return r.Session != 0 })
	tables := slices.DeleteFunc(slices.Clone(definitions.tables), func(t *Table) bool {
		return s.Schema().ByID(t.id).Session != 0
	})
	definitions.tables = nil
	for _, table := range tables {
		definitions.tables = append(definitions.tables, &Table{id: table.id, allocated: table.allocated})
	}
	_, _ = out.WriteString(backupMagic)
	if err := write(definitions); err != nil {
		return err
	}
	for _, table := range tables {
		for at, column := range table.columns() {
			column, err := s.purged(table, at, column)
			if err != nil {
				return err
			}
			if len(column) == 0 {
				continue
			}
			part := (&Table{id: table.id}).edit()
			part.set(at, column)
			if err := write(&change{tables: tableList{part.Table}}); err != nil {
				return err
			}
		}
	}
	_, _ = out.Write(make([]byte, 8))
	if err := out.Flush(); err != nil {
		return err
	}
	_, err := w.Write(digest.Sum(nil))
	return err
}

// purged returns a column without its dead values, verified.
func (s *Snapshot) purged(table *Table, at columnRef, column Column) (Column, error) {
	shard := table.ShardOf(at.first)
	live, err := shard.Live(0, shard.End())
	defer live.Release()
	if err != nil {
		return nil, err
	}
	if column, err = column.Purge(s.db.spec(s.Schema().ByID(table.id), at.column), live); err != nil {
		return nil, err
	}
	for _, f := range column {
		if err := f.Verify(); err != nil {
			return nil, err
		}
	}
	return column, nil
}

func damagedBackup(what string) error {
	return sqlerr.New(sqlerr.DataCorrupted, "the backup is damaged: %s", what)
}

// readBackup visits a backup's records, and fails unless it is whole.
func readBackup(r io.Reader, visit func(record []byte) error) error {
	digest, buffered := sha256.New(), bufio.NewReader(r)
	var piece bytes.Buffer
	// next grows its buffer only as bytes arrive, since a damaged length may be anything.
	next := func(size uint64) ([]byte, error) {
		piece.Reset()
		if _, err := io.CopyN(&piece, buffered, int64(min(size, 1<<62))); errors.Is(err, io.EOF) {
			return nil, damagedBackup("it ends early")
		} else if err != nil {
			return nil, err
		}
		digest.Write(piece.Bytes())
		return piece.Bytes(), nil
	}
	if magic, err := next(uint64(len(backupMagic))); err != nil || string(magic) != backupMagic {
		return sqlerr.New(sqlerr.DataCorrupted, "this is not a backup of fbsql")
	}
	for {
		length, err := next(8)
		if err != nil {
			return err
		}
		size := binary.LittleEndian.Uint64(length)
		if size == 0 {
			break
		}
		record, err := next(max(size, size+4))
		if err != nil {
			return err
		}
		if binary.LittleEndian.Uint32(record) != crc32.ChecksumIEEE(record[4:]) {
			return damagedBackup("a record does not match its checksum")
		}
		if err := visit(record[4:]); err != nil {
			return err
		}
	}
	want := digest.Sum(nil)
	if got, err := io.ReadAll(io.LimitReader(buffered, sha256.Size+1)); err != nil || !bytes.Equal(got, want) {
		return cmp.Or(err, damagedBackup("it does not match its final checksum"))
	}
	return nil
}

// VerifyBackup reads a backup to its end, and fails unless it is whole.
func VerifyBackup(r io.Reader) error { return readBackup(r, func([]byte) error { return nil }) }

// Restore makes a data directory from a backup. dir must be missing or empty. It holds no database
// until all is verified, and is left empty on failure.
func Restore(ctx context.Context, dir string, options Options, backup io.Reader) (summary Summary, err error) {
	options.FS = cmp.Or(options.FS, vfs.Default)
	isData := func(name string) bool { return name[0] != '.' && name != "lost+found" }
	if names, _ := options.FS.List(dir); slices.ContainsFunc(names, isData) {
		return summary, sqlerr.New(sqlerr.ObjectInUse, "%s is not empty, and a restore overwrites nothing", dir)
	}
	db, err := openIdle(dir, options)
	if err != nil {
		return summary, err
	}
	// Until the manifest names this commit, a directory that a crash leaves refuses to open.
	const restored = 1
	if err = errors.Join(db.writeMarker(restored), pack.SyncDir(db.FS, dir)); err == nil {
		var s *state
		if s, err = db.restoreState(ctx, backup); err == nil {
			summary, err = s.summary(), db.journal.SetManifest(restored, db.encode(s.asChange()))
		}
	}
	if err = errors.Join(err, db.closeFiles()); err != nil {
		for _, name := range []string{fragmentsDir, journalDir, markerFile, nextMarkerFile, lockFile} {
			_ = db.FS.RemoveAll(db.path(name)) // The failure that led here is the one to report.
		}
	}
	return summary, err
}

func (db *DB) restoreState(ctx context.Context, backup io.Reader) (*state, error) {
	s, packer := db.head, packer{db: db}
	var changes []*change
	err := readBackup(backup, func(record []byte) error {
		c, shardBits, err := db.decode(record)
		if err != nil {
			return err
		}
		db.ShardBits = shardBits
		changes = append(changes, c)
		for _, table := range c.tables {
			for _, column := range table.columns() {
				for i := range column {
					packer.add(&column[i])
				}
			}
		}
		return cmp.Or(packer.storeIfFull(), context.Cause(ctx))
	})
	if err = cmp.Or(err, packer.store()); err != nil {
		return nil, err
	}
	for _, c := range changes {
		s = s.apply(c, 0)
	}
	if err := db.check(ctx, s); err != nil {
		return nil, err
	}
	// A backup that violates a constraint may be the only copy of the data, so it is restored and can be repaired in
	// SQL.
	for _, fault := range s.allViolations(ctx) {
		slog.Warn("the restored database breaks a rule", "fault", fault)
	}
	return s, context.Cause(ctx)
}
