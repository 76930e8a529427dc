package storage

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/journal"
	"fbsql/storage/internal/pack"
)

// The entries of a data directory.
const (
	lockFile     = "LOCK"
	journalDir   = "journal"
	fragmentsDir = "fragments"
	// markerFile names the format and the last checkpoint. Pebble mistakes damage at the end of its logs for a crash,
	// and carries on from an older state; the marker shows when that has lost commits.
	markerFile     = "FBSQL"
	nextMarkerFile = "FBSQL.next"
	markerLayout   = "fbsql format %d, commit %d, checksum %08x\n"
)

func (db *DB) path(name string) string { return db.FS.PathJoin(db.dir, name) }

func (db *DB) lockDirectory() error {
	if info, err := db.FS.Stat(db.dir); err == nil && !info.IsDir() {
		return sqlerr.New(sqlerr.WrongObjectType, "%s is a file, not a data directory", db.dir)
	}
	if err := db.FS.MkdirAll(db.dir, 0o700); err != nil {
		return err
	}
	names, err := db.FS.List(db.dir)
	if err != nil {
		return err
	}
	isOurs := slices.Contains(names, markerFile) ||
		slices.Contains(names, fragmentsDir) && slices.Contains(names, journalDir)
	if !isOurs && slices.ContainsFunc(names, isForeign) {
		return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState,
			"%s is not empty, and is not a data directory of fbsql", db.dir)
	}
	if db.lock, err = db.FS.Lock(db.path(lockFile)); err != nil {
		if errors.As(err, new(*fs.PathError)) {
			return err
		}
		return sqlerr.New(sqlerr.ObjectInUse, "data directory %s is in use by another process", db.dir)
	}
	if err := errors.Join(db.FS.MkdirAll(db.path(fragmentsDir), 0o700), db.FS.RemoveAll(db.path(tempDir))); err != nil {
		return err
	}
	if err := pack.SyncDir(db.FS, db.dir); err != nil || isOurs {
		return err
	}
	return pack.SyncDir(db.FS, db.FS.PathDir(db.dir))
}

// isForeign reports whether an entry is neither fbsql's own, nor hidden, nor lost+found.
func isForeign(name string) bool {
	return name[0] != '.' && !slices.Contains([]string{lockFile, fragmentsDir, nextMarkerFile, "lost+found"}, name)
}

func markerText(version uint64, seq journal.Sequence) string {
	return fmt.Sprintf(markerLayout, version, seq, crc32.ChecksumIEEE(fmt.Append(nil, version, seq)))
}

// readMarker returns a commit that the journal must reach, which is 0 before the first checkpoint.
func (db *DB) readMarker() (seq journal.Sequence, err error) {
	file, err := db.FS.Open(db.path(markerFile))
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 1024))
	if err != nil {
		return 0, err
	}
	var version, checksum uint64
	_, _ = fmt.Sscanf(string(text), markerLayout, &version, &seq, &checksum) // A failure shows in the comparison.
	switch {
	case version > formatVersion:
		return 0, newerFormat(db.dir, version)
	case string(text) != markerText(version, seq):
		return 0, sqlerr.New(sqlerr.DataCorrupted, "%s is damaged", db.path(markerFile))
	}
	return seq, nil
}

func (db *DB) writeMarker(seq journal.Sequence) error {
	file, err := db.FS.Create(db.path(nextMarkerFile), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = file.Write([]byte(markerText(formatVersion, seq)))
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return db.FS.Rename(db.path(nextMarkerFile), db.path(markerFile))
}
