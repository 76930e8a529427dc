package source

import (
	"errors"
	"io"
	"os"
	"syscall"

	"fbsql/internal/sqlerr"
)

// maxSpoolBytes keeps an endless stream from filling the disk.
const maxSpoolBytes = 32 << 30

// Spool copies src to a temporary file that has no name, and so cannot outlast the process. Errors of
// src are returned as they are.
func Spool(src io.Reader) (*File, error) {
	file, err := os.CreateTemp("", "fbsql-spool-")
	if err != nil {
		return nil, spoolError(err)
	}
	spool := &File{file: file, name: "temporary copy"}
	if err = spoolError(os.Remove(file.Name())); err == nil {
		_, err = io.Copy(spoolWriter{spool}, src)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return spool, nil
}

type spoolWriter struct{ spool *File }

func (w spoolWriter) Write(p []byte) (int, error) {
	if w.spool.Size+int64(len(p)) > maxSpoolBytes {
		return 0, sqlerr.New(sqlerr.ProgramLimitExceeded, "stream is longer than the limit of %d GB",
			maxSpoolBytes>>30).WithHint("Load it from an uncompressed file on the server.")
	}
	n, err := w.spool.file.WriteAt(p, w.spool.Size)
	w.spool.Size += int64(n)
	return n, spoolError(err)
}

func spoolError(err error) error {
	if err == nil {
		return nil
	}
	code := sqlerr.IOError
	if errors.Is(err, syscall.ENOSPC) {
		code = sqlerr.DiskFull
	}
	return sqlerr.New(code, "could not write a temporary file: %v", err)
}
