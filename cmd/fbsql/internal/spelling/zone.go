package spelling

import "strings"

// CutZone splits a timestamp around the first word after its time that could abbreviate a time zone.
func CutZone(text string) (before, zone, after string) {
	for at := strings.IndexByte(text, ':'); at >= 0 && at < len(text) && text[at] != '('; {
		word, rest := cutWord(text[at:])
		switch {
		case strings.HasPrefix(rest, "/"): // a place, such as Etc/GMT+2
			return text, "", ""
		case len(word) > len("PM"):
			return text[:at], strings.ToUpper(word), rest
		}
		at += max(1, len(word))
	}
	return text, "", ""
}

// Offset returns the +2 of GMT+2, given the results of CutZone. People mean east of Greenwich by it, whereas SQL
// would read it as west. A zone name in parentheses, which JavaScript adds, is dropped.
func Offset(zone, after string) (string, bool) {
	after, _, _ = strings.Cut(strings.TrimSpace(after), " (")
	return after, (zone == "UTC" || zone == "GMT") && after != "" && (after[0] == '+' || after[0] == '-')
}
