package main

import (
	"os"
	"runtime/debug"

	"fbsql/internal/memory"
)

// tuneCollector suits the garbage collector to a database, unless the environment has its own wishes.
//
// The ballast is to be kept alive. It is never touched, so it takes no memory. The data lies outside the
// heap, which would otherwise be so small that the collector ran all the time: a third of the cost of small writes.
func tuneCollector() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	// A quarter is left for the pages of mapped files. The limit is soft.
	available := memory.Available()
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(available - available/4)
	}
	return make([]byte, min(96<<20, available/32))
}
