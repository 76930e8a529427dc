package fragment

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"fbsql/internal/types"
	"fbsql/storage/internal/posting"
)

// An SQL array is stored as one text in PostgreSQL's binary form, which keeps its order, repeats and NULLs. The
// element index is derived from those texts: a dictionary of the elements, a posting for each, and a last posting
// for the rows that have a NULL element.

// A fragment that passes one of these limits has no element index, since building it would take too much memory.
const (
	maxElementEntries   = 1 << 26
	maxDistinctElements = 1 << 23
)

// elementIndexFlag is added to the form of the inverted side if an element index follows it.
const elementIndexFlag = 4

const malformedArray = "an array is malformed"

// arrayReader walks the elements of a stored array.
type arrayReader struct {
	rest string
	// element is the present one, unless that isNull.
	element           string
	isNull, malformed bool
}

func readInt32(s string) int32 {
	return int32(binary.BigEndian.Uint32(unsafe.Slice(unsafe.StringData(s), len(s))))
}

func newArrayReader(array string) arrayReader {
	// The header has the number of dimensions, flags and the element type; then any dimension's length and start.
	const emptyHeaderLen, headerLen = 12, 20
	switch {
	case len(array) == emptyHeaderLen && readInt32(array) == 0:
		return arrayReader{}
	case len(array) >= headerLen && readInt32(array) == 1:
		return arrayReader{rest: array[headerLen:]}
	}
	return arrayReader{malformed: true}
}

// next moves to the next element, and reports whether there is one.
func (r *arrayReader) next() bool {
	const lengthLen, nullLength = 4, -1
	if len(r.rest) < lengthLen {
		r.malformed = r.malformed || r.rest != ""
		return false
	}
	length, rest := int(readInt32(r.rest)), r.rest[lengthLen:]
	if length < nullLength || length > len(rest) {
		r.malformed = true
		return false
	}
	r.isNull, length = length == nullLength, max(length, 0)
	r.element, r.rest = rest[:length], rest[length:]
	return true
}

// number returns the present element as an integer.
func (r *arrayReader) number() int64 {
	switch e := r.element; len(e) {
	case 2:
		return int64(int8(e[0]))<<8 | int64(e[1])
	case 4:
		return int64(readInt32(e))
	case 8:
		return int64(readInt32(e))<<32 | int64(uint32(readInt32(e[4:])))
	}
	r.malformed = true
	return 0
}

// elementIndex is an element index before it is encoded.
type elementIndex struct {
	kind  types.Kind
	ints  []int64
	texts []string
	// rows has the postings in a row, and ends the index at which each ends.
	rows, ends []uint32
}

// indexElements returns the element index of the arrays in c.texts, or nil if it would pass a limit.
func (c *contents) indexElements(kind types.Kind) (_ *elementIndex, wellFormed bool) {
	index := &elementIndex{kind: kind}
	codes, starts, wellFormed := index.codeArrays(c.texts)
	if starts == nil {
		return nil, wellFormed
	}
	arrays, entries := c.codesByRow(), 0
	rowsOfArray := make([]uint32, len(c.texts))
	for _, array := range arrays {
		rowsOfArray[array]++
	}
	next := make([]uint32, len(index.ints)+len(index.texts)+1)
	for array, rows := range rowsOfArray {
		own := codes[starts[array]:starts[array+1]]
		entries += int(rows) * len(own)
		for _, code := range own {
			next[code] += rows
		}
	}
	if entries > maxElementEntries {
		return nil, true
	}
	total := uint32(0)
	for code, count := range next {
		next[code], total = total, total+count
	}
	index.rows, index.ends = make([]uint32, entries), next
	for i, array := range arrays {
		for _, code := range codes[starts[array]:starts[array+1]] {
			index.rows[next[code]] = c.rows[i]
			next[code]++
		}
	}
	return index, true
}

// codeArrays fills the dictionary, and returns each array's distinct codes, with the index at which they start. The
// code past the dictionary's last stands for NULL. The results are nil if a limit is passed or an array is malformed.
func (x *elementIndex) codeArrays(arrays []string) (codes, starts []uint32, wellFormed bool) {
	var ints Dictionary[int64]
	var texts Dictionary[string]
	// Until the dictionary is sorted, 0 is NULL and the others count from 1. lastSeen numbers arrays from 1.
	lastSeen := []uint32{0}
	starts = make([]uint32, 1, len(arrays)+1)
	for _, array := range arrays {
		r := newArrayReader(array)
		for r.next() {
			code := uint32(0)
			if !r.isNull && x.kind == types.Text {
				code = TextCode(&texts, r.element) + 1
			} else if !r.isNull {
				code = NumberCode(&ints, r.number()) + 1
			}
			if int(code) == len(lastSeen) {
				lastSeen = push(lastSeen, 0)
			}
			if lastSeen[code] != uint32(len(starts)) {
				lastSeen[code], codes = uint32(len(starts)), push(codes, code)
			}
			if len(codes) > maxElementEntries || code > maxDistinctElements {
				return nil, nil, true
			}
		}
		if r.malformed {
			return nil, nil, false
		}
		starts = append(starts, uint32(len(codes)))
	}
	var recode []uint32
	if x.kind == types.Text {
		x.texts, recode = sortedTexts(texts.values)
	} else {
		x.ints, recode = ints.values, sortNumbers(ints.values)
	}
	recode = slices.Insert(recode, 0, uint32(len(lastSeen)-1))
	for i, code := range codes {
		codes[i] = recode[code]
	}
	return codes, starts, true
}

func (x *elementIndex) rowsOf(code int) []uint32 {
	if code == 0 {
		return x.rows[:x.ends[0]]
	}
	return x.rows[x.ends[code-1]:x.ends[code]]
}

func (x *elementIndex) encode(e *encoder) {
	e.flag(x.kind == types.Text)
	if x.kind == types.Text {
		e.table(len(x.texts), func(buf []byte, i int) []byte { return append(buf, x.texts[i]...) })
	} else {
		e.ints(x.ints)
	}
	e.table(len(x.ends), func(buf []byte, code int) []byte { return posting.Append(buf, x.rowsOf(code)) })
}

// decodeElements reads the element index as a fragment of sets that has no forward side.
func (f *Fragment) decodeElements(d *decoder) {
	index := &Fragment{typ: types.Int8.Set(), present: f.present, inversion: byPostings}
	if d.uint() != 0 {
		index.typ, index.textDictionary = types.Text.Set(), d.table()
	} else {
		index.intDictionary = d.array()
	}
	index.postings = d.table()
	d.contradictory = d.contradictory || !f.typ.Is(types.Text) || index.postings.len() != index.dictionaryLen()+1
	f.elements = index
}

// elementsAgree builds the element index again from the forward side, and compares the two.
func (f *Fragment) elementsAgree(rows []uint32) bool {
	c := &contents{present: f.present, rows: rows}
	for code := range f.dictionaryLen() {
		c.texts = append(c.texts, f.textDictionary.text(code))
	}
	for position := range f.present.positions() {
		c.codes = append(c.codes, uint32(f.values.Raw(position)))
	}
	stored := f.elements
	want, _ := c.indexElements(stored.typ.Kind)
	if want == nil || len(want.ends) != stored.postings.len() {
		return false
	}
	for code := range want.ends {
		listed, err := stored.postings.posting(code).Rows()
		switch {
		case err != nil || !slices.Equal(listed, want.rowsOf(code)),
			code < len(want.texts) && want.texts[code] != stored.textDictionary.text(code),
			code < len(want.ints) && want.ints[code] != stored.intDictionary.At(code):
			return false
		}
	}
	return true
}
