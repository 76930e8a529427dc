package tests

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// A loader runs import, export and SQL against one server.
type loader struct {
	t *testing.T
	*server
}

func newLoader(t *testing.T) loader { return loader{t, startServer(t, t.TempDir())} }

func (l loader) run(verb string, args ...string) outcome {
	l.t.Helper()
	return run(l.t, fbsql(l.t, append([]string{verb, "--url", l.url()}, args...)...))
}

func (l loader) succeed(verb string, args ...string) {
	l.t.Helper()
	if o := l.run(verb, args...); o.code != 0 {
		l.t.Fatalf("%s %q: %s", verb, args, o.stderr)
	}
}

func (l loader) dump(table string) string {
	l.t.Helper()
	var out strings.Builder
	_, err := l.connect(l.t).PgConn().CopyTo(l.t.Context(), &out, "COPY "+table+" TO STDOUT")
	must(l.t, err)
	return out.String()
}

func TestImportOrdinaryFiles(t *testing.T) {
	t.Parallel()
	const clean = "id,name,spend,day,ok,tags\n1,Zoë,1234.50,2024-02-01,true,\"{a,b}\"\n" +
		"2,Bob,0.25,2024-02-13,false,{c}\n"
	const want = "1\tZoë\t1234.50\t2024-02-01\tt\t{a,b}\n2\tBob\t0.25\t2024-02-13\tf\t{c}\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	must(t, err)
	german, err := charmap.Windows1252.NewEncoder().
		String("Kunden\r\n\r\nID;Name;Spend;Day;OK;Tags\r\n1;Zoë;1.234,50;01.02.2024;yes;a,b\r\n" +
			";;;;;\r\n2;Bob;0,25;13.02.2024;no;c\r\n")
	must(t, err)
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, err = w.Write([]byte("\ufeff" + clean))
	must(t, err)
	must(t, w.Close())
	l := newLoader(t)
	for name, text := range map[string]string{
		"clean": clean, "wide": wide, "german": german, "gzip": zipped.String(),
		"zstd":     string(zstd.EncodeTo(nil, []byte(clean))),
		"american": "id|name|spend|day|ok|tags\n1|Zoë|$1,234.50|2/1/2024|Y|a;b\n2|Bob|.25|2/13/2024|N|c\n",
		"lines": `{"id":1,"name":"Zoë","spend":1234.50,"day":"2024-02-01","ok":true,"tags":["a","b"]}` + "\n" +
			`{"id":2,"name":"Bob","spend":0.25,"day":"Feb 13, 2024","ok":false,"tags":["c"]}`,
	} {
		file := writeFile(t, "data", text)
		l.succeed("import", "--table", name, file)
		l.succeed("import", "--table", name, file) // now that the table exists
		if got := l.dump(name); got != want {
			t.Errorf("%s gave\n%s", name, got)
		}
	}
}

func TestImportIntoDirectory(t *testing.T) {
	t.Parallel()
	const definition = "CREATE TABLE t (\n  _id string,\n  fruit stringset\n);\n"
	dir, file := filepath.Join(t.TempDir(), "db"), writeFile(t, "a.csv", "person,fruit\nann,fig\n")
	for _, step := range [][2]string{{"--dry-run", "Would load"}, {"--dry-run=false", "Loaded"}} {
		if _, err := os.Stat(dir); err == nil {
			t.Error("a dry run made the database")
		}
		cmd := fbsql(t, "import", "--data-dir", dir, "--table", "t", step[0], file, "-")
		cmd.Stdin = strings.NewReader("Fruit;Person\npear;ann\n")
		if o := run(t, cmd); o.stdout != definition+step[1]+" 2 rows into t.\n" {
			t.Errorf("%+v", o)
		}
	}
	run(t, fbsql(t, "export", "--data-dir", dir, "--query", "SELECT * FROM t", "--format", "ndjson")).
		wantOutput(t, `{"_id":"ann","fruit":["fig","pear"]}`+"\n")
}

func TestImportBadRows(t *testing.T) {
	t.Parallel()
	l := newLoader(t)
	l.succeed("sql", "-c", "CREATE TABLE t (_id id, age int max 150)")
	good := writeFile(t, "good.csv", "id,Age\n9,9\n")
	bad := writeFile(t, "bad.csv", "id,Age\n1,30\n\n2,200\n3,old\n4,40,x\n5,50\n")
	l.run("import", "--table", "t", good, bad).
		wantFailure(t, `bad.csv, line 4: column Age, value "200": value 200 is out of range`)
	l.run("import", "--table", "fresh", "--type", "age=int", "--ignore", "id",
		writeFile(t, "a.csv", "id,age\n1,old\n")).wantFailure(t, "a.csv, line 2")
	l.run("export", "--table", "fresh").wantFailure(t, "no table fresh")
	l.run("import", "--table", "t", "--on-error", "skip", "--rejects", bad, bad).wantFailure(t, "would overwrite")
	if got := l.dump("t"); got != "" {
		t.Fatalf("a failed import left %q", got)
	}
	rejects := filepath.Join(t.TempDir(), "rejects.csv")
	l.succeed("import", "--table", "t", "--on-error", "skip", "--rejects", rejects, bad)
	kept, err := os.ReadFile(rejects)
	must(t, err)
	if got := l.dump("t"); got != "1\t30\n5\t50\n" || string(kept) != "id,Age\n2,200\n3,old\n4,40,x\n" {
		t.Errorf("loaded %q and kept %q", got, kept)
	}
}

