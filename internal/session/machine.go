package session

import (
	"os"
	"runtime/debug"
	"strconv"
	"strings"
)

// assumedMemory stands in where the system does not say.
const assumedMemory = 8 << 30

// machineMemory returns the least of the machine's memory, its container's limit and GOMEMLIMIT.
func machineMemory() int64 {
	least := int64(assumedMemory)
	if kilobytes, ok := readNumber("/proc/meminfo", "MemTotal:"); ok {
		least = kilobytes << 10
	}
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if limit, ok := readNumber(path, ""); ok {
			least = min(least, limit)
		}
	}
	return min(least, debug.SetMemoryLimit(-1))
}

// readNumber returns the number that follows a label in a file.
func readNumber(path, label string) (int64, bool) {
	content, err := os.ReadFile(path)
	_, rest, _ := strings.Cut(string(content), label)
	words := strings.Fields(rest)
	if err != nil || len(words) == 0 {
		return 0, false
	}
	n, err := strconv.ParseInt(words[0], 10, 64)
	return n, err == nil && n > 0
}
