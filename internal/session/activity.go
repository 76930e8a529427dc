package session

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"fbsql/internal/pgcatalog/system"
	"fbsql/internal/setting"
)

const (
	maxLoggedRequests = 2000
	maxShownBytes     = 4096

	stateActive = "active"
	stateIdle   = "idle"
)

type counts struct{ failures, rows, commits, rollbacks, retries atomic.Int64 }

// requestLog is a ring of the latest statements.
type requestLog struct {
	mu     sync.Mutex
	ring   [maxLoggedRequests]system.Request
	lastID int64
}

func (l *requestLog) start(user, text string, now time.Time) int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastID++
	l.ring[l.lastID%maxLoggedRequests] = system.Request{
		ID: l.lastID, User: user, SQL: text, Status: "running", Start: now,
	}
	return l.lastID
}

func (l *requestLog) finish(id int64, status string, rows int64, now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if r := &l.ring[id%maxLoggedRequests]; r.ID == id {
		r.Status, r.Rows, r.End = status, rows, now
	}
}

// truncateText returns the part of a statement that the system tables and logs show. A cut text is a copy, so the whole
// is not kept in memory.
func truncateText(text string) string {
	if len(text) <= maxShownBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxShownBytes], "") + "..."
}

// track runs one statement under its timeout, and records it.
func (c *Conn) track(kind Kind, text string, run func() (Tag, error)) (tag Tag, err error) {
	if err := c.ctx.Err(); err != nil {
		return tag, err
	}
	values := c.Settings()
	c.formatEnv.Zone = values.Zone
	if values.StatementTimeout > 0 {
		ctx, stop := context.WithTimeoutCause(c.ctx, values.StatementTimeout, errTimeout)
		c.running = ctx
		defer func() {
			stop()
			c.running = c.ctx
		}()
	}
	db, status, text, now := c.db, "failed", truncateText(text), c.db.store.Now()
	c.startEvent(kind, text, now)
	id := db.requests.start(c.user, text, now)
	defer func() { db.requests.finish(id, status, tag.Rows, db.store.Now()) }()
	if tag, err = run(); err != nil {
		db.counts.failures.Add(1)
		return Tag{}, toSQLError(c.running, err)
	}
	c.saveCounters()
	db.counts.rows.Add(tag.Rows)
	status, c.event.Rows = "complete", tag.Rows
	return tag, nil
}

// reportActive marks the connection active in pg_stat_activity. An empty text keeps the last query. The caller holds
// mu.
func (c *Conn) reportActive(text string) {
	a := &c.activity
	if text != "" {
		a.Query, a.QueryStart = truncateText(text), c.now
	}
	a.TransactionStart = c.tx.started
	if a.State != stateActive {
		a.State, a.StateChanged = stateActive, c.now
	}
}

func (c *Conn) reportIdle() {
	state := stateIdle
	switch c.Status() {
	case InTransaction:
		state = "idle in transaction"
	case Failed:
		state = "idle in transaction (aborted)"
	}
	now := c.db.store.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.activity.State, c.activity.StateChanged, c.activity.TransactionStart = state, now, c.tx.started
}

// server is the system.Server that a connection's statements see.
type server struct{ conn *Conn }

func (s server) Started() time.Time         { return s.conn.db.started }
func (s server) Settings() []system.Setting { return s.conn.Settings().List() }

func (s server) Connections() (rows []system.Connection) {
	for _, c := range s.conn.db.allConnections() {
		c.mu.Lock()
		row := c.activity
		c.mu.Unlock()
		row.ProcessID, row.Application = c.id, c.Settings().Text(setting.Application)
		row.Query = Redact(strings.ToValidUTF8(row.Query, "?"))
		if !s.conn.canManage(row.User) {
			row.Query, row.Address = "<insufficient privilege>", ""
		}
		rows = append(rows, row)
	}
	return rows
}

func (s server) Requests() (rows []system.Request) {
	l := &s.conn.db.requests
	l.mu.Lock()
	for id := max(1, l.lastID-maxLoggedRequests+1); id <= l.lastID; id++ {
		if request := l.ring[id%maxLoggedRequests]; s.conn.canManage(request.User) {
			rows = append(rows, request)
		}
	}
	l.mu.Unlock()
	for i := range rows {
		rows[i].SQL = Redact(rows[i].SQL)
	}
	return rows
}

func (s server) Counters() []system.Counter { return s.conn.db.Counters() }

// Counters returns the database's running totals and gauges.
func (db *DB) Counters() []system.Counter {
	stored := db.store.Stats()
	db.requests.mu.Lock()
	statements := db.requests.lastID
	db.requests.mu.Unlock()
	return []system.Counter{
		{Subsystem: "sql", Name: "connections", Value: int64(len(db.allConnections())), Gauge: true},
		{Subsystem: "sql", Name: "statements_total", Value: statements},
		{Subsystem: "sql", Name: "statements_failed_total", Value: db.counts.failures.Load()},
		{Subsystem: "sql", Name: "rows_total", Value: db.counts.rows.Load()},
		{Subsystem: "transaction", Name: "commits_total", Value: db.counts.commits.Load()},
		{Subsystem: "transaction", Name: "rollbacks_total", Value: db.counts.rollbacks.Load()},
		{Subsystem: "transaction", Name: "reruns_total", Value: db.counts.retries.Load()},
		{Subsystem: "sql", Name: "memory_bytes", Value: db.memory.Used(), Gauge: true},
		{Subsystem: "storage", Name: "commits_total", Value: stored.Commits},
		{Subsystem: "storage", Name: "merges_total", Value: stored.Merges},
		{Subsystem: "storage", Name: "checkpoints_total", Value: stored.Checkpoints},
		{Subsystem: "storage", Name: "files", Value: stored.Files, Gauge: true},
		{Subsystem: "storage", Name: "log_bytes", Value: stored.LogBytes, Gauge: true},
	}
}

func (s server) Prepared() (rows []system.Prepared) {
	for _, name := range slices.Sorted(maps.Keys(s.conn.prepared)) {
		p := s.conn.prepared[name]
		if name != "" {
			rows = append(rows, system.Prepared{
				Name: name, SQL: p.Text, Params: p.Params, FromSQL: p.fromSQL, Created: p.created,
			})
		}
	}
	return rows
}

func (s server) Cursors() (rows []system.Cursor) {
	for _, name := range slices.Sorted(maps.Keys(s.conn.portals)) {
		p := s.conn.portals[name]
		if name != "" {
			binary := p.prepared == nil && p.formats.Binary(0)
			rows = append(rows, system.Cursor{
				Name: name, SQL: cmp.Or(p.declaration, p.Text), Held: p.held, Binary: binary, Scroll: p.scroll,
				Created: p.created,
			})
		}
	}
	return rows
}
