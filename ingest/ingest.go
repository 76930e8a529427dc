// Package ingest turns the bytes of a BULK INSERT or COPY FROM into typed batches, and batches into
// the bytes of a COPY TO.
//
// A Read streams its input in bounded memory. It reads the client and calls emit only on the caller's
// goroutine, with rows in the order of the input, while other goroutines parse ahead; none outlasts
// the Read. The rows before a bad one are emitted before its error is returned, so the first fault in
// the input is the one reported, whether ingest or emit finds it. Undoing those rows is the caller's job.
//
// A Read that succeeds has read the client to its end. An error from the client or from emit ends the
// Read and is returned. A Bulk or a Copy does not change, and may be run again or concurrently.
package ingest

import (
	"context"
	"fmt"
	"io"
	"unicode/utf8"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Field describes one value of each row.
type Field struct {
	// Name is what errors and COPY's header call the field.
	Name string
	Type types.Type
	// Source is where MAP finds the value. COPY does not use it.
	Source ast.Literal
}

// Sources says what the server may read.
type Sources struct {
	// Files must be under ImportDir, which allows none if it is empty, and not under DataDir.
	ImportDir, DataDir string
	// Secrets are files that may not be read, under any name.
	Secrets []string
	// Hosts lists where URLs may lead, as host:port, or as host for any port.
	Hosts []string
}

// Chunk is a run of rows, with one vector for each Field. Its memory, that of its strings included, is
// reused once emit returns.
type Chunk struct {
	types.Batch
	origin  string
	first   int64   // the number of the line or row at which the chunk starts
	offsets []int32 // how many lines after first each row starts; nil if the input has no lines
}

// Locate tells where a row came from, such as `file "a.csv", line 7`.
func (c *Chunk) Locate(row int) string {
	if c.offsets == nil {
		return fmt.Sprintf("%s, row %d", c.origin, c.first+int64(row))
	}
	return locateLine(c.origin, c.first+int64(c.offsets[row]))
}

func locateLine(origin string, line int64) string { return fmt.Sprintf("%s, line %d", origin, line) }

func fileOrigin(name string) string { return fmt.Sprintf("file %q", name) }

// How many bytes of a value, and of a message that may quote it, an error shows.
const (
	maxShownValueBytes   = 100
	maxShownMessageBytes = 300
)

// inColumn returns a copy of err whose context names a column. located adds the line later.
func inColumn(err error, field *Field) *sqlerr.Error {
	placed := *sqlerr.From(err)
	placed.Where = "column " + field.Name
	sqlerr.SetColumn(&placed, field.Name)
	return &placed
}

// inValue is inColumn that also shows the value.
func inValue(err error, field *Field, value string) error {
	placed := inColumn(err, field)
	placed.Where += fmt.Sprintf(": %q", shorten(value, maxShownValueBytes))
	return placed
}

// located returns a copy of err whose context starts with its place in the input.
func located(err error, place string) error {
	placed := *sqlerr.From(err)
	if placed.Where != "" {
		place += ", " + placed.Where
	}
	placed.Where = place
	placed.Message, placed.Detail = shorten(placed.Message, maxShownMessageBytes),
		shorten(placed.Detail, maxShownMessageBytes)
	return &placed
}

// locatedIfBadData is located for a read error. It leaves alone an error of the connection or the disk.
func locatedIfBadData(err error, place string) error {
	const dataException, programLimit = "22", "54"
	if class := sqlerr.From(err).Code[:2]; class == dataException || class == programLimit {
		return located(err, place)
	}
	return err
}

func shorten(text string, size int) string {
	if len(text) <= size {
		return text
	}
	for size > 0 && !utf8.RuneStart(text[size]) {
		size--
	}
	return text[:size] + "..."
}

// A stream stops when its context does, and repeats its first error: one that was met while reading
// ahead of an end marker must still fail the load.
type stream struct {
	ctx context.Context
	src io.Reader
	err error
}

func (s *stream) Read(p []byte) (n int, err error) {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	if s.err == nil {
		n, s.err = s.src.Read(p)
	}
	return n, s.err
}

// readClient lets read take what it wants from the client, and discards the rest.
func readClient(ctx context.Context, client io.Reader, read func(io.Reader) error) error {
	if client == nil {
		return sqlerr.New(sqlerr.FeatureNotSupported, "this connection cannot send data for a statement")
	}
	src := &stream{ctx: ctx, src: client}
	if err := read(src); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, src)
	return err
}

// checkRepeated refuses an option that is given twice.
func checkRepeated(options []ast.Option) error {
	seen := map[string]bool{}
	for _, option := range options {
		if seen[option.Name] {
			return sqlerr.New(sqlerr.SyntaxError, "conflicting or redundant options").
				WithDetail("Option %q is given twice.", option.Name).At(option.Offset())
		}
		seen[option.Name] = true
	}
	return nil
}
