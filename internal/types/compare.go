package types

import (
	"cmp"
	"encoding/binary"
	"math"
	"strings"
)

// Compare orders value i of a and value j of b, which are of one class and not NULL, as PostgreSQL
// does in the C locale. It returns -1, 0 or 1.
func Compare(a *Vector, i int, b *Vector, j int) int {
	switch a.Type.Class() {
	case IntClass:
		return cmp.Compare(a.Ints[i], b.Ints[j])
	case FloatClass:
		// cmp.Compare puts NaN lowest, so this mirror image puts it highest.
		return cmp.Compare(-b.Floats[j], -a.Floats[i])
	case DecimalClass:
		return a.Decimals[i].Cmp(b.Decimals[j])
	case IntervalClass:
		aDays, aMicros := a.Intervals[i].daysAndMicros()
		bDays, bMicros := b.Intervals[j].daysAndMicros()
		return cmp.Or(cmp.Compare(aDays, bDays), cmp.Compare(aMicros, bMicros))
	case StringClass:
		return strings.Compare(a.unpadded(i), b.unpadded(j))
	}
	return compareLists(a.Elem, a.Spans[i], b.Elem, b.Spans[j])
}

// unpadded returns string i without the padding of a Bpchar.
func (v *Vector) unpadded(i int) string {
	if v.Type.Kind == Bpchar {
		return trimPadding(v.Strings[i])
	}
	return v.Strings[i]
}

// compareLists puts a NULL member above any other.
func compareLists(a *Vector, aSpan Span, b *Vector, bSpan Span) int {
	for n := range min(aSpan.Len(), bSpan.Len()) {
		i, j := int(aSpan.Start)+n, int(bSpan.Start)+n
		order := int(BoolInt(a.IsNull(i)) - BoolInt(b.IsNull(j)))
		if order == 0 && !a.IsNull(i) {
			order = Compare(a, i, b, j)
		}
		if order != 0 {
			return order
		}
	}
	return cmp.Compare(aSpan.Len(), bSpan.Len())
}

// AppendKey appends bytes that are equal for two values of a type exactly when the values are not
// distinct. Value i may be NULL. No key is a prefix of another, so keys may be joined; they have no order.
func AppendKey(buf []byte, v *Vector, i int) []byte {
	if v.IsNull(i) {
		return append(buf, 0)
	}
	buf = append(buf, 1)
	switch v.Type.Class() {
	case IntClass:
		return binary.LittleEndian.AppendUint64(buf, uint64(v.Ints[i]))
	case FloatClass:
		return binary.LittleEndian.AppendUint64(buf, floatKey(v.Floats[i]))
	case DecimalClass:
		return v.Decimals[i].appendKey(buf)
	case IntervalClass:
		days, micros := v.Intervals[i].daysAndMicros()
		return binary.AppendVarint(binary.AppendVarint(buf, days), micros)
	case StringClass:
		return appendCounted(buf, v.unpadded(i))
	}
	span := v.Spans[i]
	buf = binary.AppendUvarint(buf, uint64(span.Len()))
	for at := span.Start; at < span.End; at++ {
		buf = AppendKey(buf, v.Elem, int(at))
	}
	return buf
}

func appendCounted(buf []byte, s string) []byte {
	return append(binary.AppendUvarint(buf, uint64(len(s))), s...)
}

func floatKey(f float64) uint64 {
	switch {
	case f == 0:
		return 0
	case math.IsNaN(f):
		return math.MaxUint64
	}
	return math.Float64bits(f)
}

// appendKey writes d without the zeros that end its fraction: as its places and coefficient if that
// fits an int64, and else as -1 and its text.
func (d Decimal) appendKey(buf []byte) []byte {
	if d.Big != nil {
		digits := d.Big.Coeff.String()
		zeros := int32(len(digits) - len(strings.TrimRight(digits, "0")))
		d = d.Trunc(max(d.Places()-zeros, 0))
		if d.Big != nil {
			return appendCounted(binary.AppendVarint(buf, -1), d.String())
		}
	}
	for d.Scale > 0 && d.Coef%10 == 0 {
		d.Coef, d.Scale = d.Coef/10, d.Scale-1
	}
	return binary.AppendVarint(binary.AppendVarint(buf, int64(d.Scale)), d.Coef)
}
