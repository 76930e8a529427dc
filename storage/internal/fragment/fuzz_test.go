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
					if n := random.IntN(3); kind == types.Text {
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
	return fragments
}

// TestCheckFindsWhatChecksumsCannot changes the inverted side behind the checksums' back.
func TestCheckFindsWhatChecksumsCannot(t *testing.T) {
	for _, f := range samples(t) {
		if err := f.Check(false); err != nil {
			t.Fatalf("a sound fragment of %v: %v", f.typ, err)
		}
		if f.inversion == byPostings {
			f.postings.data[len(f.postings.data)-2] ^= 1
			if err := f.Check(false); !sqlerr.Is(err, sqlerr.DataCorrupted) {
				t.Errorf("a wrong bitmap in a fragment of %v gave %v", f.typ, err)
			}
		}
	}
}

// FuzzOpen asserts that any bytes either are refused as damaged or can be read.
func FuzzOpen(f *testing.F) {
	for _, sample := range samples(f) {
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
		if err := new(Reader).Read(Stack{opened}, rows, types.NoStamp, types.NewVector(opened.typ, len(rows))); err != nil {
			t.Fatal(err)
		}
	})
}
