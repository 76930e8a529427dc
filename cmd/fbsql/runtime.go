package main

import (
	"os"
	"runtime"
	"runtime/debug"

	"fbsql/internal/memory"
	"fbsql/internal/parallel"
)

// addSpareThreads raises GOMAXPROCS above the number of cores, so that the operating system does the scheduling. Go
// would leave a core idle while the log is synced, and make a query wait out a merge's time slice. The benchmark's
// use suite measures this.
func addSpareThreads() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(parallel.Cores + 2)
	}
}

// tuneCollector sets up the garbage collector for a database, unless GOGC is set.
//
// The caller must keep the ballast alive. It is never touched, so it takes no memory. Table data lies outside the
// heap, which without the ballast would be so small that the collector ran constantly, at a third of the cost of
// small writes.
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
