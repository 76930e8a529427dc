package fragment

import (
	"encoding/binary"
	"math/bits"
	"sync"

	"fbsql/internal/zerocopy"
)

const (
	// maxInsertionSort is the number of keys up to which a pass of the radix sort costs more than it saves.
	maxInsertionSort = 40
	// prefixBytes is how much of a string a sortKey holds. Its last byte tells how much of the string is left.
	prefixBytes = 7
)

// sortKey stands for a dictionary's value in a sort.
type sortKey struct {
	prefix uint64
	code   uint32
}

// sorter holds the buffers of a radix sort, which for a full shard take longer to allocate than to fill.
type sorter struct {
	keys, spare []sortKey
	// texts is nil unless the keys hold only parts of strings.
	texts []string
}

var sorters = sync.Pool{New: func() any { return new(sorter) }}

func newSorter(n int, texts []string) *sorter {
	s := sorters.Get().(*sorter)
	s.keys, s.spare, s.texts = reserve(s.keys[:0], n)[:n], reserve(s.spare[:0], n)[:n], texts
	return s
}

func (s *sorter) release() {
	s.texts = nil
	sorters.Put(s)
}

// sortNumbers puts distinct numbers in order, and returns the new index of each.
func sortNumbers(values []int64) (recode []uint32) {
	s := newSorter(len(values), nil)
	defer s.release()
	for code, v := range values {
		s.keys[code] = sortKey{uint64(v) ^ 1<<63, uint32(code)}
	}
	s.sort(s.keys, 0)
	recode = make([]uint32, len(values))
	for code, key := range s.keys {
		values[code], recode[key.code] = int64(key.prefix^1<<63), uint32(code)
	}
	return recode
}

// sortedTexts returns distinct strings in order, and the new index of each.
func sortedTexts(values []string) (sorted []string, recode []uint32) {
	s := newSorter(len(values), values)
	defer s.release()
	for code := range values {
		s.keys[code].code = uint32(code)
	}
	s.loadPrefixes(s.keys, 0)
	s.sort(s.keys, 0)
	sorted, recode = make([]string, len(values)), make([]uint32, len(values))
	for code, key := range s.keys {
		sorted[code], recode[key.code] = values[key.code], uint32(code)
	}
	return sorted, recode
}

// loadPrefixes gives the keys their strings' bytes from an offset on.
func (s *sorter) loadPrefixes(keys []sortKey, offset int) {
	texts := s.texts
	for i := range keys {
		text := zerocopy.Bytes(texts[keys[i].code])
		left := len(text) - offset
		var word uint64
		if len(text) >= 8 {
			// The last eight bytes are loaded and shifted if fewer are left, since a branch would be mispredicted.
			from := min(offset, len(text)-8)
			word = binary.BigEndian.Uint64(text[from:]) << (8 * uint(offset-from))
		} else {
			for k, c := range text[offset:] {
				word |= uint64(c) << (56 - 8*k)
			}
		}
		keys[i].prefix = word&^0xff | uint64(min(left, prefixBytes+1))
	}
}

// sort orders keys of distinct values, most significant byte first. The keys hold strings from an offset on.
func (s *sorter) sort(keys []sortKey, offset int) {
	if len(keys) < 2 {
		return
	}
	differing := differingBits(keys)
	for differing == 0 {
		offset += prefixBytes
		s.loadPrefixes(keys, offset)
		differing = differingBits(keys)
	}
	if len(keys) <= maxInsertionSort {
		s.sortFew(keys, offset)
		return
	}
	shift := uint(max(bits.Len64(differing)-8, 0)) & 63
	var ends [256]uint32
	for _, key := range keys {
		ends[byte(key.prefix>>shift)]++
	}
	total := uint32(0)
	for digit, count := range &ends {
		ends[digit], total = total, total+count
	}
	spare := s.spare[:len(keys)]
	for _, key := range keys {
		digit := byte(key.prefix >> shift)
		spare[ends[digit]] = key
		ends[digit]++
	}
	copy(keys, spare)
	start := uint32(0)
	for _, end := range &ends {
		if end-start > 1 {
			s.sort(keys[start:end], offset)
		}
		start = end
	}
}

func differingBits(keys []sortKey) (differing uint64) {
	first := keys[0].prefix
	for _, key := range keys {
		differing |= key.prefix ^ first
	}
	return differing
}

func (s *sorter) sortFew(keys []sortKey, offset int) {
	for i := 1; i < len(keys); i++ {
		key, at := keys[i], i
		for ; at > 0 && keys[at-1].prefix > key.prefix; at-- {
			keys[at] = keys[at-1]
		}
		keys[at] = key
	}
	for start, end := 0, 1; start < len(keys); start, end = end, end+1 {
		for end < len(keys) && keys[end].prefix == keys[start].prefix {
			end++
		}
		if end-start > 1 {
			s.sort(keys[start:end], offset)
		}
	}
}
