package shell

import (
	"os"
	"strings"
	"testing"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/internal/testutil/testserver"
)

func TestScripts(t *testing.T) {
	server := testserver.StartTiny(t)
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"two.sql": "SELECT 2 AS b;", "bad.sql": "\n\nSELECT nosuch;", "loop.sql": `\i loop.sql`,
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		name, script, stdout string
		// stderr is a part of what is printed there, with the script's error. If it is empty, nothing may be.
		stderr string
		echo   bool
	}{
		{name: "last statement without a semicolon", script: "SELECT 1 AS a; SELECT ';' AS b", stdout: "a\n1\nb\n;\n"},
		{name: "stops at an error", script: "SELECT 1 AS a;\nSELECT 1/0;\nSELECT 2;", stdout: "a\n1\n",
			stderr: "<stdin>:2: ERROR: division by zero"},
		{name: "quit", script: "SELECT 1 AS a;\n\\q\nSELECT 2;", stdout: "a\n1\n"},
		{name: "echo", script: "-- one\nSELECT 1 AS a;", echo: true, stdout: "-- one\nSELECT 1 AS a;\na\n1\n"},
		{name: "copy", script: "CREATE TEMP TABLE t (n int);\nCOPY t FROM STDIN;\n7\n\\.\nCOPY t TO STDOUT;",
			stdout: "7\n"},
		{name: "notice", script: "DROP TABLE IF EXISTS nosuch;", stderr: "NOTICE"},
		{name: "include", script: "\\i 'two.sql'\nSELECT 1 AS a;", stdout: "b\n2\na\n1\n"},
		{name: "error in an included file", script: `\i bad.sql`, stderr: "bad.sql:3: ERROR"},
		{name: "include loop", script: `\i loop.sql`, stderr: "nested more than 16 deep"},
		{name: "include without a name", script: `\i`, stderr: "needs the name of a file"},
		{name: "timing", script: "\\timing\nSELECT 1 AS a;", stdout: "a\n1\n", stderr: "Timing is on.\nTime: "},
		{name: "bad timing", script: `\timing maybe`, stderr: "takes on or off"},
		{name: "help", script: `\?`, stdout: help + "\n"},
		{name: "unknown command", script: `\x`, stderr: `\x is not a command`},
	} {
		t.Run(c.name, func(t *testing.T) {
			conn, err := client.Dial(t.Context(), server.URL)
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			var stdout, stderr strings.Builder
			sh := New(conn, Options{
				Stdin: strings.NewReader(c.script), Stdout: &stdout, Stderr: &stderr, Format: render.CSV, Echo: c.echo,
			})
			if err := sh.RunFile("-"); err != nil {
				render.Error(&stderr, err)
			}
			if stdout.String() != c.stdout {
				t.Errorf("standard output is %q, want %q", stdout.String(), c.stdout)
			}
			if got := stderr.String(); !strings.Contains(got, c.stderr) || c.stderr == "" && got != "" {
				t.Errorf("standard error is %q, want %q", got, c.stderr)
			}
		})
	}
}
