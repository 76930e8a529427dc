package storage

import (
	"errors"
	"syscall"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/fragment"
	"fbsql/storage/internal/pack"
)

// packBytesPerRow, times the rows of a shard, is the size from which a pack is full.
const packBytesPerRow = 16

// packer writes fragments to packs, many to each, and replaces each in-memory fragment with the one mapped from the
// pack.
type packer struct {
	db      *DB
	pending []**fragment.Fragment
	size    int
	written []pack.ID
}

func (p *packer) add(slot **fragment.Fragment) {
	p.pending, p.size = append(p.pending, slot), p.size+len((*slot).Bytes())
}

func (p *packer) storeIfFull() error {
	if p.size < packBytesPerRow*int(p.db.shardRows()) {
		return nil
	}
	return p.store()
}

func (p *packer) store() error {
	pending, size := p.pending, p.size
	p.pending, p.size = nil, 0
	if len(pending) == 0 {
		return nil
	}
	parts := make([][]byte, len(pending))
	for i, f := range pending {
		// Verifying first reports damage against the file that has it, and not against the new pack.
		if err := (*f).Verify(); err != nil {
			return err
		}
		parts[i] = (*f).Bytes()
	}
	if err := p.db.checkSpace(size + diskReserve); err != nil {
		return err
	}
	id, offsets, err := p.db.packs.Put(parts)
	if err != nil {
		return diskError(err)
	}
	p.written = append(p.written, id)
	for i, f := range pending {
		if *f, err = p.db.openFragment(id, offsets[i], int64(len(parts[i]))); err != nil {
			return diskError(err)
		}
	}
	return nil
}

// diskReserve is the free space that writes leave to Pebble, which exits if its own log meets a full disk.
// journalReserve is the smaller reserve that even DROP TABLE and the checkpoint after it must leave.
const diskReserve, journalReserve = 64 << 20, 24 << 20

// No disk is filled fast enough to lose ampleSpace in ampleTime, so small commits skip the check of free space for that
// long.
const ampleSpace, ampleTime = 4 << 30, 10 * time.Millisecond

func (db *DB) checkSpace(needed int) error {
	if ample := db.ampleAt.Load(); ample != nil && needed < 2*diskReserve && time.Since(*ample) < ampleTime {
		return nil
	}
	usage, err := db.FS.GetDiskUsage(db.dir)
	if err == nil && usage.AvailBytes >= ampleSpace {
		db.ampleAt.Store(new(time.Now()))
	}
	if err == nil && usage.AvailBytes < uint64(needed) {
		return sqlerr.New(sqlerr.DiskFull, "the disk of %s is full: %d MB are free, and this write needs %d MB", db.dir,
			usage.AvailBytes>>20, needed>>20)
	}
	return nil
}

func diskError(err error) error {
	switch {
	case errors.As(err, new(*sqlerr.Error)):
		return err
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return sqlerr.New(sqlerr.DiskFull, "%v", err)
	}
	return sqlerr.New(sqlerr.IOError, "%v", err)
}
