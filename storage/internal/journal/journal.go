// Package journal keeps the manifest and the log of commits since it, in Pebble. It does not look
// inside either. One goroutine may append while another sets the manifest.
package journal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/internal/sqlerr"
)

// Sequence numbers commits from 1, without gaps.
type Sequence uint64

const (
	manifestKey = "manifest"
	logPrefix   = "log/"
	logEnd      = "log0"
)

func logKey(seq Sequence) []byte {
	return binary.BigEndian.AppendUint64([]byte(logPrefix), uint64(seq))
}

// Journal is an open journal.
type Journal struct {
	db   *pebble.DB
	dir  string
	next Sequence
}

// Open opens or creates the journal in dir.
func Open(fs vfs.FS, dir string) (*Journal, error) {
	db, err := pebble.Open(dir, &pebble.Options{
		FS:                 fs,
		FormatMajorVersion: pebble.FormatWALSyncChunks,
		Logger:             logger{},
		MaxOpenFiles:       64,
		MemTableSize:       8 << 20,
		CacheSize:          1 << 20,
		// Pebble's own response to damage is to exit; the read that met it returns an error anyway.
		EventListener: &pebble.EventListener{DataCorruption: func(pebble.DataCorruptionInfo) {}},
	})
	if err != nil {
		return nil, unreadable(dir, err)
	}
	return &Journal{db: db, dir: dir}, nil
}

func unreadable(dir string, err error) error {
	if err == nil || errors.As(err, new(*sqlerr.Error)) {
		return err
	}
	if errors.Is(err, os.ErrPermission) || errors.Is(err, syscall.ENOSPC) {
		return sqlerr.New(sqlerr.IOError, "cannot open %s: %v", dir, err)
	}
	return sqlerr.New(sqlerr.DataCorrupted, "%s is damaged: %v", dir, err)
}

// Replay visits the manifest, if there is one, and then each later commit. It comes before Append.
// The bytes last until visit returns.
func (j *Journal) Replay(visit func(seq Sequence, record []byte) error) error {
	return unreadable(j.dir, j.replay(visit))
}

func (j *Journal) replay(visit func(seq Sequence, record []byte) error) error {
	manifest, closer, err := j.db.Get([]byte(manifestKey))
	if j.next = 1; err == nil {
		seq := Sequence(binary.BigEndian.Uint64(manifest))
		j.next, err = seq+1, errors.Join(visit(seq, manifest[8:]), closer.Close())
	}
	if err != nil && !errors.Is(err, pebble.ErrNotFound) {
		return err
	}
	commits, err := j.db.NewIter(&pebble.IterOptions{LowerBound: logKey(j.next), UpperBound: []byte(logEnd)})
	if err != nil {
		return err
	}
	for commits.First(); err == nil && commits.Valid(); commits.Next() {
		if string(commits.Key()) != string(logKey(j.next)) {
			err = sqlerr.New(sqlerr.DataCorrupted, "%s is damaged: commit %d is missing", j.dir, j.next)
		} else {
			err = visit(j.next, commits.Value())
		}
		j.next++
	}
	return errors.Join(err, commits.Close())
}

// Append durably adds commits, of which the first has the number that the log expects next.
func (j *Journal) Append(first Sequence, records [][]byte) error {
	if first != j.next {
		return fmt.Errorf("commit %d was appended where %d belongs", first, j.next)
	}
	batch := j.db.NewBatch()
	defer batch.Close()
	for _, record := range records {
		if err := batch.Set(logKey(j.next), record, nil); err != nil {
			return err
		}
		j.next++
	}
	return batch.Commit(pebble.Sync)
}

// SetManifest durably replaces the manifest, and the commits up to seq, with one that includes them.
func (j *Journal) SetManifest(seq Sequence, manifest []byte) error {
	batch := j.db.NewBatch()
	defer batch.Close()
	value := append(binary.BigEndian.AppendUint64(nil, uint64(seq)), manifest...)
	if err := errors.Join(batch.Set([]byte(manifestKey), value, nil), batch.DeleteRange(logKey(0), logKey(seq+1), nil)); err != nil {
		return err
	}
	return batch.Commit(pebble.Sync)
}

// Flush moves what Pebble holds in memory to its tables, which lets it free the commits that a
// manifest has replaced.
func (j *Journal) Flush() error { return j.db.Flush() }

// Close closes the journal.
func (j *Journal) Close() error { return j.db.Close() }

type logger struct{}

func (logger) Infof(string, ...any) {}

func (logger) Errorf(format string, args ...any) {
	slog.Error("journal: " + fmt.Sprintf(format, args...))
}

// Fatalf must not return: Pebble calls it when it cannot tell what reached the disk.
func (l logger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	os.Exit(1)
}
