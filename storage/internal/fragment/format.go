package fragment

import (
	"encoding/binary"
	"hash/crc32"
	"sync/atomic"
	"unsafe"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/storage/internal/packed"
	"fbsql/storage/internal/paging"
)

const (
	formatVersion = 2
	// trailerLen covers the footer's checksum and length, and doubles as the last array's slack.
	trailerLen  = packed.Slack
	usualFooter = 512
	// An array's width is written in bytes up to maxByteWidth. A greater number is that much more than its bits.
	maxByteWidth = 8
	// Alignment is what a fragment's address and length are multiples of.
	Alignment = 8
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A fragment's body has parts that are checked apart, each when first needed, so that a filter does
// not page in the forward side nor a fetch the inverted one.
const (
	headPart = iota
	forwardPart
	invertedPart
	partCount
)

type part struct {
	start, end int
	checksum   uint32
	verified   atomic.Bool
}

// Origin is where a fragment is stored, for errors. It is zero for one that never left memory.
type Origin struct {
	File   string
	FileID uint64
	Offset int64
}

// Origin returns where the fragment is stored.
func (f *Fragment) Origin() Origin { return f.origin }

// InFile reports whether the fragment is stored in a file of fragments, and not only in the log.
func (f *Fragment) InFile() bool { return f.origin.FileID != 0 }

func (o Origin) corrupt(offset int, what string) error {
	return sqlerr.New(sqlerr.DataCorrupted, "%s is damaged at offset %d: %s", o.File, o.Offset+int64(offset), what)
}

// verify checks the head and one more part against their checksums, once.
func (f *Fragment) verify(needed int) error {
	for _, i := range [...]int{headPart, needed} {
		p := &f.parts[i]
		if p.verified.Load() {
			continue
		}
		paging.Expect(f.data[p.start:p.end])
		if crc32.Checksum(f.data[p.start:p.end], castagnoli) != p.checksum {
			return f.origin.corrupt(p.start, "checksum mismatch")
		}
		p.verified.Store(true)
	}
	return nil
}

// Verify checks all of the fragment against its checksums.
func (f *Fragment) Verify() error {
	if err := f.verify(forwardPart); err != nil {
		return err
	}
	return f.verify(invertedPart)
}

// encoder writes sections to the body and what describes them to the footer. decoder mirrors it.
type encoder struct {
	body, footer []byte
	partStart    int
}

func (e *encoder) uint(v uint64) { e.footer = binary.AppendUvarint(e.footer, v) }

func (e *encoder) int(v int64) { e.footer = binary.AppendVarint(e.footer, v) }

func (e *encoder) flag(v bool) { e.uint(uint64(boolInt(v))) }

func (e *encoder) align(extra int) {
	for (len(e.body)+extra)%Alignment != 0 {
		e.body = append(e.body, 0)
	}
}

func (e *encoder) bytes(b []byte) {
	e.uint(uint64(len(b)))
	e.body = append(e.body, b...)
}

func (e *encoder) array(body []byte, h packed.Header) {
	e.body = body
	e.uint(uint64(h.Len))
	if h.Len > 0 {
		if h.Bits%8 == 0 {
			e.uint(uint64(h.Bits / 8))
		} else {
			e.uint(uint64(maxByteWidth + h.Bits))
		}
		e.int(h.Base)
		e.uint(h.Step)
	}
}

func (e *encoder) ints(values []int64) {
	e.array(packed.AppendInts(e.body, values, packed.ByIndex))
}

func (e *encoder) counts(values []uint32, access packed.Access) {
	e.array(packed.AppendCounts(e.body, values, access))
}

// table writes n byte strings, each of which add appends to the buffer that it is given.
func (e *encoder) table(n int, add func(buf []byte, i int) []byte) {
	start, ends := len(e.body), make([]uint64, n)
	for i := range ends {
		e.body = add(e.body, i)
		ends[i] = uint64(len(e.body) - start)
	}
	e.uint(uint64(len(e.body) - start))
	e.array(packed.AppendCounts(e.body, ends, packed.ByIndex))
}

func encodeSlice[T uint32 | uint64](e *encoder, values []T) {
	if len(values) > 0 {
		e.align(0)
	}
	e.bytes(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0)))))
}

func (e *encoder) rowSet(s rowSet) {
	e.uint(uint64(s.count))
	if s.count > 0 {
		e.uint(uint64(s.first))
		e.uint(uint64(s.end))
		encodeSlice(e, s.list)
		if s.isWholeWords() {
			e.bytes(nil)
		} else {
			encodeSlice(e, s.bits())
		}
		encodeSlice(e, s.ranks)
	}
}

