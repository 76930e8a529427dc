package pgwire_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

const makeCounter = `CREATE TABLE t (_id id, n int); INSERT INTO t VALUES (1, 0) => CREATE TABLE | INSERT 0 1 | I`

func TestImplicitTransactions(t *testing.T) {
	connect(t, serve(t)).script(`
		-- nothing => EmptyQueryResponse | I
		CREATE TABLE t (n int); INSERT INTO t VALUES (1); SELECT 1/n FROM (VALUES (0)) v(n)
			=> CREATE TABLE | INSERT 0 1 | <?column?> | ERROR 22012 | I
		SELECT n FROM t => ERROR 42P01 | I
		CREATE TABLE t (n int); COMMIT; INSERT INTO t VALUES (1); SELECT nope
			=> CREATE TABLE | WARNING 25P01 | COMMIT | INSERT 0 1 | ERROR 42703 | I
		INSERT INTO t VALUES (2); SELEC => ERROR 42601 | I
		INSERT INTO t VALUES (3); BEGIN; INSERT INTO t VALUES (4) => INSERT 0 1 | BEGIN | INSERT 0 1 | T
		ROLLBACK => ROLLBACK | I
		SELECT n FROM t => <n> | SELECT 0 | I
		SELECT 1 AS a; SAVEPOINT s => <a> | (1) | SELECT 1 | ERROR 25P01 | I
		SELECT $1 => ERROR 42P02 | I
		COMMIT AND CHAIN => ERROR 25P01 | I
		DROP TABLE IF EXISTS nope => NOTICE 00000 | DROP TABLE | I
		SET client_min_messages = error; DROP TABLE IF EXISTS nope; COMMIT => SET | DROP TABLE | COMMIT | I
		VACUUM t => VACUUM | I
		ANALYZE t, nope => ERROR 42P01 | I
		BEGIN; ANALYZE t; CHECKPOINT; VACUUM => BEGIN | ANALYZE | CHECKPOINT | ERROR 25001 | E`)
}

func TestSavepoints(t *testing.T) {
	connect(t, serve(t)).script(`
		BEGIN; SAVEPOINT a; CREATE TABLE t (n int); INSERT INTO t VALUES (1)
			=> BEGIN | SAVEPOINT | CREATE TABLE | INSERT 0 1 | T
		BEGIN => WARNING 25001 | BEGIN | T
		SAVEPOINT b; INSERT INTO t VALUES (2); SAVEPOINT b; INSERT INTO t VALUES (3)
			=> SAVEPOINT | INSERT 0 1 | SAVEPOINT | INSERT 0 1 | T
		SELECT nope => ERROR 42703 | E
		SELECT 1 => ERROR 25P02 | E
		RELEASE b => ERROR 25P02 | E
		ROLLBACK TO c => ERROR 3B001 | E
		ROLLBACK TO b; SELECT sum(n) FROM t => ROLLBACK | <sum> | (3) | SELECT 1 | T
		RELEASE b; ROLLBACK TO b; SELECT sum(n) FROM t => RELEASE | ROLLBACK | <sum> | (1) | SELECT 1 | T
		ROLLBACK TO a; SELECT n FROM t => ROLLBACK | ERROR 42P01 | E
		COMMIT => ROLLBACK | I`)
}

func TestTransactionModes(t *testing.T) {
	connect(t, serve(t)).script(`
		CREATE TABLE t (n int); CREATE TEMP TABLE mine (n int) => CREATE TABLE | CREATE TABLE | I
		BEGIN READ ONLY; INSERT INTO mine VALUES (1); INSERT INTO t VALUES (1) => BEGIN | INSERT 0 1 | ERROR 25006 | E
		ROLLBACK; BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY; COMMIT AND CHAIN => ROLLBACK | BEGIN | COMMIT | T
		SHOW TRANSACTION ISOLATION LEVEL => <transaction_isolation> | (repeatable read) | SHOW | T
		SELECT n FROM t; SET TRANSACTION READ WRITE => <n> | SELECT 0 | ERROR 25001 | E
		ROLLBACK; SHOW transaction_read_only => ROLLBACK | <transaction_read_only> | (off) | SHOW | I
		BEGIN; SELECT n FROM t; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ
			=> BEGIN | <n> | SELECT 0 | ERROR 25001 | E
		ROLLBACK; SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY
			=> ROLLBACK | SET | default_transaction_read_only=on | I
		DROP TABLE t => ERROR 25006 | I
		BEGIN READ WRITE; DROP TABLE t; COMMIT => BEGIN | DROP TABLE | COMMIT | I
		BEGIN ISOLATION LEVEL SERIALIZABLE => ERROR 0A000 | I`)
}

