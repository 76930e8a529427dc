package main

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
)

func (r *run) buildFbsql() string {
	log.Print("building fbsql")
	path := filepath.Join(r.dir, "fbsql")
	build := exec.CommandContext(r.ctx, "go", "build", "-o", path, "./cmd/fbsql")
	build.Dir, build.Env, build.Stderr = "..", append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	check(build.Run())
	return path
}

// server is a running fbsql serve, with one connection to it.
type server struct {
	wireClient
	process  *exec.Cmd
	dir, url string
}

// startFbsql serves an empty database.
func (r *run) startFbsql() *server {
	s := &server{dir: must(os.MkdirTemp(r.dir, "data"))}
	r.serve(s, "")
	return s
}

var portLine = regexp.MustCompile(`-p (\d+)$`)

// serve starts a stopped server, after shell commands that may limit it.
func (r *run) serve(s *server, limits string) {
	s.process = exec.CommandContext(r.ctx, "sh", "-ec",
		limits+"\n"+`exec "$0" serve --listen 127.0.0.1:0 --data-dir "$1"`, r.binary, s.dir)
	s.process.Stderr = os.Stderr
	lines := bufio.NewScanner(must(s.process.StdoutPipe()))
	check(s.process.Start())
	for lines.Scan() {
		if port := portLine.FindStringSubmatch(lines.Text()); port != nil {
			s.url = "postgres://bench@127.0.0.1:" + port[1] + "/bench?sslmode=disable"
			s.wireClient = r.connect(s.url)
			return
		}
	}
	check(errors.Join(errors.New("fbsql did not start"), s.process.Wait()))
}

// kill ends the server as a crash would.
func (s *server) kill() {
	s.close()
	_, _ = s.process.Process.Kill(), s.process.Wait() // It may have ended already.
}

func (s *server) remove() {
	s.kill()
	os.RemoveAll(s.dir)
}

func (s *server) diskBytes() (total int64) {
	// Merges remove files meanwhile, so errors are expected.
	_ = filepath.WalkDir(s.dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil {
			if info, err := entry.Info(); err == nil {
				total += info.Size()
			}
		}
		return nil
	})
	return total
}

// peakMemory returns the most that the process has had resident, mapped files included. It needs Linux.
func (s *server) peakMemory() int64 {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid)))
	return must(strconv.ParseInt(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 10, 64)) << 10
}
