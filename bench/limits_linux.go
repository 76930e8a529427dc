package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// evictFromCache makes the next reads of a data directory go to the disk.
func evictFromCache(dir string) {
	for _, path := range must(filepath.Glob(filepath.Join(dir, "*", "*"))) {
		file := must(os.Open(path))
		check(errors.Join(unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED), file.Close()))
	}
}

// limitMemory makes a control group inside our own, whose limit counts cached files too. It returns
// the shell command that enters it.
func limitMemory(bytes int64) (enter string, remove func()) {
	var parent, limit string
	for line := range strings.Lines(string(must(os.ReadFile("/proc/self/cgroup")))) {
		switch fields := strings.SplitN(strings.TrimSpace(line), ":", 3); {
		case fields[1] == "memory":
			parent, limit = filepath.Join("/sys/fs/cgroup/memory", fields[2]), "memory.limit_in_bytes"
		case fields[1] == "" && parent == "":
			parent, limit = filepath.Join("/sys/fs/cgroup", fields[2]), "memory.max"
		}
	}
	group, err := os.MkdirTemp(parent, "fbsql-bench-")
	if err != nil {
		check(fmt.Errorf("limiting memory needs the right to make a control group: %w", err))
	}
	remove = func() { os.Remove(group) }
	if err := os.WriteFile(filepath.Join(group, limit), fmt.Append(nil, bytes), 0); err != nil {
		remove()
		check(err)
	}
	return fmt.Sprintf("echo $$ > '%s/cgroup.procs'", group), remove
}
