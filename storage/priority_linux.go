package storage

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// backgroundNiceness leaves merging about a quarter of a core that a query wants too.
const backgroundNiceness = 5

// lowerPriority lowers the calling goroutine's priority for the rest of its life. Its thread ends with it.
func lowerPriority() {
	runtime.LockOSThread()
	// The system call reports 20 minus the niceness. If either fails, merging merely keeps its priority.
	if priority, err := unix.Getpriority(unix.PRIO_PROCESS, unix.Gettid()); err == nil {
		_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), 20-priority+backgroundNiceness)
	}
}
