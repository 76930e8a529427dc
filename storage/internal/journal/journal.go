// Package journal keeps the manifest and the log of commits since it, in Pebble. It does not look
// inside either. One goroutine may append while another sets the manifest, flushes or erases.
package journal

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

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

// retryPause slows Pebble, which would otherwise try a failed flush again thousands of times a second.
const retryPause = 250 * time.Millisecond

// Journal is an open journal. Until its first write it changes no file, so that a damaged one stays
// as it was found, and one on a full disk can still be read.
type Journal struct {
	fs   vfs.FS
	dir  string
	next Sequence

	// appending is held while commits are written, so that Erase does not close Pebble under them.
	appending sync.Mutex
	// mu guards the opening for writing. Until then ack is nil, and db may be.
	mu  sync.Mutex
	db  *pebble.DB
	ack vfs.File
}

// Open opens the journal in dir, which need not exist.
func Open(fs vfs.FS, dir string) (*Journal, error) {
	j := &Journal{fs: fs, dir: dir, next: 1}
	found, err := pebble.Peek(dir, fs)
	if err == nil && found.Exists {
		j.db, err = j.openPebble(true)
	} else if errors.Is(err, os.ErrNotExist) {
		err = nil
	}
	if err != nil {
		return nil, unreadable(dir, err)
	}
	return j, nil
}

func (j *Journal) openPebble(readOnly bool) (*pebble.DB, error) {
	return pebble.Open(j.dir, &pebble.Options{
		FS:                 orderedFS{j.fs},
		ReadOnly:           readOnly,
		FormatMajorVersion: pebble.FormatWALSyncChunks,
		Logger:             logger{},
		MaxOpenFiles:       64,
		MemTableSize:       8 << 20,
		CacheSize:          1 << 20,
		EventListener: &pebble.EventListener{
			// Pebble's own response to damage is to exit; the read that met it returns an error anyway.
			DataCorruption: func(pebble.DataCorruptionInfo) {},
			BackgroundError: func(err error) {
				logger{}.Errorf("%v", err)
				time.Sleep(retryPause)
			},
		},
	})
}

func (j *Journal) openForWriting() (err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.ack != nil {
		return nil
	}
	if err := j.closePebble(); err != nil {
		return err
	}
	if j.db, err = j.openPebble(false); err != nil {
		return err
	}
	ack, err := j.fs.OpenReadWrite(j.fs.PathJoin(j.dir, ackFile), vfs.WriteCategoryUnspecified)
	if err == nil {
		j.ack = ack
	}
	return err
}

func (j *Journal) closePebble() (err error) {
	if j.db != nil {
		err, j.db = j.db.Close(), nil
	}
	return err
}

func unreadable(dir string, err error) error {
	if err == nil || errors.As(err, new(*sqlerr.Error)) {
		return err
	}
	if errors.Is(err, os.ErrPermission) || errors.Is(err, syscall.ENOSPC) {
		return sqlerr.New(sqlerr.IOError, "cannot open %s: %v", dir, err)
	}
	// Pebble joins a placeholder to its message.
	message, _, _ := strings.Cut(err.Error(), "\n")
	return sqlerr.New(sqlerr.DataCorrupted, "%s is damaged: %s", dir, message)
}

// Replay visits the manifest, if there is one, and then each later commit. It comes before Append.
// The bytes last until visit returns.
func (j *Journal) Replay(visit func(seq Sequence, record []byte) error) error {
	ackPath := j.fs.PathJoin(j.dir, ackFile)
	acknowledged, err := readAck(j.fs, ackPath)
	if err == nil && j.db != nil {
		err = j.replay(visit)
	}
	if err == nil && acknowledged >= j.next {
		return sqlerr.New(sqlerr.DataCorrupted, "%s is damaged: its log ends at commit %d, though %d were acknowledged",
			j.dir, j.next-1, acknowledged).
			WithHint("Restore a backup; or, to go on without the later commits, remove %s.", ackPath)
	}
	return unreadable(j.dir, err)
}

func (j *Journal) replay(visit func(seq Sequence, record []byte) error) error {
	manifest, closer, err := j.db.Get([]byte(manifestKey))
	if err == nil {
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
	j.appending.Lock()
	defer j.appending.Unlock()
	if err := j.openForWriting(); err != nil {
		return err
	}
	batch := j.db.NewBatch()
	defer batch.Close()
	for _, record := range records {
		if err := batch.Set(logKey(j.next), record, nil); err != nil {
			return err
		}
		j.next++
	}
	if err := batch.Commit(pebble.Sync); err != nil {
		return err
	}
	_, _ = j.ack.WriteAt(encodeAck(j.next-1), 0) // The commits are durable without it.
	return nil
}

// SetManifest durably replaces the manifest, and the commits up to seq, with one that includes them.
func (j *Journal) SetManifest(seq Sequence, manifest []byte) error {
	if err := j.openForWriting(); err != nil {
		return err
	}
	batch := j.db.NewBatch()
	defer batch.Close()
	value := append(binary.BigEndian.AppendUint64(nil, uint64(seq)), manifest...)
	err := errors.Join(batch.Set([]byte(manifestKey), value, nil), batch.DeleteRange(logKey(0), logKey(seq+1), nil))
	if err != nil {
		return err
	}
	return batch.Commit(pebble.Sync)
}

// Flush moves what Pebble holds in memory to its tables, which lets it free the commits that a
// manifest has replaced.
func (j *Journal) Flush() error {
	j.mu.Lock()
	written := j.ack != nil
	j.mu.Unlock()
	if !written {
		return nil
	}
	return j.db.Flush()
}

// Erase removes from every file the commits and manifests that the present manifest has replaced.
func (j *Journal) Erase(ctx context.Context) error {
	if err := j.openForWriting(); err != nil {
		return err
	}
	// Compacting flushes first, and drops from Pebble's tables all that later keys and range deletions cover.
	if err := j.db.Compact(ctx, []byte(logPrefix), []byte(manifestKey+"\x00"), false); err != nil {
		return err
	}
	// Pebble keeps old logs for recycling, and its present log may be one of those. It gives them up only when it is
	// opened, and only closing waits until they are removed. The next write opens it again.
	j.appending.Lock()
	defer j.appending.Unlock()
	if err := j.Close(); err != nil {
		return err
	}
	if err := j.openForWriting(); err != nil {
		return err
	}
	return j.Close()
}

// Close closes the journal.
func (j *Journal) Close() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	err := j.closePebble()
	if j.ack != nil {
		err, j.ack = errors.Join(err, j.ack.Close()), nil
	}
	return err
}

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
