package clients

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"fbsql/internal/quote"
	"fbsql/internal/testutil/testpostgres"
	"fbsql/internal/testutil/testserver"
)

var update = flag.Bool("update", false, "record what the programs print against PostgreSQL")

// The one statement that differs between the two servers.
const (
	fbsqlTable = `CREATE TABLE fans (_id ID, name STRING, age INT, paid DECIMAL(2), active BOOL,
		seen TIMESTAMP, likes STRINGSET, bands IDSET)`
	postgresTable = `CREATE TABLE fans (_id bigint PRIMARY KEY, name text, age bigint, paid numeric(19,2),
		active boolean, seen timestamptz, likes text[], bands bigint[])`
)

// user is who connects to either server.
const user = "fbsql"

// postgres is shared, since making one takes longer than most of the tests.
var postgres *testpostgres.Server

func TestMain(m *testing.M) {
	if os.Getenv("FBSQL_CLIENTS") == "" {
		m.Run()
	} else if err := runWithPostgres(m); err != nil {
		log.Fatal(err)
	}
}

func runWithPostgres(m *testing.M) (err error) {
	if postgres, err = testpostgres.Launch("fsync = off"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, postgres.Stop()) }()
	create := "CREATE USER " + user + " SUPERUSER CREATEROLE CREATEDB REPLICATION BYPASSRLS"
	if output, err := exec.Command("psql", "-X", "-c", create, postgres.URL).CombinedOutput(); err != nil {
		return fmt.Errorf("psql: %w\n%s", err, output)
	}
	m.Run()
	return nil
}

// server is a database of one test's own.
type server struct {
	pgx.ConnConfig
	isPostgres bool
	// certificate, if set, is a file with the only one that clients trust.
	certificate string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func locate(t *testing.T, url string) server {
	t.Helper()
	config, err := pgx.ParseConfig(url)
	must(t, err)
	return server{ConnConfig: *config}
}

func (s server) port() string { return strconv.Itoa(int(s.Port)) }

func (s server) url() string {
	return fmt.Sprintf("postgres://%s@%s:%d/%s?sslmode=disable", s.User, s.Host, s.Port, s.Database)
}

func skipUnlessAsked(t *testing.T) {
	t.Helper()
	if os.Getenv("FBSQL_CLIENTS") == "" {
		t.Skip("FBSQL_CLIENTS is not set")
	}
}

func newPostgresDatabase(t *testing.T, name string) server {
	t.Helper()
	s := locate(t, postgres.URL)
	// With -count, an earlier run has left one.
	s.run(t, "psql", "-X", "-c", "DROP DATABASE IF EXISTS "+quote.Name(name)+" WITH (FORCE)", "-c",
		"CREATE DATABASE "+quote.Name(name)+" OWNER "+user)
	s.User, s.Database, s.isPostgres = user, name, true
	return s
}

// onBoth runs a test against PostgreSQL and then fbsql, each holding the fixture in a database of the same name.
func onBoth(t *testing.T, test func(*testing.T, server)) {
	skipUnlessAsked(t)
	t.Parallel()
	database := strings.ToLower(path.Base(t.Name()))
	load := func(t *testing.T, s server, table string) server {
		s.run(t, "psql", "-X", "-v", "ON_ERROR_STOP=1", "-c", table, "-f", "fixture.sql")
		return s
	}
	t.Run("postgres", func(t *testing.T) { test(t, load(t, newPostgresDatabase(t, database), postgresTable)) })
	t.Run("fbsql", func(t *testing.T) {
		s := locate(t, testserver.Start(t).URL)
		s.Database = database
		test(t, load(t, s, fbsqlTable))
	})
}

func (s server) run(t *testing.T, command ...string) string {
	t.Helper()
	output, err := s.try(t, command...)
	must(t, err)
	return output
}

// try returns all that a program prints. It has none of the caller's settings or start-up files.
func (s server) try(t *testing.T, command ...string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir, cmd.WaitDelay = "testdata", time.Second
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "LC_ALL=C.UTF-8", "TZ=UTC", "PGTZ=UTC",
		"PYTHONUNBUFFERED=1",
		"PGHOST=" + s.Host, "PGPORT=" + s.port(), "PGUSER=" + s.User, "PGDATABASE=" + s.Database,
	}
	if s.certificate != "" {
		cmd.Env = append(cmd.Env, "PGPASSWORD="+s.Password, "PGSSLMODE=verify-full", "PGSSLROOTCERT="+s.certificate)
	}
	output, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", command, err, output)
	}
	return string(output), nil
}

func (s server) check(t *testing.T, name, got string) {
	t.Helper()
	file := filepath.Join("testdata", "want", name+".txt")
	if *update && s.isPostgres {
		must(t, os.WriteFile(file, []byte(got), 0o644))
	}
	want, err := os.ReadFile(file)
	must(t, err)
	const end = "\n(the end)"
	gotLines, wantLines := strings.Split(got+end, "\n"), strings.Split(string(want)+end, "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("%s:%d\ngot  %s\nwant %s", file, i+1, gotLines[i], wantLines[i])
		}
	}
}
