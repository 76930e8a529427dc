package httpapi

import (
	"math"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"fbsql/engine"
)

// pb encodes field numbers and values in turn. A string is also a nested message, and a list is packed.
func pb(pairs ...any) string {
	var m []byte
	for i := 0; i < len(pairs); i += 2 {
		number := protowire.Number(pairs[i].(int))
		switch v := pairs[i+1].(type) {
		case int:
			m = protowire.AppendVarint(protowire.AppendTag(m, number, protowire.VarintType), uint64(v))
		case float64:
			m = protowire.AppendFixed64(protowire.AppendTag(m, number, protowire.Fixed64Type), math.Float64bits(v))
		case string:
			m = protowire.AppendString(protowire.AppendTag(m, number, protowire.BytesType), v)
		case []int:
			var packed []byte
			for _, n := range v {
				packed = protowire.AppendVarint(packed, uint64(n))
			}
			m = protowire.AppendBytes(protowire.AppendTag(m, number, protowire.BytesType), packed)
		}
	}
	return string(m)
}

func protobufSite(t *testing.T) *site {
	t.Parallel()
	s := newSite(t, engine.Options{})
	s.post("/sql", `CREATE TABLE i (_id ID, s IDSET, k STRINGSET, n INT MAX 9, b BOOL, m ID, q IDSETQ);
		CREATE TABLE keyed (_id STRING, k STRINGSETQ, n INT)`)
	return s
}

func (s *site) want(line, want string) {
	s.t.Helper()
	if got, _ := s.runLine(line); got != want {
		s.t.Errorf("%s\n got: %s\nwant: %s", line, got, want)
	}
}

func TestProtobufQuery(t *testing.T) {
	s := protobufSite(t)
	s.post("/index/i/query",
		"Set(1, s=5) Set(1048576, s=5) Set(1, k='a') Set(1, n=-3) "+
			"SetRowAttrs(s, 5, a='x', b=2, c=true, d=0.5) SetColumnAttrs(1, a='y')")
	attrs := pb(2, pb(1, "a", 2, 1, 3, "x"), 2, pb(1, "b", 2, 2, 4, 2), 2, pb(1, "c", 2, 3, 5, 1), 2,
		pb(1, "d", 2, 4, 6, 0.5))
	for _, c := range []struct {
		request string
		status  int
		want    string
	}{
		{pb(1, "Row(s=5)", 5, 1, 99, "unknown"), 200, pb(2, pb(6, 1, 1, pb(1, []int{1, 1 << 20})+attrs))},
		{pb(1, "Row(s=5)", 2, 0, 2, 7, 3, 1, 6, 1), 200,
			pb(2, pb(6, 1, 1, pb(1, []int{1})), 3, pb(1, 1, 2, pb(1, "a", 2, 1, 3, "y")))},
		{pb(1, "Row(s=5)", 7, 1), 200, pb(2, pb(6, 1, 1, attrs))},
		{pb(1, "Count(Row(s=5))", 2, []int{1}), 200, pb(2, pb(6, 4, 2, 1))},
		{pb(1, "TopN(s) TopN(k)"), 200, pb(2, pb(3, pb(1, 5, 2, 2), 6, 2), 2, pb(3, pb(3, "a", 2, 1), 6, 2))},
		{pb(1, "Sum(field=n)"), 200, pb(2, pb(6, 3, 5, pb(1, -3, 2, 1)))},
		{pb(1, "Rows(s) Rows(k)"), 200, pb(2, pb(6, 8, 9, pb(1, []int{5})), 2, pb(6, 8, 9, pb(2, "a")))},
		{pb(1, "GroupBy(Rows(s), Rows(k))"), 200,
			pb(2, pb(8, pb(1, pb(1, "s", 2, 5), 1, pb(1, "k", 3, "a"), 2, 1), 6, 7))},
		{pb(1, "Set(2, b=true) Clear(2, b=false) SetColumnAttrs(2, a=1)"), 200,
			pb(2, pb(6, 5, 4, 1), 2, pb(6, 5), 2, "")},
		{pb(1, "Row(x=1)"), 400, pb(1, `field not found: "x" at line 1, position 5`)},
		{pb(1, "Row(s=5)")[:5], 400, pb(1, "QueryRequest has a malformed field 1 (Query) at byte 0")},
		{pb(1, "", 3, "text"), 400, pb(1, "QueryRequest has a malformed field 3 (ColumnAttrs) at byte 2")},
		{"\x00", 400, pb(1, "QueryRequest has a malformed tag at byte 0")},
	} {
		w := s.do("POST", "/index/i/query", c.request, "Content-Type", protobufType, "Accept", protobufType)
		if w.Code != c.status || w.Body.String() != c.want || w.Header().Get("Content-Type") != protobufType {
			t.Errorf("%q:\n got %d %q\nwant %d %q", c.request, w.Code, w.Body, c.status, c.want)
		}
	}
}

