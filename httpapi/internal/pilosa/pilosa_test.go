package pilosa

import (
	"slices"
	"strings"
	"testing"

	"fbsql/httpapi/internal/pql"
	"fbsql/internal/feed"
)

// bind parses calls, and returns them with a binder for an index that has a field of each type.
func bind(t *testing.T, query string) (*binder, []*pql.Call) {
	t.Helper()
	table, err := feed.ParseTable("CREATE TABLE i (_id ID, s IDSET, k STRINGSET, m ID, n INT MAX 9, b BOOL, " +
		"q IDSETQ TIMEQUANTUM 'YMD', d DECIMAL(2))")
	if err != nil {
		t.Fatal(err)
	}
	calls, err := pql.Parse(query)
	if err != nil {
		t.Fatal(err)
	}
	return &binder{index: &index{name: "i", table: table, from: "i AS t"}, fields: map[string]*field{}}, calls
}

func TestConditions(t *testing.T) {
	for _, c := range []struct{ call, want string }{
		{"Row(s=1)", "SETCONTAINS(t.s, 1)"},
		{`Row(k="it's")`, "SETCONTAINS(t.k, 'it''s')"},
		{"Row(b=true)", "t.b = TRUE"},
		{"Row(n != null)", "t.n IS NOT NULL"},
		{"Row(1 < n <= 5)", "(t.n > 1 AND t.n <= 5)"},
		{"Row(n >< [1, 5])", "t.n BETWEEN 1 AND 5"},
		{"Row(q=1, to=1970-01-01T00:01)",
			"t._id IN (SELECT t._id FROM i AS t WHERE RANGEQ(t.q, NULL, 59) AND SETCONTAINS(t.q, 1))"},
		{"Union()", "FALSE"},
		{"Union(Row(s=1), Row(m=2), Row(s=3))", "(t.m = 2 OR SETCONTAINSANY(t.s, [1,3]))"},
		{"Intersect(Row(s=1), Row(s=2))", "SETCONTAINSALL(t.s, [1,2])"},
		{"Not(Row(m=1))", "(t.m = 1) IS NOT TRUE"},
		{"Difference(Row(m=1), Row(n > 2))", "(t.m = 1 AND (t.n > 2) IS NOT TRUE)"},
		{"Xor(Row(m=1), Row(n > 2))", "((t.m = 1) IS TRUE) <> ((t.n > 2) IS TRUE)"},
		{"Options(Row(m=1), shards=[1])", "(t.m = 1 AND t._id BETWEEN 1048576 AND 2097151)"},
	} {
		b, calls := bind(t, c.call)
		if got := b.condition(b.selection(calls[0])); got != c.want || b.err != nil {
			t.Errorf("%s gives %s, %v; want %s", c.call, got, b.err, c.want)
		}
	}
}

func TestBadCalls(t *testing.T) {
	for _, c := range []struct{ call, mention string }{
		{"Row(x=1)", "field not found"},
		{"Row(d=1)", "only SQL can reach"},
		{"Row(s='a')", "must be an integer"},
		{"Row(k=1)", "must be a string"},
		{"Row(s > 1)", "only an int field"},
		{"Row(s=1, from=2024-01-01T00:00)", "has no times"},
		{"Not(Count(Row(s=1)))", "does not give a row"},
		{"Intersect()", "needs a call"},
		{"TopN(s, m=1)", `does not take the argument "m"`},
		{"Sum(field=s)", "needs an int field"},
		{"Set(1, n=10)", "out of range"},
		{"SetRowAttrs(1, 2, a=3)", "expected the name of a field"},
	} {
		b, calls := bind(t, c.call)
		p := program{binder: *b}
		p.add(calls[0], Options{})
		if p.err == nil || !strings.Contains(p.err.Error(), c.mention) {
			t.Errorf("%s gives %v; want a mention of %q", c.call, p.err, c.mention)
		}
	}
}

func TestBatchedWritesGiveTheResultsOfSingleOnes(t *testing.T) {
	const yes, no = Changed(true), Changed(false)
	for _, c := range []struct {
		calls string
		// stored says for each call whether its bit was set before the batch.
		stored []bool
		want   []Result
	}{
		{"Set(1, s=1) Set(1, s=1) Set(1, s=2)", []bool{false, false, true}, []Result{yes, no, no}},
		{"Clear(1, s=1) Clear(1, s=1) Set(1, s=1)", []bool{true, true, true}, []Result{yes, no, yes}},
		{"Set(1, m=2) Clear(1, m=1) Set(1, m=1)", []bool{false, true, true}, []Result{yes, no, yes}},
		{"Set(1, q=1, 2024-01-01) Clear(1, q=1) Set(1, q=1, 2024-01-01)", []bool{true, true, true},
			[]Result{no, yes, yes}},
	} {
		b, calls := bind(t, c.calls)
		var batch writeBatch
		for _, call := range calls {
			batch.addBit(b.args(call))
		}
		got := make([]Result, len(calls))
		batch.fields[0].replay(c.stored, got)
		if !slices.Equal(got, c.want) || b.err != nil {
			t.Errorf("%s gives %v, %v; want %v", c.calls, got, b.err, c.want)
		}
	}
}

func TestFieldDeclarations(t *testing.T) {
	for _, c := range []struct {
		options FieldOptions
		want    string // empty if the options are refused
	}{
		{FieldOptions{}, "IDSET CACHETYPE ranked"},
		{FieldOptions{Type: "mutex", Keys: true, CacheType: "lru", CacheSize: new(5)}, "STRING CACHETYPE lru SIZE 5"},
		{FieldOptions{Type: "time", TimeQuantum: "YMD", TTL: "24h"}, "IDSETQ TIMEQUANTUM 'YMD' TTL '24h'"},
		{FieldOptions{Type: "int", Min: new(int64(0)), Max: new(int64(9))}, "INT MIN 0 MAX 9"},
		{FieldOptions{Type: "bool", CacheSize: new(0), TTL: "0s"}, "BOOL"},
		{FieldOptions{Type: "float"}, ""},
		{FieldOptions{Type: "time"}, ""},
		{FieldOptions{Type: "int", Keys: true}, ""},
		{FieldOptions{Max: new(int64(9))}, ""},
		{FieldOptions{CacheType: "x; DROP"}, ""},
	} {
		if got, err := c.options.declaration(); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%+v gives %q, %v; want %q", c.options, got, err, c.want)
		}
	}
}
