package parquetfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"fbsql/internal/sqlerr"
)

var errPageSize = errors.New("its size is not what its header says")

// sharedZstd starts no goroutine, and writes no further than the room that it is given.
var sharedZstd = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true))
})

// decompress returns the size bytes that src holds.
func decompress(codec format.CompressionCodec, src []byte, size int) ([]byte, error) {
	var fill func(dst, src []byte) error
	switch codec {
	case format.Uncompressed:
		return src, nil
	case format.Snappy:
		fill = fillSnappy
	case format.Zstd:
		fill = fillZstd
	case format.Gzip:
		fill = fillGzip
	case format.Brotli:
		fill = func(dst, src []byte) error { return fillFrom(dst, brotli.NewReader(bytes.NewReader(src))) }
	case format.Lz4Raw:
		fill = fillLZ4
	case format.Lz4:
		fill = fillHadoopLZ4
	default:
		return nil, sqlerr.Unsupported("Parquet compression %s", codec)
	}
	if size == 0 {
		return nil, nil
	}
	dst := make([]byte, size)
	if err := fill(dst, src); err != nil {
		return nil, damaged("cannot decompress a page: %v", err)
	}
	return dst, nil
}

func checkSize(dst []byte, size int, err error) error {
	if err == nil && size != len(dst) {
		return errPageSize
	}
	return err
}

func fillSnappy(dst, src []byte) error {
	size, err := s2.DecodedLen(src)
	if err = checkSize(dst, size, err); err == nil {
		_, err = s2.Decode(dst, src)
	}
	return err
}

func fillZstd(dst, src []byte) error {
	decoder, err := sharedZstd()
	if err != nil {
		return err
	}
	out, err := decoder.DecodeAll(src, dst[:0])
	if len(out) > 0 && &out[0] != &dst[0] {
		copy(dst, out)
	}
	return checkSize(dst, len(out), err)
}

func fillGzip(dst, src []byte) error {
	r, err := gzip.NewReader(bytes.NewReader(src))
	if err != nil {
		return err
	}
	return fillFrom(dst, r)
}

// fillFrom reads on to the end, where the checksum is.
func fillFrom(dst []byte, r io.Reader) error {
	if _, err := io.ReadFull(r, dst); err != nil {
		return err
	}
	extra, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return checkSize(dst, len(dst)+int(extra), err)
}

func fillLZ4(dst, src []byte) error {
	size, err := lz4.UncompressBlock(src, dst)
	return checkSize(dst, size, err)
}

// fillHadoopLZ4 reads blocks that each follow their plain and compressed sizes. Some writers gave a
// bare block the same codec number.
func fillHadoopLZ4(dst, src []byte) error {
	room, rest := dst, src
	for len(rest) > 0 || len(room) > 0 {
		sizes, ok := take(&rest, 8)
		if !ok {
			return fillLZ4(dst, src)
		}
		plain, fits := take(&room, int64(binary.BigEndian.Uint32(sizes)))
		block, present := take(&rest, int64(binary.BigEndian.Uint32(sizes[4:])))
		if !fits || !present || fillLZ4(plain, block) != nil {
			return fillLZ4(dst, src)
		}
	}
	return nil
}
