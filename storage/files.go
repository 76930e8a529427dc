package storage

import (
	"errors"
	"log/slog"
	"slices"
	"syscall"

	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/blob"
	"fbsql/storage/internal/fragment"
	"fbsql/storage/internal/journal"
)

// fileUse knows when a file may be removed. Each snapshot pins the generation that was newest when it
// began. Retiring files ends a generation, and they go once no pin is left on it or an earlier one.
type fileUse struct {
	generations []*generation
	// committed has the commit that first named each file.
	committed map[blob.ID]journal.Sequence
}

type generation struct {
	pins    int
	retired []blob.ID
}

// pinLocked pins the given generation, or the newest if that is nil.
func (db *DB) pinLocked(g *generation) *generation {
	if g == nil {
		g = db.files.generations[len(db.files.generations)-1]
	}
	g.pins++
	return g
}

func (db *DB) unpin(g *generation) {
	db.mu.Lock()
	g.pins--
	unused := db.files.collect()
	db.mu.Unlock()
	db.removeFiles(unused)
}

// retire removes files that no new snapshot can reach, once the present ones have ended.
func (db *DB) retire(files []blob.ID) {
	if len(files) == 0 {
		return
	}
	db.mu.Lock()
	db.files.generations[len(db.files.generations)-1].retired = files
	db.files.generations = append(db.files.generations, &generation{})
	unused := db.files.collect()
	db.mu.Unlock()
	db.removeFiles(unused)
}

func (u *fileUse) collect() (unused []blob.ID) {
	for len(u.generations) > 1 && u.generations[0].pins == 0 {
		unused, u.generations = append(unused, u.generations[0].retired...), u.generations[1:]
	}
	return unused
}

func (db *DB) pinCount() (pins int) {
	db.mu.Lock()
	defer db.mu.Unlock()
	for _, g := range db.files.generations {
		pins += g.pins
	}
	return pins
}

func (db *DB) removeFiles(files []blob.ID) {
	for _, id := range files {
		if err := db.blobs.Remove(id); err != nil {
			slog.Warn("an unused file stays until the next start", "error", err)
		}
	}
}

func filesOf(tables tableList) (files []blob.ID) {
	for _, table := range tables {
		for _, column := range table.columns() {
			for _, f := range column {
				if f.InFile() {
					files = append(files, f.Origin().FileID)
				}
			}
		}
	}
	slices.Sort(files)
	return slices.Compact(files)
}

// store writes fragments to one new file, and replaces each with its stored self.
func (db *DB) store(fragments []**fragment.Fragment) (blob.ID, error) {
	parts, size := make([][]byte, len(fragments)), 0
	for i, f := range fragments {
		parts[i] = (*f).Bytes()
		size += len(parts[i])
	}
	if err := db.checkSpace(size + diskReserve); err != nil {
		return 0, err
	}
	file, offsets, err := db.blobs.Put(parts)
	if err != nil {
		return 0, diskError(err)
	}
	for i, f := range fragments {
		if *f, err = db.openStored(file, offsets[i], int64(len(parts[i]))); err != nil {
			return 0, errors.Join(diskError(err), db.blobs.Remove(file))
		}
	}
	return file, nil
}

// diskReserve is the free space that writes leave to Pebble, which exits if its own log meets a full disk.
const diskReserve = 64 << 20

func (db *DB) checkSpace(needed int) error {
	if usage, err := db.FS.GetDiskUsage(db.dir); err == nil && usage.AvailBytes < uint64(needed) {
		return sqlerr.New(sqlerr.DiskFull, "the disk of %s is full: %d MB are free, and this write needs %d MB", db.dir, usage.AvailBytes>>20, needed>>20)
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
