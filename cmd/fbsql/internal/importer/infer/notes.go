package infer

import (
	"fmt"
	"regexp"
)

// lossNotes tells the user what the inferred type may lose, and which --type keeps it.
func (c *Column) lossNotes(n Numbers, o Options) (notes []string) {
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	s, t := &c.Stats, c.Type
	triples, codes := s.ambiguous.triples, s.ambiguous.likeCodes()
	switch {
	case t.Is(String) && n.HaveMixedCurrencies():
		note("column %s is text because its currencies differ; --type %s=numeric drops their signs", c.Heading, c.Name)
	case t.Is(Int) && triples.Count > 0 && s.ambiguous.thousands == 0:
		note("column %s: %q is read as one number; for lists add --type %s=idset", c.Heading, triples.Text, c.Name)
	case (t.Is(Int) || t.Is(floatType)) && n.flags&fractional == 0 && codes.Count > 0:
		note("column %s: %q is read as a number; --type %s=string keeps it as it is", c.Heading, codes.Text, c.Name)
	case t.isDecimal() && n.mayBeVersions():
		note("column %s is read as numbers, so 1.10 equals 1.1; --type %s=string keeps them apart", c.Heading, c.Name)
	case t.Is(intArrayType) && s.members.numbers.AreIDs():
		note("column %s is an array because a list has a repeat or a null; --type %s=idset drops those",
			c.Heading, c.Name)
	}
	if !t.Is(IDSet) && !t.Is(StringSet) {
		return notes
	}
	if s.members.lossy {
		note("column %s is a set, which drops the repeats and nulls in its lists; --type %s=string keeps them",
			c.Heading, c.Name)
	}
	for _, list := range s.Separated {
		if list.Count > 0 && s.Arrays == 0 && o.SetSeparator == "" {
			note("column %s: %q is read as a set, which keeps no order; --type %s=string keeps it whole",
				c.Heading, list.Text, c.Name)
		}
	}
	return notes
}

var dateName = regexp.MustCompile(`(^|_)(date|datum|day|time|timestamp|created|updated)(_|$)|_(at|on)$`)

// excelDigits is the length of a spreadsheet's number for a day from 1927 to 2173.
const excelDigits = 5

// valueNotes tells the user of values that decided the type, or that are not loaded as they are written.
func (c *Column) valueNotes(n Numbers) (notes []string) {
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	s, t := &c.Stats, c.Type
	allNumbers := n.Count == s.present()
	switch {
	case t.Is(String) && s.Words.Count > 0 && 2*s.Words.Count < s.present():
		note("column %s is text because of %q on line %d; --type %s=TYPE overrules that",
			c.Heading, s.Words.Text, s.Words.Line, c.Name)
	case allNumbers && n.currency != 0 && !t.Is(String):
		note("column %s: currency signs are dropped; --type %s=string keeps them", c.Heading, c.Name)
	case allNumbers && n.digits == excelDigits && dateName.MatchString(c.Name):
		note("column %s is read as numbers; if they are a spreadsheet's dates, "+
			"add --type %s=timestamp --date-numbers excel", c.Heading, c.Name)
	case !t.Is(String) && !t.Is(StringSet) && s.Missing.Text != "":
		note("column %s: %q is read as NULL", c.Heading, s.Missing.Text)
	}
	return notes
}
