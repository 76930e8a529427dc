package main

import (
	"os"
	"runtime"
	"runtime/debug"

	"fbsql/internal/memory"
	"fbsql/internal/parallel"
)

// addSpareThreads lets the system, not Go, choose what runs. Go would leave a core idle while the log is
// synced, and have a query wait out a merge's time slice: see the benchmark's use suite.
func addSpareThreads() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(parallel.Cores + 2)
	}
}

// tuneCollector suits the garbage collector to a database, unless the environment has its own wishes.
//
// The ballast is to be kept alive. It is never touched, so it takes no memory. The data lies outside the
// heap, which would otherwise be so small that the collector ran all the time: a third of the cost of small writes.
func tuneCollector() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	// A quarter is left for the pages of mapped files. The limit is soft.
	available := min(memory.Available(), maxHeapBytes())
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(available - available/4)
	}
	return make([]byte, min(96<<20, available/32))
}
