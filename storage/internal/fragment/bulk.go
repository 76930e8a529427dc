package fragment

import (
	"fbsql/internal/bitset"
	"fbsql/internal/types"
	"fbsql/storage/internal/packed"
)

// Bulk is the oldest fragment of a scalar column, which has most of its values. It reads them for
// many rows at once, as raw numbers, without listing the rows.
type Bulk struct{ fragment *Fragment }

// Bulk removes from rows all that the result has no current value for, NULLs included.
func (s Stack) Bulk(rows *bitset.Set) (Bulk, error) {
	if len(s) == 0 || !s[0].present.isDense() || s[0].sequential || s[0].values.Bits > 32 {
		clear(rows.Words)
		return Bulk{}, nil
	}
	if present := &s[0].present; !present.isFull() || rows.Lo < present.first || rows.Hi() > present.end {
		own := rows.Empty()
		defer own.Release()
		present.addTo(own)
		rows.And(own)
	}
	for _, f := range s[1:] {
		if err := f.verify(headPart); err != nil {
			return Bulk{}, err
		}
		f.replaces.removeFrom(rows)
	}
	return Bulk{s[0]}, s[0].verify(forwardPart)
}

// Select returns the raw numbers of rows that Stack.Bulk has left. dst has room for the rows' whole window.
func (b Bulk) Select(rows *bitset.Set, dst []uint32) []uint32 {
	mask, _, first := b.fragment.present.overlap(rows)
	if len(mask) == 0 {
		return dst[:0]
	}
	return b.fragment.values.Select(int(first-b.fragment.present.first), mask, dst)
}

// Scale tells that a number is base + raw × step.
func (b Bulk) Scale() (base int64, step uint64) {
	return b.fragment.values.Base, b.fragment.values.Step
}

// Digit numbers the codes that a Coder gives to its stack's Bulk, from 0 to Radix.
type Digit struct {
	packed.Digit
	Radix int

	fragment *Fragment
	coding   coding
}

// Digit returns false if the raw numbers are too far apart. The stack has a Bulk.
func (c *Coder) Digit() (Digit, bool) {
	f, level := c.stack[0], c.levels[0]
	d := Digit{Radix: level.count, fragment: f, coding: level}
	if level.divisor > packed.MaxDividend || uint64(level.count)*level.divisor > packed.MaxDividend {
		return d, false
	}
	d.Digit = packed.NewDigit(uint32(level.phase), uint32(level.divisor), uint32(level.count))
	return d, true
}

// AppendValue appends a stored value that has this digit.
func (d *Digit) AppendValue(digit int, out *types.Vector) {
	if f := d.fragment; f.isText() {
		out.AppendString(f.textDictionary.text(digit))
	} else {
		raw := max(uint64(digit)*d.coding.divisor, d.coding.phase) - d.coding.phase
		out.AppendInt(f.min + int64(raw*f.values.Step))
	}
}
