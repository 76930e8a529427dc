package ingest

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
)

func parquetOf[T any](t *testing.T, rows []T, options ...parquet.WriterOption) string {
	t.Helper()
	var buf bytes.Buffer
	if err := parquet.Write(&buf, rows, options...); err != nil {
		t.Fatal(err)
	}
	return buf.String()
}

// oneValue returns a file whose column v has one value.
func oneValue(t *testing.T, node parquet.Node, value parquet.Value) string {
	t.Helper()
	var buf bytes.Buffer
	w := parquet.NewWriter(&buf, parquet.NewSchema("file", parquet.Group{"v": node}))
	if _, err := w.WriteRows([]parquet.Row{{value.Level(0, 0, 0)}}); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return buf.String()
}

func TestParquetTypes(t *testing.T) {
	i32, i64, f64 := parquet.Int32Value, parquet.Int64Value, parquet.DoubleValue
	fixed := func(s string) parquet.Value { return parquet.FixedLenByteArrayValue([]byte(s)) }
	text := func(s string) parquet.Value { return parquet.ByteArrayValue([]byte(s)) }
	const failure = " row 1, column a"
	for _, c := range []struct {
		node     parquet.Node
		value    parquet.Value
		as, want string
	}{
		{parquet.Int(8), i32(-5), "int", "-5"},
		{parquet.Int(64), i64(5), "decimal", "5.00"},
		{parquet.Int(64), i64(5), "string", "5"},
		{parquet.Int(64), i64(5), "idset", "{5}"},
		{parquet.Int(64), i64(60), "timestamp", "1970-01-01 00:01:00+00"},
		{parquet.Int(64), i64(70000), "int2", "22003" + failure + `: "70000"`},
		{parquet.Uint(32), i32(-1), "int", "4294967295"},
		{parquet.Uint(64), i64(7), "int", "7"},
		{parquet.Uint(64), i64(-1), "int", "22003" + failure + `: "18446744073709551615"`},
		{parquet.Leaf(parquet.BooleanType), parquet.BooleanValue(true), "bool", "t"},
		{parquet.Leaf(parquet.BooleanType), parquet.BooleanValue(true), "string", "true"},
		{parquet.Leaf(parquet.FloatType), parquet.FloatValue(0.5), "vector", "{0.5}"},
		{parquet.Leaf(parquet.DoubleType), f64(1.125), "decimal", "1.13"},
		{parquet.Leaf(parquet.DoubleType), f64(1e15), "int", "1000000000000000"},
		{parquet.Leaf(parquet.DoubleType), f64(1.5), "int", "22P02" + failure + `: "1.5"`},
		{parquet.Decimal(3, 9, parquet.Int32Type), i32(-12345), "decimal", "-12.35"},
		{parquet.Decimal(1, 9, parquet.FixedLenByteArrayType(4)), fixed("\xff\xff\xff\xf1"), "numeric", "-1.5"},
		{parquet.Decimal(2, 38, parquet.FixedLenByteArrayType(16)),
			fixed(strings.Repeat("\x00", 7) + "\x01" + strings.Repeat("\x00", 8)), "numeric", "184467440737095516.16"},
		{parquet.Decimal(2, 70, parquet.FixedLenByteArrayType(32)), fixed(strings.Repeat("\xff", 32)), "numeric",
			"-0.01"},
		{parquet.Date(), i32(19849), "date", "2024-05-06"},
		{parquet.Date(), i32(19849), "timestamp", "2024-05-06 00:00:00+00"},
		{parquet.Date(), i32(19849), "int", "22P02" + failure + `: "2024-05-06"`},
		{parquet.Time(parquet.Millisecond), i32(61500), "time", "00:01:01.5"},
		{parquet.Timestamp(parquet.Millisecond), i64(1500), "timestamp", "1970-01-01 00:00:01.5+00"},
		{parquet.Timestamp(parquet.Millisecond), i64(math.MaxInt64), "timestamp", "22008" + failure},
		{parquet.Timestamp(parquet.Microsecond), i64(1500), "nanos", "1970-01-01 00:00:00.0015+00"},
		{parquet.TimestampAdjusted(parquet.Nanosecond, false), i64(-1), "timestamp", "1969-12-31 23:59:59.999999+00"},
		{parquet.Leaf(parquet.Int96Type), parquet.Int96Value(deprecated.Int96{1e9, 0, 5373484}), "timestamp",
			"9999-12-31 00:00:01+00"},
		{parquet.UUID(), fixed("0123456789abcdef"), "string", "30313233-3435-3637-3839-616263646566"},
		{parquet.UUID(), fixed("0123456789abcdef"), "uuid", "30313233-3435-3637-3839-616263646566"},
		{parquet.String(), text("12"), "int", "12"},
		{parquet.String(), text("\xff"), "string", "22021" + failure},
		{parquet.Leaf(parquet.ByteArrayType), text("é"), "string", "é"},
		{parquet.Leaf(parquet.ByteArrayType), text("\xff"), "bytea", `\xff`},
	} {
		if got := bulkOutcome(t, "v "+c.as, "format=parquet", oneValue(t, c.node, c.value)); got != c.want {
			t.Errorf("%s as %s: got %s, want %s", c.node.Type(), c.as, got, c.want)
		}
	}
}

