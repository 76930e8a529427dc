// Package tabular reads CSV, JSON and Parquet files as rows of cells, finding out for itself how they
// are compressed, encoded and laid out. It knows no column's type.
//
// A File can be scanned again and again, one scan at a time, in memory that does not grow with it.
package tabular

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"sync/atomic"

	"fbsql/internal/format/charset"
	"fbsql/internal/format/decompress"
	"fbsql/internal/format/parquetfile"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// MaxColumns is the most columns that a file may have.
const MaxColumns = 1600

// maxNameBytes bounds a heading, or a path of JSON, in which each key is repeated for all the keys below it.
const maxNameBytes = 16 << 10

// WholeObjects, as Options.Rows, makes one row of each object.
const WholeObjects = "."

// Format is a kind of file.
type Format string

// The formats.
const (
	CSV     Format = "csv"
	NDJSON  Format = "ndjson"
	Parquet Format = "parquet"
)

var extensions = map[Format]*regexp.Regexp{
	CSV:     regexp.MustCompile(`(?i)\.(csv|tsv)(\.gz|\.zst)?$`),
	NDJSON:  regexp.MustCompile(`(?i)\.(json|ndjson|jsonl)(\.gz|\.zst)?$`),
	Parquet: regexp.MustCompile(`(?i)\.(parquet|pq)(\.gz|\.zst)?$`),
}

// FormatOf returns the format that a file's name suggests, if any.
func FormatOf(name string) Format {
	for format, extension := range extensions {
		if extension.MatchString(name) {
			return format
		}
	}
	return ""
}

// Options override what Open would detect.
type Options struct {
	Format    Format
	Encoding  *charset.Charset
	Delimiter byte
	// HeaderLine is the line of a CSV file's header. Rows above DataLine are skipped.
	HeaderLine, DataLine int64
	// Names stand in for a header. Rows may leave out the last Optional of them.
	Names    []string
	Optional int
	// Rows is the path, with dots, of the array in each JSON object that holds the rows.
	Rows string
	// Wanted returns the type of the column that a heading would go to, if that is known.
	Wanted func(heading string) (types.Type, bool)
}

// Column is a column of a file.
type Column struct {
	// Name is the heading, or the path with dots. It may be empty.
	Name string
	// Index is its place in Row.Cells.
	Index int
	// Type is Unknown unless the file declares one.
	Type types.Type
	// Within is the path of the JSON array of objects or arrays from which its values are gathered, if any.
	Within string
}

// File is an open file.
type File struct {
	Name   string
	Format Format
	// Delimiter, Header and Skipped are set for CSV: the separator, the header as it is written, and how
	// many lines of text lie above that.
	Delimiter byte
	Header    string
	Skipped   int
	// First has the fields of the first row of a CSV file that is read without a header.
	First []string
	// Definition is the CREATE TABLE that an exported Parquet file carries.
	Definition string

	options Options
	data    *io.SectionReader
	closers []io.Closer
	reader  reader
	done    atomic.Int64 // how much of data this scan has read
}

// A reader is what differs between the formats.
type reader interface {
	columns() []Column
	// blocks passes on the file in order, in pieces that may be parsed at the same time.
	blocks(add addBlock) error
}

// A readBlock gives each row of one block to take, and counts in skipped the input that holds no row.
type readBlock func(take func(*Row), skipped *records.Skipped) error

// An addBlock queues a block that holds so many bytes.
type addBlock func(read readBlock, bytes int) error

// Open opens the file at path, or standard input for "-".
func Open(ctx context.Context, path string, o Options) (*File, error) {
	f := &File{Name: path, options: o}
	src := os.Stdin
	if path == "-" {
		f.Name = "standard input"
	} else {
		var err error
		if src, err = os.Open(path); err != nil {
			return nil, err
		}
		f.closers = append(f.closers, src)
	}
	err := f.makeSeekable(ctx, src)
	if err == nil {
		err = f.inspect(ctx)
	}
	if err != nil {
		f.Close()
		return nil, f.Place(0, err)
	}
	return f, nil
}

