package function

import (
	"strconv"
	"strings"

	"fbsql/internal/format/jsonscan"
	"fbsql/internal/types"
)

func init() {
	json := types.JSON.Type()
	for _, form := range []struct {
		arrow, suffix string
		result        types.Type
	}{{">", "", json}, {">>", "_text", text}} {
		defineOperator("-"+form.arrow, takes(json, text).gives(form.result), extractJSON((*jsonReader).byKey))
		defineOperator("-"+form.arrow, takes(json, int8T).gives(form.result), extractJSON((*jsonReader).byIndex))
		defineOperator("#"+form.arrow, takes(json, textArray).gives(form.result), extractJSON((*jsonReader).byPathList))
		define("json_extract_path"+form.suffix, takes(json, text).repeated().gives(form.result),
			extractJSON((*jsonReader).byPathArguments))
		defineCachingTable("json_array_elements"+form.suffix, takes(json).gives(form.result), func(call) producer {
			return new(jsonReader).listElements
		}).withColumns(func(call) []types.Column { return []types.Column{{Name: "value", Type: form.result}} })
	}
	define("json_typeof", takes(json).gives(text), withState(func() body { return try1(new(jsonReader).typeName) }))
	define("json_array_length", takes(json).gives(int4), withState(func() body {
		return try1(new(jsonReader).arrayLength)
	}))
}

// jsonReader looks into one document after another.
type jsonReader struct {
	jsonscan.Document
	members []jsonscan.Value
}

const (
	wholeDocument jsonscan.Value = 0
	noValue       jsonscan.Value = -1
)

// jsonFinder returns the value that the arguments after the document point to, or noValue.
type jsonFinder func(r *jsonReader, args []*types.Vector, i int) jsonscan.Value

func extractJSON(find jsonFinder) body {
	return withState(func() body {
		r := &jsonReader{}
		return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
			if err := r.Parse(args[0].Strings[i]); err != nil {
				return err
			}
			return r.store(find(r, args[1:], i), out, i)
		})
	})
}

// store sets row i of out to v. A json result is v as written. In a text result, a string loses its quotes and
// null is NULL.
func (r *jsonReader) store(v jsonscan.Value, out *types.Vector, i int) error {
	switch asText := out.Type == text; {
	case v == noValue || asText && r.Kind(v) == jsonscan.Null:
		out.SetNull(i)
	case asText && r.Kind(v) == jsonscan.String:
		defer r.Release()
		s, err := r.Text(v)
		out.Strings[i] = strings.Clone(s)
		return err
	default:
		out.Strings[i] = r.Raw(v)
	}
	return nil
}

// inside returns an array's members, or an object's keys and values by turns, if v is of that kind.
func (r *jsonReader) inside(v jsonscan.Value, kind jsonscan.Kind) []jsonscan.Value {
	if v == noValue || r.Kind(v) != kind {
		return nil
	}
	r.members = r.AppendMembers(r.members[:0], v)
	return r.members
}

// field takes the last of equal keys.
func (r *jsonReader) field(object jsonscan.Value, key string) jsonscan.Value {
	defer r.Release()
	members := r.inside(object, jsonscan.Object)
	for k := len(members) - 2; k >= 0; k -= 2 {
		if name, err := r.Text(members[k]); err == nil && name == key {
			return members[k+1]
		}
	}
	return noValue
}

// element counts from 0, or from the end if index is negative.
func (r *jsonReader) element(array jsonscan.Value, index int64) jsonscan.Value {
	members := r.inside(array, jsonscan.Array)
	if index < 0 {
		index += int64(len(members))
	}
	if index < 0 || index >= int64(len(members)) {
		return noValue
	}
	return members[index]
}

// step follows one part of a path, which is an index if v is an array.
func (r *jsonReader) step(v jsonscan.Value, part string) jsonscan.Value {
	if v != noValue && r.Kind(v) == jsonscan.Array {
		if index, err := strconv.ParseInt(part, 10, 64); err == nil {
			return r.element(v, index)
		}
	}
	return r.field(v, part)
}

func (r *jsonReader) byKey(args []*types.Vector, i int) jsonscan.Value {
	return r.field(wholeDocument, args[0].Strings[i])
}

func (r *jsonReader) byIndex(args []*types.Vector, i int) jsonscan.Value {
	return r.element(wholeDocument, args[0].Ints[i])
}

func (r *jsonReader) byPathList(args []*types.Vector, i int) jsonscan.Value {
	path, v := args[0], wholeDocument
	if hasNullMember(path, i) {
		return noValue
	}
	for _, part := range path.Elem.Strings[path.Spans[i].Start:path.Spans[i].End] {
		v = r.step(v, part)
	}
	return v
}

func (r *jsonReader) byPathArguments(args []*types.Vector, i int) jsonscan.Value {
	v := wholeDocument
	for _, part := range args {
		v = r.step(v, part.Strings[i])
	}
	return v
}

func (r *jsonReader) typeName(document string) (string, error) {
	if err := r.Parse(document); err != nil {
		return "", err
	}
	return r.Kind(wholeDocument).String(), nil
}

func (r *jsonReader) parseArray(document string) ([]jsonscan.Value, error) {
	if err := r.Parse(document); err != nil {
		return nil, err
	}
	if kind := r.Kind(wholeDocument); kind != jsonscan.Array {
		return nil, badArgument("expected a JSON array, found %s", kind)
	}
	return r.inside(wholeDocument, jsonscan.Array), nil
}

func (r *jsonReader) arrayLength(document string) (int64, error) {
	members, err := r.parseArray(document)
	return int64(len(members)), err
}

func (r *jsonReader) listElements(w *rowWriter, args []*types.Vector, row int) error {
	members, err := r.parseArray(args[0].Strings[row])
	for k := 0; k < len(members) && err == nil; k++ {
		if err = r.store(members[k], w.Columns[0], w.Columns[0].Grow(1)); err == nil {
			err = w.wrote(1)
		}
	}
	return err
}
