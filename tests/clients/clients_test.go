// Package clients drives real client programs, which .ci/install-clients installs. It runs only when
// FBSQL_CLIENTS is set.
//
// Each program in testdata prints what it reads, and must print what testdata/want has for it against
// both fbsql and PostgreSQL. The flag -update records that from PostgreSQL, never from fbsql.
package clients

import (
	"strings"
	"testing"
)

const (
	// python is the interpreter that Debian's packages install into.
	python = "/usr/bin/python3"
	// java starts sooner without its optimising compiler.
	java = "java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -cp /usr/share/java/postgresql.jar"
)

func TestPrograms(t *testing.T) {
	for name, command := range map[string]string{
		"psql":             "psql -X -e -f psql.sql",
		"psql_listings":    python + " psql_listings.py",
		"psql_terminal":    python + " terminal.py psql",
		"pgbench":          "bash pgbench.sh",
		"pgbench_builtin":  "bash pgbench_builtin.sh",
		"pgcli_terminal":   python + " terminal.py pgcli",
		"pgcli_completion": python + " pgcli_completion.py",
		"psycopg2":         python + " use_psycopg2.py",
		"psycopg3":         python + " use_psycopg3.py",
		"asyncpg":          python + " use_asyncpg.py",
		"sqlalchemy":       python + " use_sqlalchemy.py",
		"odbc":             python + " use_odbc.py",
		"odbc_cursors":     python + " use_odbc.py UseDeclareFetch=1;Fetch=2",
		"jdbc":             java + " Jdbc.java",
		"node_pg":          "node node/pg.js",
		"node_postgres":    "node node/postgres.js",
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, s server) { s.check(t, name, s.run(t, strings.Fields(command)...)) })
		})
	}
}

func TestForeignDataWrapper(t *testing.T) {
	onBoth(t, func(t *testing.T, remote server) {
		local := newPostgresDatabase(t, t.Name())
		remote.check(t, "postgres_fdw",
			local.run(t, "psql", "-X", "-f", "fdw.sql", "-v", "ON_ERROR_STOP=1", "-v", "host="+remote.Host,
				"-v", "port="+remote.port(), "-v", "database="+remote.Database, "-v", "user="+remote.User))
	})
}
