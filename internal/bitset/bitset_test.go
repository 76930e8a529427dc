package bitset

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomSet(random *rand.Rand, lo, hi uint32) (*Set, map[uint32]bool) {
	set, model := Get(lo, hi), map[uint32]bool{}
	density := random.Float64() * random.Float64() * 1.5
	for row := lo; row < hi; row++ {
		if random.Float64() < density {
			set.Add(row)
			model[row] = true
		}
	}
	from, to := random.Uint32N(hi+70), random.Uint32N(hi+70)
	if random.IntN(3) == 0 {
		set.AddRange(from, to)
		for row := from; row < to; row++ {
			model[row] = true
		}
	}
	return set, model
}

func TestOperationsAgreeWithMaps(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 1))
		lo := 64 * random.Uint32N(5)
		hi := lo + 64*random.Uint32N(40)
		a, inA := randomSet(random, lo, hi)
		b, inB := randomSet(random, lo, hi)
		for name, op := range map[string]struct {
			apply func(*Set, *Set)
			keep  func(a, b bool) bool
		}{
			"and":    {(*Set).And, func(a, b bool) bool { return a && b }},
			"or":     {(*Set).Or, func(a, b bool) bool { return a || b }},
			"andnot": {(*Set).AndNot, func(a, b bool) bool { return a && !b }},
		} {
			var want, listed []uint32
			for row := lo; row < hi; row++ {
				if op.keep(inA[row], inB[row]) {
					want = append(want, row)
				}
			}
			got := a.Clone()
			op.apply(got, b)
			cursor, buffer := got.Cursor(), make([]uint32, 1+random.IntN(200))
			for rows := cursor.Next(buffer); len(rows) > 0; rows = cursor.Next(buffer) {
				listed = append(listed, rows...)
			}
			portable := make([]uint32, len(want)+64)
			_, n := listWordsPortable(got.Words, lo, portable)
			if got.Count() != len(want) || !slices.Equal(listed, want) || !slices.Equal(got.Rows(), want) ||
				!slices.Equal(portable[:n], want) {
				t.Fatalf("seed %d: %s gave %v, want %v", seed, name, listed, want)
			}
		}
	}
}
