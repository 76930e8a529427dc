package clients

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

type fan struct {
	ID     int64
	Name   string
	Age    int
	Paid   float64
	Active bool
	Seen   time.Time
	Likes  []string
	Bands  []int64
}

func TestPgx(t *testing.T) {
	onBoth(t, func(t *testing.T, s server) {
		conn, err := pgx.ConnectConfig(t.Context(), &s.ConnConfig)
		must(t, err)
		defer conn.Close(context.Background())
		var out strings.Builder
		readInEveryMode(t, conn, &out)
		writeInBulk(t, conn, &out)
		useDatabaseSQL(t, s, &out)
		s.check(t, "pgx", out.String())
	})
}

func readInEveryMode(t *testing.T, conn *pgx.Conn, out *strings.Builder) {
	for _, mode := range []pgx.QueryExecMode{
		pgx.QueryExecModeCacheStatement, pgx.QueryExecModeCacheDescribe, pgx.QueryExecModeDescribeExec,
		pgx.QueryExecModeExec, pgx.QueryExecModeSimpleProtocol,
	} {
		rows, _ := conn.Query(t.Context(),
			"SELECT * FROM fans WHERE (likes && $1 OR _id = ANY ($2)) AND seen > $3 ORDER BY _id",
			mode, []string{"jazz"}, []int64{2, 3}, time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC))
		fans, err := pgx.CollectRows(rows, pgx.RowToStructByPos[fan])
		must(t, err)
		fmt.Fprintln(out, mode)
		for _, f := range fans {
			fmt.Fprintf(out, "  %d %s %d %v %v %v %q %v\n", f.ID, f.Name, f.Age, f.Paid, f.Active, f.Seen.UTC(),
				f.Likes, f.Bands)
		}
	}
}

func writeInBulk(t *testing.T, conn *pgx.Conn, out *strings.Builder) {
	ctx := t.Context()
	copied, err := conn.CopyFrom(ctx, pgx.Identifier{"fans"}, []string{"_id", "paid", "bands"},
		pgx.CopyFromSlice(5000, func(i int) ([]any, error) { return []any{10 + i, 0.25, []int{i % 7}}, nil }))
	must(t, err)
	fmt.Fprintln(out, "copied", copied)

	// A batch is one transaction, so its failure brings the rows back.
	var batch pgx.Batch
	batch.Queue("DELETE FROM fans WHERE $1 = ANY (bands)", 3).Exec(func(tag pgconn.CommandTag) error {
		fmt.Fprintln(out, tag)
		return nil
	})
	batch.Queue("SELECT 1 / $1", 0)
	failure, ok := errors.AsType[*pgconn.PgError](conn.SendBatch(ctx, &batch).Close())
	if !ok {
		t.Fatal("the batch did not fail")
	}
	fmt.Fprintln(out, failure.Code)
}

func useDatabaseSQL(t *testing.T, s server, out *strings.Builder) {
	db := stdlib.OpenDB(s.ConnConfig)
	defer db.Close()
	must(t, db.PingContext(t.Context()))
	var count int
	var sum string
	must(t, db.QueryRowContext(t.Context(), "SELECT count(*), sum(paid) FROM fans WHERE _id >= $1", 10).
		Scan(&count, &sum))
	fmt.Fprintln(out, count, sum)
}