func (e *encoder) endPart() {
	e.uint(uint64(crc32.Checksum(e.body[e.partStart:], castagnoli)))
	e.partStart = len(e.body)
}

func (e *encoder) finish() []byte {
	for (len(e.body)+len(e.footer))%Alignment != 0 {
		e.footer = append(e.footer, 0)
	}
	data := append(e.body, e.footer...)
	data = binary.LittleEndian.AppendUint32(data, crc32.Checksum(e.footer, castagnoli))
	return binary.LittleEndian.AppendUint32(data, uint32(len(e.footer)))
}

type decoder struct {
	data, footer  []byte
	at, bodyEnd   int
	partStart     int
	contradictory bool
}

func (d *decoder) uint() uint64 {
	v, n := binary.Uvarint(d.footer)
	if n <= 0 {
		d.contradictory = true
		return 0
	}
	d.footer = d.footer[n:]
	return v
}

func (d *decoder) int() int64 {
	v := d.uint()
	return int64(v>>1) ^ -int64(v&1)
}

func (d *decoder) take(size uint64) []byte {
	if d.at > d.bodyEnd || size > uint64(d.bodyEnd-d.at) {
		d.contradictory = true
		return nil
	}
	d.at += int(size)
	return d.data[d.at-int(size) : d.at]
}

func (d *decoder) array() packed.Array {
	h := packed.Header{Len: int(d.uint()), Step: 1}
	if h.Len != 0 {
		if width := d.uint(); width <= maxByteWidth {
			h.Bits = 8 * int(width)
		} else {
			h.Bits = int(width - maxByteWidth)
		}
		h.Base, h.Step = d.int(), d.uint()
	}
	array, ok := packed.Open(h, d.data[min(d.at, d.bodyEnd):])
	d.contradictory = d.contradictory || !ok
	d.take(uint64(array.Size()))
	return array
}

func (d *decoder) table() byteTable {
	data := d.take(d.uint())
	return byteTable{data: data, ends: d.array()}
}

func decodeSlice[T uint32 | uint64](d *decoder) []T {
	size := d.uint()
	if size == 0 {
		return nil
	}
	d.at = (d.at + Alignment - 1) &^ (Alignment - 1)
	bytes := d.take(size)
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(bytes))), len(bytes)/int(unsafe.Sizeof(T(0))))
}

func (d *decoder) rowSet() rowSet {
	s := rowSet{count: int(d.uint())}
	if s.count != 0 {
		s.first, s.end = uint32(d.uint()), uint32(d.uint())
		s.list, s.words, s.ranks = decodeSlice[uint32](d), decodeSlice[uint64](d), decodeSlice[uint32](d)
	}
	if len(s.list) == 0 && len(s.words) == 0 && s.count > 0 && s.count <= 1<<positionBits && s.count%64 == 0 {
		s.words = fullWords()[: s.count/64 : s.count/64]
	}
	spans := len(s.words) == int(s.end-s.first+63)/64
	fits := len(s.list) == 0 && spans && len(s.ranks) == 0
	if len(s.list) > 0 {
		s.words, s.marks = nil, s.words
		fits = len(s.list) == s.count && len(s.ranks) == len(s.marks) && (spans || !s.isMarked())
	}
	d.contradictory = d.contradictory || !fits || s.first%64 != 0 || s.end < s.first
	return s
}

func (d *decoder) endPart(p *part, trusted bool) {
	p.start, p.end, p.checksum = d.partStart, min(d.at, d.bodyEnd), uint32(d.uint())
	p.verified.Store(trusted)
	d.partStart = p.end
}

// Open reads a fragment's footer. data must stay unchanged while the fragment is in use, and start at
// a multiple of Alignment.
func Open(data []byte, origin Origin) (*Fragment, error) {
	if origin.FileID != 0 {
		paging.Expect(data[max(0, len(data)-usualFooter):])
	}
	end := len(data) - trailerLen
	if end < 0 || int(binary.LittleEndian.Uint32(data[end+4:])) > end {
		return nil, origin.corrupt(max(end, 0), "bad footer length")
	}
	d := decoder{data: data, bodyEnd: end - int(binary.LittleEndian.Uint32(data[end+4:]))}
	d.footer = data[d.bodyEnd:end]
	if crc32.Checksum(d.footer, castagnoli) != binary.LittleEndian.Uint32(data[end:]) {
		return nil, origin.corrupt(d.bodyEnd, "footer checksum mismatch")
	}
	if version := d.uint(); version == 0 || version > formatVersion {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported,
			"%s holds a fragment of format %d, and this fbsql reads only up to %d", origin.File, version, formatVersion)
	}
	f := &Fragment{data: data, origin: origin}
	f.decode(&d, origin == Origin{})
	if d.contradictory {
		return nil, origin.corrupt(d.bodyEnd, "the footer does not fit the body")
	}
	return f, nil
}

