package session

import (
	"time"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
)

// Event tells how a statement ended. The last one of an implicit transaction includes its commit.
type Event struct {
	Kind Kind
	// Text may hold a password: see Redact.
	User, Text string
	Elapsed    time.Duration
	Rows       int64
	// Failure is empty for success.
	Failure sqlerr.Code

	start time.Time
}

// Kind is a class of statements.
type Kind string

// The kinds. Unprepared is a statement that failed before it ran, as by a syntax error.
const (
	KindSelect      Kind = "select"
	KindInsert      Kind = "insert"
	KindLoad        Kind = "load"
	KindUpdate      Kind = "update"
	KindDelete      Kind = "delete"
	KindDefine      Kind = "define"
	KindTransaction Kind = "transaction"
	KindOther       Kind = "other"
	KindUnprepared  Kind = "unprepared"
)

// Observe has each later statement reported to a function, on its connection's goroutine.
func (db *DB) Observe(observer func(Event)) { db.observer.Store(&observer) }

func (c *Conn) kindOf(tree ast.Statement) Kind {
	switch s := tree.(type) {
	case *ast.Query, *ast.Listing, *ast.Declare, *ast.Fetch:
		return KindSelect
	case *ast.Insert:
		return KindInsert
	case *ast.BulkInsert:
		return KindLoad
	case *ast.Copy:
		if s.From {
			return KindLoad
		}
		return KindSelect
	case *ast.Update:
		return KindUpdate
	case *ast.Delete, *ast.Truncate:
		return KindDelete
	case *ast.CreateTable, *ast.CopyTable, *ast.CreateView, *ast.CreateIndex, *ast.AlterTable, *ast.Drop, *ast.Comment,
		*ast.ChangeUsers:
		return KindDefine
	case *ast.Begin, *ast.End, *ast.Savepoint, *ast.SetTransaction:
		return KindTransaction
	case *ast.Execute:
		if p := c.prepared[s.Name]; p != nil && plannable(p.statement.tree) != nil {
			return c.kindOf(p.statement.tree)
		}
	}
	return KindOther
}

// startEvent begins a statement's event. A retry continues the event of the first attempt.
func (c *Conn) startEvent(kind Kind, text string, now time.Time) {
	if !c.tx.retrying {
		c.endEvent(now)
		c.publishEvent()
		c.event = Event{Kind: kind, User: c.user, Text: text, start: now}
	}
}

func (c *Conn) endEvent(now time.Time) {
	if c.event.Kind != "" {
		c.event.Elapsed = now.Sub(c.event.start)
	}
}

func (c *Conn) failEvent(text string, code sqlerr.Code) {
	if c.event.Kind == "" {
		c.event = Event{Kind: KindUnprepared, User: c.user, Text: truncateText(text), start: c.now}
	}
	c.event.Failure, c.event.Rows = code, 0
}

func (c *Conn) publishEvent() {
	if c.event.Kind == "" || c.tx.retrying {
		return
	}
	if observer := c.db.observer.Load(); observer != nil {
		(*observer)(c.event)
	}
	c.event = Event{}
}
