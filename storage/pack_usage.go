package storage

import (
	"log/slog"
	"slices"

	"fbsql/storage/internal/journal"
	"fbsql/storage/internal/pack"
)

// packUsage tracks when a pack may be removed. Each snapshot pins the generation that was newest when it began.
// Retiring packs ends a generation, and they are removed once no pin is left on it or an earlier one.
type packUsage struct {
	generations []*generation
	// committed has the commit that first named each pack.
	committed map[pack.ID]journal.Sequence
	// retired has the packs that are due to be removed, until they are.
	retired map[pack.ID]bool
}

type generation struct {
	pins    int
	retired []pack.ID
}

// pinLocked pins the given generation, or the newest if that is nil.
func (db *DB) pinLocked(g *generation) *generation {
	if g == nil {
		g = db.packUsage.generations[len(db.packUsage.generations)-1]
	}
	g.pins++
	return g
}

func (db *DB) unpin(g *generation) {
	db.mu.Lock()
	g.pins--
	unused := db.packUsage.collect()
	db.mu.Unlock()
	db.removePacks(unused)
}

// retire removes packs that no new snapshot can reach, once the present ones have ended.
func (db *DB) retire(ids []pack.ID) {
	if len(ids) == 0 {
		return
	}
	db.mu.Lock()
	db.packUsage.generations[len(db.packUsage.generations)-1].retired = ids
	for _, id := range ids {
		db.packUsage.retired[id] = true
	}
	db.packUsage.generations = append(db.packUsage.generations, &generation{})
	unused := db.packUsage.collect()
	db.mu.Unlock()
	db.removePacks(unused)
}

func (u *packUsage) collect() (unused []pack.ID) {
	for len(u.generations) > 1 && u.generations[0].pins == 0 {
		unused, u.generations = append(unused, u.generations[0].retired...), u.generations[1:]
	}
	return unused
}

func (db *DB) pinCount() (pins int) {
	db.mu.Lock()
	defer db.mu.Unlock()
	for _, g := range db.packUsage.generations {
		pins += g.pins
	}
	return pins
}

func (db *DB) removePacks(ids []pack.ID) {
	for _, id := range ids {
		if err := db.packs.Remove(id); err != nil {
			slog.Warn("an unused file stays until the next start", "error", err)
			continue
		}
		db.mu.Lock()
		delete(db.packUsage.retired, id)
		db.mu.Unlock()
	}
}

func packsOf(tables tableList) (ids []pack.ID) {
	for _, table := range tables {
		for _, column := range table.columns() {
			for _, f := range column {
				if f.InFile() {
					ids = append(ids, f.Origin().FileID)
				}
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
