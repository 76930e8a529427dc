// Package posting stores the rows that hold one value, and reads them in place: opening a million
// postings makes no heap object.
//
// A short posting is its rows as ascending little-endian uint32s. Any other is a uint32 of its
// cardinality with the top bit set, and then a bitmap in Roaring's portable format.
package posting

import (
	"encoding/binary"
	"errors"
	"unsafe"

	"github.com/RoaringBitmap/roaring/v2"

	"fbsql/internal/bitset"
)

const (
	// maxListRows is the size of the longest list. Beyond it a bitmap's container headers cost less than they save.
	maxListRows = 80
	bitmapFlag  = 1 << 31

	// These are fixed by Roaring's portable format.
	cookieWithoutRuns        = 12346
	cookieWithRuns           = 12347
	minContainersWithOffsets = 4
	maxArrayRows             = 4096
	containerRows            = 1 << 16
	bitmapContainerLen       = containerRows / 8
)

var le = binary.LittleEndian

// Posting is the stored form of a set of rows. It is only read.
type Posting []byte

func (p Posting) isBitmap() bool { return len(p) > 0 && le.Uint32(p)&bitmapFlag != 0 }

// Count returns the number of rows.
func (p Posting) Count() int {
	if p.isBitmap() {
		return int(le.Uint32(p) &^ bitmapFlag)
	}
	return len(p) / 4
}

// Rows decodes the posting with the roaring library, and so also checks its structure.
func (p Posting) Rows() ([]uint32, error) {
	if !p.isBitmap() {
		rows := make([]uint32, len(p)/4)
		_, err := binary.Decode(p, le, rows)
		return rows, err
	}
	bitmap := roaring.New()
	if err := bitmap.UnmarshalBinary(p[4:]); err != nil {
		return nil, err
	}
	if bitmap.GetCardinality() != uint64(p.Count()) {
		return nil, errors.New("a bitmap's cardinality is wrong")
	}
	return bitmap.ToArray(), nil
}

// OrInto adds the rows that lie in dst's window to dst.
func (p Posting) OrInto(dst *bitset.Set) {
	if p.isBitmap() {
		orBitmap(p[4:], dst)
		return
	}
	words, lo := dst.Words, dst.Lo
	for ; len(p) >= 4; p = p[4:] {
		row := le.Uint32(p)
		if word := uint((row - lo) / 64); word < uint(len(words)) {
			words[word] |= 1 << (row % 64)
		}
	}
}

func orBitmap(data []byte, dst *bitset.Set) {
	var runFlags []byte
	containers, at := int(le.Uint32(data[4:])), 8
	if le.Uint16(data) == cookieWithRuns {
		containers = int(le.Uint16(data[2:])) + 1
		at = 4 + (containers+7)/8
		runFlags = data[4:at]
	}
	headers := data[at : at+4*containers]
	at += 4 * containers
	if runFlags == nil || containers >= minContainersWithOffsets {
		at += 4 * containers
	}
	for i := range containers {
		first, count := uint32(le.Uint16(headers[4*i:]))<<16, int(le.Uint16(headers[4*i+2:]))+1
		if first >= dst.Hi() {
			return
		}
		or, size := orArray, 2*count
		if runFlags != nil && runFlags[i/8]&(1<<(i%8)) != 0 {
			or, size = orRuns, 2+4*int(le.Uint16(data[at:]))
		} else if count > maxArrayRows {
			or, size = orWords, bitmapContainerLen
		}
		if first+containerRows > dst.Lo {
			or(data[at:at+size], first, dst)
		}
		at += size
	}
}

func orArray(container []byte, first uint32, dst *bitset.Set) {
	values := unsafe.Slice((*uint16)(unsafe.Pointer(&container[0])), len(container)/2)
	if first >= dst.Lo && first+containerRows <= dst.Hi() {
		target := (*[bitmapContainerLen]byte)(unsafe.Pointer(&dst.Words[(first-dst.Lo)/64]))
		setBits(target, values[setBitsFast(target, values):])
		return
	}
	words, shift := dst.Words, first-dst.Lo
	for _, v := range values {
		if word := uint((shift + uint32(v)) / 64); word < uint(len(words)) {
			words[word] |= 1 << (v % 64)
		}
	}
}

var bitOfByte = [8]byte{1, 2, 4, 8, 16, 32, 64, 128}

func setBits(target *[bitmapContainerLen]byte, values []uint16) {
	for _, v := range values {
		target[v>>3] |= bitOfByte[v&7]
	}
}

func orWords(container []byte, first uint32, dst *bitset.Set) {
	words := unsafe.Slice((*uint64)(unsafe.Pointer(&container[0])), len(container)/8)
	from, to := max(first, dst.Lo), min(first+containerRows, dst.Hi())
	bitset.OrWords(dst.Words[(from-dst.Lo)/64:(to-dst.Lo)/64], words[(from-first)/64:])
}

func orRuns(container []byte, first uint32, dst *bitset.Set) {
	for runs := container[2:]; len(runs) >= 4; runs = runs[4:] {
		start := first + uint32(le.Uint16(runs))
		dst.AddRange(start, start+uint32(le.Uint16(runs[2:]))+1)
	}
}
