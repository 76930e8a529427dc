package message

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
)

// decodeJSON decodes a message whose field v has the given type and config. It returns the row as COPY gets it,
// and then any members that are removed.
func decodeJSON(t *testing.T, kind, config, message string) (string, *sqlerr.Error) {
	t.Helper()
	const format = `[{"name": "v", "path": ["v"], "type": %q, "config": {%s}}]`
	header, err := ParseHeader(fmt.Appendf(nil, format, kind, config))
	if err != nil {
		t.Fatal(err)
	}
	define := func(_ context.Context, want *catalog.Relation) (*catalog.Relation, error) { return want, nil }
	decoder, err := NewDecoder(t.Context(), Options{Table: "t", Header: header}, define)
	if err != nil {
		t.Fatal(err)
	}
	batch, err := decoder.Decode(t.Context(), []*kgo.Record{{Value: []byte(message), Timestamp: time.Unix(77, 0)}})
	if err != nil {
		t.Fatal(err)
	}
	row := strings.TrimPrefix(string(batch.Changes[0].Row), "\t")
	for _, edit := range batch.Changes[0].Edits {
		row += " remove " + edit.Member
	}
	return row, batch.Errors[0]
}

func TestJSONValues(t *testing.T) {
	for _, c := range []struct{ kind, config, value, want string }{
		{"int", "", `"12"`, "12"},
		{"int", "", "1e3", "1000"},
		{"int", "", `""`, `\N`},
		{"int", "", "null", `\N`},
		{"decimal", `"Scale": 2`, "0.10", "0.10"},
		{"bool", "", `"T"`, "true"},
		{"bool", "", "0", "false"},
		{"id", "", "5", "{5}"},
		{"id", `"Mutex": true`, "5", "5"},
		{"ids", "", `[1, "2"]`, "{1,2}"},
		{"ids", "", `"[1,2]"`, "{1,2}"},
		{"ids", "", `""`, "{}"},
		{"ids", `"Quantum": "YMD"`, "[1]", "{77,[1]}"},
		{"lookupText", "", `"a\tb\\"`, `a\tb\\`},
		{"signedIntBoolKey", "", "3", "{3}"},
		{"signedIntBoolKey", "", "-3", `\N remove 3`},
		{"timestamp", "", `"2024-05-06T07:08:09+02:00"`, "2024-05-06T05:08:09Z"},
		{"timestamp", `"Unit": "ms"`, "1500", "1970-01-01T00:00:01.5Z"},
		{"timestamp", `"Layout": "20060102"`, "20240506", "2024-05-06T00:00:00Z"},
		{"timestamp", `"Unit": "c", "CustomUnit": "90m"`, `"2"`, "1970-01-01T03:00:00Z"},
		{"dateInt", `"Unit": "d", "Epoch": "2024-01-01T00:00:00Z"`, `"2024-01-31T12:00:00Z"`, "30"},
	} {
		if got, err := decodeJSON(t, c.kind, c.config, `{"v": `+c.value+"}"); got != c.want || err != nil {
			t.Errorf("%s {%s} of %s gives %q, %v; want %q", c.kind, c.config, c.value, got, err, c.want)
		}
	}
}

func TestBadJSONMessages(t *testing.T) {
	for _, c := range []struct {
		kind, message string
		code          sqlerr.Code
	}{
		{"int", "", sqlerr.BadCopyFileFormat},
		{"int", "[1]", sqlerr.BadCopyFileFormat},
		{"int", `{"w": 1}`, sqlerr.BadCopyFileFormat},
		{"int", "{\"v\": \"\xff\"}", sqlerr.CharacterNotInRepertoire},
		{"int", `{"v": 1.5}`, sqlerr.InvalidTextRepresentation},
		{"int", `{"v": 1e30}`, sqlerr.NumericValueOutOfRange},
		{"decimal", `{"v": true}`, sqlerr.InvalidTextRepresentation},
		{"strings", `{"v": ["a", null]}`, sqlerr.NullValueNotAllowed},
		{"timestamp", `{"v": "May"}`, sqlerr.InvalidDatetimeFormat},
		{"timestamp", `{"v": 1e15}`, sqlerr.DatetimeFieldOverflow},
	} {
		if got, err := decodeJSON(t, c.kind, "", c.message); err == nil || err.Code != c.code {
			t.Errorf("%s of %q gives %q, %+v; want %s", c.kind, c.message, got, err, c.code)
		}
	}
}

func TestBadHeaders(t *testing.T) {
	const v = `"name": "v", "path": ["v"], `
	for header, mention := range map[string]string{
		"{}":                             "not a JSON array",
		"[]":                             "no fields",
		`[{"type": "int"}]`:              "has no name",
		`[{"name": "v", "type": "int"}]`: "has no path",
		`[{` + v + `"type": "float"}]`:   "unknown type",
		`[{` + v + `"type": "int"}, {` + v + `"type": "int"}]`:          "used twice",
		`[{` + v + `"type": "id", "config": {"TTL": "1h"}}]`:            "needs a Quantum",
		`[{` + v + `"type": "timestamp", "config": {"Unit": "weeks"}}]`: "Unit must be",
	} {
		if _, err := ParseHeader([]byte(header)); err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("%s gives %v; want a mention of %q", header, err, mention)
		}
	}
}

// showValue prints a scalar as its text, and a list in brackets.
func showValue(v value) string {
	if v.kind != listValue {
		text, _ := v.asText()
		return cmp.Or(text, "null")
	}
	var members []string
	for _, member := range v.members {
		members = append(members, showValue(member))
	}
	return fmt.Sprint(members)
}

func TestAvroValues(t *testing.T) {
	long, text := avroType{encoding: avroLong}, avroType{encoding: avroText, size: -1}
	longs := avroType{encoding: avroArray, inner: []avroType{long}}
	optional := avroType{encoding: avroUnion, inner: []avroType{{encoding: avroNull}, text}}
	for _, c := range []struct {
		name       string
		as         avroType
		data, want string // want is empty if data is malformed
	}{
		{"long", long, "\x81\x01", "-65"},
		{"float", avroType{encoding: avroFloat}, "\xcd\xcc\xcc\x3d", "0.1"},
		{"double", avroType{encoding: avroDouble}, "\x00\x00\x00\x00\x00\x00\xf8\x3f", "1.5"},
		{"decimal", avroType{encoding: avroDecimal, size: -1, scale: 2}, "\x04\xff\x6a", "-150e-2"},
		{"enum", avroType{encoding: avroEnum, symbols: []string{"a", "b"}}, "\x02", "b"},
		{"null", optional, "\x00", "null"},
		{"string", optional, "\x02\x04hi", "hi"},
		{"array in two blocks", longs, "\x02\x02\x01\x02\x04\x00", "[1 2]"},
		{"short number", long, "\x81", ""},
		{"short string", text, "\x06hi", ""},
		{"bad boolean", avroType{encoding: avroBoolean}, "\x02", ""},
		{"bad branch", optional, "\x04", ""},
		{"long count", longs, "\x7e\x02", ""},
	} {
		r := avroReader{rest: []byte(c.data)}
		got := showValue(r.value(&c.as))
		if (r.err != nil) != (c.want == "") || r.err == nil && (got != c.want || len(r.rest) > 0) {
			t.Errorf("%s: got %s, %v and %d bytes left; want %q", c.name, got, r.err, len(r.rest), c.want)
		}
	}
}
