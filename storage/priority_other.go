//go:build !linux

package storage

// lowerPriority does nothing here, where a priority is the whole process's.
func lowerPriority() {}
