package records

// CSV is RFC 4180 as files really follow it. Any newline ends a record, blank lines are skipped, blanks
// before a field are dropped, and a quote inside an unquoted field is an ordinary character.
type CSV struct{ Delimiter byte }

const csvQuote = '"'

func (s CSV) isBlank(b byte) bool { return (b == ' ' || b == '\t') && b != s.Delimiter }

// Cut implements Syntax.
func (s CSV) Cut(data []byte) int {
	return cutOutsideQuotes(data, csvQuote, csvQuote, func(i int) bool {
		for i > 0 && s.isBlank(data[i-1]) {
			i--
		}
		return i == 0 || data[i-1] == s.Delimiter || isNewline(data[i-1])
	})
}

// Split implements Syntax.
func (s CSV) Split(data []byte, r *Record) (int, error) {
	r.reset()
	for i := 0; ; i++ {
		for i < len(data) && s.isBlank(data[i]) {
			i++
		}
		start := i
		if i < len(data) && data[i] == csvQuote {
			var err error
			if i, err = s.splitQuoted(data, i+1, r); err != nil {
				return 0, err
			}
		} else {
			i = find(data, i, s.Delimiter, s.Delimiter)
			r.add(data[start:i], false)
		}
		if i == len(data) || data[i] != s.Delimiter {
			r.Blank = r.Count == 1 && i == start
			return i + newlineAt(data, i), nil
		}
	}
}

// splitQuoted adds the field whose opening quote is just before start, and returns where it ends.
func (s CSV) splitQuoted(data []byte, start int, r *Record) (int, error) {
	f := unquoter{data: data, read: start, written: start}
	if err := f.takeQuoted(csvQuote, csvQuote, r); err != nil {
		return 0, err
	}
	end := f.read
	for end < len(data) && s.isBlank(data[end]) {
		end++
	}
	if end < len(data) && data[end] != s.Delimiter && !isNewline(data[end]) {
		return 0, malformed("text follows the closing quote of field %d", r.Count).
			WithHint(`Inside quotes, write a quote as "".`)
	}
	f.take(end)
	r.add(data[start:f.written], true)
	return end, nil
}

// An unquoter removes the quotes and escapes from a field, in place.
type unquoter struct {
	data          []byte
	read, written int
}

// take keeps the bytes up to end.
func (f *unquoter) take(end int) {
	if f.written != f.read {
		copy(f.data[f.written:], f.data[f.read:end])
	}
	f.written += end - f.read
	f.read = end
}

// takeQuoted keeps the text up to the closing quote, and skips that.
func (f *unquoter) takeQuoted(quote, escape byte, r *Record) error {
	for {
		f.take(find(f.data, f.read, quote, escape))
		switch i := f.read; {
		case i == len(f.data):
			return malformed("unterminated CSV quoted field")
		case escapes(f.data, i, quote, escape):
			f.read++
		case f.data[i] == quote:
			f.read++
			return nil
		case endsLine(f.data, i):
			r.Lines++
		}
		f.take(f.read + 1)
	}
}

// escapes reports whether data[i], inside quotes, makes the next byte ordinary.
func escapes(data []byte, i int, quote, escape byte) bool {
	return data[i] == escape && i+1 < len(data) && (data[i+1] == quote || data[i+1] == escape)
}

// cutOutsideQuotes returns the end of the last newline that is not quoted. Opens tells whether the
// quote at a position outside quotes begins them.
func cutOutsideQuotes(data []byte, quote, escape byte, opens func(i int) bool) int {
	data = withoutLastCR(data)
	end, quoted := 0, false
	for i := find(data, 0, quote, escape); i < len(data); i = find(data, i+1, quote, escape) {
		switch {
		case quoted && escapes(data, i, quote, escape):
			i++
		case data[i] == quote:
			quoted = !quoted && opens(i)
		case !quoted && isNewline(data[i]):
			end = i + 1
		}
	}
	return end
}
