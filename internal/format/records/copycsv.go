package records

import (
	"bytes"
	"math/bits"
)

// endMarker, before a newline, ends the data of a COPY.
const endMarker = `\.`

// A newlineStyle requires every line of a COPY to end as the first one does.
type newlineStyle struct{ ending string }

// skip returns the position after the newline at data[i], and whether its style is right.
func (s *newlineStyle) skip(data []byte, i int) (int, bool) {
	end := i + newlineAt(data, i)
	if s.ending == "" && end > i {
		s.ending = string(data[i:end])
	}
	return end, end == i || s.ending == string(data[i:end])
}

// stray names the character at fault in a newline of the wrong style, and gives its escape.
func (s *newlineStyle) stray(newline []byte) (name, escape string) {
	if newline[0] == '\n' || s.ending == "\r" {
		return "newline", `\n`
	}
	return "carriage return", `\r`
}

// endData skips the newline that follows the end marker.
func (s *newlineStyle) endData(data []byte, i int, r *Record) (int, error) {
	end, ok := s.skip(data, i)
	if !ok {
		return 0, malformed("end-of-copy marker does not match previous newline style")
	}
	r.Last, r.Blank = true, i == len(endMarker)
	return end, nil
}

// CopyCSV is the CSV format of COPY. Quotes may open and close anywhere in a field.
type CopyCSV struct {
	Delimiter, Quote, Escape byte
	newlines                 newlineStyle
}

// Cut implements Syntax.
func (s *CopyCSV) Cut(data []byte) int {
	if s.Escape != s.Quote {
		return cutOutsideQuotes(data, s.Quote, s.Escape, func(int) bool { return true })
	}
	// A newline ends a record when an even number of quotes precede it, and counting is vectorised.
	data = withoutLastCR(data)
	quote := []byte{s.Quote}
	quotes := bytes.Count(data, quote)
	for {
		i := lastNewline(data)
		quotes -= bytes.Count(data[i+1:], quote)
		if quotes%2 == 0 {
			return i + 1
		}
		data = data[:i]
	}
}

// Split implements Syntax.
func (s *CopyCSV) Split(data []byte, r *Record) (int, error) {
	r.reset()
	if n := len(endMarker); newlineAt(data, n) > 0 && string(data[:n]) == endMarker {
		return s.newlines.endData(data, n, r)
	}
	for i := 0; ; i++ {
		var start int
		start, i = s.splitPlain(data, i, r)
		if i < len(data) && data[i] == s.Quote {
			var err error
			if i, err = s.splitQuoted(data, start, i, r); err != nil {
				return 0, err
			}
		} else {
			r.add(data[start:i], false)
		}
		if i == len(data) || data[i] != s.Delimiter {
			return s.endRecord(data, i)
		}
	}
}

// splitPlain adds some of the fields from i on that have no quote and end with a delimiter. It returns the start of
// the next field, and where find stops in it. Marking 64 bytes at once spares a mispredicted search for each field.
func (s *CopyCSV) splitPlain(data []byte, i int, r *Record) (start, stop int) {
	for start = i; hasSpecials && i+64 <= len(data); i += 64 {
		for marks := specials((*[64]byte)(data[i:]), s.Delimiter, s.Quote); marks != 0; marks &= marks - 1 {
			stop = i + bits.TrailingZeros64(marks)
			if data[stop] != s.Delimiter {
				return start, stop
			}
			r.add(data[start:stop], false)
			start = stop + 1
		}
	}
	return start, find(data, i, s.Delimiter, s.Quote)
}

// splitQuoted adds the field that begins at start and has its first quote at i, and returns where it ends.
func (s *CopyCSV) splitQuoted(data []byte, start, i int, r *Record) (int, error) {
	f := unquoter{data: data, read: i, written: i}
	if i == start { // then the text need not move
		start++
		f.written++
	}
	for f.read < len(data) && data[f.read] == s.Quote {
		f.read++
		if err := f.takeQuoted(s.Quote, s.Escape, r); err != nil {
			return 0, err
		}
		if f.read < len(data) && data[f.read] != s.Delimiter {
			f.take(find(data, f.read, s.Delimiter, s.Quote))
		}
	}
	r.add(data[start:f.written], true)
	return f.read, nil
}

func (s *CopyCSV) endRecord(data []byte, i int) (int, error) {
	end, ok := s.newlines.skip(data, i)
	if !ok {
		name, _ := s.newlines.stray(data[i:end])
		return 0, malformed("unquoted %s found in data", name).WithHint("Use quoted CSV field to represent %s.", name)
	}
	return end, nil
}

// NeedsQuotes reports whether text would split differently without quotes. Alone says that it is its record's
// only field.
func (s *CopyCSV) NeedsQuotes(text []byte, alone bool) bool {
	return find(text, 0, s.Delimiter, s.Quote) < len(text) || alone && string(text) == endMarker
}

// AppendQuoted appends text in quotes.
func (s *CopyCSV) AppendQuoted(line, text []byte) []byte {
	line = append(line, s.Quote)
	for _, b := range text {
		if b == s.Quote || b == s.Escape {
			line = append(line, s.Escape)
		}
		line = append(line, b)
	}
	return append(line, s.Quote)
}
