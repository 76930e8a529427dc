package message

import (
	"slices"
	"strings"
	"unicode/utf8"

	"fbsql/internal/format/jsonscan"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

// absent marks a path that was not found. It is the document's root, at which no path can end.
const absent jsonscan.Value = 0

// A jsonReader belongs to one goroutine, and reuses its memory for each message.
type jsonReader struct {
	document jsonscan.Document
	found    []jsonscan.Value
	// places has the JSON value that was found for each step.
	places  []jsonscan.Value
	members []value
}

func (r *jsonReader) read(h *Header, message []byte, values []value) error {
	if !utf8.Valid(message) {
		return sqlerr.New(sqlerr.CharacterNotInRepertoire, "the message is not UTF-8")
	}
	r.document.Release()
	r.members = r.members[:0]
	if err := r.document.ParseRecord(strings.TrimPrefix(zerocopy.String(message), "\ufeff")); err != nil {
		return err
	}
	if kind := r.document.Kind(0); kind != jsonscan.Object {
		return sqlerr.New(sqlerr.BadCopyFileFormat, "the message is a JSON %s, not an object", kind)
	}
	r.places = types.Resize(r.places, len(h.steps))
	clear(r.places)
	r.locate(h, 0)
	for i, path := range h.paths {
		var err error
		if at := r.places[path.end]; at != absent {
			err = r.readValue(at, &values[i])
		} else {
			values[i] = value{}
			if !h.AllowMissing {
				err = sqlerr.New(sqlerr.BadCopyFileFormat, "the message has nothing at %q", path.keys).
					WithHint("With --allow-missing-fields that is NULL.")
			}
		}
		if err != nil {
			return inField(h.fields[i].name, err)
		}
	}
	return nil
}

// locate fills r.places for the steps below one whose value is an object. It reads each key once, since a search for
// each path would take quadratic time. If a key is repeated, the last one counts.
func (r *jsonReader) locate(h *Header, from int) {
	step := &h.steps[from]
	r.found = r.document.AppendMembers(r.found[:0], r.places[from])
	for i := 0; i < len(r.found); i += 2 {
		if key, err := r.document.Text(r.found[i]); err == nil {
			if next, wanted := step.next[key]; wanted {
				r.places[next] = r.found[i+1]
			}
		}
	}
	for _, next := range step.inner {
		if at := r.places[next]; at != absent && r.document.Kind(at) == jsonscan.Object {
			r.locate(h, next)
		}
	}
}

func (r *jsonReader) readValue(at jsonscan.Value, v *value) error {
	if err := r.readScalar(at, v); v.kind != listValue {
		return err
	}
	start := len(r.members)
	r.found = r.document.AppendMembers(r.found[:0], at)
	if start+len(r.found) > records.MaxMembers {
		return records.TooManyMembers()
	}
	r.members = slices.Grow(r.members, len(r.found))
	for _, member := range r.found {
		r.members = append(r.members, value{})
		if err := r.readScalar(member, &r.members[len(r.members)-1]); err != nil {
			return err
		}
	}
	v.members = r.members[start:]
	return nil
}

var jsonKinds = [...]valueKind{
	jsonscan.Null: nullValue, jsonscan.Bool: boolValue, jsonscan.Number: numberValue,
	jsonscan.String: stringValue, jsonscan.Array: listValue, jsonscan.Object: objectValue,
}

func (r *jsonReader) readScalar(at jsonscan.Value, v *value) (err error) {
	v.kind = jsonKinds[r.document.Kind(at)]
	if v.kind == stringValue {
		v.text, err = r.document.Text(at)
	} else {
		v.text = r.document.Raw(at)
	}
	return err
}
