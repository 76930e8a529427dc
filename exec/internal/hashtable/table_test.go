package hashtable

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// column makes keys from numbers: distinct ones from distinct numbers.
type column struct {
	kind types.Kind
	set  func(v *types.Vector, row int, n int64)
}

func integers(of func(n int64) int64) column {
	return column{types.Int8, func(v *types.Vector, row int, n int64) { v.Ints[row] = of(n) }}
}

var (
	narrow = integers(func(n int64) int64 { return n })
	text   = column{types.Text, func(v *types.Vector, row int, n int64) {
		v.Strings[row] = strings.Repeat("x", int(n%24)) + strconv.FormatInt(n, 36)
	}}
	// These write equal keys in different ways.
	padded = column{types.Bpchar, func(v *types.Vector, row int, n int64) {
		v.Strings[row] = strconv.FormatInt(n, 10) + strings.Repeat(" ", row%3)
	}}
	decimals = column{types.Numeric, func(v *types.Vector, row int, n int64) {
		v.Decimals[row] = []types.Decimal{{Coef: n}, {Coef: 100 * n, Scale: 2}}[row%2]
	}}
	floats = column{types.Float8, func(v *types.Vector, row int, n int64) {
		v.Floats[row] = float64(n)
		if n < 2 {
			v.Floats[row] = math.Copysign([]float64{0, math.NaN()}[n], float64(row%2)-0.5)
		}
	}}
)

func TestAgainstMap(t *testing.T) {
	for name, c := range map[string]struct {
		columns []column
		// collides gives the keys only a few hashes.
		collides bool
	}{
		"rising":           {columns: []column{narrow}},
		"falling":          {columns: []column{integers(func(n int64) int64 { return -n })}},
		"widening":         {columns: []column{integers(func(n int64) int64 { return n + n/500*1e6 })}},
		"extreme":          {columns: []column{integers(func(n int64) int64 { return math.MaxInt64 - 100 + n })}},
		"text":             {columns: []column{text}},
		"padded":           {columns: []column{padded}},
		"decimals":         {columns: []column{decimals}},
		"floats":           {columns: []column{floats}},
		"pairs":            {columns: []column{narrow, text}},
		"colliding text":   {columns: []column{text}, collides: true},
		"colliding floats": {columns: []column{floats, narrow}, collides: true},
	} {
		t.Run(name, func(t *testing.T) {
			var layout []types.Type
			for _, column := range c.columns {
				layout = append(layout, column.kind.Type())
			}
			table, random := New(layout, nil), rand.New(rand.NewPCG(1, 2))
			for range 2 {
				want := map[[2]int64]int32{}
				for round := range 20 {
					keys, numbers := randomKeys(random, c.columns, layout, round)
					hashes := Hash(keys, nil)
					for i := 0; c.collides && i < len(hashes); i++ {
						hashes[i] &= 0xff << 56
					}
					checkBatch(t, table, keys, hashes, numbers, want)
				}
				table.Clear()
			}
		})
	}
}

// randomKeys returns keys of a range that grows with the round, and their numbers, which are -1 for NULL.
func randomKeys(random *rand.Rand, columns []column, layout []types.Type, round int) (*types.Batch, [][2]int64) {
	keys := &types.Batch{Len: 1 + random.IntN(500)}
	numbers := make([][2]int64, keys.Len)
	for c, column := range columns {
		v := types.NewVector(layout[c], keys.Len)
		for row := range numbers {
			numbers[row][c] = random.Int64N([]int64{int64(1 + 200*round), 3}[c])
			column.set(v, row, numbers[row][c])
			if round%3 == 2 && random.IntN(10) == 0 {
				numbers[row][c] = -1
				v.SetNull(row)
			}
		}
		keys.Columns = append(keys.Columns, v)
	}
	return keys, numbers
}

func checkBatch(
	t *testing.T, table *Table, keys *types.Batch, hashes []uint64, numbers [][2]int64, want map[[2]int64]int32,
) {
	for row, id := range table.NewFinder().Find(keys, hashes) {
		if known, ok := want[numbers[row]]; ok && id != known || !ok && id != -1 {
			t.Fatalf("key %v was found as %d; known: %t, as %d", numbers[row], id, ok, known)
		}
	}
	ids, err := table.Add(keys, hashes)
	if err != nil {
		t.Fatal(err)
	}
	var added []int32
	for row, id := range ids {
		if _, ok := want[numbers[row]]; !ok {
			want[numbers[row]], added = id, append(added, int32(row))
		}
		for c, column := range keys.Columns {
			if id != want[numbers[row]] || !notDistinct(column, int32(row), table.Keys.Columns[c], id) {
				t.Fatalf("key %v has the number %d, which is another's", numbers[row], id)
			}
		}
	}
	if table.Len() != len(want) || !slices.Equal(table.Added, added) {
		t.Fatalf("got %d keys and new rows %v, want %d and %v", table.Len(), table.Added, len(want), added)
	}
}

func TestGrowthIsCharged(t *testing.T) {
	table := New([]types.Type{types.Text.Type()}, memory.NewAccount("the test", 1<<10, nil))
	keys := &types.Batch{Len: 1, Columns: []*types.Vector{types.StringValue(types.Text, strings.Repeat("x", 2<<10))}}
	if _, err := table.Add(keys, nil); !sqlerr.Is(err, sqlerr.OutOfMemory) {
		t.Errorf("got %v, want 53200", err)
	}
}
