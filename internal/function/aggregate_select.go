package function

import (
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/memory"
	"fbsql/internal/types"
)

// SelectingPercentile returns percentile_disc or percentile_cont of one fraction and of values that fit 64
// bits, as an aggregate that takes its rows in any order. It finds the ranks that it needs without sorting.
// If scale is not negative, the values are integers that stand for decimals. It returns nil for other calls.
func SelectingPercentile(sorted *Aggregate, scale int32) *Aggregate {
	if !sorted.WithinGroup || len(sorted.Args) != 2 || sorted.Args[0] != float8 {
		return nil
	}
	a := &Aggregate{Name: sorted.Name, Args: slices.Clone(sorted.Args), Result: sorted.Result, KeepsRows: true}
	if scale >= 0 {
		a.Args[1] = int8T
	} else if class := a.Args[1].Class(); class != types.IntClass && class != types.FloatClass {
		return nil
	}
	a.New = func(env *Env) Accumulator {
		return &selector{memory: env.Memory, result: a.Result, scale: scale, interpolates: a.Name == "percentile_cont"}
	}
	return a
}

// selection is one group's values, as integers in the same order. Its pieces double in size, so none is copied.
type selection struct {
	full        [][]int64
	last        []int64
	fraction    float64
	hasFraction bool
}

type selector struct {
	groupStates[selection]
	memory       *memory.Account
	result       types.Type
	scale        int32
	interpolates bool
	ranks        keyedExtreme
}

func (s *selector) Add(groups []int32, args []*types.Vector, n int) error {
	const firstPiece, maxPiece = 4, 1 << 15
	fractions, values := args[0], args[1]
	s.ranks.result = values.Type
	var grown int64
	for i, rank := range s.ranks.rank(values, n) {
		if values.IsNull(i) {
			continue
		}
		state := s.stateOf(groups, i)
		if len(state.last) == cap(state.last) {
			if state.last != nil {
				state.full = append(state.full, state.last)
			}
			state.last = make([]int64, 0, min(max(2*cap(state.last), firstPiece), maxPiece))
			state.fraction, state.hasFraction = fractions.Floats[i], !fractions.IsNull(i)
			grown += 8*int64(cap(state.last)) + 32
		}
		state.last = append(state.last, rank)
	}
	return s.memory.Grow(grown)
}

func (s *selector) Merge(other Accumulator, from, groups []int32) error {
	var grown int64
	for i, into := range groups {
		state, theirs := &s.states[into], &other.(*selector).states[from[i]]
		for _, piece := range theirs.pieces() {
			state.full, grown = append(state.full, piece), grown+8*int64(cap(piece))
			state.fraction, state.hasFraction = theirs.fraction, theirs.hasFraction
		}
	}
	return s.memory.Grow(grown)
}

func (s *selection) pieces() [][]int64 {
	if s.last == nil {
		return s.full
	}
	return append(slices.Clip(s.full), s.last)
}

func (s *selector) Result(from, to int, out *types.Vector) error {
	out.Reset(s.result, to-from)
	for i := range out.Len {
		state := &s.states[from+i]
		if !state.hasFraction {
			out.SetNull(i)
			continue
		}
		if err := checkFraction(state.fraction); err != nil {
			return err
		}
		pieces, count := state.pieces(), 0
		for _, piece := range pieces {
			count += len(piece)
		}
		if s.interpolates {
			whole, part := math.Modf(state.fraction * float64(count-1))
			out.Floats[i] = rankedFloat(nthLeast(pieces, int(whole)))
			if part != 0 {
				out.Floats[i] += part * (rankedFloat(nthLeast(pieces, int(whole)+1)) - out.Floats[i])
			}
			continue
		}
		switch rank := nthLeast(pieces, max(int(math.Ceil(state.fraction*float64(count)))-1, 0)); s.result.Class() {
		case types.FloatClass:
			out.Floats[i] = rankedFloat(rank)
		case types.DecimalClass:
			out.Decimals[i] = types.Decimal{Coef: rank, Scale: s.scale}
		default:
			out.Ints[i] = rank
		}
	}
	return nil
}

func rankedFloat(rank int64) float64 { return math.Float64frombits(uint64(flipNegative(rank))) }

// nthLeast returns the value that would be at place n if all were sorted. It counts them by their highest
// digit, and goes on with the one bucket that has that place.
func nthLeast(pieces [][]int64, n int) int64 {
	const digitBits, maxSorted = 11, 256
	least, greatest, count := int64(math.MaxInt64), int64(math.MinInt64), 0
	for _, piece := range pieces {
		least, greatest, count = min(least, slices.Min(piece)), max(greatest, slices.Max(piece)), count+len(piece)
	}
	if count <= maxSorted {
		all := slices.Concat(pieces...)
		slices.Sort(all)
		return all[n]
	}
	shift := uint(max(bits.Len64(uint64(greatest-least))-digitBits, 0)) & 63
	var counts [1 << digitBits]int
	for _, piece := range pieces {
		for _, value := range piece {
			counts[uint64(value-least)>>shift%(1<<digitBits)]++
		}
	}
	bucket := uint64(0)
	for ; n >= counts[bucket]; bucket++ {
		n -= counts[bucket]
	}
	if shift == 0 {
		return least + int64(bucket)
	}
	rest := make([]int64, 0, counts[bucket])
	for _, piece := range pieces {
		for _, value := range piece {
			if uint64(value-least)>>shift == bucket {
				rest = append(rest, value)
			}
		}
	}
	return nthLeast([][]int64{rest}, n)
}
