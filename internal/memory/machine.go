package memory

import (
	"os"
	"path"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
)

// assumedMemory stands in where the system does not say.
const assumedMemory = 8 << 30

// Available returns the least of the machine's memory, the limits of the process's control groups and
// Go's memory limit, as they were when first asked for.
var Available = sync.OnceValue(func() int64 {
	least := int64(assumedMemory)
	if kilobytes, ok := readNumber("/proc/meminfo", "MemTotal:"); ok {
		least = kilobytes << 10
	}
	for _, file := range limitFiles() {
		if limit, ok := readNumber(file, ""); ok {
			least = min(least, limit)
		}
	}
	return min(least, debug.SetMemoryLimit(-1))
})

// limitFiles lists where Linux may state a limit for the process's control group or one above it.
func limitFiles() (files []string) {
	groups, _ := os.ReadFile("/proc/self/cgroup") // Other systems have none.
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		name := map[string]string{"": "memory.max", "memory": "memory.limit_in_bytes"}[fields[1]]
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			files = append(files, path.Join("/sys/fs/cgroup", fields[1], group, name))
			if group == "/" {
				break
			}
		}
	}
	return files
}

// readNumber returns the number that follows a label in a file.
func readNumber(file, label string) (int64, bool) {
	content, err := os.ReadFile(file)
	_, rest, _ := strings.Cut(string(content), label)
	words := strings.Fields(rest)
	if err != nil || len(words) == 0 {
		return 0, false
	}
	n, err := strconv.ParseInt(words[0], 10, 64)
	return n, err == nil && n > 0
}
