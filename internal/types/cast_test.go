package types

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestCastsMatchPostgres(t *testing.T) {
	env := envIn(t, "America/New_York")
	for _, row := range readTable(t, "casts.txt") {
		got := castOutcome(env, values(t, env, mustType(t, row[0]), row[1]), mustType(t, row[2]), Explicit)
		if got != row[3] {
			t.Errorf("%q::%s::%s = %q, want %q", row[1], row[0], row[2], got, row[3])
		}
	}
}

func TestContextsMatchPostgres(t *testing.T) {
	listed := map[[2]Type]Coercion{}
	for _, row := range readTable(t, "pg_cast.txt") {
		for target := range strings.SplitSeq(row[2], ",") {
			listed[[2]Type{mustType(t, row[0]).Bare(), mustType(t, target).Bare()}] = Coercion(strings.Index("iae",
				row[1]))
		}
	}
	isTimestamp := func(t Type) bool { return t.Is(Timestamp) || t.Is(TimestampTZ) }
	for _, from := range All() {
		for _, to := range All() {
			want, ok := listed[[2]Type{from, to}]
			switch {
			case from == to || from.IsList() || to.IsList():
				continue
			case ok:
			case isString(to), from.IsInteger() && isTimestamp(to):
				want = Assignment
			case isString(from), to.IsInteger() && (from.Is(Bool) || isTimestamp(from)),
				from.IsInteger() && to.Is(Bool):
				want = Explicit
			default:
				want = never
			}
			if got := minCoercion(from, to); got != want {
				t.Errorf("%s to %s needs context %d, want %d", from, to, got, want)
			}
		}
	}
}

func TestDialectCasts(t *testing.T) {
	for _, c := range []struct {
		from        Type
		inputs      string
		to          Type
		minCoercion Coercion
		want        string
	}{
		{Int8.Type(), "0;-7;NULL", Bool.Type(), Explicit, "f;t;NULL"},
		{Int4.Type(), "86400", TimestampNS.Type(), Assignment, "1970-01-02 00:00:00+00"},
		{Int8.Type(), "9223372036854775807", TimestampTZ.Type(), Assignment, "error 22008"},
		{TimestampTZ.Type(), "1969-12-31 23:59:59.5", Int8.Type(), Explicit, "-1"},
		{TimestampNS.Type(), "2100-01-01", Int4.Type(), Explicit, "error 22003"},
		{TimestampNS.Type(), "1969-12-31 23:59:59.999999999", TimestampTZ.Type(), Implicit,
			"1969-12-31 23:59:59.999999+00"},
		{Date.Type(), "2024-05-06;9999-01-01", TimestampNS.Type(), Assignment, "2024-05-06 00:00:00+00;infinity"},
		{Unknown.Type(), "NULL;{2,1}", Int8.Set(), Implicit, "NULL;{1,2}"},
		{Unknown.Array(), "{}", Text.Set(), Implicit, "{}"},
		{Text.Type(), "abc", VarcharType(2), Implicit, "error 22001"},
		{Int4.Array(), "{3,1,3};NULL;{}", Int8.Set(), Assignment, "{1,3};NULL;{}"},
		{Varchar.Array(), "{a,NULL}", Text.Set(), Assignment, "error 22004"},
		{Int8.Set(), "{1,2}", Numeric.Array(), Implicit, "{1,2}"},
		{Int8.Set(), "{1,2};NULL", stampedIDs, Assignment, "{1700000000,[1,2]};NULL"},
		{Int8.Array(), "{NULL}", stampedIDs, Assignment, "error 22004"},
		{stampedIDs, "{{1,[9,2]},{2,[9]}}", Int8.Set(), Implicit, "{2,9}"},
		{stampedIDs, "{{1,[9,2]},{2,[9]}}", Int8.Array(), Implicit, "{2,9}"},
		{stampedIDs, "{{1,[9]},{2,[9]}}", stampedIDs, Implicit, "{{1,[9]},{2,[9]}}"},
		{Type{Kind: Int2, Shape: ZeroBased}, "1 2", Int2.Array(), Implicit, "{1,2}"},
		{Text.Array(), "{1}", Int8.Set(), never, ""},
		{Int8.Set(), "{1}", Text.Set(), never, ""},
		{Int8.Type(), "1", Int8.Set(), never, ""},
		{Text.Type(), "{a}", Text.Set(), Explicit, "{a}"},
	} {
		in := values(t, testEnv, c.from, strings.Split(c.inputs, ";")...)
		if got := minCoercion(c.from, c.to); got != c.minCoercion {
			t.Errorf("%s to %s needs context %d, want %d", c.from, c.to, got, c.minCoercion)
		}
		got, want := castOutcome(testEnv, in, c.to, min(c.minCoercion, Explicit)), cmp.Or(c.want, "error 42846")
		if got != want {
			t.Errorf("%s from %s to %s = %s, want %s", c.inputs, c.from, c.to, got, want)
		}
	}
}

