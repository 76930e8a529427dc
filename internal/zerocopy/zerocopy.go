// Package zerocopy converts between strings and bytes without copying them. The result shares the
// argument's memory, so neither may be written while the other is in use.
package zerocopy

import "unsafe"

// String returns b as a string.
func String(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Bytes returns s as bytes, which must not be written.
func Bytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }
