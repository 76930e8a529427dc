package consumer

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math/big"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/cmd/fbsql/internal/kafka/message"
)

type object = map[string]any

func record(fields string) string {
	return `{"type": "record", "name": "r", "fields": [{"name": "id", "type": "long"}, ` + fields + `]}`
}

const colours = `{"type": "enum", "name": "shared.colour", "symbols": ["red", "green"]}`

// serveRegistry gives each schema its index as id. It fails its first request, and wants a password.
func (f *fixture) serveRegistry(schemas ...string) (url string) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		id, status, answer := len(schemas), http.StatusOK, object{}
		_, _ = fmt.Sscanf(r.URL.Path, "/schemas/ids/%d", &id)
		switch user, password, _ := r.BasicAuth(); {
		case requests.Add(1) == 1:
			status = http.StatusServiceUnavailable
		case user != "me" || password != "secret":
			status = http.StatusUnauthorized
		case r.URL.EscapedPath() == "/subjects/a%2Fb/versions/3":
			answer["schema"] = colours
		case id >= len(schemas):
			status, answer["error_code"] = http.StatusNotFound, 40403
		default:
			answer["schema"] = schemas[id]
			if strings.Contains(schemas[id], "shared.colour") {
				answer["references"] = []object{{"name": "shared.colour", "subject": "a/b", "version": 3}}
			}
		}
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(answer)
	}))
	f.t.Cleanup(server.Close)
	f.Messages.Keying.IDField = "id"
	f.useRegistry(strings.Replace(server.URL, "//", "//me:secret@", 1))
	return server.URL
}

func (f *fixture) useRegistry(url string) {
	var err error
	f.Messages.Registry, err = message.NewRegistry(url, nil)
	must(f.t, err)
}

func framed(id int) []byte { return binary.BigEndian.AppendUint32([]byte{0}, uint32(id)) }

// encode uses the library's encoder, which shares nothing with our decoder.
func (f *fixture) encode(schemas []string, id int, value object) string {
	var named avro.SchemaCache
	_, err := named.Parse(colours)
	must(f.t, err)
	schema, err := named.Parse(schemas[id])
	must(f.t, err)
	data, err := schema.AppendEncode(framed(id), value)
	must(f.t, err)
	return string(data)
}

