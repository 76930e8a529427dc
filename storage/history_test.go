package storage

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/internal/sqlerr"
)

// session is an open transaction with the model of what it should see.
type session struct {
	tx          *Tx
	began, seen model
	steps       []step
	// rivals has the keys that others have written since it began or was refreshed.
	rivals map[int64]bool
}

// history interleaves transactions. Each that commits must act as if it had run at that moment, and
// one may fail only if another wrote a key that it updated or deleted.
type history struct {
	t        *testing.T
	random   *rand.Rand
	fs       *vfs.MemFS
	db       *DB
	want     model
	sessions [3]*session
}

func (h *history) conflicted(s *session, err error) bool {
	if err == nil {
		return false
	}
	contested := slices.ContainsFunc(s.steps, func(st step) bool {
		return st.guarded && slices.ContainsFunc(st.keys, func(key int64) bool { return s.rivals[key] })
	})
	if !sqlerr.Is(err, sqlerr.SerializationFailure) || !contested {
		h.t.Fatalf("a transaction that lost no race failed: %v", err)
	}
	s.tx.Rollback()
	return true
}

func (h *history) commit(s *session) {
	changes := s.tx.HasChanges()
	if h.conflicted(s, s.tx.Commit(context.Background())) || !changes {
		return
	}
	before := maps.Clone(h.want)
	defer h.spareRivals(s, before)
	for _, st := range s.steps {
		st.replay(h.want)
		for _, other := range h.sessions {
			for i := 0; other != nil && i < len(st.keys); i++ {
				other.rivals[st.keys[i]] = true
			}
		}
	}
}

// spareRivals corrects the replay for keys that another added meanwhile. Deleting its own new row is
// no reason for a transaction to lose another's write: only what it ends with is upserted.
func (h *history) spareRivals(s *session, before model) {
	for key, theirs := range before {
		if _, known := s.began[key]; !known {
			h.want[key] = theirs
			if ours, ok := s.seen[key]; ok {
				h.want.upsert(key, ours)
			}
		}
	}
}

func (h *history) advance() {
	i := h.random.IntN(len(h.sessions))
	if h.sessions[i] == nil {
		h.sessions[i] = &session{
			tx: h.db.Begin(), began: maps.Clone(h.want), seen: maps.Clone(h.want), rivals: map[int64]bool{},
		}
	}
	s := h.sessions[i]
	switch action := h.random.IntN(20); {
	case action < 9:
		s.steps = append(s.steps, randomStep(h.t, h.random, s.tx, s.seen))
	case action < 10:
		point := s.tx.Save()
		randomStep(h.t, h.random, s.tx, maps.Clone(s.seen))
		s.tx.RollbackTo(point)
	case action < 16:
		h.sessions[i] = nil
		h.commit(s)
	case action < 17:
		h.sessions[i] = nil
		s.tx.Rollback()
	case action < 19:
		must(h.t, h.db.Checkpoint(context.Background()))
	default:
		must(h.t, h.db.Vacuum(context.Background()))
	}
	if h.sessions[i] != nil && !contents(h.t, s.tx).equal(s.seen) {
		h.t.Fatalf("a transaction sees\n%v\nand should see\n%v", contents(h.t, s.tx), s.seen)
	}
	if got := committed(h.t, h.db); !got.equal(h.want) {
		h.t.Fatalf("the table has\n%v\nand should have\n%v", got, h.want)
	}
}

// restart closes the database, or cuts its power, and opens it again.
func (h *history) restart() {
	for i, s := range h.sessions {
		if s != nil {
			s.tx.Rollback()
			h.sessions[i] = nil
		}
	}
	if h.random.IntN(2) == 0 {
		h.fs = h.fs.CrashClone(vfs.CrashCloneCfg{
			UnsyncedDataPercent: h.random.IntN(100), RNG: rand.New(rand.NewPCG(h.random.Uint64(), 0)),
		})
	}
	must(h.t, h.db.Close())
	h.db = open(h.t, Options{FS: h.fs})
}

func TestInterleavedTransactionsAgreeWithModel(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			h := &history{t: t, random: rand.New(rand.NewPCG(seed, 4)), fs: vfs.NewCrashableMem(), want: model{}}
			h.db = open(t, Options{FS: h.fs})
			createTable(t, h.db)
			for range 4 {
				for range 60 {
					h.advance()
				}
				h.restart()
			}
			must(t, h.db.Vacuum(context.Background()))
			files, err := h.fs.List("/data/" + fragmentsDir)
			must(t, err)
			if named := packsOf(h.db.currentHead().tables); len(files) != len(named) {
				t.Errorf("%d files are on disk, and %d in use", len(files), len(named))
			}
			must(t, h.db.Close())
			_, err = Check(t.Context(), "/data", Options{FS: h.fs})
			must(t, err)
		})
	}
}
