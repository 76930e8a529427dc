package pgwire_test

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// logIn authenticates with pgx's SCRAM, and then takes the socket over. It returns a refusal's SQLSTATE.
func logIn(t *testing.T, address, user, password string) (*client, string) {
	t.Helper()
	target := url.URL{
		Scheme: "postgres", User: url.UserPassword(user, password), Host: address, RawQuery: "sslmode=disable",
	}
	conn, err := pgconn.Connect(t.Context(), target.String())
	var refusal *pgconn.PgError
	if errors.As(err, &refusal) {
		return nil, refusal.Code
	}
	must(t, err)
	taken, err := conn.Hijack()
	must(t, err)
	t.Cleanup(func() { taken.Conn.Close() })
	return &client{
		Frontend: taken.Frontend, t: t, socket: taken.Conn, key: pgproto3.BackendKeyData{ProcessID: taken.PID},
	}, ""
}

// serveUsers starts a server with one user of each kind, whose password is their name with a "!".
func serveUsers(t *testing.T) (address string, admin, writer, reader *client) {
	address = serve(t)
	connect(t, address).script(`
		CREATE USER bi PASSWORD 'bi!' => ERROR 0P000 | I
		CREATE USER boss SUPERUSER => ERROR 0P000 | I
		CREATE USER boss WITH SUPERUSER ENCRYPTED PASSWORD 'boss!' => CREATE ROLE | I
		CREATE ROLE app LOGIN PASSWORD 'app!' IN ROLE pg_read_all_data, pg_write_all_data => CREATE ROLE | I
		CREATE USER bi PASSWORD 'bi!' => CREATE ROLE | I
		CREATE TABLE t (_id ID); INSERT INTO t VALUES (1) => CREATE TABLE | INSERT 0 1 | I`)
	as := func(user string) *client {
		c, refusal := logIn(t, address, user, user+"!")
		if c == nil {
			t.Fatalf("%s: %s", user, refusal)
		}
		return c
	}
	return address, as("boss"), as("app"), as("bi")
}

func TestEveryoneAuthenticatesOnceAUserExists(t *testing.T) {
	address, admin, _, _ := serveUsers(t)
	admin.script(`
		CREATE ROLE locked PASSWORD 'x'; CREATE USER bare; CREATE USER "Zoë" PASSWORD 'pä ss'
			=> CREATE ROLE | CREATE ROLE | CREATE ROLE | I
		BEGIN; CREATE USER undone PASSWORD 'x'; ROLLBACK => BEGIN | CREATE ROLE | ROLLBACK | I
		CREATE USER copied PASSWORD 'SCRAM-SHA-256$4096:W22ZaJ0SNY7soEsUEjb6gQ==$` +
		`WG5d8oPm3OtcPnkdi4Uo7BkeZkBFzpcXkuLmtbsT4qY=:wfPLwcE6nTWhTAmQ7tl2KeoiWGPlZqQxSrmfPwDl2dU=' => CREATE ROLE | I`)
	for _, c := range []struct{ user, password, want string }{
		{"bi", "wrong", "28P01"}, {"nobody", "x", "28P01"}, {"locked", "x", "28P01"}, {"bare", "x", "28P01"},
		{"undone", "x", "28P01"},
		{"Zoë", "pä ss", ""}, {"copied", "pencil", ""}, // The second is RFC 7677's example.
	} {
		if _, got := logIn(t, address, c.user, c.password); got != c.want {
			t.Errorf("%s: got %q, want %q", c.user, got, c.want)
		}
	}
	dial(t, address).expect("AuthenticationSASL | FATAL 08P01 | closed", startup(), &pgproto3.Query{String: "SELECT 1"})
	dial(t, address).expect("AuthenticationSASL | FATAL 08P01 | closed", startup(),
		&pgproto3.SASLInitialResponse{AuthMechanism: "SCRAM-SHA-256", Data: []byte("x")})
}

