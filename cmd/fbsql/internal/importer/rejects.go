package importer

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/tabular"
)

// maxShownRejects is how many skipped rows have their reason printed.
const maxShownRejects = 20

// rejects holds the skipped rows under their header, so that they can be corrected and imported. They stay in a
// temporary file until the load is about to commit.
type rejects struct {
	job    *job
	count  int64
	spool  *os.File
	w      *bufio.Writer
	header string
}

func (j *job) newRejects() (r *rejects, err error) {
	r = &rejects{job: j}
	if j.Rejects == "" || j.DryRun {
		return r, nil
	}
	if existing, err := os.Stat(j.Rejects); err == nil {
		for _, path := range j.Files {
			input, err := os.Stat(path)
			if path == "-" {
				input, err = os.Stdin.Stat()
			}
			if err == nil && existing.Mode().IsRegular() && os.SameFile(existing, input) {
				return nil, fmt.Errorf("--rejects would overwrite %s, which is being imported", j.Rejects)
			}
		}
	}
	if r.spool, err = tabular.TempFile(); err != nil {
		return nil, err
	}
	r.w = bufio.NewWriter(r.spool)
	return r, nil
}

func (r *rejects) add(s *source, bad badRow) error {
	r.count++
	if r.count <= maxShownRejects {
		r.job.progress.clear()
		fmt.Fprintln(r.job.Log, "skipped:", render.Visible(bad.err.Error(), ""))
	} else {
		r.job.note("more rows are skipped, without their reasons")
	}
	if r.w == nil {
		return nil
	}
	if s.Header != r.header && s.Header != "" {
		r.header = s.Header
		if err := r.writeLine(s.Header); err != nil {
			return err
		}
	}
	return r.writeLine(bad.raw)
}

func (r *rejects) writeLine(text string) error {
	_, err := r.w.WriteString(strings.TrimRight(text, "\r\n") + "\n")
	return err
}

// keep writes the file of rejects. It does so even if there are none, so that an older file is not mistaken for this
// load's.
func (r *rejects) keep() error {
	if r.w == nil {
		return nil
	}
	if err := r.w.Flush(); err != nil {
		return err
	}
	if _, err := r.spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	file, err := os.OpenFile(r.job.Rejects, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, r.spool)
	return errors.Join(err, file.Close())
}

func (r *rejects) close() {
	if r.spool != nil {
		r.spool.Close()
	}
}