func TestEveryAvroType(t *testing.T) {
	exact := func(text string) *big.Rat {
		r, _ := new(big.Rat).SetString(text)
		return r
	}
	at := time.Date(2024, 5, 6, 7, 8, 9, 123456000, time.UTC)
	cases := []struct {
		field          string
		value          any
		declared, want string
	}{
		{`"boolean"`, true, "bool", "t"},
		{`"int", "min": -9, "max": 9`, -3, "int min -9 max 9", "-3"},
		{`["null", "long"]`, nil, "int", "NULL"},
		{`["long", "null"]`, int64(1) << 62, "int", "4611686018427387904"},
		{`"long", "fieldType": "id"`, 5, "idset", "{5}"},
		{`["null", {"type": "long", "fieldType": "id", "mutex": true}]`, 5, "id", "5"},
		{`"long", "fieldType": "signedIntBoolKey"`, 5, "idset", "{5}"},
		{`"float"`, float32(0.1), "double precision", "0.1"},
		{`"double", "fieldType": "decimal", "scale": 2`, 19.99, "decimal(2)", "19.99"},
		{`"string"`, "a,b", "stringset", `{"a,b"}`},
		{`"string", "mutex": true`, "é\t", "string", "é\t"},
		{`"string", "quantum": "YM"`, "a", "stringsetq timequantum 'YM'", "{a}"},
		{`"bytes"`, []byte{0, 255}, "bytea", `\x00ff`},
		{`"shared.colour"`, "green", "string", "green"},
		{`{"type": "array", "items": "shared.colour"}`, []string{"red"}, "stringset", "{red}"},
		{`{"type": "array", "items": ["null", "string"]}`, []string{"b", "a"}, "stringset", "{a,b}"},
		{`{"type": "array", "items": {"type": "string", "quantum": "YMD", "ttl": "876000h"}}`, []string{"a"},
			"stringsetq timequantum 'YMD' ttl '876000h0m0s'", "{a}"},
		{`{"type": "array", "items": ["null", {"type": "long", "quantum": "Y"}]}, "Quantum": "YM"`, []int{1},
			"idsetq timequantum 'YM'", "{1}"},
		{`{"type": "array", "items": {"type": "long", "cacheType": "lru", "cacheSize": "9"}}`, []int{1},
			"idset cachetype lru size 9", "{1}"},
		{`["null", {"type": "array", "items": "int"}], "fieldType": "id"`, []int{}, "idset", "{}"},
		{`{"type": "bytes", "logicalType": "decimal", "precision": 18, "scale": 3}`, exact("-999999999999999.999"),
			"decimal(3)", "-999999999999999.999"},
		{`{"type": "fixed", "name": "f", "size": 16, "logicalType": "decimal", "precision": 30, "scale": 2}`,
			exact("-1234567890123456789012345678.91"), "numeric(30,2)", "-1234567890123456789012345678.91"},
		{`"bytes", "fieldType": "decimal", "scale": 2`, []byte{1, 0}, "decimal(2)", "2.56"},
		{`{"type": "fixed", "name": "u", "size": 16, "logicalType": "uuid"}`, [16]byte{15: 1}, "string",
			"00000000-0000-0000-0000-000000000001"},
		{`{"type": "long", "logicalType": "timestamp-micros"}`, at, "timestamp", "2024-05-06 07:08:09.123456+00"},
		{`{"type": "int", "logicalType": "date"}`, at, "timestamp timeunit 's'", "2024-05-06 00:00:00+00"},
		{`"long", "fieldType": "timestamp", "epoch": "2020-01-01T00:00:00Z", "unit": "h"`, 25, "timestamp timeunit 's'",
			"2020-01-02 01:00:00+00"},
		{`"bytes", "fieldType": "dateInt", "layout": "2006-01-02", "unit": "d"`, []byte("1970-02-01"), "int", "31"},
	}
	fields := []string{`{"name": "at", "type": {"type": "long", "logicalType": "timestamp-millis"},
		"fieldType": "recordTime"}`}
	value, columns := object{"id": 1, "at": at}, []string{"_id id"}
	for i, c := range cases {
		name := fmt.Sprint("c", i)
		fields = append(fields, fmt.Sprintf(`{"name": %q, "type": %s}`, name, c.field))
		columns = append(columns, name+" "+c.declared)
		value[name] = c.value
	}
	f, schemas := newFixture(t, 1, ""), []string{record(strings.Join(fields, ", "))}
	f.serveRegistry(schemas...)
	f.record()
	whole := f.encode(schemas, 0, value)
	f.produce(0, whole)
	f.consume(Totals{Stored: 1})
	f.Want("SHOW CREATE TABLE t", "create table t ("+strings.Join(columns, ", ")+");")
	for i, c := range cases {
		f.Want(fmt.Sprintf("SELECT c%d FROM t WHERE RANGEQ(c11, '2024-05-06T07:08:09Z', '2024-05-06T07:08:09Z')",
			i), c.want)
	}

	f.Rejects = "rejects"
	var cut, garbled []string
	for size := range len(whole) {
		cut, garbled = append(cut, whole[:size]), append(garbled, whole[:size]+"\xff\xff\xff\xff\x0f"+whole[size:])
	}
	f.produce(0, cut...)
	f.consume(Totals{Rejected: int64(len(cut))})
	f.produce(0, garbled...)
	_, err := f.run(int64(len(garbled)))
	must(t, err)
	f.Want("SELECT count(*) FROM rejects WHERE code = 'XX000'", "0")
	f.wantRecorded()
}

