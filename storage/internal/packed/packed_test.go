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
		array.Gather(got, at, 5)
		if !slices.Equal(got, want) {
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
		checkSelect(t, &array, mask)
		checkRuns(t, &array, random)
		checkDigit(t, random)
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

func checkSelect(t *testing.T, array *Array, mask []uint64) {
	mask[len(mask)-1] &= ^uint64(0) >> (63 - (array.Len-1)%64)
	var want []uint32
	for i := 64; i < array.Len; i++ {
		if mask[i/64]>>(i%64)&1 != 0 {
			want = append(want, uint32(array.Raw(i)))
		}
	}
	if array.Width <= 4 && !slices.Equal(array.Select(64, mask[1:], make([]uint32, 64*len(mask))), want) {
		t.Fatalf("wrong selection from %+v", array.Header)
	}
}

func checkRuns(t *testing.T, array *Array, random *rand.Rand) {
	var starts, ends []uint32
	var want, got []uint64
	for i, longest := 0, 2+random.IntN(40); i < array.Len; i += random.IntN(3) {
		starts = append(starts, uint32(i))
		for end := min(array.Len, i+random.IntN(longest)); i < end; i++ {
			want = append(want, array.Raw(i))
		}
		ends = append(ends, uint32(i))
	}
	var runs Runs
	runs.Copy(array, starts, ends)
	for i := range runs.Len {
		got = append(got, runs.Raw(i))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("wrong runs from %+v", array.Header)
	}
}

func checkDigit(t *testing.T, random *rand.Rand) {
	divisor, radix := max(1, MostDividend>>random.IntN(32)+uint32(random.IntN(3))-2), random.Uint32N(1000)
	divisor = min(divisor, MostDividend)
	phase := random.Uint32N(divisor)
	var numbers, raw, want []uint32
	for i := range uint32(random.IntN(40)) {
		// Just below a multiple of the divisor, and high up, is where a reciprocal would go wrong.
		dividend := max(phase, (MostDividend/divisor-random.Uint32N(min(3, MostDividend/divisor)))*divisor-i%2)
		numbers, raw, want = append(numbers, i), append(raw, dividend-phase), append(want, i*radix+dividend/divisor)
	}
	NewDigit(phase, divisor, radix).Append(numbers, raw)
	if !slices.Equal(numbers, want) {
		t.Fatalf("(%v + %d) / %d: got %v, want %v", raw, phase, divisor, numbers, want)
	}
}

func TestKernelsAgreeWithPlainLoops(t *testing.T) { checkAgainstPlainLoops(t) }
