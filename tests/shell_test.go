package tests

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func runSQL(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	cmd := fbsql(t, append([]string{"sql"}, args...)...)
	cmd.Stdin = strings.NewReader(stdin)
	return run(t, cmd)
}

func TestFormats(t *testing.T) {
	t.Parallel()
	const script = `CREATE TABLE t (_id ID, s STRING, ok BOOL, cost DECIMAL(2), tags STRINGSET);
		INSERT INTO t VALUES (1, '', true, 1.5, ['a', 'b c']), (20, NULL, NULL, NULL, []);
		SELECT * FROM t ORDER BY _id`
	runSQL(t, script).wantOutput(t, `CREATE TABLE
INSERT 0 2
 _id | s    | ok   | cost | tags
-----+------+------+------+-----------
   1 |      | t    | 1.50 | {a,"b c"}
  20 | NULL | NULL | NULL | {}
(2 rows)

`)
	runSQL(t, script, "--format", "csv").wantOutput(t, `_id,s,ok,cost,tags
1,"",t,1.50,"{a,""b c""}"
20,,,,{}
`)
	runSQL(t, script, "--format", "json").wantOutput(t, `[{"_id":1,"s":"","ok":true,"cost":1.50,"tags":["a","b c"]},
 {"_id":20,"s":null,"ok":null,"cost":null,"tags":[]}]
`)
}

func TestScriptStopsAtFirstError(t *testing.T) {
	t.Parallel()
	inner := writeFile(t, "inner.sql", "SELECT 1 AS a;\n-- é\nSELECT 'é',\n  'é', nope;\nSELECT 2 AS b;\n")
	got := runSQL(t, `\i `+inner+"\nSELECT 3 AS c;", "--format", "csv")
	got.wantFailure(t, inner+`:4: ERROR: column "nope" does not exist (SQLSTATE 42703)
LINE 4:   'é', nope;
               ^
`)
	if got.stdout != "a\n1\n" {
		t.Errorf("stdout is %q", got.stdout)
	}
}

func TestShellRefusals(t *testing.T) {
	t.Parallel()
	loop := writeFile(t, "loop.sql", "")
	must(t, os.WriteFile(loop, []byte(`\i `+loop), 0o600))
	for mention, args := range map[string][]string{
		"nested more than":      {"-f", loop},
		"missing.sql":           {"-f", "missing.sql"},
		`\x is not a command`:   {"-c", `\x`},
		"42601":                 {"-c", "SELECT 'unclosed"},
		"aligned, csv and json": {"--format", "xml"},
		"--data-dir is empty":   {"--data-dir", ""},
		"[command file]":        {"-c", "SELECT 1", "-f", loop},
	} {
		runSQL(t, "", args...).wantFailure(t, mention)
	}
}

func TestScriptEncodings(t *testing.T) {
	t.Parallel()
	const script = "SELECT 'é'\r\n AS a;\r\n\\q\r\nSELECT nope;"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(script)
	must(t, err)
	for _, text := range []string{"\ufeff" + script, utf16} {
		runSQL(t, "", "--format", "csv", "-f", writeFile(t, "s.sql", text)).wantOutput(t, "a\né\n")
	}
	runSQL(t, "SELECT 1;\nSELECT '\xe9';").wantFailure(t, "<stdin>:2: ")
}

func TestEchoAndDescribe(t *testing.T) {
	t.Parallel()
	got := runSQL(t, "-- Why.\nCREATE TABLE t (_id ID,\n  q IDSETQ TIMEQUANTUM 'YM');\n\n\\d t\n\\dt\n-- The end.\n",
		"--echo")
	for _, part := range []string{
		"-- Why.\nCREATE TABLE t (_id ID,\n  q IDSETQ TIMEQUANTUM 'YM');\nCREATE TABLE\n\n\\d t\n",
		" q    | idsetq |", "| YM ", "\n t    |", "\n-- The end.\n",
	} {
		if !strings.Contains(got.stdout, part) {
			t.Errorf("no %q in %+v", part, got)
		}
	}
}

func TestCopy(t *testing.T) {
	t.Parallel()
	const create, out = "CREATE TABLE t (_id ID, s STRING);", "COPY (SELECT * FROM t ORDER BY _id) TO STDOUT;"
	const data, want = "1\ta;b\n2\t\\N\n", "CREATE TABLE\nCOPY 2\n1\ta;b\n2\t\\N\n"
	runSQL(t, create+"COPY t FROM STDIN;\n"+data+"\\.\n"+out).wantOutput(t, want)
	runSQL(t, data, "-c", create, "-c", "COPY t FROM STDIN", "-c", out).wantOutput(t, want)
	// The server answers while the client still has much to send.
	runSQL(t, "x\ty\n"+strings.Repeat(data, 1<<20), "-c", create+"COPY t FROM STDIN").wantFailure(t, "22P02")
}

// scratchShell is fbsql sql on a scratch database, fed through a pipe.
type scratchShell struct {
	cmd    *exec.Cmd
	tmp    string
	stdin  io.WriteCloser
	stdout io.ReadCloser
}

// startScratchShell returns once the shell has answered a statement and been sent sql.
func startScratchShell(t *testing.T, sql string) scratchShell {
	t.Helper()
	s := scratchShell{cmd: fbsql(t, "sql", "--format", "json"), tmp: t.TempDir()}
	s.cmd.Env = append(s.cmd.Env, "TMPDIR="+s.tmp)
	var err error
	s.stdin, err = s.cmd.StdinPipe()
	must(t, err)
	s.stdout, err = s.cmd.StdoutPipe()
	must(t, err)
	must(t, s.cmd.Start())
	fmt.Fprintf(s.stdin, "SELECT 1 AS a; %s;\n", sql)
	if line, err := bufio.NewReader(s.stdout).ReadString('\n'); line != "[{\"a\":1}]\n" {
		t.Fatalf("the first answer is %q, %v", line, err)
	}
	if entries, err := os.ReadDir(s.tmp); len(entries) != 1 {
		t.Fatalf("the temporary directory holds %v, %v", entries, err)
	}
	return s
}

func TestScratchDatabaseIsRemoved(t *testing.T) {
	t.Parallel()
	const flood = "SELECT generate_series(1, 1000000000)"
	send := func(signal os.Signal) func(scratchShell) error {
		return func(s scratchShell) error { return s.cmd.Process.Signal(signal) }
	}
	for name, c := range map[string]struct {
		sql  string
		end  func(scratchShell) error
		code int
	}{
		"end of input":         {"", func(s scratchShell) error { return s.stdin.Close() }, 0},
		"closed output":        {flood, func(s scratchShell) error { return s.stdout.Close() }, 141},
		"SIGINT in a query":    {endless, send(os.Interrupt), 130},
		"SIGTERM while idle":   {"", send(syscall.SIGTERM), 143},
		"SIGHUP while writing": {flood, send(syscall.SIGHUP), 129},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startScratchShell(t, c.sql)
			must(t, c.end(s))
			if code := exitCode(t, s.cmd); code != c.code {
				t.Errorf("exit code %d, want %d", code, c.code)
			}
			if entries, err := os.ReadDir(s.tmp); len(entries) != 0 || err != nil {
				t.Errorf("left behind: %v, %v", entries, err)
			}
		})
	}
}