func TestAvroSchemasEvolveOrAreRefused(t *testing.T) {
	schemas := []string{
		record(`{"name": "a", "type": "int"}`),
		record(`{"name": "b", "type": {"type": "array", "items": "long"}}, {"name": "a", "type": ["null", "long"]}`),
		record(`{"name": "tags", "type": {"type": "map", "values": "int"}}`),
		record(`{"name": "home", "type": ["null", {"type": "record", "name": "h", "fields": []}]}`),
		record(`{"name": "next", "type": ["null", "r"]}`),
		record(`{"name": "either", "type": ["int", "string"]}`),
		record(`{"name": "grid", "type": {"type": "array", "items": {"type": "array", "items": "int"}}}`),
		record(`{"name": "new", "type": "int"}, {"name": "a", "type": "boolean"}`),
		`"string"`,
	}
	f := newFixture(t, 1, "")
	url := f.serveRegistry(schemas...)
	f.record()
	// The third has an array in two blocks, of which the first gives its size.
	f.produce(0, f.encode(schemas, 0, object{"id": 1, "a": 1}),
		f.encode(schemas, 1, object{"id": 1, "a": nil, "b": []int{7}}),
		string(framed(1))+"\x04\x01\x02\x06\x02\x08\x00\x02\x0a", f.encode(schemas, 0, object{"id": 2, "a": 6}))
	for id := 2; id <= len(schemas); id++ {
		f.produce(0, string(framed(id)))
	}
	f.produce(0, `{"id": 1}`)
	f.wantFailure(`offset 4: schema 2: field "tags": a map is not supported (SQLSTATE 0A000)`)
	f.Rejects = "rejects"
	f.consume(Totals{Rejected: 9})
	f.Want("SELECT * FROM t", "1|1|{7}", "2|6|{3,4}")
	f.Want("SELECT cause FROM rejects OFFSET 1",
		`schema 3: field "home": a nested record is not supported`,
		`schema 4: field "next": a nested record is not supported`,
		`schema 5: field "either": a union of int and string is not supported`,
		`schema 6: field "grid": an array of arrays is not supported`,
		`schema 7: column "a" of table "t" has type int, but the data has type bool`,
		`schema 8: a schema of type string, not record, is not supported`,
		`schema 9: the registry does not have it`,
		`the message is not valid Avro: it does not start with a zero byte and a schema's id`)
	f.wantRecorded()

	// A registry that turns us away is no fault of the message.
	f.Recorder = nil
	f.useRegistry(url)
	f.produce(0, f.encode(schemas, 0, object{"id": 3, "a": 1}))
	f.wantFailure("401")
	f.Want("SELECT count(*) FROM rejects", "9")
}

func TestControlRecordsAreNotDecoded(t *testing.T) {
	schemas := []string{record(`{"name": "other", "type": "int"}`), record(`{"name": "a", "type": "int"}`)}
	f := newFixture(t, 1, "")
	f.serveRegistry(schemas...)
	f.producer = f.newProducer(kgo.TransactionalID("x"))
	for id := range 2 {
		must(t, f.producer.BeginTransaction())
		f.produce(0, f.encode(schemas, 1, object{"id": id, "a": 7}))
		must(t, f.producer.EndTransaction(t.Context(), kgo.TryCommit))
	}
	f.consume(Totals{Stored: 2})
	f.Want("SELECT * FROM t", "0|7", "1|7")
}

func TestGrownPrecisionStopsUntilTheColumnIsWidened(t *testing.T) {
	const fields = `{"name": "price",
		"type": {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": %d}},
		{"name": "at", "type": {"type": "long", "logicalType": "timestamp-%s"}}`
	schemas := []string{record(fmt.Sprintf(fields, 2, "millis")), record(fmt.Sprintf(fields, 4, "micros"))}
	f := newFixture(t, 1, "")
	f.serveRegistry(schemas...)
	f.produce(0, f.encode(schemas, 0, object{"id": 1, "price": big.NewRat(125, 100), "at": time.UnixMilli(1)}),
		f.encode(schemas, 1, object{"id": 2, "price": big.NewRat(12345, 10000), "at": time.UnixMicro(1001)}))
	f.wantFailure(`offset 1: field "price": 1.2345 would be rounded: ` +
		`the column has type decimal(2), but the data has type decimal(4)`)
	f.Exec("ALTER TABLE t RENAME price TO old; ALTER TABLE t ADD price decimal(4); UPDATE t SET price = old")
	f.wantFailure(`the column has type timestamp timeunit 'ms', but the data has type timestamp timeunit 'us'`)
	f.Exec("ALTER TABLE t RENAME at TO old_at; ALTER TABLE t ADD at timestamp; UPDATE t SET at = old_at")
	f.consume(Totals{Stored: 1})
	f.Want("SELECT price, at FROM t", "1.2500|1970-01-01 00:00:00.001+00", "1.2345|1970-01-01 00:00:00.001001+00")
}
