// Package testpostgres starts a real PostgreSQL on a scratch directory and a loopback port, for tests
// and benchmarks to compare with.
package testpostgres

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
)

// ErrNotInstalled means that this machine has no PostgreSQL server.
var ErrNotInstalled = errors.New("PostgreSQL is not installed")

// Server is a running PostgreSQL that trusts the user postgres.
type Server struct {
	// URL is for pgx or psql.
	URL string
	// Dir holds the data.
	Dir string

	programs string
}

// Start serves an empty database until the test ends. Without PostgreSQL, it skips the test.
func Start(t testing.TB) *Server {
	t.Helper()
	server, err := Launch("fsync = off")
	if errors.Is(err, ErrNotInstalled) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Stop(); err != nil {
			t.Error(err)
		}
	})
	return server
}

// Launch starts a server with these lines in its configuration. Text sorts by bytes, as in fbsql.
func Launch(settings ...string) (*Server, error) {
	programs, err := findPrograms()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "postgres")
	if err != nil {
		return nil, err
	}
	s := &Server{Dir: dir, programs: programs}
	if err := s.start(settings); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return s, nil
}

// Stop ends the server and removes its data.
func (s *Server) Stop() error {
	return errors.Join(s.run("pg_ctl", "stop", "--mode=immediate"), os.RemoveAll(s.Dir))
}

// Program returns the path of one of PostgreSQL's programs.
func (s *Server) Program(name string) string { return filepath.Join(s.programs, name) }

func findPrograms() (string, error) {
	// Debian keeps the server's programs off the PATH.
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1]), nil
	}
	path, err := exec.LookPath("initdb")
	if err != nil {
		return "", ErrNotInstalled
	}
	return filepath.Dir(path), nil
}

// PostgreSQL refuses to run as root.
func asRoot() bool { return os.Geteuid() == 0 }

func (s *Server) start(settings []string) error {
	if asRoot() {
		if _, err := user.Lookup("postgres"); err != nil {
			return fmt.Errorf("%w: %w", ErrNotInstalled, err)
		}
		if err := exec.Command("chown", "postgres", s.Dir).Run(); err != nil {
			return err
		}
	}
	err := s.run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--lc-collate=C", "--no-sync")
	if err != nil {
		return err
	}
	port, err := freePort()
	if err != nil {
		return err
	}
	s.URL = fmt.Sprintf("postgres://postgres@127.0.0.1:%d/postgres?sslmode=disable", port)
	settings = append([]string{"listen_addresses = '127.0.0.1'", fmt.Sprint("port = ", port),
		"unix_socket_directories = ''", "timezone = 'UTC'"}, settings...)
	config := strings.Join(settings, "\n") + "\n"
	if err := os.WriteFile(filepath.Join(s.Dir, "postgresql.auto.conf"), []byte(config), 0o600); err != nil {
		return err
	}
	return s.run("pg_ctl", "start", "--wait", "--log="+filepath.Join(s.Dir, "log"))
}

func freePort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

func (s *Server) run(program string, args ...string) error {
	args = append([]string{s.Program(program)}, args...)
	if asRoot() {
		args = append([]string{"setpriv", "--reuid=postgres", "--regid=postgres", "--init-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env = s.Dir, append(os.Environ(), "PGDATA="+s.Dir, "LC_ALL=C.UTF-8")
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}
