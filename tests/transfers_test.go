package tests

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	accounts, openingBalance = 12, 100
	transfersPerRound        = 25 // that each teller has committed before the kill
)

// TestTransfersKeepTheirSum checks snapshot isolation on the real process, across kills. Tellers write
// balances that they computed from what they read, so a lost update or a torn snapshot shows in the sum.
func TestTransfersKeepTheirSum(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := startServer(t, dir)
	_, err := s.connect(t).Exec(t.Context(), fmt.Sprintf(
		"CREATE TABLE bank (_id ID, balance INT); INSERT INTO bank SELECT n, %d FROM generate_series(0, %d) n",
		openingBalance, accounts-1))
	must(t, err)
	for round := range uint64(3) {
		var warm, done sync.WaitGroup
		for teller := range uint64(4) {
			conn, random := s.connect(t), rand.New(rand.NewPCG(round, teller))
			warm.Add(1)
			done.Go(func() {
				untilLost(t, sync.OnceFunc(warm.Done), func() error { return transfer(t, conn, random) })
			})
		}
		auditor := s.connect(t)
		done.Go(func() {
			untilLost(t, func() {}, func() error {
				return errors.Join(audit(t, auditor), execute(t, auditor, "CHECKPOINT"))
			})
		})
		warm.Wait()
		s.stop(t, os.Kill)
		done.Wait()
		s = startServer(t, dir)
		must(t, audit(t, s.connect(t)))
	}
	s.stop(t, os.Interrupt)
	if checked := run(t, fbsql(t, "check", "--data-dir", dir)); checked.code != 0 {
		t.Error(checked.stderr)
	}
}

func untilLost(t *testing.T, warm func(), step func() error) {
	defer warm()
	for done := 0; ; {
		var refusal *pgconn.PgError
		switch err := step(); {
		case err == nil:
			done++
			if done == transfersPerRound {
				warm()
			}
		case !errors.As(err, &refusal):
			return
		case refusal.Code != "40001":
			t.Error(err)
			return
		}
	}
}

func inSnapshot(t *testing.T, conn *pgx.Conn, do func(pgx.Tx) error) error {
	return pgx.BeginTxFunc(t.Context(), conn, pgx.TxOptions{IsoLevel: pgx.RepeatableRead}, do)
}

func balanceOf(t *testing.T, tx pgx.Tx, account int) (balance int, err error) {
	err = tx.QueryRow(t.Context(), "SELECT balance FROM bank WHERE _id = $1", account).Scan(&balance)
	return balance, err
}

func transfer(t *testing.T, conn *pgx.Conn, random *rand.Rand) error {
	return inSnapshot(t, conn, func(tx pgx.Tx) error {
		amount := 1 + random.IntN(20)
		for _, change := range []int{-amount, amount} {
			account := random.IntN(accounts)
			balance, err := balanceOf(t, tx, account)
			if err != nil {
				return err
			}
			_, err = tx.Exec(t.Context(), "UPDATE bank SET balance = $1 WHERE _id = $2", balance+change, account)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// audit reads each account in a statement of its own.
func audit(t *testing.T, conn *pgx.Conn) error {
	return inSnapshot(t, conn, func(tx pgx.Tx) error {
		sum := 0
		for account := range accounts {
			balance, err := balanceOf(t, tx, account)
			sum += balance
			if err != nil {
				return err
			}
		}
		if sum != accounts*openingBalance {
			t.Errorf("the accounts hold %d, not %d", sum, accounts*openingBalance)
		}
		return nil
	})
}
