package types

import "strings"

// isoPart describes what stands before the T of an ISO 8601 duration, or after it.
type isoPart struct {
	units map[byte]intervalUnit
	// order lists the fields of the forms without letters.
	order         [3]intervalUnit
	separator     byte
	basicDigits   int
	basicFraction intervalUnit
}

var (
	isoDate = isoPart{
		units: map[byte]intervalUnit{'Y': yearUnit, 'M': monthUnit, 'W': weekUnit, 'D': dayUnit},
		order: [3]intervalUnit{yearUnit, monthUnit, dayUnit}, separator: '-', basicDigits: 8, basicFraction: dayUnit,
	}
	isoClock = isoPart{
		units: map[byte]intervalUnit{'H': hourUnit, 'M': minuteUnit, 'S': secondUnit},
		order: [3]intervalUnit{hourUnit, minuteUnit, secondUnit}, separator: ':',
		basicDigits: 6, basicFraction: microsecondUnit,
	}
)

// readISO reads what follows the P of ISO 8601: "1Y2M3DT4H5M6S", "0001-02-03T04:05:06" or "00010203T040506".
func (r *intervalReader) readISO(s string) {
	r.require(s != "", errTimeSyntax)
	date, clock, _ := strings.Cut(s, "T")
	r.readISOPart(date, isoDate)
	r.readISOPart(clock, isoClock)
}

func (r *intervalReader) readISOPart(s string, part isoPart) {
	q, rest, _ := cutQuantity(s)
	switch {
	case s == "":
	case rest == "" && len(q.whole) == part.basicDigits:
		r.readISOBasic(q, part)
	case rest == "" || rest[0] == part.separator:
		r.readISOExtended(s, part)
	default:
		r.readISODesignated(s, part)
	}
}

// readISOBasic reads fields of fixed widths. As in PostgreSQL, a fraction is of a day or of a microsecond.
func (r *intervalReader) readISOBasic(q quantity, part isoPart) {
	n := len(q.whole)
	for i, digits := range []string{q.whole[:n-4], q.whole[n-4 : n-2], q.whole[n-2:]} {
		r.add(quantity{negative: q.negative, whole: digits}, part.order[i])
	}
	r.add(quantity{negative: q.negative, fraction: q.fraction}, part.basicFraction)
}

func (r *intervalReader) readISOExtended(s string, part isoPart) {
	for i, unit := range part.order {
		q, rest, ok := cutQuantity(s)
		r.require(ok, errTimeSyntax)
		r.add(q, unit)
		if rest == "" {
			return
		}
		r.require(rest[0] == part.separator && i < len(part.order)-1, errTimeSyntax)
		s = rest[1:]
	}
}

func (r *intervalReader) readISODesignated(s string, part isoPart) {
	for s != "" && r.err == nil {
		q, rest, ok := cutQuantity(s)
		unit, known := part.units[charByte(rest)]
		r.require(ok && known, errTimeSyntax)
		r.add(q, unit)
		s = rest[min(1, len(rest)):]
	}
}
