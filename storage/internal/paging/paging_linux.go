// Package paging tells the system which parts of mapped files are about to be read.
package paging

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// piece is the least that Linux is sure to read for one hint.
const piece = 128 << 10

// Expect starts reading exactly these bytes. A page fault would read up to megabytes around each, which
// made a start with no file cached read all of the data for its footers.
func Expect(data []byte) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(data)))
	end := start + uintptr(len(data))
	for at := start &^ uintptr(os.Getpagesize()-1); at < end; at += piece {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, at, min(piece, end-at), unix.MADV_WILLNEED) // It is only a hint.
	}
}
