package clients

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"fbsql/internal/quote"
	"fbsql/internal/testutil/testserver"
)

const (
	adminPassword = "s3cret"
	// Each driver must prepare a password that is not ASCII as the server did.
	readerPassword = "pä ss'"
	whoAndHowMany  = "SELECT current_user || ' reads ' || count(*) FROM fans"
)

// login connects, verifying the server's certificate, and returns what whoAndHowMany gives or why it failed.
type login func(*testing.T, server) (string, error)

// TestLoginOverTLS has each implementation of SCRAM log in to the built binary as a user who may only read.
func TestLoginOverTLS(t *testing.T) {
	skipUnlessAsked(t)
	t.Parallel()
	reader := serveOverTLS(t)
	reader.run(t, "psql", "-X", "-v", "ON_ERROR_STOP=1", "-c", fbsqlTable, "-f", "fixture.sql",
		"-c", "CREATE USER bi PASSWORD "+quote.Literal(readerPassword))
	reader.User, reader.Password = "bi", readerPassword
	forgetful, wary := reader, reader
	forgetful.Password = adminPassword
	wary.certificate, _ = testserver.Certificate(t)

	for name, logIn := range map[string]login{
		"psql":          program("psql -XAt -d channel_binding=require -c"),
		"jdbc":          program(java + " Login.java"),
		"asyncpg":       program(python + " login_asyncpg.py"),
		"node_pg":       program("node node/login.js pg"),
		"node_postgres": program("node node/login.js postgres"),
		"pgx":           logInWithPgx,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got, err := logIn(t, reader); err != nil || strings.TrimSpace(got) != "bi reads 5" {
				t.Errorf("got %q, %v", got, err)
			}
			for want, s := range map[string]server{
				"password authentication failed": forgetful, "(?i)certificate|signature": wary,
			} {
				if got, err := logIn(t, s); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
					t.Errorf("got %q, %v; want a failure that matches %q", got, err, want)
				}
			}
		})
	}
}

func program(command string) login {
	return func(t *testing.T, s server) (string, error) {
		return s.try(t, append(strings.Fields(command), whoAndHowMany)...)
	}
}

func logInWithPgx(t *testing.T, s server) (answer string, err error) {
	config, err := pgx.ParseConfig(fmt.Sprintf("host=%s port=%d sslmode=verify-full sslrootcert=%s", s.Host, s.Port,
		s.certificate))
	must(t, err)
	config.User, config.Password = s.User, s.Password
	conn, err := pgx.ConnectConfig(t.Context(), config)
	if err != nil {
		return "", err
	}
	defer conn.Close(context.Background())
	err = conn.QueryRow(t.Context(), whoAndHowMany).Scan(&answer)
	return answer, err
}

// serveOverTLS builds and starts fbsql, and returns how its admin connects.
func serveOverTLS(t *testing.T) server {
	binary := filepath.Join(t.TempDir(), "fbsql")
	build := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "fbsql/cmd/fbsql")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	certificate, key := testserver.Certificate(t)
	cmd := exec.Command(binary, "serve", "--data-dir", t.TempDir(), "--listen", "127.0.0.1:0",
		"--tls-cert", certificate, "--tls-key", key, "--log-level", "error")
	cmd.Env, cmd.Stderr = []string{"FBSQL_ADMIN_PASSWORD=" + adminPassword}, t.Output()
	greeting, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		must(t, cmd.Process.Signal(os.Interrupt))
		must(t, cmd.Wait())
	})
	for lines := bufio.NewScanner(greeting); lines.Scan(); {
		if _, port, found := strings.Cut(lines.Text(), "psql -h 127.0.0.1 -p "); found {
			s := locate(t, "postgres://admin:"+adminPassword+"@127.0.0.1:"+port+"/fbsql")
			s.certificate = certificate
			return s
		}
	}
	t.Fatal("the server did not say how to connect")
	return server{}
}
