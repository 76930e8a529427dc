package tests

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func with(cmd *exec.Cmd, variables ...string) *exec.Cmd {
	cmd.Env = append(cmd.Env, variables...)
	return cmd
}

func TestFlagOverVariableOverFile(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "fbsql.toml",
		"format = 'json'\nlisten = '127.0.0.1:1'\n"+
			"[sql]\nformat = 'csv'\ncommand = ['SELECT 1 AS a', 'SELECT 2 AS b']\n")
	run(t, fbsql(t, "sql", "--config", file)).wantOutput(t, "a\n1\nb\n2\n")
	variables := []string{"FBSQL_CONFIG=" + file, "FBSQL_COMMAND=SELECT 3 AS c", "FBSQL_SQL_COMMAND=SELECT 4 AS d"}
	run(t, with(fbsql(t, "sql"), variables[:2]...)).wantOutput(t, "c\n3\n")
	run(t, with(fbsql(t, "sql"), variables...)).wantOutput(t, "d\n4\n")
	run(t, with(fbsql(t, "sql", "-c", "SELECT 5 AS e"), variables...)).wantOutput(t, "e\n5\n")
	// A flag also overrides those that cannot go with it.
	run(t, with(fbsql(t, "sql", "-f", writeFile(t, "f.sql", "SELECT 6 AS f")), variables...)).wantOutput(t, "f\n6\n")

	run(t, with(fbsql(t, "sql"), "FBSQL_FORMAT=xml")).wantFailure(t, "FBSQL_FORMAT")
	run(t, with(fbsql(t, "sql"), "FBSQL_DATA_DIR=")).wantFailure(t, "--data-dir is empty")
	run(t, fbsql(t, "sql", "--config", writeFile(t, "typo.toml", "[serve]\nlisen = 'x'"))).
		wantFailure(t, "serve.lisen is not a flag")
	run(t, fbsql(t, "serve", "--query-memory", "lots")).wantFailure(t, "512MB")
}

func TestConfigTemplateIsReadBack(t *testing.T) {
	t.Parallel()
	template := run(t, fbsql(t, "config")).stdout
	if !strings.Contains(template, `# listen = "127.0.0.1:55432"`) {
		t.Fatal(template)
	}
	enabled := regexp.MustCompile(`(?m)^# ([a-z-]+ = [^"].*|[a-z-]+ = "[^"].*)$`).ReplaceAllString(template, "$1")
	run(t, fbsql(t, "sql", "--config", writeFile(t, "all.toml", enabled), "--format", "csv", "-c", "SELECT 1 AS a")).
		wantOutput(t, "a\n1\n")
}
