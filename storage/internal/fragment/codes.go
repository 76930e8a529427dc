package fragment

import (
	"math"
	"math/bits"

	"fbsql/internal/types"
)

// Coder gives each row of a scalar column a small code, such that rows with equal codes have equal
// values, or for numbers equal quotients by a granule. Grouping then looks up one row for each code.
// Code 0 is NULL, and every level has codes of its own.
type Coder struct {
	stack  Stack
	levels []coding
	// Codes is one more than the highest code.
	Codes int
}

// coding turns a raw number into first + (raw+phase)/divisor.
type coding struct {
	first          uint32
	count          int
	phase, divisor uint64
}

// Coder returns the stack's coder, and false if it would need more than limit codes.
func (s Stack) Coder(granule int64, limit int) (Coder, bool) {
	c := Coder{stack: s, Codes: 1}
	for _, f := range s {
		level := coding{first: uint32(c.Codes), divisor: 1}
		count := uint64(f.dictionaryLen())
		if f.isNumber() && f.present.count > 0 {
			step := f.values.Step
			if f.sequential || uint64(f.max-f.min) > math.MaxInt64 {
				return Coder{}, false
			}
			if uint64(granule)%step == 0 {
				level.divisor = uint64(granule) / step
				level.phase = uint64(f.min-types.FloorDiv(f.min, granule)*granule) / step
			}
			count = (uint64(f.max-f.min)/step+level.phase)/level.divisor + 1
		}
		if count > uint64(limit-c.Codes) {
			return Coder{}, false
		}
		level.count = int(count)
		c.levels, c.Codes = append(c.levels, level), c.Codes+int(count)
	}
	return c, true
}

// ReadCodes sets dst to the codes of rows, which ascend without repeats.
func (r *Reader) ReadCodes(c *Coder, rows, dst []uint32) error {
	r.finder.look(rows)
	for level, f := range c.stack {
		if err := f.verify(forwardPart); err != nil {
			return err
		}
		if level == 0 && f.spans(rows) {
			c.levels[0].gather(f, dst, rows, f.present.first)
			if !f.present.isFull() {
				words, first := f.present.words, f.present.first
				for i, row := range rows {
					dst[i] &= -uint32(words[(row-first)/64] >> (row % 64) & 1)
				}
			}
			continue
		}
		if level == 0 {
			clear(dst)
		}
		if f.clears {
			for _, i := range r.finder.in(&f.replaces).indexes {
				dst[i] = 0
			}
		}
		found := r.finder.in(&f.present)
		r.codes = types.Resize(r.codes, len(found.positions))
		c.levels[level].gather(f, r.codes, found.positions, 0)
		for k, i := range found.indexes {
			dst[i] = r.codes[k]
		}
	}
	if len(c.stack) == 0 {
		clear(dst)
	}
	return nil
}

func (c coding) gather(f *Fragment, dst, at []uint32, shift uint32) {
	dst = dst[:len(at)]
	if f.values.Bits > 32 || c.divisor > 1<<30 {
		for i, position := range at {
			dst[i] = c.first + uint32((f.values.Raw(int(position-shift))+c.phase)/c.divisor)
		}
		return
	}
	if c.divisor == 1 {
		f.values.GatherRaw(dst, at, shift, c.first)
		return
	}
	f.values.GatherRaw(dst, at, shift, 0)
	// The reciprocal's error times a 33-bit dividend stays below 1/divisor, so this division is exact.
	reciprocal := math.MaxUint64/c.divisor + 1
	for i, raw := range dst {
		quotient, _ := bits.Mul64(uint64(raw)+c.phase, reciprocal)
		dst[i] = c.first + uint32(quotient)
	}
}
