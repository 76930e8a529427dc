// Package parquetfile reads the columns of a Parquet file into vectors.
//
// It trusts no size or count in the file, and reports damage as 22P04. It takes the format's definitions from
// parquet-go, but decodes pages itself, one value at a time, because that library's decoders (v0.32) cannot be
// limited from outside. They expand a whole page whatever its header says, so six bytes of run lengths can
// take 2 GB. Its codecs grow their output without bound, and its LZ4 codec answers a damaged block by doubling
// its buffer until the process runs out of memory.
//
// A File and its Columns may be shared; a Reader belongs to one goroutine. The memory behind the strings
// that it returns is never reused.
package parquetfile

import (
	"encoding/binary"
	"io"

	"github.com/parquet-go/parquet-go/format"

	"fbsql/internal/sqlerr"
)

// Magic starts and ends every file that is not encrypted.
const Magic = "PAR1"

const (
	encryptedMagic = "PARE"
	maxFooterBytes = 64 << 20
	// maxPageBytes is above what writers make by default; DuckDB's pages reach about 100 MB.
	maxPageBytes = 256 << 20
	maxRowBytes  = 64 << 20
)

// These are the parts of the footer that a reader needs.
type (
	footer struct {
		Schema    []format.SchemaElement `thrift:"2,required"`
		Groups    []rowGroup             `thrift:"4,required"`
		KeyValues []keyValue             `thrift:"5,optional"`
	}
	keyValue struct {
		Key   string `thrift:"1,required"`
		Value string `thrift:"2,optional"`
	}
	rowGroup struct {
		Chunks []columnChunk `thrift:"1,required"`
		Rows   int64         `thrift:"3,required"`
	}
	columnChunk struct {
		OtherFile string    `thrift:"1,optional"`
		Meta      chunkMeta `thrift:"3,optional"`
	}
	chunkMeta struct {
		Codec             format.CompressionCodec `thrift:"4,required"`
		Entries           int64                   `thrift:"5,required"`
		UncompressedBytes int64                   `thrift:"6,required"`
		DataOffset        int64                   `thrift:"9,required"`
		DictionaryOffset  int64                   `thrift:"11,optional"`
	}
)

// File is an open Parquet file.
type File struct {
	// Columns holds the leaves of the schema.
	Columns []*Column
	// Rows is how many rows the footer promises.
	Rows int64
	// Metadata holds what the writer noted in the footer.
	Metadata map[string]string
	// StoredBytes is the size that the limits are proportional to. For a file that was compressed as a whole,
	// the caller sets it to the compressed size.
	StoredBytes int64

	used   budget
	src    io.ReaderAt
	size   int64
	groups []rowGroup
}

func damaged(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.BadCopyFileFormat, "damaged Parquet file: "+format, args...)
}

func tooLarge(what string, limit int) *sqlerr.Error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "Parquet %s is larger than the limit of %d MB", what, limit>>20)
}

// CheckMagic returns an error unless head is how a file that can be read starts.
func CheckMagic(head []byte) error {
	switch string(head) {
	case Magic:
		return nil
	case encryptedMagic:
		return sqlerr.Unsupported("encrypted Parquet")
	}
	return sqlerr.New(sqlerr.BadCopyFileFormat, "the data is not a Parquet file")
}

// Open reads the footer of a file of the given size.
func Open(src io.ReaderAt, size int64) (*File, error) {
	f := &File{StoredBytes: size, src: src, size: size}
	meta, err := f.readFooter()
	if err != nil {
		return nil, err
	}
	if f.Columns, err = leaves(meta.Schema); err != nil {
		return nil, err
	}
	f.Metadata = map[string]string{}
	for _, n := range meta.KeyValues {
		f.Metadata[n.Key] = n.Value
	}
	for i, group := range meta.Groups {
		if len(group.Chunks) != len(f.Columns) || group.Rows < 0 || f.Rows+group.Rows < 0 {
			return nil, damaged("row group %d has %d rows and %d of %d columns", i, group.Rows, len(group.Chunks),
				len(f.Columns))
		}
		f.Rows += group.Rows
	}
	f.groups = meta.Groups
	return f, nil
}

func (f *File) readFooter() (*footer, error) {
	const tailBytes = 4 + int64(len(Magic))
	head, err := f.read(0, min(f.size, int64(len(Magic))))
	if err != nil {
		return nil, err
	}
	if err := CheckMagic(head); err != nil {
		return nil, err
	}
	tail, err := f.read(f.size-tailBytes, tailBytes)
	if err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(tail))
	switch {
	case string(tail[4:]) != Magic || size > f.size-tailBytes:
		return nil, damaged("its footer is missing")
	case size > maxFooterBytes:
		return nil, tooLarge("footer", maxFooterBytes)
	}
	data, err := f.read(f.size-tailBytes-size, size)
	if err != nil {
		return nil, err
	}
	meta := &footer{}
	if _, err := decodeThrift(data, meta); err != nil {
		return nil, damaged("cannot read its footer: %v", err)
	}
	return meta, nil
}

func (f *File) read(offset, size int64) ([]byte, error) {
	if offset < 0 || size < 0 || offset > f.size-size {
		return nil, damaged("%d bytes at offset %d are not inside it", size, offset)
	}
	data := make([]byte, size)
	switch n, err := f.src.ReadAt(data, offset); {
	case n == len(data):
		return data, nil
	case err == io.EOF:
		return nil, damaged("it became shorter while being read")
	default:
		return nil, err
	}
}