func TestImportStoppedLeavesNothing(t *testing.T) {
	t.Parallel()
	l := newLoader(t)
	l.succeed("sql", "-c", "CREATE TABLE t (_id id, n int)")
	text := []byte("id,n\n")
	for i := range 50_000 {
		text = fmt.Appendf(text, "%d,1\n", i)
	}
	file := writeFile(t, "a.csv", string(text)+"x,1\n")
	// Opening a pipe that nobody reads holds the import between its COPY and its COMMIT.
	rejects, scratch := filepath.Join(t.TempDir(), "pipe"), t.TempDir()
	must(t, command(t, "mkfifo", rejects).Run())
	cmd := fbsql(t, "import", "--url", l.url(), "--table", "t", "--on-error", "skip", "--rejects", rejects, file)
	cmd.Env = append(cmd.Env, "TMPDIR="+scratch)
	log, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	for seen, chunk := "", make([]byte, 512); !strings.Contains(seen, "skipped:"); {
		n, err := log.Read(chunk)
		must(t, err)
		seen += string(chunk[:n])
	}
	must(t, cmd.Process.Signal(syscall.SIGKILL))
	exitCode(t, cmd)
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 || l.dump("t") != "" {
		t.Errorf("rows or files were left: %v, %v", left, err)
	}
}

func TestExportThenImport(t *testing.T) {
	t.Parallel()
	l := newLoader(t)
	l.succeed("sql", "-c", `
		CREATE TABLE a (_id string, s string, i int, d decimal(3), b bool, ts timestamp,
			ns timestamp timeunit 'ns', ids idset,
			ss stringset, iq idsetq timequantum 'YMD', sq stringsetq, v vector(2),
			f float8, r real, n numeric, day date,
			clock time, span interval, u uuid, bytes bytea, doc json, list text[], small int2, days date[]);
		INSERT INTO a VALUES ('00501', E' a,"b"\n\\N\t; ', -9223372036854775808, -1.234, true,
			'2024-02-01 03:04:05.678',
			'2024-02-01 03:04:05.123456789', [2, 1], ['a,b', 'NULL', '', ' x', '{"\'],
			{1700000000, [1, 2]}, {1700000000, ['a b', ']']},
			[0.5, 1e-7], 'NaN', 1.1, 123456789012345678901234567890.5,
			'0044-03-15 BC', '01:02:03', '1 mon 2 days 3 seconds',
			'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '\x00ff', '{"a":[1,{"b":null}]}',
			'{b,NULL,a,a}', -5, '{2024-01-02,NULL}');
		INSERT INTO a (_id, iq, sq) VALUES ('00501', {1800000000, [2, 3]}, {1600000000, ['c']});
		INSERT INTO a (_id, s, ids, ss, iq, f, bytes, doc, list)
			VALUES ('', '', [], [], [], '-Infinity', '', '"N/A"', '{}');
		INSERT INTO a (_id, s) VALUES ('NULL', '\N'), ('Zoë', 'N/A'), ('Total', NULL);
		CREATE TABLE k (s string, t string);
		INSERT INTO k VALUES (NULL, NULL), ('', NULL), ('s', 't'), ('x', 'y'), ('x', 'y')`)
	for _, table := range []string{"a", "k"} {
		want := l.dump(table)
		for i, name := range []string{"t.csv.zst", "t.ndjson.gz", "t.parquet"} {
			file, twin := filepath.Join(t.TempDir(), name), fmt.Sprint(table, i)
			l.succeed("export", "--table", table, file)
			if name != "t.parquet" { // which carries its definition
				l.succeed("sql", "-c", "COPY "+table+" TO "+twin+" WHERE false")
			}
			l.succeed("import", "--table", twin, file)
			if l.dump(twin) != want {
				t.Errorf("%s gave\n%s\nwant\n%s", name, l.dump(twin), want)
			}
		}
	}
	old := writeFile(t, "old.csv", "precious")
	l.run("export", "--query", "SELECT 1/0", old).wantFailure(t, "division by zero")
	l.run("export", "--query", "DELETE FROM k RETURNING s").wantFailure(t, "read-only")
	if text, _ := os.ReadFile(old); string(text) != "precious" {
		t.Errorf("a failed export left %q", text)
	}
}
