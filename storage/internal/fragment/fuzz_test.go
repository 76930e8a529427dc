package fragment

import (
	"bytes"
	"math/rand/v2"
	"strconv"
	"testing"

	"fbsql/internal/bitset"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func samples(t testing.TB) (fragments []*Fragment) {
	random := rand.New(rand.NewPCG(6, 6))
	for _, kind := range []types.Kind{types.Int8, types.Text} {
		for _, shape := range []types.Shape{types.Scalar, types.Set, types.Stamped} {
			b := NewBuilder(Spec{Type: types.Type{Kind: kind, Shape: shape}, Periods: "MD"})
			members := types.NewVector(kind.Type(), 0)
			list := &types.Vector{Len: 1, Elem: members, Spans: []types.Span{{End: 2}}}
			for row := range uint32(150) {
				members.Reset(members.Type, 0)
				for range 2 {
					n := random.IntN(3)
					if kind == types.Text {
						members.AppendString(strconv.Itoa(n))
					} else {
						members.AppendInt(int64(n))
					}
				}
				list.Stamps = []int64{random.Int64N(1e6), random.Int64N(1e7)}
				if shape == types.Scalar {
					b.Add(row*2, members, 0)
				} else {
					b.Add(row*9, list, 0)
				}
			}
			b.Replace(4)
			f, err := b.Build()
			if err != nil {
				t.Fatal(err)
			}
			fragments = append(fragments, f)
		}
	}
	// These have an order, widths that are not whole bytes, and present rows that are not stored.
	texts, numbers := NewBuilder(Spec{Type: types.Text.Type()}), NewBuilder(Spec{Type: types.Int8.Type(), Sorted: true})
	for row := range uint32(128) {
		texts.Add(row, types.StringValue(types.Text, strconv.Itoa(random.IntN(1000))), 0)
		numbers.AddNumber(row, random.Int64N(1<<19))
	}
	return append(fragments, mustBuild(t, texts), mustBuild(t, numbers))
}

// TestCheckFindsWhatChecksumsCannot changes the inverted side behind the checksums' back.
func TestCheckFindsWhatChecksumsCannot(t *testing.T) {
	for _, f := range samples(t) {
		if err := f.Check(false); err != nil {
			t.Fatalf("a sound fragment of %v: %v", f.typ, err)
		}
		if f.inversion != notInverted {
			if f.inversion == byPostings {
				f.postings.data[len(f.postings.data)-2] ^= 1
			} else {
				f.data[f.parts[invertedPart].start] ^= 1
			}
			if err := f.Check(false); !sqlerr.Is(err, sqlerr.DataCorrupted) {
				t.Errorf("a wrong inverted side in a fragment of %v gave %v", f.typ, err)
			}
		}
	}
}

// FuzzOpen asserts that any bytes either are refused as damaged or can be read.
func FuzzOpen(f *testing.F) {
	for _, sample := range append(samples(f), arraySamples(f)...) {
		f.Add(sample.Bytes())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		// The zero Origin skips the body's checksums, which lets the fuzzer reach what lies behind them.
		opened, err := Open(bytes.Clone(data), Origin{})
		if err == nil {
			err = opened.Check(false)
		}
		if err != nil {
			if !sqlerr.Is(err, sqlerr.DataCorrupted) && !sqlerr.Is(err, sqlerr.FeatureNotSupported) {
				t.Fatal(err)
			}
			return
		}
		present := bitset.Get(0, opened.End())
		if err := (Stack{opened}).Present(present); err != nil {
			t.Fatal(err)
		}
		rows := present.Rows()
		values := types.NewVector(opened.typ, len(rows))
		if err := new(Reader).Read(Stack{opened}, rows, types.NoStamp, values); err != nil {
			t.Fatal(err)
		}
	})
}
