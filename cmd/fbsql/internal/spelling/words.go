package spelling

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

func isOneOf(text string, words ...string) bool {
	for _, word := range words {
		if len(word) == len(text) && strings.EqualFold(word, text) {
			return true
		}
	}
	return false
}

// ReadBool reads a word for true or false.
func ReadBool(text string) (value, ok bool) {
	if isOneOf(text, "true", "t", "yes", "y", "on") {
		return true, true
	}
	return false, isOneOf(text, "false", "f", "no", "n", "off")
}

// IsMissing reports whether text stands for no value in a column that is not of text.
func IsMissing(text string) bool {
	return isOneOf(text, "", "null", "na", "n/a", "#n/a", "none", "nan", "-")
}

// IsNotFinite reports whether text is a float that is no decimal.
func IsNotFinite(text string) bool {
	return isOneOf(text, "nan", "inf", "-inf", "infinity", "-infinity")
}

// IsTotal reports whether text labels a row that sums the others.
func IsTotal(text string) bool {
	if text == "" || isDigit(text[0]) {
		return false
	}
	label, _, _ := strings.Cut(text, " (")
	return isOneOf(strings.TrimRight(label, ": "), totalLabels...)
}

var totalLabels = []string{
	"total", "totals", "grand total", "subtotal", "sum", "sum total",
	"summe", "gesamt", "gesamtsumme", "gesamtergebnis", "gesamtbetrag", "endsumme", "insgesamt",
	"totaal", "eindtotaal", "somme", "total général", "total general", "total geral", "totale", "totale complessivo",
	"totalt", "summa", "i alt", "yhteensä", "razem", "celkem", "összesen", "toplam", "итого", "всего",
	"合計", "総計", "合计", "总计", "합계",
}

// ColumnName returns a heading as a name that needs no quotes: "Unit Price ($)" is unit_price.
func ColumnName(heading string) string {
	words := strings.FieldsFunc(strings.ToLower(norm.NFKC.String(heading)), func(r rune) bool {
		return r != '_' && !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
	})
	return strings.Join(words, "_")
}

// Fold returns just the letters and digits of a heading, in lower case, so that its variants compare equal.
func Fold(heading string) string { return strings.ReplaceAll(ColumnName(heading), "_", "") }
