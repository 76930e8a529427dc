package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/jackc/pgx/v5/pgconn"
)

// wireClient talks to fbsql or PostgreSQL by the simple protocol.
type wireClient struct {
	ctx  context.Context
	conn *pgconn.PgConn
}

func (r *run) connect(url string) wireClient {
	return wireClient{r.ctx, must(pgconn.Connect(r.ctx, url))}
}

func (c wireClient) close() { c.conn.Close(c.ctx) }

func (c wireClient) exec(sql string) {
	if err := c.conn.Exec(c.ctx, sql).Close(); err != nil {
		check(fmt.Errorf("%.200s: %w", sql, err))
	}
}

func (c wireClient) query(sql string) func() answer {
	// A context that can end would cost each query a goroutine's hand-over.
	results, err := c.conn.Exec(context.Background(), sql).ReadAll()
	check(c.ctx.Err())
	if err != nil {
		check(fmt.Errorf("%.200s: %w", sql, err))
	}
	return func() answer {
		return spellRows(results[len(results)-1].Rows, func(value []byte) string { return string(value) })
	}
}

func (c wireClient) copyFrom(table string, csv io.Reader) {
	must(c.conn.CopyFrom(c.ctx, csv, "COPY "+table+" FROM STDIN (FORMAT csv, HEADER)"))
}

func (c wireClient) copyFile(table, path string) {
	file := must(os.Open(path))
	defer file.Close()
	c.copyFrom(table, file)
}
