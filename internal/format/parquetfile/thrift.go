package parquetfile

import (
	"errors"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	maxThriftDepth = 32
	// maxThriftItems is how many items a list may have. Decoded, each may take a hundred times its bytes.
	maxThriftItems = 1 << 20
	// maxThriftStructs bounds all the lists of structs together, down to the depth of a row group's chunks.
	// Those below are not decoded.
	maxThriftStructs, chunkDepth = 1 << 21, 4
	// minStructBytes is the size of a struct with one field. Every struct that the format puts in a list
	// has a required field.
	minStructBytes = 3
)

var errThriftShape = errors.New("the metadata is nested too deeply or has an impossible list")

// decodeThrift fills out from the start of data, and returns how many bytes that took. The library's decoder
// recurses and allocates as far as the data asks, so the depth and the sizes are checked first.
func decodeThrift[T footer | format.PageHeader](data []byte, out *T) (int, error) {
	protocol := &thrift.CompactProtocol{}
	reader := &checkedReader{BytesReader: protocol.NewReaderFromBytes(data), size: len(data)}
	if err := reader.skip(thrift.STRUCT, 0); err != nil {
		return 0, err
	}
	size := reader.BytesRead()
	reader.ResetBytes(data[:size])
	return size, thrift.NewDecoder(reader.BytesReader).Decode(out)
}

type checkedReader struct {
	thrift.BytesReader
	size, structs int
}

func (r *checkedReader) skip(t thrift.Type, depth int) (err error) {
	if depth > maxThriftDepth {
		return errThriftShape
	}
	switch t {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = r.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = r.ReadInt64()
	case thrift.DOUBLE:
		_, err = r.ReadFloat64()
	case thrift.BINARY:
		_, err = r.ReadBytes()
	case thrift.LIST:
		err = r.skipList(depth + 1)
	case thrift.STRUCT:
		err = r.skipStruct(depth + 1)
	default:
		err = errors.New("the metadata has a value of unknown type")
	}
	return err
}

func (r *checkedReader) skipList(depth int) error {
	list, err := r.ReadList()
	if err != nil {
		return err
	}
	structsThatFit := (r.size - r.BytesRead()) / minStructBytes
	if list.Size > maxThriftItems || list.Type == thrift.STRUCT && int(list.Size) > structsThatFit {
		return errThriftShape
	}
	if list.Type == thrift.STRUCT && depth <= chunkDepth {
		r.structs += int(list.Size)
	}
	if r.structs > maxThriftStructs {
		return errThriftShape
	}
	for i := int32(0); i < list.Size && err == nil; i++ {
		err = r.skip(list.Type, depth)
	}
	return err
}

func (r *checkedReader) skipStruct(depth int) error {
	for {
		field, err := r.ReadField()
		if err != nil || field.Type == thrift.STOP {
			return err
		}
		if field.Type == thrift.TRUE || field.Type == thrift.FALSE {
			continue // the type is the value
		}
		if err := r.skip(field.Type, depth); err != nil {
			return err
		}
	}
}
