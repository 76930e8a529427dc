package packed

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"fbsql/internal/bitset"
)

func randomArray(t *testing.T, random *rand.Rand) (Array, []int64) {
	t.Helper()
	values := make([]int64, 1+random.IntN(700))
	spread := []int{random.IntN(27), random.IntN(27), 8, 16, 32, 50, 64}[random.IntN(7)]
	base, step := random.Int64N(2000)-1000, []int64{1, 1, 10, 1000, 1e6}[random.IntN(5)]
	for i := range values {
		values[i] = (base + int64(random.Uint64()>>(64-spread))) * step
	}
	data, header := AppendInts(nil, values, random.IntN(4) > 0)
	array, ok := Open(header, append(data, make([]byte, Slack+random.IntN(200))...))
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
		gap, from := 1+random.IntN(1<<random.IntN(5)), random.IntN(20)
		for i, v := range values {
			if i >= from && random.IntN(gap) == 0 {
				at, want = append(at, uint32(i+5)), append(want, v)
			}
		}
		got, raw := make([]int64, len(at)), make([]uint32, len(at))
		array.Gather(got, at, 5)
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: gathered %v, want %v", seed, got, want)
		}
		if array.Bits <= 32 {
			array.GatherRaw(raw, at, 5, 7)
			for i, r := range raw {
				if uint64(r-7) != array.Raw(int(at[i]-5)) {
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
		checkFilter(t, &array, random)
		if array.Bits%8 == 0 {
			checkRuns(t, &array, random)
		}
		checkDigit(t, random)
		if first, last, ok := array.RawRange(lo, hi); ok {
			array.Match(0, first, last, mask, words)
		}
		for i, v := range values {
			if bit := uint64(1) << (i % 64); (words[i/64]&bit != 0) != (v >= lo && v <= hi && mask[i/64]&bit != 0) {
				t.Fatalf("seed %d: width %d: wrong answer for %d in [%d, %d]", seed, array.Bits, v, lo, hi)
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
	if array.Bits <= 32 && !slices.Equal(array.Select(64, mask[1:], make([]uint32, 64*len(mask))), want) {
		t.Fatalf("wrong selection from %+v", array.Header)
	}
}

// checkFilter tries exact, hashed and scaled sets, under masks of any density.
func checkFilter(t *testing.T, array *Array, random *rand.Rand) {
	least, greatest := array.Base, array.Base
	for i := range array.Len {
		greatest = max(greatest, array.At(i))
	}
	values, raws := bitset.NewNumbers(least, greatest, 30), bitset.NewNumbers(0, int64(array.mask>>1), 30)
	for range 30 {
		i := random.IntN(array.Len)
		values.Add(array.At(i))
		raws.Add(int64(min(array.Raw(i), array.mask>>1)))
	}
	first := 64 * random.IntN(1+array.Len/128)
	mask, rounds := make([]uint64, (array.Len-first+63)/64), random.IntN(8)
	for w := range mask {
		mask[w] = ^uint64(0)
		for range rounds {
			mask[w] &= random.Uint64()
		}
	}
	for _, set := range []*bitset.Numbers{raws, values.Scaled(array.Base, array.Step)} {
		got := make([]uint64, len(mask))
		got[0] = random.Uint64() & random.Uint64()
		want := slices.Clone(got)
		for i := range array.Len - first {
			if set.Has(int64(array.Raw(first + i))) {
				want[i/64] |= 1 << (i % 64) & mask[i/64]
			}
		}
		array.Filter(first, set, mask, got)
		if !slices.Equal(got, want) {
			t.Fatalf("filtering %+v from %d gave %x, want %x", array.Header, first, got, want)
		}
	}
}

func checkRuns(t *testing.T, array *Array, random *rand.Rand) {
	var starts, ends []uint32
	var want, got []uint64
	for i, maxRun := 0, 2+random.IntN(40); i < array.Len; i += random.IntN(3) {
		starts = append(starts, uint32(i))
		for end := min(array.Len, i+random.IntN(maxRun)); i < end; i++ {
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
	divisor, radix := max(1, MaxDividend>>random.IntN(32)+uint32(random.IntN(3))-2), random.Uint32N(1000)
	divisor = min(divisor, MaxDividend)
	phase := random.Uint32N(divisor)
	var numbers, raw, want []uint32
	for i := range uint32(random.IntN(40)) {
		// Just below a multiple of the divisor, and high up, is where a reciprocal would go wrong.
		dividend := max(phase, (MaxDividend/divisor-random.Uint32N(min(3, MaxDividend/divisor)))*divisor-i%2)
		numbers, raw, want = append(numbers, i), append(raw, dividend-phase), append(want, i*radix+dividend/divisor)
	}
	NewDigit(phase, divisor, radix).Append(numbers, raw)
	if !slices.Equal(numbers, want) {
		t.Fatalf("(%v + %d) / %d: got %v, want %v", raw, phase, divisor, numbers, want)
	}
}

func TestKernelsAgreeWithPlainLoops(t *testing.T) { checkAgainstPlainLoops(t) }

// BenchmarkKernels reads an array that is larger than the core's cache, a block at a time.
func BenchmarkKernels(b *testing.B) {
	const length, block = 1 << 22, 4096
	random := rand.New(rand.NewPCG(1, 2))
	mask, words := make([]uint64, block/64), make([]uint64, block/64)
	var all, half []uint32
	for i := range uint32(block) {
		all = append(all, i)
		if random.IntN(2) == 0 {
			half, mask[i/64] = append(half, i), mask[i/64]|1<<(i%64)
		}
	}
	raw, values, set := make([]uint32, block), make([]int64, block), bitset.NewNumbers(0, 1<<16, 1)
	for _, width := range []int{4, 8, 16, 20, 32} {
		array, _ := Open(Header{Len: length, Bits: width, Step: 1}, slices.Repeat([]byte{0x5a}, 4*length+Slack))
		for _, kernel := range []struct {
			name string
			run  func(first int)
		}{
			{"match", func(first int) { array.Match(first, 1, 5, mask, words) }},
			{"select", func(first int) { array.Select(first, mask, raw) }},
			{"filter", func(first int) { array.Filter(first, set, mask, words) }},
			{"gatherAll", func(first int) { array.Gather(values, all, uint32(-first)) }},
			{"gatherHalf", func(first int) { array.Gather(values, half, uint32(-first)) }},
		} {
			b.Run(fmt.Sprint(kernel.name, "/", width), func(b *testing.B) {
				for first := 0; b.Loop(); first = (first + block) % length {
					kernel.run(first)
				}
			})
		}
	}
}
