//go:build !linux

package storage

// yieldToQueries does nothing here, where a priority is the whole process's.
func yieldToQueries() {}
