//go:build unix

package main

import (
	"math"
	"syscall"
)

// maxHeapBytes returns how much heap fits the limits of ulimit -v and ulimit -d. Half is left for what
// the runtime reserves, for gaps in the heap and for mapped files.
func maxHeapBytes() int64 {
	bytes := uint64(math.MaxInt64)
	for _, resource := range []int{syscall.RLIMIT_AS, syscall.RLIMIT_DATA} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			bytes = min(bytes, uint64(limit.Cur)) //nolint:unconvert // it is signed on some systems
		}
	}
	return int64(bytes / 2)
}
