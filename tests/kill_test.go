package tests

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	killRounds     = 4
	writerCount    = 4
	idsPerWriter   = 200
	writesPerRound = 40 // that each writer has had acknowledged before the kill
	tagCount       = 16
)

// ledger is what one writer's rows should be, by _id.
type ledger map[int64]entry

type entry struct {
	version int64
	tags    uint32 // a bit for each member
}

// writer owns a range of ids, so its statements alone decide what they hold.
type writer struct {
	first   int64
	random  *rand.Rand
	version int64
	// acknowledged is the state that the server has promised; attempted also has the last statement.
	acknowledged, attempted ledger
}

// TestKillUnderWriters checks that after each SIGKILL every writer's rows are as its acknowledged
// statements left them, plus either all or none of the statement in flight.
func TestKillUnderWriters(t *testing.T) {
	t.Parallel()
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	writers := make([]*writer, writerCount)
	for i := range writers {
		writers[i] = &writer{
			first: int64(i) * idsPerWriter, random: rand.New(rand.NewPCG(seed, uint64(i))), acknowledged: ledger{},
		}
	}
	dir := t.TempDir()
	s := startServer(t, dir)
	_, err := s.connect(t).Exec(t.Context(), "CREATE TABLE ledger (_id ID, version INT, tags IDSET)")
	must(t, err)
	for round := 0; round < killRounds && !t.Failed(); round++ {
		writeAndKill(t, s, writers, round%2 == 1)
		s = startServer(t, dir)
		for _, w := range writers {
			w.verify(t, s.connect(t))
		}
	}
}

func writeAndKill(t *testing.T, s *server, writers []*writer, merging bool) {
	var warm, done sync.WaitGroup
	for _, w := range writers {
		conn := s.connect(t)
		warm.Add(1)
		done.Go(func() { w.writeUntilLost(t, conn, sync.OnceFunc(warm.Done)) })
	}
	if merging {
		conn := s.connect(t)
		done.Go(func() {
			for execute(t, conn, "CHECKPOINT") == nil {
			}
		})
	}
	warm.Wait()
	time.Sleep(rand.N(20 * time.Millisecond))
	if code := s.stop(t, os.Kill); code != -1 {
		t.Errorf("the server had already exited, with %d", code)
	}
	done.Wait()
}

// execute retries a statement that lost a race. Any other refusal fails the test.
func execute(t *testing.T, conn *pgx.Conn, sql string) error {
	for {
		_, err := conn.Exec(context.Background(), sql)
		var refusal *pgconn.PgError
		if !errors.As(err, &refusal) {
			return err
		}
		if refusal.Code != "40001" {
			t.Errorf("%s: %v", sql, err)
			return err
		}
	}
}

func (w *writer) writeUntilLost(t *testing.T, conn *pgx.Conn, warm func()) {
	defer warm()
	for n := 1; execute(t, conn, w.attempt()) == nil; n++ {
		w.acknowledged = w.attempted
		if n == writesPerRound {
			warm()
		}
	}
}

// attempt returns the next statement and applies it to w.attempted.
func (w *writer) attempt() string {
	w.version++
	w.attempted = maps.Clone(w.acknowledged)
	switch w.random.IntN(6) {
	case 0:
		return w.insert(1)
	case 1:
		return w.update()
	case 2:
		return w.delete()
	case 3:
		return w.delete() + "; " + w.insert(5) // one message is one transaction
	}
	return w.insert(2 + w.random.IntN(30))
}

func (w *writer) insert(rows int) string {
	values := make([]string, rows)
	for i := range values {
		id, tag := w.first+w.random.Int64N(idsPerWriter), w.random.IntN(tagCount)
		w.attempted[id] = entry{w.version, w.attempted[id].tags | 1<<tag}
		values[i] = fmt.Sprintf("(%d, %d, [%d])", id, w.version, tag)
	}
	return "INSERT INTO ledger VALUES " + strings.Join(values, ", ")
}

func (w *writer) update() string {
	from, to := w.random.IntN(tagCount), w.random.IntN(tagCount)
	for _, id := range w.attempted.holding(from) {
		w.attempted[id] = entry{w.version, 1 << to}
	}
	return fmt.Sprintf("UPDATE ledger SET version = %d, tags = [%d] WHERE %s", w.version, to, w.rowsHolding(from))
}

func (w *writer) delete() string {
	tag := w.random.IntN(tagCount)
	for _, id := range w.attempted.holding(tag) {
		delete(w.attempted, id)
	}
	return "DELETE FROM ledger WHERE " + w.rowsHolding(tag)
}

func (l ledger) holding(tag int) (ids []int64) {
	for id, e := range l {
		if e.tags&(1<<tag) != 0 {
			ids = append(ids, id)
		}
	}
	return ids
}

func (w *writer) ownRows() string {
	return fmt.Sprintf("_id BETWEEN %d AND %d", w.first, w.first+idsPerWriter-1)
}

func (w *writer) rowsHolding(tag int) string {
	return fmt.Sprintf("%s AND SETCONTAINS(tags, %d)", w.ownRows(), tag)
}

// verify reads both ways that a column is stored: by row, then through each member's bitmap.
func (w *writer) verify(t *testing.T, conn *pgx.Conn) {
	found := w.read(t, conn)
	if !maps.Equal(found, w.acknowledged) && !maps.Equal(found, w.attempted) {
		t.Fatalf("after statement %d:\nfound        %v\nacknowledged %v\nattempted    %v", w.version, found,
			w.acknowledged, w.attempted)
	}
	w.acknowledged = found
	for tag := range tagCount {
		var count int
		must(t, conn.QueryRow(t.Context(), "SELECT COUNT(*) FROM ledger WHERE "+w.rowsHolding(tag)).Scan(&count))
		if want := len(found.holding(tag)); count != want {
			t.Errorf("%s: %d rows, want %d", w.rowsHolding(tag), count, want)
		}
	}
}

func (w *writer) read(t *testing.T, conn *pgx.Conn) ledger {
	rows, err := conn.Query(t.Context(), "SELECT _id, version, tags FROM ledger WHERE "+w.ownRows())
	must(t, err)
	var (
		id, version int64
		tags        []int64
		found       = ledger{}
	)
	_, err = pgx.ForEachRow(rows, []any{&id, &version, &tags}, func() error {
		if _, seen := found[id]; seen {
			return fmt.Errorf("_id %d is there twice", id)
		}
		e := entry{version: version}
		for _, tag := range tags {
			e.tags |= 1 << tag
		}
		found[id] = e
		return nil
	})
	must(t, err)
	return found
}
