package function_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fbsql/internal/function"
	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func TestAggregateScript(t *testing.T) { runScript(t, "testdata/aggregate.txt", aggregateAnswer) }

func aggregateAnswer(t *testing.T, env *function.Env, source string) string {
	e, name, args, written := parseCall(t, env, source)
	aggregate, err := function.ResolveAggregate(name, written)
	if err != nil {
		return string(sqlerr.From(err).Code)
	}
	n := 1
	if at := slices.IndexFunc(args, func(arg *types.Vector) bool { return !arg.Const }); at >= 0 {
		n = args[at].Len
	}
	for a, arg := range args {
		args[a] = e.cast(arg, aggregate.Args[a])
		if arg.Const {
			args[a].Repeat(e.cast(arg, aggregate.Args[a]), 0, n)
		}
	}
	accumulator, out := aggregate.New(env), &types.Vector{}
	accumulator.Grow(1)
	if err = accumulator.Add(nil, args, n); err == nil {
		err = accumulator.Result(0, 1, out)
	}
	if err != nil {
		return string(sqlerr.From(err).Code)
	}
	if out.Type != aggregate.Result {
		t.Errorf("%s returns %s but declares %s", source, out.Type, aggregate.Result)
	}
	return e.show(out, 0) + " :: " + out.Type.String()
}

func mustResolveAggregate(t testing.TB, name string, args ...types.Type) *function.Aggregate {
	t.Helper()
	aggregate, err := function.ResolveAggregate(name, args)
	if err != nil || !function.IsAggregate(name) {
		t.Fatalf("%s does not resolve: %v", name, err)
	}
	return aggregate
}

func mustSucceed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func groupResults(t *testing.T, accumulator function.Accumulator, from, to int) (shown []string) {
	t.Helper()
	e, out := &scriptExpr{env: scriptEnv()}, &types.Vector{}
	mustSucceed(t, accumulator.Result(from, to, out))
	for i := range out.Len {
		if out.Type.Class() == types.FloatClass && !out.IsNull(i) {
			shown = append(shown, fmt.Sprintf("%.6g", out.Floats[i]))
		} else {
			shown = append(shown, e.show(out, i))
		}
	}
	return shown
}

// randomColumn fills the slots of NULLs too, since they may hold anything.
func randomColumn(t testing.TB, random *rand.Rand, of types.Type, n int, nulls bool) *types.Vector {
	v := types.NewVector(of, 0)
	for range n {
		var written string
		switch of.Kind {
		case types.Bool:
			written = fmt.Sprint(random.IntN(9) > 0)
		case types.Int4:
			written = fmt.Sprint(random.Int32() >> random.IntN(32))
		case types.Int8:
			written = fmt.Sprint(int64(random.Uint64()) >> random.IntN(3))
		case types.Numeric:
			written = fmt.Sprintf("%de%d", int64(random.Uint64())>>random.IntN(40), 2-random.IntN(6))
		case types.Interval:
			written = fmt.Sprintf("%d days %d seconds", random.IntN(99)-50, random.IntN(1e6))
		default:
			written = fmt.Sprint(random.NormFloat64() * 100)
		}
		if of.IsList() {
			written = "{" + written + "}"
		}
		mustSucceed(t, types.ParseText(&types.Env{}, written, v))
	}
	for i := 0; i < n && nulls; i += 1 + random.IntN(5) {
		v.SetNull(i)
	}
	return v
}

func TestMergingEqualsAddingToOne(t *testing.T) {
	int4 := types.Int4.Type()
	int8 := types.Int8.Type()
	float8 := types.Float8.Type()
	numeric := types.Numeric.Type()
	text := types.Text.Type()
	var all []*function.Aggregate
	for _, c := range []struct {
		names []string
		args  [][]types.Type
	}{
		{[]string{"count"}, [][]types.Type{{}, {text}}},
		{[]string{"sum", "avg", "min", "max"}, [][]types.Type{
			{int4}, {int8}, {float8}, {numeric}, {types.Interval.Type()},
		}},
		{[]string{"min", "max"}, [][]types.Type{{text}, {types.Text.Array()}}},
		{[]string{"stddev", "var_pop"}, [][]types.Type{{int8}, {float8}, {numeric}}},
		{[]string{"bool_and", "bool_or"}, [][]types.Type{{types.Bool.Type()}}},
		{[]string{"bit_and", "bit_or", "bit_xor", "rb_build_agg", "rb64_build_agg", "array_agg", "json_agg"},
			[][]types.Type{{int4}}},
		{[]string{"covar_samp", "regr_count", "regr_slope", "regr_intercept"}, [][]types.Type{{float8, float8}}},
		{[]string{"string_agg"}, [][]types.Type{{text, text}}},
		{[]string{"percentile"}, [][]types.Type{{int8, float8}, {numeric, float8}}},
	} {
		for _, name := range c.names {
			for _, args := range c.args {
				aggregate := *mustResolveAggregate(t, name, args...)
				aggregate.Args = args // so that rb_build_agg gets values of int4's range
				all = append(all, &aggregate)
			}
		}
	}
	for _, aggregate := range all {
		for seed := range uint64(10) {
			checkMerging(t, aggregate, seed)
		}
	}
}