// New returns a file that is held in memory.
func New(ctx context.Context, name string, data []byte, o Options) (*File, error) {
	f := &File{Name: name, options: o, data: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
	if err := f.inspect(ctx); err != nil {
		f.Close()
		return nil, f.Place(0, err)
	}
	return f, nil
}

// Close releases the file and any copy of it.
func (f *File) Close() {
	for _, c := range f.closers {
		c.Close()
	}
}

// Columns returns the columns in the file's order. Those of JSON are known after a scan.
func (f *File) Columns() []Column { return f.reader.columns() }

// Progress returns the size of the file and how much of it the present scan has read.
func (f *File) Progress() (done, size int64) { return f.done.Load(), f.data.Size() }

// Place returns err with the file's name, and with a line's number unless that is 0.
func (f *File) Place(line int64, err error) error {
	switch {
	case line == 0:
		return fmt.Errorf("%s: %w", f.Name, err)
	case f.Format == Parquet:
		return fmt.Errorf("%s, row %d: %w", f.Name, line, err)
	}
	return fmt.Errorf("%s, line %d: %w", f.Name, line, err)
}

func (f *File) makeSeekable(ctx context.Context, src *os.File) error {
	info, err := src.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("it is a directory")
	case !info.Mode().IsRegular():
		return f.spool(ctx, src)
	}
	start, err := src.Seek(0, io.SeekCurrent)
	f.data = io.NewSectionReader(src, start, info.Size()-start)
	return err
}

// TempFile returns a file that has no name, and so cannot outlast the process.
func TempFile() (*os.File, error) {
	file, err := os.CreateTemp("", "fbsql-import-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// maxSpoolBytes keeps an endless stream from filling the disk.
const maxSpoolBytes = 32 << 30

// spool keeps a copy of what can be read only once.
func (f *File) spool(ctx context.Context, src io.Reader) error {
	file, err := TempFile()
	if err != nil {
		return err
	}
	f.closers = append(f.closers, file)
	var size int64
	copied := make(chan error, 1)
	go func() { // a read of a pipe cannot be interrupted
		var err error
		size, err = io.Copy(file, io.LimitReader(&lineGuard{src: src}, maxSpoolBytes+1))
		copied <- err
	}()
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case err = <-copied:
	}
	f.data = io.NewSectionReader(file, 0, size)
	if size > maxSpoolBytes {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "the stream is longer than the limit of %d GB",
			maxSpoolBytes>>30).WithHint("Save it to a file first.")
	}
	return err
}

// bytes starts reading the decompressed file from its start.
func (f *File) bytes() (*decompress.Reader, error) {
	f.done.Store(0)
	return decompress.NewReader(progressReader{io.NewSectionReader(f.data, 0, f.data.Size()), &f.done})
}

func (f *File) text() (io.Reader, error) {
	src, err := f.bytes()
	if err != nil {
		return nil, err
	}
	return charset.Detect(src, f.options.Encoding,
		"Name the encoding with --encoding, such as --encoding windows-1251.")
}

var jsonStart = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[{\]])`)

func (f *File) inspect(ctx context.Context) error {
	plain, err := f.bytes()
	if err != nil {
		return err
	}
	buffered := bufio.NewReader(plain)
	magic, _ := buffered.Peek(len(parquetfile.Magic)) // a scan meets the error again
	f.Format = f.options.Format
	switch {
	case f.Format == Parquet, f.Format == "" && (string(magic) == parquetfile.Magic || FormatOf(f.Name) == Parquet):
		f.Format, plain.Bounded = Parquet, true
		return f.openParquet(ctx, buffered)
	case string(magic) == "PK\x03\x04":
		return errors.New("it is a zip archive or a workbook; unpack it, or save it as CSV")
	}
	src, err := f.text()
	if err != nil {
		return err
	}
	head, _ := bufio.NewReader(src).Peek(4096)
	if f.Format == NDJSON || f.Format == "" && (jsonStart.Match(head) || FormatOf(f.Name) == NDJSON) {
		f.Format, f.reader = NDJSON, newJSONReader(f, head)
		return nil
	}
	f.Format = CSV
	return f.openCSV()
}

func malformed(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.BadCopyFileFormat, format, args...)
}

func tooWide() error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "there are more columns than the limit of %d", MaxColumns)
}

func nameTooLong(name string) error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "the name of column %.40q... is longer than the limit of %d KB",
		name, maxNameBytes>>10)
}
