// Package spelling reads numbers, dates, booleans and sets as people and spreadsheets write them, and
// writes them as SQL reads them. It never chooses between two readings: the caller names one. Its
// functions are safe for concurrent use; a SetReader belongs to one goroutine.
package spelling

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Number is a number in plain form: an optional minus, digits, and an optional fraction and exponent.
type Number struct {
	Text string
	// Digits and Places count the digits before and after the point.
	Digits, Places int
	Exponent       bool
	// Code says that it is more likely a code than a quantity, as 00501 and +15550100 are.
	Code bool
	// Currency is the sign that was dropped, if any.
	Currency rune
}

const (
	currencies = "$€£¥"
	// A plus before this many digits starts a telephone number.
	minPhoneDigits = 8
)

var lookAlikes = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2019", "'")

// ReadNumber reads text in which mark, a point or a comma, comes before the fraction.
func ReadNumber(text string, mark byte) (Number, bool) {
	if n, ok := readPlain(text); ok && (mark == '.' || n.Places == 0) {
		return n, true
	}
	if !mayBeNumber(text) {
		return Number{}, false
	}
	if utf8.RuneCountInString(text) != len(text) {
		text = lookAlikes.Replace(width.Narrow.String(text))
	}
	sign, text := cutSign(text)
	bare := strings.Trim(text, currencies)
	var currency rune
	if bare != text {
		currency, _ = utf8.DecodeRuneInString(text[strings.IndexAny(text, currencies):])
	}
	bare = strings.TrimSpace(bare)
	if sign == "" {
		sign, bare = cutSign(bare)
	}
	whole, fraction, marked := strings.Cut(bare, string(rune(mark)))
	whole, ok := ungroup(whole, mark)
	if !ok || marked && whole == "" && mark == ',' {
		return Number{}, false
	}
	if marked {
		whole += "." + fraction
	}
	n, ok := readPlain(strings.TrimPrefix(sign, "+") + whole)
	n.Currency, n.Code = currency, n.Code || sign == "+" && !marked && n.Digits >= minPhoneDigits
	return n, ok
}

// mayBeNumber rejects most words before anything is allocated.
func mayBeNumber(text string) bool {
	digit := false
	for i := range len(text) {
		c := text[i]
		if lower := c | 0x20; lower >= 'a' && lower <= 'z' && lower != 'e' || c == ':' || c == '/' {
			return false
		}
		digit = digit || isDigit(c) || c >= utf8.RuneSelf
	}
	return digit
}

func cutSign(text string) (sign, rest string) {
	switch last := len(text) - 1; {
	case last < 1:
		return "", text
	case text[0] == '-' || text[0] == '+':
		return text[:1], text[1:]
	case text[0] == '(' && text[last] == ')':
		return "-", text[1:last]
	case text[last] == '-':
		return "-", text[:last]
	}
	return "", text
}

// ungroup removes the marks between thousands, or between India's lakhs.
func ungroup(whole string, mark byte) (string, bool) {
	at := strings.IndexAny(whole, ",. '")
	if at < 0 {
		return whole, true
	}
	if at == 0 || at > 3 || whole[0] == '0' || whole[at] == mark {
		return "", false
	}
	groups := strings.Split(whole, whole[at:at+1])
	for i, group := range groups {
		lakhs := len(group) == 2 && whole[at] == ',' && i < len(groups)-1
		if digitsAt(group, 0) != len(group) || i > 0 && len(group) != 3 && !lakhs {
			return "", false
		}
	}
	return strings.Join(groups, ""), true
}

func readPlain(text string) (Number, bool) {
	n, i := Number{Text: text}, 0
	if strings.HasPrefix(text, "-") {
		i++
	}
	n.Digits = digitsAt(text, i)
	n.Code = n.Digits > 1 && text[i] == '0'
	i += n.Digits
	if i < len(text) && text[i] == '.' {
		n.Places = digitsAt(text, i+1)
		if n.Places == 0 {
			return n, false
		}
		i += 1 + n.Places
	}
	if i < len(text) && text[i]|0x20 == 'e' {
		i++
		if i < len(text) && (text[i] == '-' || text[i] == '+') {
			i++
		}
		size := digitsAt(text, i)
		n.Exponent, i = true, i+size
		if size == 0 || size > 3 {
			return n, false
		}
	}
	return n, i == len(text) && n.Digits+n.Places > 0
}

// Whole returns n without its exponent and its fraction, unless the fraction is more than zeros.
func (n Number) Whole() string {
	text := n.Text
	if n.Exponent {
		// Beyond 2^53 a spreadsheet has already rounded the digits away.
		if f, err := strconv.ParseFloat(text, 64); err == nil && f > -1<<53 && f < 1<<53 {
			return strconv.FormatFloat(f, 'f', -1, 64)
		}
		return text
	}
	point := len(text) - n.Places - 1
	if n.Places > 0 && n.Digits > 0 && strings.Trim(text[point+1:], "0") == "" {
		return text[:point]
	}
	return text
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func digitsAt(text string, start int) int {
	end := start
	for end < len(text) && isDigit(text[end]) {
		end++
	}
	return end - start
}