func TestIsolation(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address), connect(t, address)
	a.script(makeCounter + "\nBEGIN ISOLATION LEVEL REPEATABLE READ => BEGIN | T")
	b.script(`UPDATE t SET n = 1 => UPDATE 1 | I`)
	a.script(`SELECT n FROM t => <n> | (1) | SELECT 1 | T`)
	b.script(`UPDATE t SET n = 2 => UPDATE 1 | I`)
	a.script(`
		SELECT n FROM t => <n> | (1) | SELECT 1 | T
		COMMIT; BEGIN; INSERT INTO t VALUES (2, 10) => COMMIT | BEGIN | INSERT 0 1 | T`)
	b.script(`UPDATE t SET n = 3 => UPDATE 1 | I`)
	a.script(`SELECT sum(n) FROM t; UPDATE t SET n = 4 => <sum> | (13) | SELECT 1 | UPDATE 2 | T`)
	b.script(`UPDATE t SET n = 5 => UPDATE 1 | I`)
	a.script(`
		COMMIT => ERROR 40001 | I
		SELECT n FROM t => <n> | (5) | SELECT 1 | I`)
}

func TestSettings(t *testing.T) {
	c := connect(t, serve(t), "options", `-c statement_timeout=90000 --my.name=a\ b`, "TimeZone", "asia/tokyo")
	c.script(`
		SHOW statement_timeout; SHOW my.name => <statement_timeout> | (90s) | SHOW | <my.name> | (a b) | SHOW | I
		SELECT setting, unit FROM pg_settings WHERE name = 'statement_timeout'
			=> <setting,unit> | (90000,ms) | SELECT 1 | I
		SELECT '2024-01-01Z'::timestamptz AS t => <t> | (2024-01-01 09:00:00+09) | SELECT 1 | I
		SET TIME ZONE -3 => SET | TimeZone=<-03>+03 | I
		SELECT '2024-01-01Z'::timestamptz AS t => <t> | (2023-12-31 21:00:00-03) | SELECT 1 | I
		RESET timezone => RESET | TimeZone=Asia/Tokyo | I
		BEGIN; SET application_name = 'a'; SET LOCAL application_name = 'b'
			=> BEGIN | SET | SET | application_name=b | T
		SAVEPOINT s; SET application_name = 'c'; ROLLBACK TO s => SAVEPOINT | SET | ROLLBACK | T
		COMMIT => COMMIT | application_name=a | I
		SET application_name = 'd'; SELECT nope => SET | ERROR 42703 | I
		SET LOCAL application_name = 'e' => WARNING 25P01 | SET | I
		SELECT set_config('my.name', 'x', false) AS v => <v> | (x) | SELECT 1 | I
		SELECT current_setting('my.name') AS a, current_setting('my.other', true) AS b
			=> <a,b> | (x,NULL) | SELECT 1 | I
		RESET ALL; SHOW my.name => RESET | <my.name> | (a b) | SHOW | application_name= | I
		SET search_path = "$user", public, 'A'; SHOW search_path
			=> SET | <search_path> | ("$user", public, "A") | SHOW | I
		SET datestyle = ISO; SET client_encoding = 'utf-8'; SET extra_float_digits = 3; SET work_mem = '1GB'
			=> SET | SET | SET | SET | I
		SET nope = 1 => ERROR 42704 | I
		SET statement_timeout = '1 fortnight' => ERROR 22023 | I
		SET statement_timeout = 1, 2 => ERROR 22023 | I
		SET timezone = 'Mars/Olympus' => ERROR 22023 | I
		SET server_version = '16' => ERROR 55P02 | I
		SET client_encoding = 'LATIN1' => ERROR 0A000 | I
		SET datestyle = German => ERROR 0A000 | I
		SET standard_conforming_strings = off => ERROR 0A000 | I
		SET ROLE bob => ERROR 0A000 | I`)
	if all := c.query("SHOW ALL"); !strings.Contains(all, "(server_version,15.0,") {
		t.Errorf("SHOW ALL: %s", all)
	}
}

