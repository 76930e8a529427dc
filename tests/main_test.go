// Package tests checks fbsql from outside: SQL scripts over the wire, and the built binary with real
// clients and real signals.
package tests

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/goleak"
)

// maxWait bounds every wait. It is long because the machine may be busy.
const maxWait = time.Minute

// binaryDir is set once the binary is built.
var binaryDir string

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		os.RemoveAll(binaryDir)
		os.Exit(code)
	}))
}

var buildBinary = sync.OnceValues(func() (path string, err error) {
	// Looking at the sources makes go test's cached result depend on them.
	err = filepath.WalkDir("../cmd", func(path string, _ fs.DirEntry, _ error) error {
		_, err := os.Stat(path)
		return err
	})
	if err != nil {
		return "", err
	}
	if binaryDir, err = os.MkdirTemp("", "fbsql-binary-"); err != nil {
		return "", err
	}
	path = filepath.Join(binaryDir, "fbsql")
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	build := exec.Command("go", "build", "-buildvcs=false", fmt.Sprint("-race=", race), "-o", path, "../cmd/fbsql")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return path, nil
})

// command prepares a program that is killed if it outlasts the test or maxWait.
func command(t *testing.T, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), maxWait)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PG") })
	t.Cleanup(func() {
		cancel()
		if cmd.Process != nil && cmd.ProcessState == nil {
			_ = cmd.Wait() // it was killed
		}
	})
	return cmd
}

func fbsql(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	path, err := buildBinary()
	must(t, err)
	return command(t, path, args...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// outcome is how a program ended.
type outcome struct {
	stdout, stderr string
	code           int
}

func run(t *testing.T, cmd *exec.Cmd) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	must(t, cmd.Start())
	code := exitCode(t, cmd)
	return outcome{stdout.String(), stderr.String(), code}
}

func exitCode(t *testing.T, cmd *exec.Cmd) int {
	t.Helper()
	if err := cmd.Wait(); !errors.As(err, new(*exec.ExitError)) {
		must(t, err)
	}
	return cmd.ProcessState.ExitCode()
}

func (o outcome) wantOutput(t *testing.T, want string) {
	t.Helper()
	if o != (outcome{stdout: want}) {
		t.Errorf("exit code %d, stderr %q, stdout:\n%s\nwant:\n%s", o.code, o.stderr, o.stdout, want)
	}
}

func (o outcome) wantFailure(t *testing.T, mention string) {
	t.Helper()
	if o.code != 1 || !strings.Contains(o.stderr, mention) {
		t.Errorf("exit code %d, stderr:\n%s\nwant 1 and a mention of:\n%s", o.code, o.stderr, mention)
	}
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// server is a running fbsql serve.
type server struct {
	cmd    *exec.Cmd
	stderr bytes.Buffer
	port   string
	// http is the URL of --http-listen.
	http string
}

var (
	psqlLine = regexp.MustCompile(`psql -h 127\.0\.0\.1 -p (\d+)$`)
	httpURL  = regexp.MustCompile(`https?://127\.0\.0\.1:\d+`)
)

func startServer(t *testing.T, dir string, args ...string) *server {
	t.Helper()
	s := &server{cmd: fbsql(t, append([]string{"serve", "--data-dir", dir, "--listen", "127.0.0.1:0"}, args...)...)}
	s.cmd.Stderr = &s.stderr
	stdout, err := s.cmd.StdoutPipe()
	must(t, err)
	must(t, s.cmd.Start())
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		s.http += httpURL.FindString(lines.Text())
		if match := psqlLine.FindStringSubmatch(lines.Text()); match != nil {
			s.port = match[1]
			return s
		}
	}
	t.Fatalf("the server exited with %d before it said how to connect: %s", exitCode(t, s.cmd), &s.stderr)
	return nil
}

func (s *server) url() string { return "postgres://anyone@127.0.0.1:" + s.port + "/anything" }

func (s *server) connect(t *testing.T) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), s.url())
	must(t, err)
	t.Cleanup(func() {
		conn.Close(context.Background())
		<-conn.PgConn().CleanupDone()
	})
	return conn
}

// stop sends a signal and returns the exit code, which is -1 if the signal killed the server.
func (s *server) stop(t *testing.T, signal os.Signal) int {
	t.Helper()
	must(t, s.cmd.Process.Signal(signal))
	code := exitCode(t, s.cmd)
	if s.stderr.Len() > 0 {
		t.Errorf("the server complained: %s", &s.stderr)
	}
	return code
}
