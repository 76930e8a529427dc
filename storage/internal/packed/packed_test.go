package packed

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomArray(t *testing.T, random *rand.Rand) (Array, []int64) {
	t.Helper()
	values := make([]int64, 1+random.IntN(700))
	spread := []int{0, 3, 8, 13, 16, 22, 32, 50, 64}[random.IntN(9)]
	base, step := random.Int64N(2000)-1000, []int64{1, 1, 1000, 1e6}[random.IntN(4)]
	for i := range values {
		values[i] = (base + int64(random.Uint64()>>(64-spread))) * step
	}
	data, header := AppendInts(nil, values, random.IntN(4) > 0)
	array, ok := Open(header, append(data, make([]byte, Slack)...))
	if !ok {
		t.Fatalf("cannot open %+v", header)
	}
	return array, values
}

func checkAgainstPlainLoops(t *testing.T) {
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 2))
		array, values := randomArray(t, random)

		var at []uint32
		var want []int64
		for i, v := range values {
			if random.IntN(3) == 0 {
				at, want = append(at, uint32(i+5)), append(want, v)
			}
		}
		got, raw := make([]int64, len(at)), make([]uint32, len(at))
		if array.Gather(got, at, 5); !slices.Equal(got, want) {
			t.Fatalf("seed %d: gathered %v, want %v", seed, got, want)
		}
		if array.Width <= 4 {
			array.GatherRaw(raw, at, 5, 0)
			for i, r := range raw {
				if uint64(r) != array.Raw(int(at[i]-5)) {
					t.Fatalf("seed %d: raw number %d is %d", seed, i, r)
				}
			}
		}

		lo, hi := values[random.IntN(len(values))]-random.Int64N(2), values[random.IntN(len(values))]+random.Int64N(2)
		mask, words := make([]uint64, (len(values)+63)/64), make([]uint64, (len(values)+63)/64)
		for i := range mask {
			mask[i] = random.Uint64() | random.Uint64()
		}
		if first, last, ok := array.RawRange(lo, hi); ok {
			array.Match(0, first, last, mask, words)
		}
		for i, v := range values {
			if bit := uint64(1) << (i % 64); (words[i/64]&bit != 0) != (v >= lo && v <= hi && mask[i/64]&bit != 0) {
				t.Fatalf("seed %d: width %d: wrong answer for %d in [%d, %d]", seed, array.Width, v, lo, hi)
			}
		}
	}
}

func TestKernelsAgreeWithPlainLoops(t *testing.T) { checkAgainstPlainLoops(t) }
