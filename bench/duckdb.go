package main

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/duckdb/duckdb-go/v2"
)

// duckClient is DuckDB in this process, on a file.
type duckClient struct {
	ctx  context.Context
	db   *sql.DB
	path string
}

func (r *run) openDuckDB() duckClient {
	path := filepath.Join(r.dir, "bench.duckdb")
	c := duckClient{r.ctx, must(sql.Open("duckdb", path+"?autoinstall_known_extensions=false")), path}
	c.exec(`CREATE MACRO members(list) AS CASE WHEN list = '{}' THEN [] ELSE string_split(list[2:-2], ',') END`)
	return c
}

func (c duckClient) close() {
	c.db.Close()
	os.Remove(c.path)
}

func (c duckClient) exec(sql string) {
	if _, err := c.db.ExecContext(c.ctx, sql); err != nil {
		check(fmt.Errorf("%.200s: %w", sql, err))
	}
}

func (c duckClient) bytes() int64 { return must(os.Stat(c.path)).Size() }

func (c duckClient) query(sql string) func() answer {
	rows, err := c.db.Query(sql)
	if err != nil {
		check(fmt.Errorf("%.200s: %w", sql, err))
	}
	defer rows.Close()
	var all [][]any
	targets := make([]any, len(must(rows.Columns())))
	for rows.Next() {
		row := make([]any, len(targets))
		for i := range row {
			targets[i] = &row[i]
		}
		check(rows.Scan(targets...))
		all = append(all, row)
	}
	check(rows.Err())
	return func() answer { return spellRows(all, spellDuck) }
}

// spellDuck writes a value as PostgreSQL does.
func spellDuck(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case bool:
		return fmt.Sprint(v)[:1]
	case time.Time:
		return v.UTC().Format(time.DateTime) + "+00"
	case duckdb.Decimal:
		return v.String()
	case []any:
		return "{" + strings.Join(spellRows([][]any{v}, spellDuck)[0], ",") + "}"
	}
	return fmt.Sprint(value)
}
