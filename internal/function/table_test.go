package function_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"fbsql/internal/function"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func TestTableScript(t *testing.T) { runScript(t, "testdata/table.txt", tableAnswer) }

// parseCall evaluates the arguments of a call. One written as "each list" becomes a column of its members.
func parseCall(
	t *testing.T, env *function.Env, source string,
) (e *scriptExpr, name string, args []*types.Vector, written []types.Type) {
	e = &scriptExpr{t: t, env: env, source: source, tokens: scriptTokens.FindAllString(source, -1)}
	name = e.next()
	for e.next() != ")" && e.tokens[0] != ")" {
		if e.tokens[0] == "each" {
			e.next()
			args = append(args, e.expression().Elem)
		} else {
			args = append(args, e.expression())
		}
		written = append(written, args[len(args)-1].Type)
	}
	return e, name, args, written
}

func tableAnswer(t *testing.T, env *function.Env, source string) string {
	e, name, args, written := parseCall(t, env, source)
	table, err := function.ResolveTable(name, written)
	if err != nil {
		return string(sqlerr.From(err).Code)
	}
	for a := range args {
		args[a] = e.cast(args[a], table.Args[a])
	}
	var rows, columns []string
	err = errors.Join(e.err, table.Rows(env, args, 0, func(batch *types.Batch) error {
		for i := range batch.Len {
			row := ""
			for _, column := range batch.Columns {
				row += e.show(column, i)
			}
			rows = append(rows, row)
		}
		return nil
	}))
	if err != nil {
		return string(sqlerr.From(err).Code)
	}
	for _, column := range table.Columns {
		columns = append(columns, column.Name+" "+column.Type.String())
	}
	return strings.Join(append(rows, "::", strings.Join(columns, ", ")), " ")
}

func mustResolveTable(t testing.TB, name string, args ...*types.Vector) *function.Table {
	t.Helper()
	var written []types.Type
	for _, arg := range args {
		written = append(written, arg.Type)
	}
	table, err := function.ResolveTable(name, written)
	if err != nil || !function.IsTable(name) {
		t.Fatalf("%s does not resolve: %v", name, err)
	}
	return table
}

func tableColumns(t *testing.T, name string, args ...*types.Vector) (all []*types.Vector) {
	t.Helper()
	table := mustResolveTable(t, name, args...)
	for _, column := range table.Columns {
		all = append(all, types.NewVector(column.Type, 0))
	}
	err := table.Rows(scriptEnv(), args, 0, func(batch *types.Batch) error {
		for c, column := range batch.Columns {
			if batch.Len == 0 || batch.Len > types.BatchRows || column.Len != batch.Len {
				t.Fatalf("a batch of %d rows has a column of %d", batch.Len, column.Len)
			}
			all[c].Append(column, 0, batch.Len)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func listOf(members *types.Vector) *types.Vector {
	return &types.Vector{
		Type: members.Type.Kind.Array(), Len: 1, Spans: []types.Span{{End: int32(members.Len)}}, Elem: members,
	}
}

func TestLongResultsComeInBatches(t *testing.T) {
	for _, n := range []int{types.BatchRows - 1, types.BatchRows, types.BatchRows + 1, 3 * types.BatchRows} {
		series := tableColumns(t, "generate_series", intColumn(1), intColumn(int64(n)))[0]
		if series.Len != n || series.Ints[n-1] != int64(n) {
			t.Fatalf("a series to %d has %d rows", n, series.Len)
		}
		pair := tableColumns(t, "unnest", listOf(intColumn(7)), listOf(series))
		padded := pair[0].Ints[0] == 7 && !slices.Contains(pair[0].Nulls[1:], false)
		if !padded || !slices.Equal(pair[1].Ints, series.Ints) {
			t.Errorf("unnest of lists of 1 and %d members is wrong", n)
		}
	}
}

func TestEndlessSeriesStopsWithItsStatement(t *testing.T) {
	env := scriptEnv()
	ctx, cancel := context.WithCancel(env.Context)
	defer cancel()
	env.Context = ctx
	args := []*types.Vector{intColumn(math.MinInt64), intColumn(math.MaxInt64)}
	err := mustResolveTable(t, "generate_series", args...).Rows(env, args, 0, func(*types.Batch) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
}

func TestUnnestTakesStampedMembersOnce(t *testing.T) {
	stamped := &types.Vector{Type: types.Type{Kind: types.Text, Shape: types.Stamped}}
	if got := mustResolveTable(t, "unnest", stamped).Args[0]; got != types.Text.Set() {
		t.Errorf("the argument is cast to %#v, want a set", got)
	}
}

func TestKeywordTable(t *testing.T) {
	columns := tableColumns(t, "pg_get_keywords")
	e, row := &scriptExpr{env: scriptEnv()}, ""
	for _, column := range columns {
		row += e.show(column, slices.Index(columns[0].Strings, "from"))
	}
	if want := "[from][R][f][reserved][requires AS]"; row != want {
		t.Errorf("got %s, want %s", row, want)
	}
}
