package parquetfile

import "encoding/binary"

// A bitReader reads numbers that are packed from the lowest bit up.
type bitReader struct {
	data []byte
	bit  uint
}

func (r *bitReader) read(width uint) (uint64, bool) {
	if width > 64 || r.bit+width > 8*uint(len(r.data)) {
		return 0, false
	}
	rest, shift := r.data[r.bit/8:], r.bit%8
	r.bit += width
	if len(rest) < 9 {
		var padded [9]byte
		copy(padded[:], rest)
		return unpack(padded[:], shift, width), true
	}
	return unpack(rest, shift, width), true
}

func unpack(b []byte, shift, width uint) uint64 {
	return (binary.LittleEndian.Uint64(b)>>shift | uint64(b[8])<<(64-shift)) & (1<<width - 1)
}

// takeUvarint splits a varint off data.
func takeUvarint(data *[]byte) (uint64, bool) {
	n, size := binary.Uvarint(*data)
	if size <= 0 {
		return 0, false
	}
	*data = (*data)[size:]
	return n, true
}

func takeVarint(data *[]byte) (int64, bool) {
	n, ok := takeUvarint(data)
	return int64(n>>1) ^ -int64(n&1), ok
}

// takePacked splits off the bytes of count numbers. Writers may leave out those of the padding at the end.
func takePacked(data *[]byte, count uint64, width uint) bitReader {
	packed, _ := take(data, int64(min(count*uint64(width)/8, uint64(len(*data)))))
	return bitReader{data: packed}
}

// maxRunLength bounds the counts in run and block headers, so that sums of bits cannot overflow.
const maxRunLength = 1 << 32

// rleDecoder decodes the hybrid of run lengths and bit packing that holds levels and dictionary codes.
type rleDecoder struct {
	data     []byte
	width    uint
	left     uint64 // in the current run
	repeats  bool
	repeated uint32
	packed   bitReader
}

func (r *rleDecoder) next() (uint32, bool) {
	for r.left == 0 {
		if !r.startRun() {
			return 0, false
		}
	}
	r.left--
	if r.repeats {
		return r.repeated, true
	}
	n, ok := r.packed.read(r.width)
	return uint32(n), ok
}

func (r *rleDecoder) startRun() bool {
	header, ok := takeUvarint(&r.data)
	if !ok || header > maxRunLength || r.width > 32 {
		return false
	}
	r.repeats = header&1 == 0
	if !r.repeats {
		r.left = header >> 1 * 8
		r.packed = takePacked(&r.data, r.left, r.width)
		return true
	}
	b, ok := take(&r.data, int64(r.width+7)/8)
	var word [4]byte
	copy(word[:], b)
	r.left, r.repeated = header>>1, binary.LittleEndian.Uint32(word[:])
	return ok
}

// deltaDecoder decodes DELTA_BINARY_PACKED: a first value, and then blocks of differences, each of a least
// difference and of miniblocks that are packed at their own widths.
type deltaDecoder struct {
	data                 []byte
	miniblocks, miniSize uint64
	left, leftInMini     uint64
	started              bool
	last, minDelta       int64
	widths               []byte // of the block's later miniblocks
	width                uint
	packed               bitReader
}

// newDeltaDecoder returns a decoder of nothing if the header is bad.
func newDeltaDecoder(data []byte) *deltaDecoder {
	blockSize, ok1 := takeUvarint(&data)
	miniblocks, ok2 := takeUvarint(&data)
	count, ok3 := takeUvarint(&data)
	first, ok4 := takeVarint(&data)
	complete := ok1 && ok2 && ok3 && ok4
	validMiniblocks := miniblocks > 0 && miniblocks <= blockSize && blockSize/miniblocks%8 == 0
	if !complete || blockSize > maxRunLength || !validMiniblocks {
		return &deltaDecoder{}
	}
	return &deltaDecoder{data: data, miniblocks: miniblocks, miniSize: blockSize / miniblocks, left: count, last: first}
}

func (d *deltaDecoder) next() (int64, bool) {
	if d.left == 0 {
		return 0, false
	}
	d.left--
	if !d.started {
		d.started = true
		return d.last, true
	}
	if d.leftInMini == 0 && !d.startMiniblock() {
		return 0, false
	}
	d.leftInMini--
	extra, ok := d.packed.read(d.width)
	d.last += d.minDelta + int64(extra)
	return d.last, ok
}

func (d *deltaDecoder) startMiniblock() bool {
	if len(d.widths) == 0 {
		var ok bool
		if d.minDelta, ok = takeVarint(&d.data); !ok {
			return false
		}
		if d.widths, ok = take(&d.data, int64(d.miniblocks)); !ok {
			return false
		}
	}
	d.width, d.widths, d.leftInMini = uint(d.widths[0]), d.widths[1:], d.miniSize
	d.packed = takePacked(&d.data, d.miniSize, d.width)
	return true
}

// after returns what follows the values of a decoder that has not been read, or nil if they are cut short.
func (d *deltaDecoder) after() []byte {
	ahead := *d
	for done := uint64(1); done < d.left; done += d.miniSize {
		if !ahead.startMiniblock() {
			return nil
		}
	}
	return ahead.data
}
