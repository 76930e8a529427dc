//go:build !linux

// Package paging tells the system which parts of mapped files are about to be read.
package paging

// Expect does nothing on this system.
func Expect([]byte) {}