// checkMerging adds the same batches to one accumulator, to one for each batch whose groups are
// numbered backwards, and row by row to one for each group.
func checkMerging(t *testing.T, aggregate *function.Aggregate, seed uint64) {
	const groups = 5
	env, random := scriptEnv(), rand.New(rand.NewPCG(seed, 0))
	create := func(size int) function.Accumulator {
		accumulator := aggregate.New(env)
		accumulator.Grow(size)
		return accumulator
	}
	whole, merged, single := create(groups), create(groups), []function.Accumulator{}
	for range groups {
		single = append(single, create(1))
	}
	for range 4 {
		n, part := random.IntN(20), create(groups)
		var args []*types.Vector
		for _, of := range aggregate.Args {
			args = append(args, randomColumn(t, random, of, n, random.IntN(2) == 0))
		}
		if aggregate.Name == "percentile" {
			args[1].Repeat(&types.Vector{Type: args[1].Type, Floats: []float64{37.5}}, 0, n)
		}
		forwards, backwards := make([]int32, n), make([]int32, n)
		for i := range n {
			forwards[i] = random.Int32N(groups - 1)
			backwards[i] = groups - 1 - forwards[i]
			var row []*types.Vector
			for _, arg := range args {
				row = append(row, new(arg.Slice(i, i+1)))
			}
			mustSucceed(t, single[forwards[i]].Add(nil, row, 1))
		}
		mustSucceed(t, whole.Add(forwards, args, n))
		mustSucceed(t, part.Add(backwards, args, n))
		mustSucceed(t, merged.Merge(part, []int32{0, 1, 2, 3, 4}, []int32{4, 3, 2, 1, 0}))
		groupResults(t, merged, 0, groups) // asking must not disturb what follows
	}
	for g := range groups {
		want := groupResults(t, whole, g, g+1)[0]
		if got, alone := groupResults(t, merged, 0, groups)[g], groupResults(t, single[g], 0, 1)[0]; got != want ||
			alone != want {
			t.Fatalf("seed %d: %s%v of group %d is %s, merged %s, and alone %s", seed, aggregate.Name, aggregate.Args,
				g, want, got, alone)
		}
	}
}

func TestScaledEqualsNumeric(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, name := range []string{"sum", "avg", "min", "max"} {
		for _, scale := range []int32{0, 2, 19} {
			integers := randomColumn(t, random, types.Int8.Type(), 30, true)
			decimals := types.NewVector(types.Numeric.Type(), 30)
			groups := make([]int32, integers.Len)
			for i := range integers.Ints {
				groups[i] = int32(i % 2)
				integers.Ints[i] >>= 50 * groups[i]
				decimals.Decimals[i] = types.Decimal{Coef: integers.Ints[i], Scale: scale}
			}
			decimals.AddNulls(integers)
			results := func(aggregate *function.Aggregate, arg *types.Vector) []string {
				accumulator := aggregate.New(scriptEnv())
				accumulator.Grow(3)
				mustSucceed(t, accumulator.Add(groups, []*types.Vector{arg}, arg.Len))
				return groupResults(t, accumulator, 0, 3)
			}
			got := results(function.ScaledAggregate(name, scale), integers)
			want := results(mustResolveAggregate(t, name, decimals.Type), decimals)
			if !slices.Equal(got, want) {
				t.Errorf("%s at scale %d is %v, want %v", name, scale, got, want)
			}
		}
	}
	if function.ScaledAggregate("stddev", 2) != nil {
		t.Error("stddev has a scaled form")
	}
}