func (f *Fragment) decode(d *decoder, trusted bool) {
	f.typ = types.Type{Kind: types.Int8}
	if d.uint() != 0 {
		f.typ.Kind = types.Text
	}
	f.typ.Shape = types.Shape(d.uint())
	f.present, f.replaces = d.rowSet(), d.rowSet()
	f.clears, f.noRepeats = d.uint() != 0, d.uint() != 0
	f.min, f.max, f.maxEntries = d.int(), d.int(), int(d.uint())
	switch {
	case f.isNumber():
		f.sequential = d.uint() != 0
		f.blockMin, f.blockMax = d.array(), d.array()
	case f.isText():
		f.textDictionary = d.table()
	default:
		f.intDictionary = d.array()
	}
	d.endPart(&f.parts[headPart], trusted)

	f.values = d.array()
	if f.typ.IsList() {
		f.starts = d.array()
		d.contradictory = d.contradictory || f.values.Bits%8 != 0
	}
	if f.isStamped() {
		f.stamps = d.array()
	}
	f.keySlots = decodeSlice[uint32](d)
	d.endPart(&f.parts[forwardPart], trusted)

	form := d.uint()
	f.inversion = inversion(min(form&^elementIndexFlag, uint64(byOrder)))
	if f.inversion == byPostings && f.isNumber() {
		f.inversion = byOrder // A number fragment has no other form.
	}
	switch f.inversion {
	case byOrder:
		f.order = d.array()
		d.contradictory = d.contradictory || f.typ.IsList()
	case byPostings:
		f.postings = d.table()
		if f.isStamped() {
			f.periods = string(d.take(d.uint()))
			f.periodPostings, f.periodKeys = d.table(), d.array()
		}
	}
	if form&elementIndexFlag != 0 {
		f.decodeElements(d)
	}
	d.endPart(&f.parts[invertedPart], trusted)
}

// build returns c as a fragment.
func (c *contents) build(spec Spec) (*Fragment, error) {
	if spec.Elements == types.Unknown || len(c.codes) < spec.InvertFrom {
		return Open(c.encode(spec, nil), Origin{})
	}
	elements, wellFormed := c.indexElements(spec.Elements)
	if !wellFormed {
		return nil, sqlerr.New(sqlerr.DataCorrupted, "a stored column is damaged: %s", malformedArray)
	}
	return Open(c.encode(spec, elements), Origin{})
}

// encode writes c, and its element index if it has one, as decode reads them.
func (c *contents) encode(spec Spec, elements *elementIndex) []byte {
	e := &encoder{body: make([]byte, 0, c.sizeHint()), footer: make([]byte, 0, 64)}
	e.uint(formatVersion)
	e.flag(spec.Type.Kind == types.Text)
	e.uint(uint64(spec.Type.Shape))
	e.rowSet(c.present)
	e.rowSet(c.replaces)
	e.flag(c.clearsRows())
	e.flag(c.noRepeats)
	e.int(c.min)
	e.int(c.max)
	e.uint(uint64(c.maxEntries))
	isNumber := spec.Type.Is(types.Int8)
	switch {
	case isNumber:
		e.flag(c.sequential)
		e.ints(c.blockMin)
		e.ints(c.blockMax)
	case spec.Type.Kind == types.Text:
		e.table(len(c.texts), func(buf []byte, i int) []byte {
			if i%hashGroup == 0 {
				touchTexts(c.texts[i:min(i+hashGroup, len(c.texts))])
			}
			return append(buf, c.texts[i]...)
		})
	default:
		e.ints(c.ints)
	}
	e.endPart()

	if isNumber {
		e.array(packed.AppendBounded(e.body, c.numbers, c.min, c.max, packed.ByScan))
	} else if spec.Type.IsList() {
		e.counts(c.codes, packed.ByIndex)
		e.counts(c.starts, packed.ByIndex)
	} else {
		e.counts(c.codes, packed.ByScan)
	}
	if spec.Type.Shape == types.Stamped {
		e.ints(c.stamps)
	}
	encodeSlice(e, c.keySlots(spec))
	e.endPart()

	inversion := c.chooseInversion(spec)
	e.uint(uint64(inversion) + uint64(elementIndexFlag*boolInt(elements != nil)))
	switch {
	case inversion == byPostings:
		c.invert(e, spec)
	case inversion == byOrder && isNumber:
		e.counts(c.order(), packed.ByScan)
	case inversion == byOrder:
		e.counts(c.textOrder(), packed.ByScan)
	}
	if elements != nil {
		elements.encode(e)
	}
	e.endPart()
	return e.finish()
}
