package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// publicData holds Pilosa's sample of who starred which repository. It is not ours to ship.
const publicData = "../../shared/data"

func (s *server) psql(t *testing.T, script string) outcome {
	t.Helper()
	cmd := command(t, "psql", "-h", "127.0.0.1", "-p", s.port, "--no-psqlrc", "--quiet", "--no-align", "--tuples-only")
	cmd.Stdin = strings.NewReader(script)
	return run(t, cmd)
}

func needPsql(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("psql"); err != nil {
		t.Skip("psql is not installed")
	}
}

func TestPsql(t *testing.T) {
	t.Parallel()
	needPsql(t)
	s := startServer(t, t.TempDir())
	s.psql(t, `
		CREATE TABLE dish (_id ID, tags STRINGSET);
		INSERT INTO dish VALUES (1, ['hot', 'a b']), (2, []), (3, NULL);
		COPY dish FROM STDIN;
4	{mild}
\.
		\pset null NULL
		SELECT * FROM dish ORDER BY _id;
		COPY (SELECT _id FROM dish WHERE NOT SETCONTAINS(tags, 'hot') ORDER BY _id) TO STDOUT;
	`).wantOutput(t, "1|{\"a b\",hot}\n2|{}\n3|NULL\n4|{mild}\n2\n4\n")

	got := s.psql(t, "SELECT nope FROM dish;\n\\echo :LAST_ERROR_SQLSTATE\nSELECT COUNT(*) FROM dish;")
	const caret = "LINE 1: SELECT nope FROM dish;\n               ^\n"
	if got.stdout != "42703\n4\n" || !strings.Contains(got.stderr, caret) {
		t.Errorf("an error should point at its cause and leave the connection usable: %+v", got)
	}

	got = s.psql(t, "CREATE TABLE keyed AS SELECT _id FROM dish; "+
		"CREATE TABLE tagged AS SELECT _id FROM dish, unnest(tags);")
	const notice = `_id is an ordinary column of "tagged"`
	if strings.Count(got.stderr, "NOTICE") != 1 || !strings.Contains(got.stderr, notice) {
		t.Errorf("a notice should tell of the table whose _id repeats, and of no other: %+v", got)
	}
}

func TestPublicDataSurvivesKill(t *testing.T) {
	t.Parallel()
	needPsql(t)
	if _, err := os.Stat(filepath.Join(publicData, "stargazer.csv")); err != nil {
		t.Skipf("the public data is absent: %v", err)
	}
	dir := t.TempDir()
	s := startServer(t, dir, "--import-dir", publicData)
	s.psql(t, `
		CREATE TABLE repos (_id ID, language IDSET, stargazer IDSETQ TIMEQUANTUM 'YMD');
		BULK INSERT INTO repos (_id, language) MAP (1 ID, 0 IDSET)
		  FROM 'language.csv' WITH FORMAT 'CSV' INPUT 'FILE';
		BULK INSERT INTO repos (_id, stargazer) MAP (1 ID, 2 TIMESTAMP, 0 IDSET) TRANSFORM (@0, {@1, @2})
		  FROM 'stargazer.csv' WITH FORMAT 'CSV' INPUT 'FILE';
	`).wantOutput(t, "")
	checkPublicAnswers(t, s)
	s.stop(t, os.Kill)
	checkPublicAnswers(t, startServer(t, dir))
}

func checkPublicAnswers(t *testing.T, s *server) {
	t.Helper()
	for _, c := range []struct{ sql, want string }{
		{"SELECT COUNT(*) FROM repos; SELECT COUNT(*) FROM repos WHERE language IS NULL", "160 6"},
		{"SELECT _id FROM repos WHERE SETCONTAINSALL(stargazer, [14, 19]) ORDER BY _id",
			"2 3 362 396 416 461 464 466 470 486"},
		{"SELECT COUNT(*) FROM repos WHERE SETCONTAINSANY(stargazer, [14, 19])", "50"},
		{"SELECT COUNT(*) FROM repos WHERE NOT SETCONTAINSANY(language, [5, 1])", "25"},
		{"SELECT COUNT(*) FROM repos WHERE RANGEQ(stargazer, '2015-01-01', '2015-12-31T23:59:59Z')", "128"},
		{`SELECT _id FROM repos WHERE RANGEQ(stargazer, '2016-01-01', '2016-12-31T23:59:59Z')
		    AND SETCONTAINS(stargazer, 14) ORDER BY _id`, "3 362 466 470 484 491 514"},
		{"SELECT TOP(3) language, COUNT(*) FROM repos WITH (FLATTEN(language)) GROUP BY language ORDER BY 2 DESC",
			"5|119 1|50 4|48"},
	} {
		s.psql(t, c.sql).wantOutput(t, strings.ReplaceAll(c.want, " ", "\n")+"\n")
	}
}
