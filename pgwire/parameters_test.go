package pgwire_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"fbsql/internal/testutil/testserver"
)

func connectPgx(t *testing.T) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), testserver.StartTiny(t).URL)
	must(t, err)
	t.Cleanup(func() { conn.PgConn().Conn().Close() })
	return conn
}

// TestEveryTypeInBothForms has pgx, which knows the binary forms independently, read each of them.
func TestEveryTypeInBothForms(t *testing.T) {
	conn := connectPgx(t)
	echo := func(name string, value []byte, in, out int16) ([]byte, uint32) {
		t.Helper()
		result := conn.PgConn().
			ExecParams(t.Context(), "SELECT $1::"+name, [][]byte{value}, nil, []int16{in}, []int16{out}).Read()
		if result.Err != nil {
			t.Fatalf("%s %q: %v", name, value, result.Err)
		}
		return result.Rows[0][0], result.FieldDescriptions[0].DataTypeOID
	}
	for name, scalar := range map[string]string{
		"bool": "t", "int2": "-32768", "int4": "2147483647", "int8": "-9223372036854775808", "float4": "1.5",
		"float8":  "-Infinity",
		"numeric": "-12345678.00120", "text": "é", "varchar": "v", "bpchar": "c", "name": "n", `"char"`: "r",
		"oid":   "4294967295",
		"bytea": `\x00ff`, "date": "1969-12-31", "time": "23:59:59.000001", "timestamp": "1999-12-31 23:59:59.5",
		"timestamptz": "2024-02-29 12:00:00+00", "interval": "1 mon -2 days +03:00:00", "json": "[1, 2]",
		"uuid": "00112233-4455-6677-8899-aabbccddeeff",
	} {
		member := scalar
		if strings.ContainsAny(scalar, ` \`) {
			member = `"` + strings.ReplaceAll(scalar, `\`, `\\`) + `"`
		}
		for text, typeName := range map[string]string{
			scalar: name, "{" + member + ",NULL}": name + "[]", "{}": name + "[]",
		} {
			binary, oid := echo(typeName, []byte(text), pgtype.TextFormatCode, pgtype.BinaryFormatCode)
			if back, _ := echo(typeName, binary, pgtype.BinaryFormatCode, pgtype.TextFormatCode); string(back) != text {
				t.Errorf("%s %s came back as %s", typeName, text, back)
			}
			var value any
			must(t, conn.TypeMap().Scan(oid, pgtype.BinaryFormatCode, binary, &value))
			rewritten, err := conn.TypeMap().Encode(oid, pgtype.TextFormatCode, value, nil)
			must(t, err)
			same, _ := echo(typeName, rewritten, pgtype.TextFormatCode, pgtype.TextFormatCode)
			if string(same) != text && name != "json" {
				t.Errorf("pgx read the binary form of %s %s as %s", typeName, text, rewritten)
			}
		}
	}
}

func TestParametersArePlannedAsLiterals(t *testing.T) {
	conn := connectPgx(t)
	_, err := conn.Exec(t.Context(), `CREATE TABLE t (_id id, n int, s string, likes stringset, seen idsetq);
		INSERT INTO t VALUES (1, 5, 'a', ['a', 'b'], {'2024-01-02', [1, 2]})`)
	must(t, err)
	explain := func(condition string, args ...any) []string {
		t.Helper()
		rows, _ := conn.Query(t.Context(), "EXPLAIN SELECT count(*) FROM t WHERE "+condition, args...)
		lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
		must(t, err)
		return lines
	}
	for _, c := range []struct {
		condition, literal string
		value              any
	}{
		{"n > $1", "3", 3},
		{"s = $1", "'a'", "a"},
		{"_id = ANY ($1)", "ARRAY[1, 7]", []int64{1, 7}},
		{"s <> ALL ($1)", "ARRAY['a', 'b']", []string{"a", "b"}},
		{"$1 = ANY (likes)", "'a'", "a"},
		{"likes && $1", "ARRAY['a', 'b']", []string{"a", "b"}},
		{"NOT SETCONTAINSALL(seen, $1)", "[1, 2]", []int64{1, 2}},
		{"RANGEQ(seen, $1, NULL)", "'2024-01-01'", "2024-01-01"},
	} {
		want := explain(strings.Replace(c.condition, "$1", c.literal, 1))
		if got := explain(c.condition, c.value); !slices.Equal(got, want) || !strings.Contains(got[0], "Bitmap Count") {
			t.Errorf("%s\ngot  %q\nwant %q", c.condition, got, want)
		}
	}
}