func TestPreparedStatements(t *testing.T) {
	connect(t, serve(t)).script(`
		CREATE TABLE t (n int) => CREATE TABLE | I
		PREPARE put AS INSERT INTO t VALUES ($1); EXECUTE put(1 + 1); EXECUTE put('3')
			=> PREPARE | INSERT 0 1 | INSERT 0 1 | I
		BEGIN; PREPARE get(int) AS SELECT * FROM t WHERE n > $1; ROLLBACK => BEGIN | PREPARE | ROLLBACK | I
		EXECUTE get(2) => <n> | (3) | SELECT 1 | I
		PREPARE get AS SELECT 1 => ERROR 42P05 | I
		SELECT name FROM pg_prepared_statements ORDER BY 1 => <name> | (get) | (put) | SELECT 2 | I
		ALTER TABLE t ADD COLUMN m int; EXECUTE put(4) => ALTER TABLE | INSERT 0 1 | I
		EXECUTE get(2) => ERROR 0A000 | I
		EXECUTE put => ERROR 42601 | I
		DEALLOCATE put; EXECUTE put(1) => DEALLOCATE | ERROR 26000 | I
		DISCARD ALL => DISCARD ALL | I
		DEALLOCATE get => ERROR 26000 | I
		SELECT pg_advisory_unlock_all() AS v; CLOSE ALL; UNLISTEN *; RESET ALL
			=> <v> | () | SELECT 1 | CLOSE CURSOR ALL | UNLISTEN | RESET | I`)
}

func TestCursors(t *testing.T) {
	connect(t, serve(t)).script(`
		CREATE TABLE t AS SELECT n, 'v' || n AS s FROM generate_series(1, 5000) n => SELECT 5000 | I
		DECLARE c CURSOR FOR SELECT 1 => ERROR 25P01 | I
		BEGIN; DECLARE c NO SCROLL CURSOR FOR SELECT n FROM t; DELETE FROM t WHERE n > 3
			=> BEGIN | DECLARE CURSOR | DELETE 4997 | T
		FETCH 0 c; FETCH 2 c; MOVE 0 c => <n> | FETCH 0 | <n> | (1) | (2) | FETCH 2 | MOVE 1 | T
		MOVE 3000 c; FETCH RELATIVE 2 c; FETCH ABSOLUTE 4999 c
			=> MOVE 3000 | <n> | (3004) | FETCH 1 | <n> | (4999) | FETCH 1 | T
		SAVEPOINT s; DECLARE d BINARY CURSOR FOR SELECT 7 AS n; FETCH d
			=> SAVEPOINT | DECLARE CURSOR | <n*> | (0x00000007) | FETCH 1 | T
		MOVE PRIOR c => ERROR 55000 | E
		ROLLBACK TO s; FETCH ALL c; FETCH c => ROLLBACK | <n> | (5000) | FETCH 1 | <n> | FETCH 0 | T
		CLOSE d => ERROR 34000 | E
		ROLLBACK; DECLARE h CURSOR WITH HOLD FOR SELECT s FROM t => ROLLBACK | DECLARE CURSOR | I
		DROP TABLE t => DROP TABLE | I
		VACUUM => VACUUM | I
		MOVE 4998 h; FETCH h; ROLLBACK => MOVE 4998 | <s> | (v4999) | FETCH 1 | WARNING 25P01 | ROLLBACK | I
		DECLARE h CURSOR WITH HOLD FOR SELECT 1 => ERROR 42P03 | I
		FETCH h; CLOSE h => <s> | (v5000) | FETCH 1 | CLOSE CURSOR | I
		BEGIN; DECLARE h CURSOR WITH HOLD FOR SELECT 1; ROLLBACK; FETCH h
			=> BEGIN | DECLARE CURSOR | ROLLBACK | ERROR 34000 | I
		BEGIN; DECLARE left_open CURSOR FOR SELECT generate_series(1, 100000); MOVE left_open
			=> BEGIN | DECLARE CURSOR | MOVE 1 | T`)
}