func TestImport(t *testing.T) {
	s := protobufSite(t)
	const may2024, shard1 = 1714979280_000000000, 1 << 20
	s.post("/index/i/field/s/import",
		pb(1, "i", 2, "s", 3, 1, 4, []int{1, 2, 3, 1}, 5, []int{shard1, shard1, shard1, shard1 + 1}, 6,
			[]int{0, 0, 0, 0}))
	s.post("/index/i/field/s/import?clear=true",
		pb(3, 1, 4, []int{1, 3, 1, 1}, 5, []int{shard1, shard1, shard1 + 1, shard1 + 2}))
	s.post("/index/i/field/k/import", pb(5, 1, 5, 2, 7, "a", 7, ""))
	s.post("/index/i/field/n/import", pb(5, []int{1, 2, 1}, 6, []int{4, -7, 5}))
	s.post("/index/i/field/n/import?clear=true", pb(5, 2, 6, -7))
	s.post("/index/i/field/b/import", pb(4, []int{1, 0}, 5, []int{1, 2}))
	s.post("/index/i/field/m/import", pb(4, []int{8, 9}, 5, []int{1, 1}))
	s.post("/index/i/field/q/import", pb(4, []int{1, 1}, 5, []int{1, 2}, 6, []int{may2024, 0}))
	s.post("/index/i/field/q/import", "")
	const all, stored = "sql SELECT * FROM i ORDER BY _id",
		`[1,null,["a"],5,true,9,[1]],[2,null,[""],null,false,null,[1]],` +
			`[1048576,[2],null,null,null,null,null],[1048577,[],null,null,null,null,null]`
	s.want(all, stored)
	s.want("pql i Row(q=1, from=2024-05-06T07:08)", `{"attrs":{},"columns":[1]}`)

	s.post("/index/keyed/field/k/import", pb(7, "x", 8, "ann", 6, may2024))
	s.post("/index/keyed/field/n/import", pb(7, "ann", 6, 3))
	s.want("sql SELECT * FROM keyed WHERE RANGEQ(k, '2024-05-06T07:08', '2024-05-06T07:08')", `["ann",["x"],3]`)

	for _, c := range []struct {
		path, request string
		status        int
		mention       string
	}{
		{"none/field/s", "", 404, "index not found"},
		{"i/field/none", "", 404, "field not found"},
		{"i/field/s", pb(1, "other"), 400, "Index is"},
		{"i/field/s", pb(2, "other"), 400, "Field is"},
		{"i/field/s", pb(4, 1, 5, []int{7, 8}), 400, "RowIDs has 1 entries"},
		{"i/field/s", pb(4, []int{1, 1}, 5, []int{7, shard1}), 400, "ColumnIDs[1] is 1048576, which is not in Shard 0"},
		{"i/field/s", pb(3, 1<<44-1, 4, 1, 5, -1), 400, "ColumnIDs[0]"},
		{"i/field/s", pb(4, -1, 5, 7), 400, "RowIDs[0]"},
		{"i/field/s", pb(4, 1, 5, 7, 6, may2024), 400, "Timestamps[0]"},
		{"i/field/s", pb(7, "a", 5, 7), 400, "not RowKeys"},
		{"i/field/s", pb(4, 1, 8, "a"), 400, "not ColumnKeys"},
		{"i/field/s", pb(4, "\x80"), 400, "field 4 (RowIDs)"},
		{"i/field/k", pb(7, "\xff", 5, 7), 400, "field 7 (RowKeys)"},
		{"i/field/b", pb(4, 2, 5, 7), 400, "RowIDs[0]"},
		{"i/field/q", pb(4, 1, 5, 7, 6, []int{1, 2}), 400, "Timestamps has 2 entries"},
		{"i/field/n", pb(5, []int{7, 8}, 6, []int{1, 10}), 400, "out of range"},
		{"i/field/n", pb(4, 1, 5, 7, 6, 1), 400, "not RowIDs"},
	} {
		w := s.do("POST", "/index/"+c.path+"/import", c.request)
		if w.Code != c.status || !strings.Contains(w.Body.String(), c.mention) {
			t.Errorf("%s %q: got %d %s, want %d and %q", c.path, c.request, w.Code, w.Body, c.status, c.mention)
		}
	}
	s.want(all, stored)
}
