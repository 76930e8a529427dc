// Package fragment holds one column of one shard, or one change to it, in an immutable form that is
// read in place and kept both ways: forward from row to value, and inverted from value to rows.
// docs/storage.md draws the format.
//
// A Fragment is safe for concurrent use. Strings read from it point into its bytes. Rows are
// numbered within the shard; a position is an index into the forward side.
package fragment

import (
	"sort"
	"sync/atomic"
	"unsafe"

	"fbsql/internal/types"
	"fbsql/storage/internal/packed"
	"fbsql/storage/internal/posting"
)

// Spec tells how a column's fragments are built.
type Spec struct {
	// Type is Int8 or Text, as a scalar, a Set or Stamped.
	Type types.Type
	// Key asks for a table from value to row.
	Key bool
	// Sorted asks a number column for an inverted side, in which single values are found without a scan.
	Sorted bool
	// Elements is Int8 or Text if the texts are arrays of such elements, which are to be indexed.
	Elements types.Kind
	// Periods are the units by which stamps are indexed.
	Periods string
	// InvertFrom is the number of entries below which scanning beats keeping an inverted side.
	InvertFrom int
}

// blockRows is how many positions share a minimum and a maximum.
const blockRows = 4096

// Fragment is an opened fragment.
type Fragment struct {
	data   []byte
	origin Origin
	parts  [partCount]part

	typ types.Type
	// present has the rows that are not NULL here, and numbers the positions.
	present rowSet
	// replaces has the rows whose values in older fragments no longer count.
	replaces rowSet
	// clears says that some replaced rows are NULL here.
	clears bool
	// noRepeats says that no row has a member here that it has in older fragments too.
	noRepeats bool

	// values has a number, or a text's code, for each position; or all lists' codes in a row.
	values packed.Array
	// sequential says that a position's number is min plus the position, and values is empty.
	sequential bool
	// min and max bound the numbers, or the stamps.
	min, max           int64
	blockMin, blockMax packed.Array
	// starts has, for each position and one more, where its list begins in values.
	starts     packed.Array
	maxEntries int
	// stamps runs beside values. A stamp below min stands for none.
	stamps packed.Array

	// The dictionary is sorted, and a code is an index into it.
	intDictionary  packed.Array
	textDictionary byteTable

	// inversion tells whether the inverted side is order or postings.
	inversion inversion
	order     packed.Array
	postings  byteTable
	// periodKeys is sorted, and names each of periodPostings; see periodKey.
	periods        string
	periodKeys     packed.Array
	periodPostings byteTable
	keySlots       []uint32
	// elements is the element index, or nil.
	elements *Fragment

	// distinct caches distinctValues.
	distinct atomic.Int64
}

// byteTable is a list of byte strings.
type byteTable struct {
	ends packed.Array
	data []byte
}

func (t *byteTable) len() int { return t.ends.Len }

func (t *byteTable) start(i int) uint64 {
	if i == 0 {
		return 0
	}
	return t.ends.Raw(i - 1)
}

func (t *byteTable) posting(i int) posting.Posting { return t.data[t.start(i):t.ends.Raw(i)] }

func (t *byteTable) text(i int) string {
	bytes := t.posting(i)
	return unsafe.String(unsafe.SliceData(bytes), len(bytes))
}

// search returns the first entry of a sorted table that is at least s.
func (t *byteTable) search(s string) int {
	return sort.Search(t.len(), func(i int) bool { return t.text(i) >= s })
}

func (f *Fragment) isText() bool { return f.typ.Kind == types.Text }

func (f *Fragment) isNumber() bool { return f.typ.Is(types.Int8) }

func (f *Fragment) isStamped() bool { return f.typ.Shape == types.Stamped }

func (f *Fragment) dictionaryLen() int { return f.textDictionary.len() + f.intDictionary.Len }

func (f *Fragment) number(position int) int64 {
	if f.sequential {
		return f.min + int64(position)
	}
	return f.values.At(position)
}

// entries returns the part of values that belongs to a position.
func (f *Fragment) entries(position int) (start, end int) {
	if !f.typ.IsList() {
		return position, position + 1
	}
	return int(f.starts.Raw(position)), int(f.starts.Raw(position + 1))
}

// Bytes returns the stored form.
func (f *Fragment) Bytes() []byte { return f.data }

// Present returns the number of rows that are not NULL.
func (f *Fragment) Present() int { return f.present.count }

// Replaced returns the number of rows whose older values it hides.
func (f *Fragment) Replaced() int { return f.replaces.count }

// End returns one more than the last row that is not NULL.
func (f *Fragment) End() uint32 { return f.present.end }

// Weight measures the work of merging the fragment.
func (f *Fragment) Weight() int {
	weight := f.present.count + f.replaces.count
	if f.typ.IsList() {
		weight += f.values.Len
	}
	return weight
}

// Longest returns the most entries that one row has.
func (f *Fragment) Longest() int { return f.maxEntries }

// Distinct returns an upper bound on the number of different values or members.
func (f *Fragment) Distinct() int {
	if f.isNumber() {
		return int(min(uint64(f.present.count), uint64(f.max-f.min)/2*2+1))
	}
	return f.dictionaryLen()
}

// HasStampsBefore reports whether any stamp is earlier than the given one.
func (f *Fragment) HasStampsBefore(stamp int64) bool {
	return f.isStamped() && f.min <= f.max && f.min < stamp
}
