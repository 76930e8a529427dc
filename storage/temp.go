package storage

import (
	"errors"
	"io"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/internal/sqlerr"
)

// tempDir holds what statements spill. It is emptied at start, which covers a crash on a system that cannot
// remove an open file.
const tempDir = "spill"

var tempNumbers atomic.Int64

// tempFile is a statement's scratch file.
type tempFile struct {
	db *DB
	// path is empty if the file has no name any more.
	path string
	// mu orders reads and writes, since not every vfs.File takes them side by side.
	mu      sync.RWMutex
	file    vfs.File
	checked int64
}

// CreateTemp returns a file in the data directory that closing removes. Writing to it fails with 53100
// before the disk is so full that commits would.
func (s *Snapshot) CreateTemp() (interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}, error) {
	db := s.db
	t := &tempFile{db: db, path: db.FS.PathJoin(db.path(tempDir), strconv.FormatInt(tempNumbers.Add(1), 10))}
	err := db.FS.MkdirAll(db.path(tempDir), 0o700)
	if err == nil {
		t.file, err = db.FS.OpenReadWrite(t.path, vfs.WriteCategoryUnspecified)
	}
	if err != nil {
		return nil, explainTempError(err)
	}
	if db.FS.Remove(t.path) == nil {
		t.path = ""
	}
	return t, nil
}

func (t *tempFile) ReadAt(data []byte, offset int64) (int, error) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.file.ReadAt(data, offset)
}

func (t *tempFile) WriteAt(data []byte, offset int64) (int, error) {
	const checkedBytes, reservedBytes = 4 << 20, 128 << 20
	t.mu.Lock()
	defer t.mu.Unlock()
	if end := offset + int64(len(data)); end > t.checked {
		usage, err := t.db.FS.GetDiskUsage(t.db.dir)
		if err == nil && usage.AvailBytes < reservedBytes+uint64(len(data)) {
			return 0, explainTempError(syscall.ENOSPC)
		}
		t.checked = end + checkedBytes
	}
	n, err := t.file.WriteAt(data, offset)
	return n, explainTempError(err)
}

func (t *tempFile) Close() error {
	err := t.file.Close()
	if t.path != "" {
		err = errors.Join(err, t.db.FS.Remove(t.path))
	}
	return err
}

func explainTempError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		return sqlerr.New(sqlerr.DiskFull, "the disk has no room for the rows that do not fit the statement's memory")
	}
	return sqlerr.New(sqlerr.IOError, "could not write a temporary file: %v", err)
}
