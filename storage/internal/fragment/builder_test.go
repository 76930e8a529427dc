package fragment

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// randomText often shares a long prefix with others, and has the bytes that a sort could take for padding.
func randomText(random *rand.Rand, variety int) string {
	text := strings.Repeat("prefix/", random.IntN(4))
	for range random.IntN(variety) {
		text += []string{"\x00", "a", "b", "\xff", "0123456"}[random.IntN(5)]
	}
	return text
}

func TestRadixSortsAgreeWithComparing(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 3))
		var texts Dictionary[string]
		var ints Dictionary[int64]
		for range random.IntN(1 << random.IntN(13)) {
			TextCode(&texts, randomText(random, 12))
			NumberCode(&ints, int64(random.Uint64())>>random.IntN(64))
		}
		sorted, recode := sortedTexts(texts.values)
		for code, text := range texts.values {
			if sorted[recode[code]] != text {
				t.Fatalf("seed %d: %q has the code of %q", seed, text, sorted[recode[code]])
			}
		}
		numbers := slices.Clone(ints.values)
		for code, sortedCode := range sortNumbers(numbers) {
			if numbers[sortedCode] != ints.values[code] {
				t.Fatalf("seed %d: %d has the code of %d", seed, ints.values[code], numbers[sortedCode])
			}
		}
		if !slices.IsSorted(sorted) || !slices.IsSorted(numbers) {
			t.Fatalf("seed %d: out of order: %q, %v", seed, sorted, numbers)
		}
	}
}

func randomVector(random *rand.Rand, kind types.Kind, variety int, hasNulls bool) *types.Vector {
	v := types.NewVector(kind.Type(), 0)
	for range []int{1, 64, 256, 1 + random.IntN(3000)}[random.IntN(4)] {
		switch {
		case hasNulls && random.IntN(9) == 0:
			v.AppendNull()
		case kind == types.Text:
			v.AppendString(randomText(random, variety))
		default:
			v.AppendInt(100 * random.Int64N(1<<variety))
		}
	}
	return v
}

func mustBuild(t testing.TB, b *Builder) *Fragment {
	t.Helper()
	f, err := b.Build()
	if err == nil {
		err = f.Check(false)
	}
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// TestVectorsBuildWhatSingleValuesDo also reuses one builder throughout.
func TestVectorsBuildWhatSingleValuesDo(t *testing.T) {
	for _, kind := range []types.Kind{types.Int8, types.Text} {
		spec := Spec{Type: kind.Type(), InvertFrom: 256}
		reused := NewBuilder(spec)
		for seed := range uint64(100) {
			random, single := rand.New(rand.NewPCG(seed, 4)), NewBuilder(spec)
			reused.Reset()
			row, variety := 64*random.Uint32N(3), 1+random.IntN(30)
			for range 1 + random.IntN(4) {
				v := randomVector(random, kind, variety, random.IntN(6) == 0)
				reused.AddVector(row, v)
				for i := range v.Len {
					if !v.IsNull(i) {
						single.Add(row+uint32(i), v, i)
					}
				}
				// The next vector mostly follows, but may leave a gap or overwrite a row.
				row = row + uint32(v.Len) + []uint32{1, 1, 1, 1, 0, 9}[random.IntN(6)] - 1
			}
			if !bytes.Equal(mustBuild(t, reused).Bytes(), mustBuild(t, single).Bytes()) {
				t.Fatalf("seed %d: the fragments of %v differ", seed, spec.Type)
			}
		}
	}
}

func TestOrderedTextsAreFound(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 5))
		b, texts := NewBuilder(Spec{Type: types.Text.Type()}), map[uint32]string{}
		gap := uint32(1) << random.IntN(7)
		for row := uint32(0); len(texts) < 20_000>>(seed%8); row += 1 + random.Uint32N(gap) {
			texts[row] = fmt.Sprintf("%05d", random.IntN(30_000))
			b.Add(row, types.StringValue(types.Text, texts[row]), 0)
		}
		f := mustBuild(t, b)
		if f.inversion != byOrder {
			t.Fatalf("seed %d: %d texts in %d rows have no order", seed, f.Distinct(), f.Present())
		}
		var c Condition
		width := 1 << random.IntN(10)
		for lo := random.IntN(30_000); lo < 30_000; lo += width + random.IntN(1<<(4*(seed%5))) {
			c.Texts = append(c.Texts, TextRange{Lo: fmt.Sprintf("%05d", lo), End: fmt.Sprintf("%05d", lo+width)})
		}
		all, matching := bitset.Get(0, f.End()), bitset.Get(0, f.End())
		all.AddRange(0, f.End())
		m, err := Stack{f}.Matcher(&c)
		if err == nil {
			err = m.Fill(Candidates{all, int(f.End())}, matching)
		}
		if err != nil {
			t.Fatal(err)
		}
		for row := range f.End() {
			text, present := texts[row]
			after, isLo := slices.BinarySearchFunc(c.Texts, text, func(r TextRange, text string) int {
				return strings.Compare(r.Lo, text)
			})
			if want := present && (isLo || after > 0 && text < c.Texts[after-1].End); matching.Has(row) != want {
				t.Fatalf("seed %d: row %d, with %q, should match: %v", seed, row, text, want)
			}
		}
	}
}
