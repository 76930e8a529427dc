package spelling

import (
	"fmt"
	"strings"
	"time"

	"fbsql/internal/types"
)

// Date is a date with an optional time. The order of its day and month may still be unknown.
type Date struct {
	year, month, day int
	iso              string // the whole text, if it needs no rewriting
	// Clock is what follows the day.
	Clock string
	// Open says that day and month were both numbers before the year, so that either may be first.
	Open bool
	// Dotted says that they were written 31.01.2024, which nobody does with the month first.
	Dotted bool
	// Dashed says that they were written 31-01-24, as those who put the year first do too.
	Dashed bool
	// Short says that the year has two digits, and so no century.
	Short bool
	// lead is the first number, if it could be such a year.
	lead datePart
}

// firstYear starts the default century for years of two digits. As in POSIX, 68 is 2068 and 69 is 1969.
const firstYear = 1969

// maxDateBytes leaves room for a weekday, a clock and a zone's name.
const maxDateBytes = 100

// ReadDate reads 2024-01-31, 2024/1/31, 31/1/2024, 1-31-2024, 31.01.2024, 31 Jan 2024 and
// January 31st, 2024. It does not check the clock.
func ReadDate(text string) (Date, bool) {
	if len(text) < len("1/1/24") || len(text) > maxDateBytes {
		return Date{}, false
	}
	var parts [3]datePart
	rest := withoutWeekday(text)
	for i := range parts {
		parts[i], rest = cutDatePart(rest, i < 2)
		if parts[i].digits == 0 && parts[i].value == 0 {
			return Date{}, false
		}
	}
	d := Date{Clock: strings.TrimLeft(rest, "T, ")}
	if rest != "" && (d.Clock == rest || digitsAt(d.Clock, 0) == 0 || !strings.Contains(d.Clock, ":")) {
		return d, false
	}
	a, b, c := parts[0], parts[1], parts[2]
	numeric := a.digits > 0 && b.digits > 0
	switch {
	case c.digits == 0, b.digits > 2, a.digits+b.digits == 0, numeric && (a.after != b.after || a.after == ' '):
		return d, false
	case a.digits == 4 && c.digits <= 2:
		d.year, d.month, d.day = a.value, b.value, c.value
		if a.after == '-' && b.digits == 2 && c.digits == 2 && isDigit(text[0]) && !strings.HasPrefix(rest, ",") {
			d.iso = text
		}
		return d, true
	case a.digits > 2, c.digits != 4 && c.digits != 2:
		return d, false
	case c.digits == 2 && numeric && a.after != '/' && a.digits+b.digits < 4: // as in version 1.2.10
		return d, false
	case a.digits == 0:
		d.month, d.day = a.value, b.value
	default:
		d.day, d.month, d.Open, d.Dotted = a.value, b.value, numeric, a.after == '.'
	}
	d.year = c.value
	if c.digits == 2 {
		d.Short, d.Dashed, d.lead = true, a.after == '-', a
	}
	return d.From(firstYear), true
}

// From returns d with a short year placed in the hundred years that start with first.
func (d Date) From(first int) Date {
	if d.Short {
		d.year = first + (d.year%100+100-first%100)%100
	}
	return d
}

// Year returns the year, with its century.
func (d Date) Year() int { return d.year }

// YearFirst returns d with its first number as the year, and whether there is such a day.
func (d Date) YearFirst() (Date, bool) {
	if d.lead.digits != 2 {
		d, valid := d.In(false)
		return d, valid && !d.Open
	}
	d.year, d.day = d.lead.value, d.year%100
	return d.From(firstYear).In(false)
}

// Punctuate writes a date that is all digits, perhaps with hours, minutes and seconds, as ReadDate reads it.
// The year has four digits unless the whole has six.
func Punctuate(digits string, yearFirst bool) (string, bool) {
	size := len(digits)
	switch {
	case digitsAt(digits, 0) != size || size%2 != 0 || size < len("240131") || size > len("20240131103000"):
		return "", false
	case size == len("240131"):
		return digits[:2] + "/" + digits[2:4] + "/" + digits[4:], true
	}
	text := digits[:2] + "/" + digits[2:4] + "/" + digits[4:8]
	if yearFirst {
		text = digits[:4] + "-" + digits[4:6] + "-" + digits[6:8]
	}
	if size > 8 {
		clock := digits[8:] + "0000"
		text += " " + clock[:2] + ":" + clock[2:4] + ":" + clock[4:6]
	}
	return text, true
}

// IsCompact reports whether text could be yyyymmdd in this century or the last, with or without a time.
func IsCompact(text string) bool {
	const layout = "20060102150405"
	if len(text) < len("20060102") || len(text) > len(layout) || len(text)%2 != 0 {
		return false
	}
	if century := text[:2]; century != "19" && century != "20" {
		return false
	}
	_, err := time.Parse(layout[:len(text)], text)
	return err == nil
}

// In returns d with its first number as the day or as the month, and whether there is such a day.
func (d Date) In(monthFirst bool) (Date, bool) {
	if d.Open && monthFirst {
		d.day, d.month = d.month, d.day
	}
	valid := d.month >= 1 && d.month <= 12 && d.day >= 1 &&
		(d.day <= 28 || types.Days(d.year, d.month, d.day) < types.Days(d.year, d.month+1, 1))
	return d, valid
}

// HasNanoseconds reports whether the clock is finer than microseconds.
func (d Date) HasNanoseconds() bool {
	const microDigits = 6
	_, fraction, _ := strings.Cut(d.Clock, ".")
	return len(strings.TrimRight(fraction[:digitsAt(fraction, 0)], "0")) > microDigits
}

// String returns d with the year first.
func (d Date) String() string {
	if d.iso != "" {
		return d.iso
	}
	return strings.TrimSpace(fmt.Sprintf("%04d-%02d-%02d %s", d.year, d.month, d.day, d.Clock))
}

// A datePart is a number, or a month's name if it has no digits.
type datePart struct {
	value, digits int
	after         byte
}

func cutDatePart(text string, separated bool) (p datePart, rest string) {
	p.digits = digitsAt(text, 0)
	if p.digits > 4 {
		return datePart{}, ""
	}
	for _, c := range []byte(text[:p.digits]) {
		p.value = 10*p.value + int(c-'0')
	}
	word, rest := cutWord(text[p.digits:])
	switch {
	case p.digits == 0:
		p.value = monthNamed(word)
	case !isOneOf(word, "st", "nd", "rd", "th"):
		rest = text[p.digits:]
	}
	if !separated {
		return p, rest
	}
	if rest == "" || strings.IndexByte("-/., ", rest[0]) < 0 || rest[0] == ',' && !strings.HasPrefix(rest, ", ") {
		return datePart{}, ""
	}
	p.after = rest[0]
	if p.after == ',' {
		p.after = ' '
	}
	return p, strings.TrimPrefix(rest[1:], " ")
}

func cutWord(text string) (word, rest string) {
	end := 0
	for end < len(text) && text[end]|0x20 >= 'a' && text[end]|0x20 <= 'z' {
		end++
	}
	return text[:end], text[end:]
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
}

func monthNamed(word string) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int(month)
		}
	}
	return 0
}

func withoutWeekday(text string) string {
	word, rest := cutWord(text)
	for day := time.Sunday; day <= time.Saturday && word != ""; day++ {
		if abbreviates(word, day.String()) {
			return strings.TrimLeft(rest, ", ")
		}
	}
	return text
}