func TestBulkParquet(t *testing.T) {
	type like struct{ User int64 }
	type post struct {
		ID    int64
		Text  *string
		Tags  []string  `parquet:",list,optional"`
		Likes []like    `parquet:",list"`
		Grid  [][]int64 `parquet:",list"`
		By    struct{ Name string }
	}
	seven, many := "7", "many"
	file := parquetOf(t, []post{
		{ID: 1, Text: &seven, Tags: []string{"z", "m", "z"}, Likes: []like{{6}, {2}}},
		{ID: 2, Tags: []string{}, By: struct{ Name string }{"kit"}},
		{ID: 3, Text: &many},
	}, parquet.MaxRowsPerRowGroup(2))
	runBulkCases(t, "parquet", []bulkCase{
		{"id int, Text string, Tags stringset, Likes.User idset, By.Name string", "", file,
			"1|7|{m,z}|{2,6}| / 2|∅|{}|{}|kit / 3|many|∅|{}|"},
		{"Tags stringset", "null_as_empty_set", gzipped(file), "{m,z} / {} / {}"},
		{"ID int, Text int", "", file, `1|7 / 2|∅ / 22P02 row 3, column b: "many"`},
		{"ID int, Text int", "rowslimit=2", file, "1|7 / 2|∅"},
		{"ID int", "", parquetOf(t, []post{}), ""},
		{"Tags string", "", file, `22P02 row 1, column a: "{z,m,z}"`},
		{"Grid idset", "", file, "0A000 column a"},
		{"Missing int", "", file, "42703 column a"},
		{"ID int", "", file[:len(file)-1], "22P04 client data"},
		{"ID int", "", "1,2,3", "22P04 client data"},
		{"ID int", "", "", "22P04 client data"},
	})
}

func TestParquetFileOfManyRuns(t *testing.T) {
	type row struct {
		N    int64
		Text string `parquet:",dict"`
	}
	rows := make([]row, 3*parquetRunRows)
	for i := range rows {
		rows[i] = row{int64(i), strings.Repeat("x", i%3*1000)} // long texts make their column's runs shorter
	}
	sources := Sources{ImportDir: t.TempDir()}
	if err := os.WriteFile(filepath.Join(sources.ImportDir, "a"), []byte(parquetOf(t, rows)), 0o600); err != nil {
		t.Fatal(err)
	}
	var got table
	b := newTestBulk(t, "a", "N string, Text string", "format=parquet input=file")
	if err := b.Read(t.Context(), testEnv, sources, nil, got.add); err != nil || len(got.rows) != len(rows) {
		t.Fatalf("got %d rows and %v", len(got.rows), err)
	}
	for i, r := range rows {
		if got.rows[i] != fmt.Sprint(r.N, "|", r.Text) || got.places[i] != fmt.Sprintf(`file "a", row %d`, i+1) {
			t.Fatalf("row %d is %.20s at %s", i, got.rows[i], got.places[i])
		}
	}
}
