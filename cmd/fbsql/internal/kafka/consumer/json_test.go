package consumer

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/cmd/fbsql/internal/kafka/message"
)

// header spells fields that are given as name, type and perhaps the members of config.
func header(fields ...string) string {
	for i, field := range fields {
		words := append(strings.SplitN(field, " ", 3), "")
		fields[i] = fmt.Sprintf(`{"name": %[1]q, "path": [%[1]q], "type": %q, "config": {%s}}`, words[0], words[1],
			words[2])
	}
	return "[" + strings.Join(fields, ",") + "]"
}

func TestEveryFieldType(t *testing.T) {
	cases := []struct{ field, value, declared, want string }{
		{`id`, `7`, "idset", "{7}"},
		{`set "CacheConfig": {"CacheSize": 1}`, `"7"`, "idset", "{7}"},
		{`id "mutex": true, "CacheType": "lru", "CacheSize": 9`, `7`, "id cachetype lru size 9", "7"},
		{`id "Quantum": "YMD", "TTL": "0s"`, `7`, "idsetq timequantum 'YMD'", "{7}"},
		{`ids`, `[3, "1", 3]`, "idset", "{1,3}"},
		{`ids`, `"3, 1"`, "idset", "{1,3}"},
		{`ids`, `""`, "idset", "{}"},
		{`ids`, `"[1, 2]"`, "idset", "{1,2}"},
		{`ids`, `"[]"`, "idset", "{}"},
		{`strings`, `"[a,b]"`, "stringset", "{a,b}"},
		{`strings`, `"[\"a,]\", \"b\"]"`, "stringset", `{"a,]",b}`},
		{`strings`, `"['a', 'b']"`, "stringset", "{a,b}"},
		{`strings`, `"[a[1],b]"`, "stringset", "{a[1],b}"},
		{`strings`, `"[a],[b]"`, "stringset", "{[a],[b]}"},
		{`strings`, `["[a]"]`, "stringset", "{[a]}"},
		{`string`, `"[a]"`, "stringset", "{[a]}"},
		{`bool`, `-1`, "bool", "t"},
		{`bool`, `"-1"`, "bool", "t"},
		{`string`, `"a,\"b\"\t\\"`, "stringset", "{\"a,\\\"b\\\"\t\\\\\"}"},
		{`string "Mutex": true`, `"\\N"`, "string", `\N`},
		{`string "Mutex": true`, `1.50`, "string", "1.50"},
		{`string "Quantum": "DH", "TTL": "876000h"`, `""`, "stringsetq timequantum 'DH' ttl '876000h0m0s'", `{""}`},
		{`strings "CacheType": "none"`, `["b", "NULL", "\u00e9"]`, "stringset", `{"NULL",b,é}`},
		{`strings`, `"b,a"`, "stringset", "{a,b}"},
		{`strings`, `null`, "stringset", "NULL"},
		{`int "Min": -5, "Max": 9223372036854775807, "ForeignIndex": "x"`, `9007199254740993`,
			"int min -5 max 9223372036854775807", "9007199254740993"},
		{`int`, `""`, "int", "NULL"},
		{`decimal "Scale": 2`, `92233720368547758.07`, "decimal(2)", "92233720368547758.07"},
		{`decimal "Scale": 1`, `"-1.25e0"`, "decimal(1)", "-1.3"},
		{`bool`, `"T"`, "bool", "t"},
		{`bool`, `0`, "bool", "f"},
		{`timestamp`, `"2024-05-06T07:08:09.5+02:00"`, "timestamp timeunit 's'", "2024-05-06 05:08:09+00"},
		{`timestamp "Granularity": "ms", "Unit": "ms"`, `-1`, "timestamp timeunit 'ms'", "1969-12-31 23:59:59.999+00"},
		{`timestamp "Epoch": "2000-01-01T00:00:00Z", "Unit": "d"`, `"146097"`, "timestamp timeunit 's'",
			"2400-01-01 00:00:00+00"},
		{`timestamp "Granularity": "us", "Unit": "c", "CustomUnit": "1.5s"`, `3`, "timestamp",
			"1970-01-01 00:00:04.5+00"},
		{`timestamp "Layout": "20060102"`, `20240506`, "timestamp timeunit 's'", "2024-05-06 00:00:00+00"},
		{`dateInt "Layout": "2006-01-02", "Epoch": "1600-01-01T00:00:00Z", "Unit": "d"`, `"2000-01-02"`, "int",
			"146098"},
		{`dateInt "Unit": "c", "CustomUnit": "90m"`, `"1970-01-01T04:00:00Z"`, "int", "2"},
		{`dateInt "Unit": "h"`, `12`, "int", "12"},
		{`signedIntBoolKey`, `4`, "idset", "{4}"},
		{`lookupText`, `"a\nb"`, "string", "a\nb"},
	}
	fields, values, columns := []string{"key id"}, []string{`"key": 1`}, []string{"_id id"}
	for i, c := range cases {
		fields = append(fields, fmt.Sprintf("c%d %s", i, c.field))
		values = append(values, fmt.Sprintf(`"c%d": %s`, i, c.value))
		columns = append(columns, fmt.Sprintf("c%d %s", i, c.declared))
	}
	f := newFixture(t, 1, header(fields...))
	f.Messages.Keying.IDField = "key"
	f.record()
	f.produce(0, "{"+strings.Join(values, ", ")+"}")
	f.consume(Totals{Stored: 1})
	f.Want("SHOW CREATE TABLE t", "create table t ("+strings.Join(columns, ", ")+");")
	for i, c := range cases {
		f.Want(fmt.Sprintf("SELECT c%d FROM t WHERE _id = 1", i), c.want)
	}
	f.wantRecorded()
}

