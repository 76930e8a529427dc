package storage

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/journal"
	"fbsql/storage/internal/pack"
)

// recover rebuilds the state from the manifest and the log's tail, and removes the packs that a load or checkpoint left
// when it was cut short.
func (db *DB) recover() error {
	marked, err := db.readMarker()
	if err != nil {
		return err
	}
	var onDisk []pack.ID
	if db.packs, onDisk, err = pack.OpenStore(db.FS, db.path(fragmentsDir)); err != nil {
		return err
	}
	if db.journal, err = journal.Open(db.FS, db.path(journalDir)); err != nil {
		return err
	}
	db.head = &state{schema: &catalog.Schema{}, history: &writeSet{}, nextRelation: catalog.FirstRelationID}
	db.packUsage = packUsage{
		generations: []*generation{{}}, committed: map[pack.ID]journal.Sequence{}, retired: map[pack.ID]bool{},
	}
	records := 0
	err = db.journal.Replay(func(seq journal.Sequence, record []byte) error {
		records++
		if records > 1 {
			db.log.unflushed += len(record)
		}
		return db.replay(seq, record)
	})
	if err != nil {
		return err
	}
	if db.head.seq < marked || records == 0 && len(onDisk) > 0 {
		return sqlerr.New(sqlerr.DataCorrupted,
			"%s is damaged or incomplete: it ends at commit %d, though later ones were made", db.path(journalDir),
			db.head.seq)
	}
	if records == 0 {
		if err := db.checkSpace(journalReserve); err != nil {
			return err
		}
		if err := db.journal.SetManifest(0, db.encode(db.head.asChange())); err != nil {
			return err
		}
	}
	db.visible, db.log.opened, db.log.synced, db.nextRelation = db.head, db.head.seq, db.head.seq, db.head.nextRelation
	for _, table := range db.head.tables {
		db.counters[table.id] = &counters{table.allocated.rows, table.allocated.identifiers}
	}
	db.removePacks(slices.DeleteFunc(onDisk, func(id pack.ID) bool {
		_, used := db.packUsage.committed[id]
		return used
	}))
	db.log.checkpointWanted = records > 1
	wake(db.wakeMerger)
	return nil
}

func (db *DB) replay(seq journal.Sequence, record []byte) error {
	c, shardBits, err := db.decode(record)
	if err != nil {
		return err
	}
	db.ShardBits = shardBits
	for _, id := range packsOf(c.tables) {
		db.packUsage.committed[id] = seq
	}
	db.head = db.head.apply(c, seq)
	// Applying copies a column's list of layers, so many small commits must not pile up.
	const mergeEvery = 64
	if seq%mergeEvery == 0 {
		merges, err := db.mergeInMemory(db.head, nil)
		db.head = db.head.withMerges(merges, nil)
		return err
	}
	return nil
}
