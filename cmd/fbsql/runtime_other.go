//go:build !unix

package main

import "math"

func maxHeapBytes() int64 { return math.MaxInt64 }