func TestStampsAndRemovalsKeepTheirOrder(t *testing.T) {
	f := newFixture(t, 1, header("user string", `at recordTime "Unit": "s"`, `seen strings "Quantum": "YMD"`,
		"in signedIntBoolKey", "n int"))
	f.Messages.Keying.Fields, f.Messages.Header.AllowMissing = []string{"user"}, true
	f.record()
	f.produce(0, `{"user": "a", "in": 1, "n": 1, "at": 100, "seen": ["x"]}`, `{"user": "a", "in": 2}`,
		`{"user": "b", "in": -1}`,
		`{"user": "a", "in": -1, "at": 200, "seen": ["y"]}`, `{"user": "a", "in": -2, "n": 2}`,
		`{"user": "a", "in": 1}`, `{"user": "b", "in": 1}`)
	must(t, f.producer.ProduceSync(t.Context(),
		&kgo.Record{Value: []byte(`{"user": "b", "seen": "z", "in": -1}`), Timestamp: time.Unix(300, 0)}).FirstErr())
	f.consume(Totals{Stored: 8})
	f.Want("SELECT * FROM t", "a|{x,y}|{1}|2", "b|{z}|{}|NULL")
	f.Want("SELECT _id, seen FROM t WHERE RANGEQ(seen, 200, 300)", "a|{y}", "b|{z}")
	f.wantRecorded()
}

func TestTableIsExtended(t *testing.T) {
	f := newFixture(t, 1, `[{"name": "Shop \"1\"", "path": ["a.b", "c\"]"], "type": "string",
		"config": {"Mutex": true}}, {"name": "n", "path": ["n"], "type": "int"}]`)
	f.Exec("CREATE TABLE t (_id string, n integer, kept bool)")
	f.wantFailure(`column "_id" of table "t" has type string, but the data has type id`)
	f.Messages.Keying.Fields = []string{"n", "absent"}
	f.wantFailure(`no field "absent"`)
	f.Messages.Keying.Fields = []string{"n", `Shop "1"`}
	f.produce(0, `{"a.b": {"c\"]": "x\ty"}, "n": "07"}`, `{"a.b": {"c\"]": null}, "n": 1}`)
	f.wantFailure("offset 1: field \"Shop \\\"1\\\"\": the key has no value")
	f.Want("SELECT * FROM t", "7|x\ty|7|NULL|x\ty")
	f.setHeader(header("n ids", "k string"))
	f.Messages.Keying.Fields = []string{"k"}
	f.wantFailure(`column "n" of table "t" has type integer, but the data has type idset`)
}

