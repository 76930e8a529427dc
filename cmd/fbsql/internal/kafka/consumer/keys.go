package consumer

import (
	"context"
	"fmt"
	"strconv"

	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

// maxIDGap bounds how far skipExistingIDs advances the counter, which it does one id at a time.
const maxIDGap = 1 << 32

// generateKeys takes ids from the table's counter. The counter commits independently of the transaction, so no id is
// given twice.
func generateKeys(ctx context.Context, conn *feed.Conn, table string, changes []feed.Change) error {
	if len(changes) == 0 {
		return nil
	}
	result, err := conn.Query(ctx,
		fmt.Sprintf("SELECT identifier(%s) FROM generate_series(1, %d)", quote.Literal(table), len(changes)))
	if err != nil {
		return err
	}
	for i, row := range result.Rows {
		changes[i].Key = row[0]
	}
	return nil
}

// skipExistingIDs advances the table's counter past ids that it did not give, such as those of a replayed log.
// Otherwise a new record would merge into an existing one.
func skipExistingIDs(ctx context.Context, conn *feed.Conn, table string) error {
	counter := "identifier(" + quote.Literal(table) + ")"
	result, err := conn.Query(ctx,
		"SELECT highest - "+counter+" FROM (SELECT max(_id) AS highest FROM "+quote.Name(table)+
			") AS t WHERE highest IS NOT NULL")
	if err != nil || len(result.Rows) == 0 {
		return err
	}
	switch gap, err := strconv.ParseInt(string(result.Rows[0][0]), 10, 64); {
	case err != nil || gap <= 0:
		return err
	case gap > maxIDGap:
		return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState,
			"table %q has ids far beyond its counter, which generated ones could meet", table)
	default:
		return conn.Exec(ctx, fmt.Sprintf("SELECT max(%s) FROM generate_series(1, %d)", counter, gap))
	}
}