func TestReadOnlyUserChangesNothing(t *testing.T) {
	_, admin, writer, reader := serveUsers(t)
	for _, sql := range []string{
		"INSERT INTO t VALUES (2)", "DELETE FROM t", "TRUNCATE t", "DROP TABLE t", "CREATE TEMP TABLE u (n int)",
		"CREATE VIEW v AS SELECT 1",
		"COMMENT ON TABLE t IS 'x'", "COPY t FROM STDIN", "COPY t FROM 'a.csv'", "COPY t TO u",
		"EXPLAIN ANALYZE DELETE FROM t",
		"BULK INSERT INTO t MAP (0 ID) FROM 'a.csv' WITH FORMAT 'CSV' INPUT 'FILE'", "SELECT identifier('t')",
		"SET transaction_read_only = off; DELETE FROM t", "PREPARE p AS DELETE FROM t; EXECUTE p", "VACUUM",
		"CHECKPOINT", "BACKUP TO STDOUT",
		"CREATE USER u", "DROP USER app", "ALTER USER bi SUPERUSER", "ALTER USER app PASSWORD 'x'",
		"GRANT pg_write_all_data TO bi",
		fmt.Sprintf("SELECT pg_terminate_backend(%d)", admin.key.ProcessID),
	} {
		if got := reader.query(sql); !strings.HasSuffix(got, "ERROR 42501 | I") {
			t.Errorf("%s: %s", sql, got)
		}
	}
	const rights = "SELECT has_table_privilege('t', 'SELECT') AS r, " +
		"has_table_privilege('t', 'INSERT') AS w, current_setting('is_superuser') AS s"
	reader.script(rights + ` => <r,w,s> | (t,f,off) | SELECT 1 | I
		SELECT _id FROM t => <_id> | (1) | SELECT 1 | I`)
	writer.script(rights + ` => <r,w,s> | (t,t,off) | SELECT 1 | I
		CREATE TABLE u (n int); INSERT INTO t VALUES (2) => CREATE TABLE | INSERT 0 1 | I
		BACKUP TO STDOUT => ERROR 42501 | I
		CREATE USER u => ERROR 42501 | I`)
	admin.script(rights + ` => <r,w,s> | (t,t,on) | SELECT 1 | I
		SELECT usename, usesuper, passwd FROM pg_shadow
			=> <usename,usesuper,passwd> | (boss,t,NULL) | (app,f,NULL) | (bi,f,NULL) | SELECT 3 | I`)
}

func TestChangesOfUsersTakeEffectAtOnce(t *testing.T) {
	address, admin, writer, reader := serveUsers(t)
	writer.script(`BEGIN ISOLATION LEVEL REPEATABLE READ; INSERT INTO t VALUES (2) => BEGIN | INSERT 0 1 | T`)
	admin.script(`REVOKE pg_write_all_data FROM app; GRANT pg_write_all_data TO bi => REVOKE ROLE | GRANT ROLE | I`)
	writer.script(`INSERT INTO t VALUES (3) => ERROR 42501 | E`)
	reader.script(`INSERT INTO t VALUES (4); ALTER USER CURRENT_USER PASSWORD 'new' => INSERT 0 1 | ALTER ROLE | I`)
	if _, refusal := logIn(t, address, "bi", "bi!"); refusal != "28P01" {
		t.Errorf("the old password: %q", refusal)
	}
	admin.script(`
		DROP USER boss => ERROR 55006 | I
		ALTER USER boss NOSUPERUSER => ERROR 0P000 | I
		ALTER USER boss PASSWORD NULL => ERROR 0P000 | I
		CREATE USER bi => ERROR 42710 | I
		CREATE USER pg_x => ERROR 42939 | I
		ALTER USER nobody LOGIN => ERROR 42704 | I
		CREATE USER u LOGIN NOLOGIN => ERROR 42601 | I
		CREATE USER u VALID UNTIL '2030-01-01' => ERROR 0A000 | I
		GRANT SELECT ON t TO bi => ERROR 0A000 | I
		DROP USER IF EXISTS nobody, bi; CREATE USER bi PASSWORD 'new' => NOTICE 00000 | DROP ROLE | CREATE ROLE | I`)
	reader.script(`SELECT 1 => FATAL 28000 | closed`)
}

func TestPasswordsAndOthersStatementsAreHidden(t *testing.T) {
	_, admin, _, reader := serveUsers(t)
	reader.script(`ALTER USER bi PASWORD 'bi!' => ERROR 42601 | I`)
	admin.script(`
		SELECT query FROM pg_stat_activity WHERE usename = 'bi' => <query> | (ALTER USER bi <hidden>) | SELECT 1 | I
		SELECT count(*) FROM fb_exec_requests WHERE strpos(sql, chr(33)) > 0 => <count> | (0) | SELECT 1 | I`)
	reader.script(`
		SELECT query FROM pg_stat_activity WHERE usename = 'boss' => <query> | (<insufficient privilege>) | SELECT 1 | I
		SELECT DISTINCT "user" FROM fb_exec_requests => <user> | (bi) | SELECT 1 | I`)
}