func TestTotalsAddToRows(t *testing.T) {
	int8 := types.Int8.Type()
	for want, aggregate := range map[string]*function.Aggregate{
		"[4]":                     mustResolveAggregate(t, "count", int8),
		"[-18446744073709551600]": mustResolveAggregate(t, "sum", int8),
		"[-4611686018427387900]":  mustResolveAggregate(t, "avg", int8),
		"[-46116860184273879.00]": function.ScaledAggregate("avg", 2),
	} {
		accumulator := aggregate.New(scriptEnv())
		accumulator.Grow(2)
		mustSucceed(t, accumulator.Add([]int32{1}, []*types.Vector{intColumn(10)}, 1))
		accumulator.(function.TotalAdder).AddTotal(1, 3, -1, 6)
		if got := groupResults(t, accumulator, 1, 2)[0]; got != want {
			t.Errorf("%s is %s, want %s", aggregate.Name, got, want)
		}
	}
}

func TestGrowingStateCountsAgainstMemory(t *testing.T) {
	ids, words := types.NewVector(types.Int8.Type(), types.BatchRows), constantText("some words", types.BatchRows)
	for i := range ids.Ints {
		ids.Ints[i] = int64(i) << 40
	}
	for name, args := range map[string][]*types.Vector{
		"array_agg": {ids}, "json_agg": {ids}, "mode": {ids}, "rb64_build_agg": {ids}, "string_agg": {words, words},
		"max": {listOf(ids)},
	} {
		env := scriptEnv()
		env.Memory = memory.NewAccount("the test", 10_000, nil)
		accumulator := mustResolveAggregate(t, name, slices.Repeat([]types.Type{args[0].Type}, len(args))...).New(env)
		accumulator.Grow(1)
		if err := accumulator.Add(nil, args, args[0].Len); !sqlerr.Is(err, sqlerr.OutOfMemory) {
			t.Errorf("%s returned %v, want 53200", name, err)
		}
	}
}

func TestBuiltBitmapsReadBack(t *testing.T) {
	for name, highest := range map[string]int64{"rb_build_agg": math.MaxUint32, "rb64_build_agg": math.MaxInt64} {
		ids := intColumn(highest, highest/3, highest)
		for id := range int64(100_000) {
			ids.AppendInt(id + max(id-70_000, 0))
		}
		accumulator, out := mustResolveAggregate(t, name, ids.Type).New(scriptEnv()), &types.Vector{}
		accumulator.Grow(1)
		mustSucceed(t, accumulator.Add(nil, []*types.Vector{ids}, ids.Len))
		mustSucceed(t, accumulator.Result(0, 1, out))
		bitmap, err := function.ReadRoaring(out.Strings[0], highest > math.MaxUint32)
		mustSucceed(t, err)
		slices.Sort(ids.Ints)
		if !slices.EqualFunc(bitmap.ToArray(), slices.Compact(ids.Ints),
			func(a uint64, b int64) bool { return a == uint64(b) }) {
			t.Errorf("%s does not give back its ids", name)
		}
	}
}

func BenchmarkAggregates(b *testing.B) {
	random, scattered := rand.New(rand.NewPCG(1, 0)), make([]int32, types.BatchRows)
	for i := range scattered {
		scattered[i] = random.Int32N(800)
	}
	for _, name := range []string{"count", "sum", "max"} {
		for _, of := range []types.Type{types.Int8.Type(), types.Float8.Type()} {
			for _, nulls := range []bool{false, true} {
				for _, groups := range [][]int32{nil, scattered} {
					b.Run(fmt.Sprintf("%s/%s/nulls=%t/grouped=%t", name, of.ShortName(), nulls, groups != nil),
						func(b *testing.B) {
							args := []*types.Vector{randomColumn(b, random, of, types.BatchRows, nulls)}
							accumulator := mustResolveAggregate(b, name, of).New(scriptEnv())
							accumulator.Grow(800)
							for b.Loop() {
								if err := accumulator.Add(groups, args, types.BatchRows); err != nil {
									b.Fatal(err)
								}
							}
							b.ReportMetric(float64(b.Elapsed())/float64(b.N*types.BatchRows), "ns/row")
						})
				}
			}
		}
	}
}
