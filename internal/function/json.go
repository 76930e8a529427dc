package function

import (
	"math"
	"strconv"
	"strings"

	"fbsql/internal/format/jsonscan"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	json := types.JSON.Type()
	anything := takes().maybe(anyType).repeated().gives(json)
	define("json_build_object", anything, buildText(jsonObject)).onNull().stable()
	define("json_build_array", anything, buildText(jsonArray)).onNull().stable()
	toJSON := buildText(func(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
		writeNestedJSON(b, args[0], i, 0)
		return nil
	})
	define("to_json", takes(anyType).gives(json), toJSON).stable()
	define("array_to_json", takes(anyArray).gives(json), toJSON).stable()
}

func jsonObject(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	if len(args)%2 != 0 {
		return badArgument("argument list must have even number of elements")
	}
	b.write("{")
	for k := 0; k < len(args); k += 2 {
		key := args[k]
		switch {
		case key.IsNull(i):
			return sqlerr.New(sqlerr.InvalidParameterValue, "argument %d cannot be null", k+1).
				WithHint("Object keys should be text.")
		case k > 0:
			b.write(", ")
		}
		if err := writeJSONField(b, key, args[k+1], i); err != nil {
			return err
		}
	}
	b.write("}")
	return nil
}

func writeJSONField(b *textBuilder, key, value *types.Vector, i int) error {
	if key.Type.IsList() || key.Type.Is(types.JSON) {
		return badArgument("key value must be scalar, not array, composite, or json")
	}
	name, _ := jsonScalar(b, key, i)
	writeJSONString(b, name)
	b.write(" : ")
	writeJSON(b, value, i)
	return b.err
}

func jsonArray(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	b.write("[")
	for k, arg := range args {
		if k > 0 {
			b.write(", ")
		}
		writeJSON(b, arg, i)
	}
	b.write("]")
	return nil
}

// writeJSON writes a member of an array or an object.
func writeJSON(b *textBuilder, v *types.Vector, i int) { writeNestedJSON(b, v, i, 1) }

// writeNestedJSON writes a value that is inside depth arrays or objects.
func writeNestedJSON(b *textBuilder, v *types.Vector, i, depth int) {
	switch {
	case v.IsNull(i):
		b.write("null")
	case v.Type.Is(types.JSON):
		// A result that nests too deeply could not be read. Each level takes two bytes.
		if depth+len(v.Strings[i])/2 > jsonscan.MaxDepth && b.err == nil {
			b.err = jsonscan.Check(v.Strings[i], depth)
		}
		b.write(v.Strings[i])
	case v.Type.IsList():
		b.write("[")
		for m := v.Spans[i].Start; m < v.Spans[i].End; m++ {
			if m > v.Spans[i].Start {
				b.write(",")
			}
			writeNestedJSON(b, v.Elem, int(m), depth+1)
		}
		b.write("]")
	default:
		if s, bare := jsonScalar(b, v, i); bare {
			b.write(s)
		} else {
			writeJSONString(b, s)
		}
	}
}

// jsonScalar returns a value's text in JSON, and whether it goes without quotes.
func jsonScalar(b *textBuilder, v *types.Vector, i int) (string, bool) {
	s := b.textOf(v, i)
	switch t := v.Type; {
	case t.Is(types.Bool):
		return strconv.FormatBool(v.IsTrue(i)), true
	case t.Class() == types.FloatClass:
		return s, !math.IsNaN(v.Floats[i]) && !math.IsInf(v.Floats[i], 0)
	case isTimestampType(t):
		return isoTimestamp(s), false
	}
	return s, v.Type.IsInteger() || v.Type.Is(types.Numeric)
}

// isoTimestamp gives a timestamp's text a T, and minutes in its offset.
func isoTimestamp(s string) string {
	day, rest, found := strings.Cut(s, " ")
	if !found {
		return s
	}
	clock, _, _ := strings.Cut(rest, " ")
	era := rest[len(clock):]
	if strings.LastIndexAny(clock, "+-") == len(clock)-len("+00") {
		clock += ":00"
	}
	return day + "T" + clock + era
}

// writeJSONString escapes a piece at a time, so that a result that grows too large is stopped early.
func writeJSONString(b *textBuilder, s string) {
	b.write(`"`)
	for s != "" && b.withinLimits() {
		size := min(len(s), chunkBytes)
		b.buf, s = quote.EscapeJSON(b.buf, s[:size], nil), s[size:]
	}
	b.write(`"`)
}