func TestNestedPaths(t *testing.T) {
	f := newFixture(t, 1, `[{"name": "x", "path": ["a", "b"], "type": "int"},
		{"name": "y", "path": ["a", "c", "d"], "type": "int"},
		{"name": "again", "path": ["a", "b"], "type": "id"}, {"name": "z", "path": ["b"], "type": "int"}]`)
	f.Messages.Header.AllowMissing = true
	f.produce(0, `{"b": 3, "a": {"c": {"d": 2}, "\u0062": 1}}`, `{"a": {"b": 1, "c": {"d": 2}}, "a": {"c": ["d", 5]}}`,
		`{"a": null, "d": 1}`)
	f.consume(Totals{Stored: 3})
	f.Want("SELECT x, y, again, z FROM t", "1|2|{1}|3", "NULL|NULL|NULL|NULL", "NULL|NULL|NULL|NULL")
}

func TestBadHeaders(t *testing.T) {
	for text, mention := range map[string]string{
		`{}`: "not a JSON array", `[]`: "no fields", `[{}]`: "has no name", `[{"name": "a", "type": "id"}]`: "no path",
		header("a int", "a id"):                         "used twice",
		header("a Int"):                                 `unknown type "Int"`,
		header(`a id "Mutex": true, "Quantum": "Y"`):    "cannot go together",
		header(`a id "Quantum": "YD"`):                  "TIMEQUANTUM",
		header(`a id "TTL": "1h"`):                      "needs a Quantum",
		header(`a id "CacheType": "lru) x"`):            "CacheType",
		header(`a int "Min": "1) x"`):                   `field "a"`,
		header(`a int "Min": 2, "Max": 1`):              "MIN above MAX",
		header(`a decimal "Scale": 20`):                 "scale",
		header(`a timestamp "Unit": "w"`):               "Unit",
		header(`a timestamp "Granularity": "h"`):        "TIMEUNIT",
		header(`a dateInt "Unit": "c"`):                 "CustomUnit",
		header(`a recordTime "Epoch": "the beginning"`): "Epoch",
	} {
		if _, err := message.ParseHeader([]byte(text)); err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("%s: got %v; want a mention of %s", text, err, mention)
		}
	}
}

func TestCoarserColumnsRoundNothing(t *testing.T) {
	cases := []struct{ column, field, kept, shown, refused string }{
		{"decimal(2)", `decimal "Scale": 4`, "1.25001", "1.25", "1.2501"},
		{"numeric(9, 1)", `decimal "Scale": 2`, "1.50", "1.5", "1.55"},
		{"numeric(9, -2)", `int`, "1200", "1200", "1234"},
		{"real", `decimal "Scale": 9`, "0.1", "0.1", "0.123456789"},
		{"double precision", `int`, "9007199254740992", "9.007199254740992e+15", "9007199254740993"},
		{"timestamp timeunit 's'", `timestamp "Granularity": "ms", "Unit": "us"`, "1000999", "1970-01-01 00:00:01+00",
			"1001000"},
		{"timestamptz(1)", `timestamp "Granularity": "ms", "Unit": "ms"`, "100", "1970-01-01 00:00:00.1+00", "110"},
		{"timestamp", `timestamp "Granularity": "ns", "Unit": "ns"`, "1000", "1970-01-01 00:00:00.000001+00", "1001"},
		{"date", `timestamp`, "86400", "1970-01-02", "86401"},
	}
	var fields, columns []string
	for i, c := range cases {
		fields = append(fields, fmt.Sprintf("c%d %s", i, c.field))
		columns = append(columns, fmt.Sprintf("c%d %s", i, c.column))
	}
	f := newFixture(t, 1, header(fields...))
	f.Messages.Header.AllowMissing, f.Rejects = true, "rejects"
	f.Exec("CREATE TABLE t (_id id, " + strings.Join(columns, ", ") + ")")
	for i, c := range cases {
		f.produce(0, fmt.Sprintf(`{"c%d": %s}`, i, c.kept), fmt.Sprintf(`{"c%d": %s}`, i, c.refused))
	}
	f.consume(Totals{Stored: int64(len(cases)), Rejected: int64(len(cases))})
	for i, c := range cases {
		f.Want(fmt.Sprintf("SELECT c%d FROM t WHERE c%[1]d IS NOT NULL", i), c.shown)
	}
	f.Want("SELECT count(*) FROM rejects WHERE cause NOT LIKE '%would be rounded%'", "0")
}