func TestCastsSkipNullSlots(t *testing.T) {
	all := append(All(), Unknown.Type(), TimestampNS.Type(), Int8.Set(), stampedIDs, VarcharType(1), NumericType(1, 0))
	for _, from := range all {
		in := &Vector{
			Type: from, Len: 1, Nulls: []bool{true}, Ints: []int64{math.MaxInt64 - 1}, Floats: []float64{math.NaN()},
			Decimals: []Decimal{{Coef: math.MaxInt64}}, Intervals: []Duration{{}}, Strings: []string{"\xff junk"},
			Spans: []Span{{5, 9}}, Elem: NewVector(from.Elem(), 0),
		}
		for _, to := range all {
			if got := castOutcome(testEnv, in, to, Explicit); CanCast(from, to, Explicit) && got != "NULL" {
				t.Errorf("NULL from %s to %s = %s", from, to, got)
			}
		}
	}
}

func TestCastOfSharedAndUnusedMembers(t *testing.T) {
	in := values(t, testEnv, Text.Array(), "{b,a,b}", "{junk,NULL}", "{c}")
	in.Spans = []Span{{5, 6}, {0, 3}, {0, 3}}
	if got := castOutcome(testEnv, in, Text.Set(), Assignment); got != "{c};{a,b};{a,b}" {
		t.Errorf("got %s", got)
	}
	if got := outcome(testEnv, in, nil); got != "{c};{b,a,b};{b,a,b}" {
		t.Errorf("the input became %s", got)
	}
}

func TestCastKeepsConst(t *testing.T) {
	var in, out Vector
	in.Repeat(StringValue(Unknown, "{2,1}"), 0, 3)
	err := Cast(testEnv, &in, Int8.Set(), Implicit, &out)
	if got := outcome(testEnv, &out, err); got != "{1,2};{1,2};{1,2}" || !out.Const {
		t.Errorf("got %s, Const %v", got, out.Const)
	}
}

func TestCommon(t *testing.T) {
	none := Void.Type()
	for _, c := range [][3]Type{
		{Unknown.Type(), Unknown.Type(), Unknown.Type()},
		{Unknown.Type(), VarcharType(3), Varchar.Type()},
		{Unknown.Array(), Int8.Set(), Int8.Set()},
		{VarcharType(3), VarcharType(3), VarcharType(3)},
		{NumericType(5, 2), NumericType(5, 1), Numeric.Type()},
		{Int2.Type(), Int8.Type(), Int8.Type()},
		{Int8.Type(), NumericType(5, 2), Numeric.Type()},
		{Numeric.Type(), Float4.Type(), Float4.Type()},
		{Int4.Type(), OID.Type(), OID.Type()},
		{Date.Type(), Timestamp.Type(), Timestamp.Type()},
		{TimestampNS.Type(), TimestampTZ.Type(), TimestampTZ.Type()},
		{TimestampNS.Type(), Date.Type(), TimestampTZ.Type()},
		{Int8.Set(), Int4.Array(), Int8.Array()},
		{Int8.Set(), Text.Set(), none},
		{Int8.Set(), stampedIDs, Int8.Set()},
		{Int4.Type(), Text.Type(), none},
		{Date.Type(), Time.Type(), none},
	} {
		for _, pair := range [][2]Type{{c[0], c[1]}, {c[1], c[0]}} {
			if got, ok := Common(pair[0], pair[1]); ok != (c[2] != none) || ok && got != c[2] {
				t.Errorf("Common(%#v, %#v) = %#v, %v", pair[0], pair[1], got, ok)
			}
		}
	}
}

// Each list ascends; an equals sign joins values that are not distinct.
func TestOrderAndKeys(t *testing.T) {
	for name, ascending := range map[string]string{
		"float8":   "-inf;-1;-0=0;1e-300;inf;NaN=nan",
		"numeric":  "-1e30;-1;0=0.000;1=1.00=1.0000000000000000000000000;10;1e30=1000000000000000000000000000000.0",
		"interval": "-1 us;0;1 day=24:00;1 mon=30 days=31 days -24:00;1 year",
		"text":     ";B;a;a ;é",
		"bpchar":   "a=a  ;a b",
		"text[]":   `{};{""};{a};{a,b};{a,NULL};{ab};{NULL}`,
	} {
		v := NewVector(mustType(t, name), 0)
		var ranks []int
		for rank, equals := range strings.Split(ascending, ";") {
			for text := range strings.SplitSeq(equals, "=") {
				v.AppendRow(values(t, testEnv, v.Type, text), 0)
				ranks = append(ranks, rank)
			}
		}
		for i := range ranks {
			for j := range ranks {
				overlap := bytes.HasPrefix(AppendKey(nil, v, i), AppendKey(nil, v, j))
				if want := cmp.Compare(ranks[i], ranks[j]); Compare(v, i, v, j) != want || overlap != (want == 0) {
					t.Errorf("%s values %d and %d: order %d, keys overlap %v", name, i, j, Compare(v, i, v, j), overlap)
				}
			}
		}
	}
}

func TestKeysAgreeWithCompare(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	for _, typ := range randomTypes() {
		v := NewVector(typ, 0)
		for i := range 40 {
			appendRandom(r, v)
			for j := range i {
				if bytes.Equal(AppendKey(nil, v, i), AppendKey(nil, v, j)) != (Compare(v, i, v, j) == 0) {
					t.Fatalf("%s: %s and %s", typ, AppendText(nil, testEnv, v, i), AppendText(nil, testEnv, v, j))
				}
			}
		}
	}
}
