package fragment

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// stackSpan is wide enough for every form of a set of rows, and every way to search one.
const stackSpan = 3 * maxSlotSpan / 2

// stackModel has each row's value or members, in order.
type stackModel map[uint32][]int64

// randomRows returns a run of rows of any density.
func randomRows(random *rand.Rand) (rows []uint32) {
	gap := 1 + random.Uint32N(2<<random.IntN(11))
	for row := random.Uint32N(stackSpan / gap); row < stackSpan && len(rows) < 3000; row += 1 + random.Uint32N(gap) {
		rows = append(rows, row)
	}
	return rows
}

func randomLayer(t *testing.T, random *rand.Rand, spec Spec, want stackModel) *Fragment {
	b, replacing := NewBuilder(spec), random.IntN(3)
	for _, row := range randomRows(random) {
		if !spec.Type.IsList() || random.IntN(2) < replacing {
			b.Replace(row)
			delete(want, row)
			if replacing == 1 && random.IntN(9) == 0 {
				continue
			}
		}
		value := types.IntValue(types.Int8, random.Int64N(9))
		if spec.Sorted && random.IntN(4) > 0 {
			value.Ints[0] = int64(random.Uint64()) >> random.IntN(64)
		}
		members := append(want[row], value.Ints[0])
		if spec.Type.IsList() {
			value = &types.Vector{Len: 1, Elem: value, Spans: []types.Span{{End: 1}}}
		}
		b.Add(row, value, 0)
		slices.Sort(members)
		want[row] = slices.Compact(members)
	}
	f, err := b.Build()
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func checkStack(t *testing.T, s Stack, spec Spec, rows []uint32, want stackModel) {
	selected, matching := bitset.Get(0, stackSpan), bitset.Get(0, stackSpan)
	for _, row := range rows {
		selected.Add(row)
	}
	got := types.NewVector(spec.Type, len(rows))
	matcher, err := s.Matcher(&Condition{Ints: []IntRange{{3, 3}}})
	for _, err := range []error{
		err, new(Reader).Read(s, rows, types.NoStamp, got), matcher.Fill(Candidates{selected, len(rows)}, matching),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	counts := map[int64]int64{}
	for i, row := range rows {
		var values []int64
		if !got.IsNull(i) && spec.Type.IsList() {
			values = got.Elem.Ints[got.Spans[i].Start:got.Spans[i].End]
		} else if !got.IsNull(i) {
			values = got.Ints[i : i+1]
		}
		if !slices.Equal(values, want[row]) || matching.Has(row) != slices.Contains(want[row], 3) {
			t.Fatalf("row %d reads %v and matches %v, but has %v", row, values, matching.Has(row), want[row])
		}
		for _, member := range values {
			counts[member]++
		}
	}
	if !spec.Type.IsList() {
		return
	}
	var tally Tally
	if err := tally.Add(s, selected); err != nil {
		t.Fatal(err)
	}
	tallied := map[int64]int64{}
	members, sizes := tally.Result(types.Int8)
	for i, member := range members.Ints {
		tallied[member] = sizes.Ints[i]
	}
	if !maps.Equal(tallied, counts) {
		t.Fatalf("tallied %v, want %v", tallied, counts)
	}
}

// checkAmong matches a range that is narrowed to a set of numbers, which is exact or hashed.
func checkAmong(t *testing.T, s Stack, random *rand.Rand, want stackModel) {
	bound := []int64{20, 1 << 50}[random.IntN(2)]
	among, within := bitset.NewNumbers(-bound, bound, 4), IntRange{random.Int64N(5) - 2, random.Int64N(2 * bound)}
	within.Hi = max(within.Lo, within.Hi)
	for range 4 {
		among.Add(random.Int64N(12))
	}
	rows := slices.DeleteFunc(slices.Sorted(maps.Keys(want)), func(uint32) bool { return random.IntN(3) == 0 })
	selected, matching := bitset.Get(0, stackSpan), bitset.Get(0, stackSpan)
	for _, row := range rows {
		selected.Add(row)
	}
	matcher, err := s.Matcher(&Condition{Ints: []IntRange{within}, Among: among})
	if err == nil {
		err = matcher.Fill(Candidates{selected, len(rows)}, matching)
	}
	if err != nil {
		t.Fatal(err)
	}
	accepts := func(v int64) bool { return v >= within.Lo && v <= within.Hi && among.Has(v) }
	for _, row := range rows {
		if matching.Has(row) != slices.ContainsFunc(want[row], accepts) {
			t.Fatalf("row %d has %v, and matches %v within %v", row, want[row], matching.Has(row), within)
		}
	}
}

func TestAmongMatchesSequentialNumbers(t *testing.T) {
	for seed := range uint64(200) {
		random, want := rand.New(rand.NewPCG(seed, 9)), stackModel{}
		b, offset := NewBuilder(Spec{Type: types.Int8.Type()}), random.Int64N(1000)
		for row := range uint32(2000) {
			b.AddNumber(row, int64(row)-offset)
			want[row] = []int64{int64(row) - offset}
		}
		checkAmong(t, Stack{mustBuild(t, b)}, random, want)
	}
}

func TestStacksAgreeWithModel(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			random, want := rand.New(rand.NewPCG(seed, 8)), stackModel{}
			spec := Spec{Type: []types.Type{types.Int8.Type(), types.Int8.Set()}[seed%2], InvertFrom: 256}
			spec.Sorted = seed%4 == 0
			var s Stack
			for range 10 {
				s = append(s, randomLayer(t, random, spec, want))
				if from := random.IntN(2 * len(s)); from < len(s) {
					merged, err := s[from:].Merge(spec, Merging{Settled: random.IntN(3) > 0, Under: s[:from]})
					if err == nil {
						err = merged.Check(false)
					}
					if err != nil {
						t.Fatal(err)
					}
					s = append(s[:from], merged)
				}
				checkStack(t, s, spec, randomRows(random), want)
				checkAmong(t, s, random, want)
			}
			live, rows := bitset.Get(0, stackSpan), randomRows(random)
			for _, row := range rows {
				live.Add(row)
			}
			purged, err := s.Purge(spec, live)
			if err != nil {
				t.Fatal(err)
			}
			checkStack(t, purged, spec, rows, want)
		})
	}
}
