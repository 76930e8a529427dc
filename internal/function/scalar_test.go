package function_test

import (
	"context"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/internal/function"
	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func mustResolve(t testing.TB, name string, args ...types.Type) *function.Scalar {
	t.Helper()
	scalar, err := function.ResolveOperator(name, args)
	if err != nil {
		scalar, err = function.Resolve(name, args)
	}
	if err != nil {
		t.Fatal(err)
	}
	return scalar
}

func TestResolvedArguments(t *testing.T) {
	unknown, int4, int8, ns := types.Type{}, types.Int4.Type(), types.Int8.Type(), types.TimestampNS.Type()
	ids, words, tz := types.Int8.Set(), types.Text.Set(), types.TimestampTZ.Type()
	for _, c := range []struct {
		name       string
		args, want [2]types.Type
	}{
		{"=", [2]types.Type{int8, int4}, [2]types.Type{int8, int4}},
		{"<", [2]types.Type{int8, types.NumericType(5, 2)}, [2]types.Type{types.Numeric.Type(), types.Numeric.Type()}},
		{"<", [2]types.Type{types.Date.Type(), ns}, [2]types.Type{ns, ns}},
		{"<", [2]types.Type{ns, unknown}, [2]types.Type{ns, ns}},
		{"<", [2]types.Type{int4, tz}, [2]types.Type{tz, tz}},
		{"=", [2]types.Type{unknown, words}, [2]types.Type{words, words}},
		{"=", [2]types.Type{types.Unknown.Set(), ids}, [2]types.Type{ids, ids}},
		{"=", [2]types.Type{ids, types.Int4.Array()}, [2]types.Type{ids, types.Int8.Array()}},
		{"@>", [2]types.Type{ids, types.Int4.Array()}, [2]types.Type{ids, types.Int8.Array()}},
		{"&&", [2]types.Type{words, unknown}, [2]types.Type{words, types.Text.Array()}},
		{"setcontains", [2]types.Type{ids, unknown}, [2]types.Type{ids, int8}},
		{"setcontainsany", [2]types.Type{ids, types.Unknown.Set()}, [2]types.Type{ids, ids}},
		{"setcontainsall", [2]types.Type{unknown, types.Int4.Array()}, [2]types.Type{ids, types.Int8.Array()}},
	} {
		if got := mustResolve(t, c.name, c.args[:]...).Args; !slices.Equal(got, c.want[:]) {
			t.Errorf("%s %v resolves to %#v, want %#v", c.name, c.args, got, c.want)
		}
	}
}

func TestResolutionMessages(t *testing.T) {
	_, noFunction := function.Resolve("f", []types.Type{types.Int8.Type(), {}})
	_, noOperator := function.ResolveOperator("+", []types.Type{types.Text.Type(), types.Int4.Type()})
	_, noPrefix := function.ResolveOperator("-", []types.Type{types.Bool.Type()})
	for want, err := range map[string]error{
		"function f(bigint, unknown) does not exist": noFunction,
		"operator does not exist: text + integer":    noOperator,
		"operator does not exist: - boolean":         noPrefix,
	} {
		if err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestRepeatedResolutionDoesNotAllocate(t *testing.T) {
	allocations := testing.AllocsPerRun(10, func() {
		_, _ = function.ResolveOperator("=", []types.Type{types.Int8.Type(), types.Int4.Type()})
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// awkwardValues are what callers get wrong most easily. Each is tried wherever it parses.
var awkwardValues = []string{
	"", "0", "1", "-1", "2", "t", "0.5", "-2147483648", "2147483647", "9223372036854775807", "-9223372036854775808",
	"1e308", "1e-300", "NaN", "-Infinity", "é%_\\", "(", "S9.0", "%1$", "{}", "{1,NULL}", "{1,2,3,4,5,6}", "2024-05-06",
}

func TestEveryScalarSurvivesAwkwardArguments(t *testing.T) {
	random, env := rand.New(rand.NewPCG(1, 2)), scriptEnv()
	env.Memory = memory.NewAccount("the test", 8<<20, nil)
	for _, signature := range function.Signatures() {
		if signature.Kind != function.ScalarKind || signature.Name == "pg_sleep" || signature.Name == "pg_sleep_for" {
			continue
		}
		var written []types.Type
		for _, arg := range signature.Args {
			declared, _ := types.FromOID(arg.OID)
			written = append(written, declared)
		}
		for range 100 {
			scalar, err := function.Resolve(signature.Name, written[:len(written)-random.IntN(signature.Optional+1)])
			if err != nil {
				t.Fatal(err)
			}
			var args []*types.Vector
			for _, declared := range append(slices.Clip(scalar.Args), scalar.Result) {
				if declared.Kind == types.Unknown {
					t.Fatalf("%s resolves to unknown", scalar.Name)
				}
				args = append(args, awkwardValue(random, env, declared))
			}
			err = runRecovering(scalar, env, args[:len(scalar.Args)])
			if err != nil && sqlerr.From(err).Code == sqlerr.InternalError {
				t.Fatalf("%s: %v", scalar.Name, err)
			}
		}
	}
}

func awkwardValue(random *rand.Rand, env *function.Env, t types.Type) *types.Vector {
	v := types.NewVector(t, 0)
	for range len(awkwardValues) {
		if types.ParseText(&env.Env, awkwardValues[random.IntN(len(awkwardValues))], v) == nil {
			return v
		}
	}
	return types.NullValue(t)
}

func runRecovering(scalar *function.Scalar, env *function.Env, args []*types.Vector) (err error) {
	defer sqlerr.Recover(&err)
	n := 1
	if len(args) > 0 {
		n = args[0].Len
	}
	return scalar.New()(env, args, n, &types.Vector{})
}

func intColumn(values ...int64) *types.Vector {
	return &types.Vector{Type: types.Int8.Type(), Len: len(values), Ints: values}
}

func textColumn(values ...string) *types.Vector {
	return &types.Vector{Type: types.Text.Type(), Len: len(values), Strings: values}
}

func TestOverflowUnderNullIsIgnored(t *testing.T) {
	a, b, out := intColumn(math.MinInt64, 6), intColumn(math.MinInt64, 3), &types.Vector{}
	a.SetNull(0)
	for name, want := range map[string]int64{"+": 9, "*": 18} {
		err := mustResolve(t, name, a.Type, b.Type).New()(scriptEnv(), []*types.Vector{a, b}, 2, out)
		if err != nil || !out.IsNull(0) || out.Ints[1] != want {
			t.Errorf("%s gives %v, %v", name, out.Ints, err)
		}
	}
}

func TestBatchOfResultsCountsAgainstMemory(t *testing.T) {
	env := scriptEnv()
	env.Memory = memory.NewAccount("the test", 4<<20, nil)
	args := []*types.Vector{
		textColumn(slices.Repeat([]string{"x"}, 100)...), intColumn(slices.Repeat([]int64{100_000}, 100)...),
	}
	err := runRecovering(mustResolve(t, "repeat", args[0].Type, args[1].Type), env, args)
	if !sqlerr.Is(err, sqlerr.OutOfMemory) {
		t.Errorf("got %v, want out of memory", err)
	}
	if err := env.Memory.Grow(4 << 20); err != nil {
		t.Errorf("memory was not given back: %v", err)
	}
}

func TestSleepEndsWithItsStatement(t *testing.T) {
	env := scriptEnv()
	var cancel context.CancelFunc
	env.Context, cancel = context.WithCancel(env.Context)
	cancel()
	if got := scriptAnswer(t, env, "pg_sleep(1000)"); got != string(sqlerr.QueryCanceled) {
		t.Errorf("got %s", got)
	}
}

func TestConstantMayChangeBetweenBatches(t *testing.T) {
	kernel, out := mustResolve(t, "setcontains", types.Int8.Array(), types.Int8.Type()).New(), &types.Vector{}
	list := &types.Vector{
		Type: types.Int8.Array(), Len: 2, Const: true, Spans: []types.Span{{End: 2}, {End: 2}}, Elem: intColumn(9, 1),
	}
	for _, want := range [][]int64{{1, 0}, {0, 1}} {
		err := kernel(scriptEnv(), []*types.Vector{list, intColumn(1, 2)}, 2, out)
		if err != nil || !slices.Equal(out.Ints, want) {
			t.Errorf("got %v, %v; want %v", out.Ints, err, want)
		}
		list.Elem.Ints[1]++
	}
}

func TestIdentifiersCountPerTable(t *testing.T) {
	tables, out := textColumn("a", "a", "b", "a", "a"), &types.Vector{}
	tables.SetNull(3)
	err := mustResolve(t, "identifier", tables.Type).New()(scriptEnv(), []*types.Vector{tables}, 5, out)
	if want := []int64{1, 2, 1, 0, 3}; err != nil || !slices.Equal(out.Ints, want) {
		t.Errorf("got %v, %v; want %v", out.Ints, err, want)
	}
}

func TestLikeAgreesWithRegularExpressions(t *testing.T) {
	random, env, out := rand.New(rand.NewPCG(3, 4)), scriptEnv(), &types.Vector{}
	word := func(alphabet ...string) (s string) {
		for range random.IntN(7) {
			s += alphabet[random.IntN(len(alphabet))]
		}
		return s
	}
	kernel := mustResolve(t, "~~", types.Text.Type(), types.Text.Type()).New()
	for range 5000 {
		s, pattern := word("a", "é"), word("a", "é", "%", "_")
		want := regexp.MustCompile("^" + strings.NewReplacer("%", ".*", "_", ".").Replace(pattern) + "$").MatchString(s)
		err := kernel(env, []*types.Vector{textColumn(s), textColumn(pattern)}, 1, out)
		if err != nil || out.IsTrue(0) != want {
			t.Fatalf("%q LIKE %q is not %v (error %v)", s, pattern, want, err)
		}
	}
}

// TestReadRoaring damages each byte of the headers in turn: what is still accepted must be sound.
func TestReadRoaring(t *testing.T) {
	narrow := roaring.BitmapOf(1, 5, 4<<16, 5<<16)
	narrow.AddRange(1<<16, 1<<16+500)
	for id := range uint32(5000) {
		narrow.Add(6<<16 + 2*id)
	}
	narrow.RunOptimize()
	narrowBytes, _ := narrow.ToBytes()
	wide := roaring64.Roaring32AsRoaring64(narrow.Clone())
	wide.Add(1 << 40)
	wideBytes, _ := wide.ToBytes()
	for isWide, data := range map[bool][]byte{false: narrowBytes, true: wideBytes} {
		bitmap, err := function.ReadRoaring(string(data), isWide)
		if err != nil || bitmap.Contains(1<<40) != isWide || bitmap.AndCardinality(wide) < narrow.GetCardinality() {
			t.Fatalf("wide %v: %v", isWide, err)
		}
		for at := range 100 {
			_, err := function.ReadRoaring(string(data[:at]), isWide)
			if !sqlerr.Is(err, sqlerr.InvalidBinaryRepresentation) {
				t.Errorf("wide %v, cut at %d: %v", isWide, at, err)
			}
			damaged := slices.Clone(data)
			damaged[at] ^= 0xff
			if bitmap, err := function.ReadRoaring(string(damaged), isWide); err == nil && bitmap.Validate() != nil {
				t.Errorf("wide %v: damage at %d gives an unsound bitmap", isWide, at)
			}
		}
	}
}

func BenchmarkScalarKernels(b *testing.B) {
	ints := intColumn(slices.Repeat([]int64{3, 1000}, types.BatchRows/2)...)
	words := textColumn(slices.Repeat([]string{"Harbour Road", "Mill Lane"}, types.BatchRows/2)...)
	pattern := textColumn(slices.Repeat([]string{"%our%"}, types.BatchRows)...)
	pattern.Const = true
	for name, args := range map[string][]*types.Vector{
		"<": {ints, ints}, "+": {ints, ints}, "%": {ints, ints}, "=": {words, pattern}, "~~": {words, pattern},
		"||": {words, words},
	} {
		b.Run(name, func(b *testing.B) {
			kernel, env, out := mustResolve(b, name, args[0].Type, args[1].Type).New(), scriptEnv(), &types.Vector{}
			for b.Loop() {
				if err := kernel(env, args, types.BatchRows, out); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