func TestTemporaryTables(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address), connect(t, address)
	a.script(makeCounter + `
		CREATE TEMP TABLE t AS SELECT 7 AS n; SELECT n FROM t => SELECT 1 | <n> | (7) | SELECT 1 | I`)
	b.script(`SELECT n FROM t => <n> | (0) | SELECT 1 | I`)
	a.script(`DISCARD TEMP; SELECT n FROM t => DISCARD TEMP | <n> | (0) | SELECT 1 | I`)
	// A temporary view keeps its table from being dropped for as long as its connection lasts.
	a.script(`CREATE TEMP VIEW v AS SELECT n FROM t => CREATE VIEW | I`)
	b.script(`DROP TABLE t => ERROR 2BP01 | I`)
	a.socket.Close()
	b.await("DROP TABLE t", "DROP TABLE")
}

func TestActivity(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address, "application_name", "a"), connect(t, address)
	a.script(`BEGIN; SELECT 1 AS one => BEGIN | <one> | (1) | SELECT 1 | T`)
	b.script(`
		SELECT usename AS u, datname AS d, state, query FROM pg_stat_activity WHERE application_name = 'a'
			=> <u,d,state,query> | (ann,shop,idle in transaction,BEGIN; SELECT 1 AS one) | SELECT 1 | I
		SELECT status, row_count FROM fb_exec_requests WHERE sql = 'SELECT 1 AS one'
			=> <status,row_count> | (complete,1) | SELECT 1 | I
		SELECT value FROM fb_performance_counters WHERE counter_name = 'connections' => <value> | (2) | SELECT 1 | I`)
	b.query(strings.Repeat("SELECT 1;", 2100))
	b.script(`SELECT count(*) FROM fb_exec_requests => <count> | (2000) | SELECT 1 | I`)
	b.script(fmt.Sprintf(`SELECT pg_terminate_backend(%d) AS a, pg_cancel_backend(0) AS b
			=> <a,b> | (t,f) | SELECT 1 | I`, a.key.ProcessID))
	a.expect("FATAL 57P01 | closed")
}

func TestTimeouts(t *testing.T) {
	c := connect(t, serve(t))
	c.script(`SET statement_timeout = 20; SELECT pg_sleep(20) AS v => SET | <v> | ERROR 57014 | I`)
	if !strings.Contains(c.failure.Message, "statement timeout") {
		t.Errorf("got %q", c.failure.Message)
	}
	c.script(`SET idle_in_transaction_session_timeout = 20; BEGIN => SET | BEGIN | T`)
	c.expect("FATAL 25P03 | closed")
}

func TestCancelBackend(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address), connect(t, address)
	const sleep = "SELECT pg_sleep(20) AS v"
	a.send(&pgproto3.Query{String: sleep})
	b.awaitRunning(sleep)
	b.script(`SELECT pg_cancel_backend(pid) AS v
			FROM pg_stat_activity WHERE state = 'active' AND pid <> pg_backend_pid()
			=> <v> | (t) | SELECT 1 | I`)
	a.expect("<v> | ERROR 57014 | I")
	a.script(`SELECT 1 AS one => <one> | (1) | SELECT 1 | I`)
}

func TestLostConnectionRollsBack(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address), connect(t, address)
	a.script(makeCounter + "\nBEGIN; UPDATE t SET n = 1 => BEGIN | UPDATE 1 | T")
	a.socket.Close()
	b.await("SELECT count(*) FROM pg_stat_activity", "(1)")
	b.script(`SELECT n FROM t => <n> | (0) | SELECT 1 | I`)
}
