package render

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"fbsql/cmd/fbsql/internal/client"
)

func printed(t *testing.T, f Format, terminal bool, columns []client.Column, rows ...[][]byte) string {
	var out strings.Builder
	table := f.NewTable(&out, columns, terminal)
	for _, row := range rows {
		if err := table.Row(row); err != nil {
			t.Fatal(err)
		}
	}
	if err := table.End(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestValues(t *testing.T) {
	const controls = "\x1b[2J\u009b\u202e\n"
	for _, c := range []struct {
		format      Format
		terminal    bool
		oid         uint32
		value, want string
	}{
		{JSON, false, pgtype.NumericOID, "123456789012345678901.50", `[{"v":123456789012345678901.50}]`},
		{JSON, false, pgtype.Float8ArrayOID, "{1e+20,NaN,NULL}", `[{"v":[1e+20,"NaN",null]}]`},
		{JSON, false, pgtype.TextArrayOID, `{"","NULL","a\"b",7}`, `[{"v":["","NULL","a\"b","7"]}]`},
		{JSON, false, pgtype.BoolArrayOID, "{{t,f},{f,t}}", `[{"v":[[true,false],[false,true]]}]`},
		{JSON, false, pgtype.JSONOID, "{\"a\":\n [\"\u009b\"]}", `[{"v":{"a":["\u009b"]}}]`},
		{JSON, false, pgtype.TextOID, controls, `[{"v":"\u001b[2J\u009b\u202e\n"}]`},
		{CSV, false, pgtype.TextOID, controls, "v\n\"" + controls + `"`},
		{CSV, true, pgtype.TextOID, controls, "v\n" + `\x1b[2J\u009b\u202e\n`},
		{CSV, false, pgtype.TextOID, " a", "v\n\" a\""},
		{Aligned, false, pgtype.TextOID, "\a\xff", " v\n--------\n \\a\\xff\n(1 row)\n"},
		{Aligned, false, pgtype.TextOID, "日本", " v\n------\n 日本\n(1 row)\n"},
	} {
		got := printed(t, c.format, c.terminal, []client.Column{{Name: "v", OID: c.oid}}, [][]byte{[]byte(c.value)})
		if got != c.want+"\n" {
			t.Errorf("%s of %q: got %q, want %q", c.format, c.value, got, c.want+"\n")
		}
	}
}

func TestEmptyResults(t *testing.T) {
	for format, want := range map[Format]string{Aligned: " v\n---\n(0 rows)\n\n", CSV: "v\n", JSON: "[]\n"} {
		if got := printed(t, format, false, []client.Column{{Name: "v"}}); got != want {
			t.Errorf("%s: got %q, want %q", format, got, want)
		}
	}
}

func TestJSONKeysAreDistinct(t *testing.T) {
	got := printed(t, JSON, false, []client.Column{{Name: "a"}, {Name: "a"}, {Name: "a_2"}}, make([][]byte, 3))
	if want := `[{"a":null,"a_3":null,"a_2":null}]` + "\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAlignedHoldsBackOnePageAtMost(t *testing.T) {
	var out strings.Builder
	table := Aligned.NewTable(&out, []client.Column{{Name: "v"}}, false)
	row := [][]byte{[]byte(strings.Repeat("x", 1<<10))}
	for range pageBytes >> 10 {
		if err := table.Row(row); err != nil {
			t.Fatal(err)
		}
	}
	if out.Len() == 0 {
		t.Error("nothing was printed before the end")
	}
}

func TestErrorPointsIntoALongLine(t *testing.T) {
	var out strings.Builder
	before := "SELECT\n" + strings.Repeat("é", 100) + "\t日 "
	Error(&out, &Located{File: "a.sql", Line: 7, SQL: before + "nope\r\n;", Err: &pgconn.PgError{
		Severity: "ERROR", Code: "42703", Message: "no \x1b", Detail: "why", Hint: "how",
		Position: int32(len([]rune(before)) + 1),
	}})
	want := "a.sql:8: ERROR: no \\x1b (SQLSTATE 42703)\n" +
		"LINE 8: ..." + strings.Repeat("é", 57) + " 日 nope\n" +
		strings.Repeat(" ", 72) + "^\nDETAIL: why\nHINT: how\n"
	if out.String() != want {
		t.Errorf("got:\n%swant:\n%s", &out, want)
	}
}
