package spelling

import (
	"slices"
	"strings"

	"fbsql/internal/format/jsonscan"
	"fbsql/internal/format/records"
	"fbsql/internal/quote"
	"fbsql/internal/types"
)

// Member is a member of a list.
type Member struct {
	Text string
	Null bool
	// String says that JSON gave it in quotes, so that it is not to be taken for a number.
	String bool
}

// SetReader splits lists into members. What it returns is valid until its next call.
type SetReader struct {
	members []Member
	json    jsonscan.Document
	values  []jsonscan.Value
	array   types.Vector
}

// IsEnclosed reports whether text is in braces or brackets.
func IsEnclosed(text string) bool {
	last := len(text) - 1
	return last > 0 && (text[0] == '{' && text[last] == '}' || text[0] == '[' && text[last] == ']')
}

// IsStamped reports whether text starts as {1700000000,[a,b]} or a list of those does.
func IsStamped(text string) bool {
	stamp, rest, _ := strings.Cut(text, ",")
	return strings.HasPrefix(stamp, "{") && strings.HasPrefix(strings.TrimLeft(rest, " "), "[") &&
		strings.HasSuffix(strings.TrimRight(rest, "} "), "]")
}

// Split reads members between separators, or one member if the separator is empty.
func (r *SetReader) Split(text, separator string) ([]Member, error) {
	r.members = r.members[:0]
	if separator == "" {
		r.members = append(r.members, Member{Text: text})
		return r.members, nil
	}
	if err := r.reserve(text, separator); err != nil {
		return nil, err
	}
	for member := range strings.SplitSeq(text, separator) {
		member = strings.TrimSpace(member)
		if member != "" {
			r.members = append(r.members, Member{Text: member})
		}
	}
	return r.members, nil
}

// reserve makes room for the members of a long list at once. Growing by steps takes five times the memory.
func (r *SetReader) reserve(text, separator string) error {
	var count records.MemberCount
	if err := count.Add(text, separator); err != nil {
		return err
	}
	r.members = slices.Grow(r.members, int(count))
	return nil
}

// Enclosed reads {a,b}, {1700000000,[a,b]}, ["a","b"] or Python's ['a', 'b'].
func (r *SetReader) Enclosed(text string) ([]Member, error) {
	r.members = r.members[:0]
	if err := r.reserve(text, ","); err != nil {
		return nil, err
	}
	if text[0] == '[' {
		err := r.json.Parse(text)
		if err == nil {
			return r.fromJSON()
		}
		if !r.readLoose(text[1 : len(text)-1]) {
			return nil, err
		}
		return r.members, nil
	}
	as := types.Text.Array()
	if IsStamped(text) {
		as.Shape = types.Stamped
	}
	r.array.Reset(as, 0)
	if err := types.ParseText(nil, text, &r.array); err != nil {
		return nil, err
	}
	for i, member := range r.array.Elem.Strings[:r.array.Elem.Len] {
		r.members = append(r.members, Member{Text: member, Null: r.array.Elem.IsNull(i)})
	}
	return r.members, nil
}

func (r *SetReader) fromJSON() (_ []Member, err error) {
	r.json.Release()
	r.values = r.json.AppendMembers(r.values[:0], 0)
	for _, v := range r.values {
		kind := r.json.Kind(v)
		member := Member{Text: r.json.Raw(v), Null: kind == jsonscan.Null, String: kind == jsonscan.String}
		if member.String {
			if member.Text, err = r.json.Text(v); err != nil {
				return nil, err
			}
		}
		r.members = append(r.members, member)
	}
	return r.members, nil
}

// readLoose reads members that are bare or in either kind of quotes, without escapes.
func (r *SetReader) readLoose(text string) bool {
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		var member, between string
		quoted, closed := text[0] == '\'' || text[0] == '"', false
		if quoted {
			member, text, closed = strings.Cut(text[1:], text[:1])
			between, text, _ = strings.Cut(text, ",")
		} else {
			member, text, _ = strings.Cut(text, ",")
			member = strings.TrimSpace(member)
			closed = member != "" && !strings.ContainsAny(member, `[]{}"`)
		}
		if !closed || strings.TrimSpace(between) != "" || strings.Contains(member, `\`) {
			return false
		}
		r.members = append(r.members, Member{Text: member, String: quoted})
	}
	return true
}

// AppendMember appends text as a member of an array or of a stamped group.
func AppendMember(list []byte, text string) []byte {
	plain := text != "" && !isOneOf(text, "null")
	for i := 0; i < len(text) && plain; i++ {
		c := text[i]
		plain = c > ' ' && c != '"' && c != ',' && c != '{' && c != '}' && (c < '[' || c > ']')
	}
	if plain {
		return append(list, text...)
	}
	return quote.AppendMember(list, text)
}
