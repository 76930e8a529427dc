package sqllogic

import (
	"crypto/md5"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

const (
	wildcard      = "<any>"
	maxShownLines = 40
)

var hashPattern = regexp.MustCompile(`^\d+ values hashing to [0-9a-f]{32}$`)

func (r *runner) judgeResult(rec *record, got answer) string {
	if got.columns != len(rec.types) {
		return fmt.Sprintf("got:  %d columns\nwant: %d columns", got.columns, len(rec.types))
	}
	values := printValues(rec, got.values)
	if !matches(rec, values) {
		return r.contrast(rec, values)
	}
	if rec.name == "" {
		return ""
	}
	sum := hash(values)
	first, seen := r.labels[rec.name]
	if !seen {
		r.labels[rec.name] = labelled{rec.line, sum}
	} else if first.hash != sum {
		return fmt.Sprintf("got:  %s\nwant: %s, as %s gave on line %d", sum, first.hash, rec.name, first.line)
	}
	return ""
}

func matches(rec *record, values []string) bool {
	switch {
	case rec.mode == verbatim:
		return slices.EqualFunc(rec.want, rowLines(rec, values), matchesLine)
	case len(rec.want) == 1 && hashPattern.MatchString(rec.want[0]):
		return rec.want[0] == hash(values)
	}
	return slices.Equal(rec.want, values) || slices.Equal(rec.want, rowLines(rec, values))
}

func matchesLine(want, got string) bool {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(want), wildcard, ".*")
	matched, err := regexp.MatchString("^"+pattern+"$", got)
	return matched && err == nil
}

// contrast shows a wrong result, laid out as the script seems to lay out the right one.
func (r *runner) contrast(rec *record, values []string) string {
	got := values
	if len(rec.want) == 0 || strings.Contains(rec.want[0], " ") || rec.mode == verbatim {
		got = rowLines(rec, values)
	}
	heading := "got:"
	hashed := len(rec.want) == 1 && hashPattern.MatchString(rec.want[0])
	if hashed || r.hashThreshold > 0 && len(values) > r.hashThreshold {
		heading += " " + hash(values)
	}
	return heading + listing(got) + "\nwant:" + listing(rec.want)
}

func listing(lines []string) string {
	if len(lines) == 0 {
		return " no rows"
	}
	text := "\n" + strings.Join(lines[:min(len(lines), maxShownLines)], "\n")
	if len(lines) > maxShownLines {
		text += fmt.Sprintf("\n... and %d more lines", len(lines)-maxShownLines)
	}
	return text
}

func rowLines(rec *record, values []string) []string {
	var lines []string
	for row := range slices.Chunk(values, len(rec.types)) {
		lines = append(lines, strings.Split(strings.Join(row, " "), "\n")...)
	}
	return lines
}

func hash(values []string) string {
	sum := md5.New()
	for _, v := range values {
		sum.Write([]byte(v + "\n"))
	}
	return fmt.Sprintf("%d values hashing to %x", len(values), sum.Sum(nil))
}

// printValues returns the text of each value, in the order that the record asks for.
func printValues(rec *record, values []value) []string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = v.print(rec.types[i%len(rec.types)], rec.mode)
	}
	switch rec.mode {
	case valueSort:
		slices.Sort(texts)
	case rowSort:
		rows := slices.SortedFunc(slices.Chunk(texts, len(rec.types)), slices.Compare)
		texts = slices.Concat(rows...)
	}
	return texts
}

func (v value) print(columnType byte, m mode) string {
	switch {
	case v.null:
		return "NULL"
	case v.text == "":
		return "(empty)"
	case m == verbatim:
		return v.text
	case columnType == 'I':
		return printInteger(v.text)
	case columnType == 'R':
		if f, err := strconv.ParseFloat(v.text, 64); err == nil {
			return strconv.FormatFloat(f, 'f', 3, 64)
		}
	}
	return strings.Map(maskControl, v.text)
}

// printInteger truncates a number of any size. Other text stays, so that it fails to match.
func printInteger(text string) string {
	switch text {
	case "t":
		return "1"
	case "f":
		return "0"
	}
	if strings.ContainsAny(text, ".e") {
		if exact, ok := new(big.Rat).SetString(text); ok {
			return new(big.Int).Quo(exact.Num(), exact.Denom()).String()
		}
	}
	return text
}

func maskControl(r rune) rune {
	if unicode.IsControl(r) {
		return '@'
	}
	return r
}
