package message

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"fbsql/internal/jsonscan"
	"fbsql/internal/sqlerr"
)

// Header is the fields of JSON messages, as FeatureBase's header file gives them.
type Header struct {
	// AllowMissing takes a path that leads nowhere for null.
	AllowMissing bool
	fields       []field
	paths        []jsonPath
}

type jsonPath struct {
	jsonscan.Path
	text string
}

type headerEntry struct {
	Name, Type string
	Path       []string
	Config     config
}

// ParseHeader reads a header file.
func ParseHeader(text []byte) (*Header, error) {
	var entries []json.RawMessage
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &entries); err != nil {
		return nil, badDefinition("it is not a JSON array of fields: %v", err)
	}
	if len(entries) == 0 {
		return nil, badDefinition("it has no fields")
	}
	h := &Header{}
	for i, raw := range entries {
		var entry headerEntry
		err := json.Unmarshal(raw, &entry)
		switch {
		case entry.Name == "":
			return nil, badDefinition("field number %d has no name", i+1)
		case err != nil:
			err = badDefinition("%v", err)
		default:
			err = h.add(entry)
		}
		if err != nil {
			return nil, inField(entry.Name, err)
		}
	}
	return h, nil
}

func (h *Header) add(entry headerEntry) error {
	if slices.ContainsFunc(h.fields, func(f field) bool { return f.name == entry.Name }) {
		return sqlerr.New(sqlerr.DuplicateColumn, "the name is used twice")
	}
	if len(entry.Path) == 0 {
		return badDefinition("it has no path")
	}
	var path jsonPath
	for _, key := range entry.Path {
		path.text += "[" + strconv.Quote(key) + "]"
	}
	kind, err := parseFieldType(entry.Type)
	if err != nil {
		return err
	}
	if path.Path, err = jsonscan.ParsePath(path.text); err != nil {
		return err
	}
	f, err := newField(entry.Name, kind, entry.Config)
	h.fields, h.paths = append(h.fields, f), append(h.paths, path)
	return err
}

// A jsonReader belongs to one goroutine, and reuses its memory for each message.
type jsonReader struct {
	document jsonscan.Document
	found    []jsonscan.Value
	members  []value
}

func borrow(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }

func (r *jsonReader) read(h *Header, message []byte, values []value) error {
	if !utf8.Valid(message) {
		return sqlerr.New(sqlerr.CharacterNotInRepertoire, "the message is not UTF-8")
	}
	r.document.Release()
	r.members = r.members[:0]
	if err := r.document.Parse(strings.TrimPrefix(borrow(message), "\ufeff")); err != nil {
		return err
	}
	if kind := r.document.Kind(0); kind != jsonscan.Object {
		return sqlerr.New(sqlerr.BadCopyFileFormat, "the message is a JSON %s, not an object", kind)
	}
	for i := range h.paths {
		var exists bool
		var err error
		if r.found, exists = r.document.Find(r.found[:0], h.paths[i].Path); exists {
			err = r.readValue(r.found[0], &values[i])
		} else if values[i] = (value{}); !h.AllowMissing {
			err = sqlerr.New(sqlerr.BadCopyFileFormat, "the message has nothing at %s", h.paths[i].text).
				WithHint("With --allow-missing-fields that is NULL.")
		}
		if err != nil {
			return inField(h.fields[i].name, err)
		}
	}
	return nil
}

func (r *jsonReader) readValue(at jsonscan.Value, v *value) error {
	if err := r.readScalar(at, v); v.kind != listValue {
		return err
	}
	start := len(r.members)
	r.found = r.document.AppendMembers(r.found[:0], at)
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
	if v.kind = jsonKinds[r.document.Kind(at)]; v.kind == stringValue {
		v.text, err = r.document.Text(at)
	} else {
		v.text = r.document.Raw(at)
	}
	return err
}
