package records

import (
	"encoding/binary"
	"errors"
	"io"
)

// The binary format of COPY, in network byte order:
//
//	header   signature, int32 flags, int32 n, n bytes of extension
//	record   int16 fields, then for each an int32 size (-1 for NULL) and that many bytes
//	trailer  int16 -1
const (
	binarySignature = "PGCOPY\n\xff\r\n\x00"
	// BinaryHeader is a header without flags or extension.
	BinaryHeader = binarySignature + "\x00\x00\x00\x00\x00\x00\x00\x00"
	// BinaryTrailer ends the records.
	BinaryTrailer = "\xff\xff"
)

var errUnexpectedEnd = malformed("unexpected EOF in COPY data")

// CopyBinary is the binary format of COPY, after its header. A field is Literal unless it is NULL, and
// a record counts as a line.
type CopyBinary struct{ Fields int }

// SkipBinaryHeader reads and checks the header.
func SkipBinaryHeader(src io.Reader) error {
	header, err := io.ReadAll(io.LimitReader(src, int64(len(BinaryHeader))))
	const flagsAt, sizeAt = len(binarySignature), len(binarySignature) + 4
	switch {
	case err != nil:
		return err
	case len(header) < flagsAt || string(header[:flagsAt]) != binarySignature:
		return malformed("COPY file signature not recognized")
	case len(header) < sizeAt:
		return malformed("invalid COPY file header (missing flags)")
	case header[flagsAt+1]&1 != 0:
		return malformed("invalid COPY file header (WITH OIDS)")
	case header[flagsAt]|header[flagsAt+1] != 0:
		return malformed("unrecognized critical flags in COPY file header")
	case len(header) < len(BinaryHeader) || int32At(header, sizeAt) < 0:
		return malformed("invalid COPY file header (missing length)")
	}
	_, err = io.CopyN(io.Discard, src, int64(int32At(header, sizeAt)))
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		return malformed("invalid COPY file header (wrong length)")
	}
	return err
}

func int32At(data []byte, i int) int { return int(int32(binary.BigEndian.Uint32(data[i:]))) }

// Cut implements Syntax. It holds the trailer back, so that Split sees whatever follows it.
func (s CopyBinary) Cut(data []byte) int {
	var r Record
	for end := 0; ; {
		switch size, err := s.Split(data[end:], &r); {
		case errors.Is(err, errUnexpectedEnd) || r.Last:
			return end
		case err != nil:
			return len(data) // for Split to find again, in its turn
		default:
			end += size
		}
	}
}

// Split implements Syntax.
func (s CopyBinary) Split(data []byte, r *Record) (int, error) {
	r.reset()
	if len(data) < 2 {
		return 0, errUnexpectedEnd
	}
	switch count := int(int16(binary.BigEndian.Uint16(data))); {
	case count == -1 && len(data) > len(BinaryTrailer):
		return 0, malformed("received copy data after EOF marker")
	case count == -1:
		r.Blank, r.Last = true, true
		return len(data), nil
	case count != s.Fields:
		return 0, malformed("row field count is %d, expected %d", count, s.Fields)
	}
	i := 2
	for range s.Fields {
		i += 4
		if i > len(data) {
			return 0, errUnexpectedEnd
		}
		switch size := int32At(data, i-4); {
		case size == -1:
			r.add(nil, false)
		case size < 0:
			return 0, malformed("invalid field size")
		case size > MaxBytes-i:
			return 0, tooLong()
		case size > len(data)-i:
			return 0, errUnexpectedEnd
		default:
			r.add(data[i:i+size], true)
			i += size
		}
	}
	return i, nil
}
