package fragment

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"fbsql/internal/bitset"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// storedArray returns the stored form of an array of numbers or their texts, in which 0 stands for NULL.
func storedArray(kind types.Kind, elements ...int) *types.Vector {
	elem := types.NewVector(kind.Type(), 0)
	for _, n := range elements {
		switch {
		case n == 0:
			elem.AppendNull()
		case kind == types.Text:
			elem.AppendString(strconv.Itoa(n))
		default:
			elem.AppendInt(int64(n))
		}
	}
	array := &types.Vector{Type: kind.Array(), Len: 1, Elem: elem, Spans: []types.Span{{End: int32(elem.Len)}}}
	return types.StringValue(types.Text, string(types.AppendBinary(nil, nil, array, 0)))
}

func hasElement(kind types.Kind, n int) *Condition {
	c := &Condition{OfElements: true, NullElement: n == 0}
	if text := strconv.Itoa(n); n != 0 && kind == types.Text {
		c.Texts = []TextRange{{Lo: text, End: text + "\x00"}}
	} else if n != 0 {
		c.Ints = []IntRange{{int64(n), int64(n)}}
	}
	return c
}

func matchingRows(f *Fragment, c *Condition, candidates []uint32) ([]uint32, error) {
	among, found := bitset.Get(0, f.End()), bitset.Get(0, f.End())
	for _, row := range candidates {
		among.Add(row)
	}
	m, err := Stack{f}.Matcher(c)
	if err == nil {
		err = m.Fill(Candidates{among, len(candidates)}, found)
	}
	found.And(among)
	return found.Rows(), err
}

// TestElementsAreFoundWithAndWithoutAnIndex builds each fragment as format 1 did, and then merges it to index it.
func TestElementsAreFoundWithAndWithoutAnIndex(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 9))
		kind, stride := []types.Kind{types.Int8, types.Text}[seed%2], 1+random.Uint32N(9)
		b := NewBuilder(Spec{Type: types.Text.Type()})
		var rows []uint32
		arrays := map[uint32][]int{}
		for i := range []uint32{10, 500, 3 * maxPretestedArrays}[seed%3] {
			row := i * stride
			for range random.IntN(7) {
				arrays[row] = append(arrays[row], random.IntN(30)-5)
			}
			rows = append(rows, row)
			b.Add(row, storedArray(kind, arrays[row]...), 0)
		}
		plain := mustBuild(t, b)
		indexed, err := Stack{plain}.Merge(Spec{Type: types.Text.Type(), Elements: kind}, Merging{})
		if err != nil || plain.elements != nil || indexed.elements == nil || indexed.Check(false) != nil {
			t.Fatalf("seed %d: the merge did not add a sound index: %v", seed, err)
		}
		for n := -6; n < 4; n++ {
			for _, candidates := range [][]uint32{rows, rows[n+6:][:1]} {
				lacks := func(row uint32) bool { return !slices.Contains(arrays[row], n) }
				want := slices.DeleteFunc(slices.Clone(candidates), lacks)
				for _, f := range []*Fragment{plain, indexed} {
					got, err := matchingRows(f, hasElement(kind, n), candidates)
					if err != nil || !slices.Equal(got, want) {
						t.Fatalf("seed %d: %d is in %d rows, want %d: %v", seed, n, len(got), len(want), err)
					}
				}
			}
		}
	}
}

func TestMalformedArraysAreErrors(t *testing.T) {
	whole := storedArray(types.Int8, 1, 0, 2).Strings[0]
	for _, cut := range []int{0, 5, 12, 19, 22, 27, len(whole) - 1} {
		b := NewBuilder(Spec{Type: types.Text.Type()})
		b.Add(0, types.StringValue(types.Text, whole[:cut]), 0)
		f := mustBuild(t, b)
		_, matchErr := matchingRows(f, hasElement(types.Int8, 7), []uint32{0})
		_, mergeErr := Stack{f}.Merge(Spec{Type: types.Text.Type(), Elements: types.Int8}, Merging{})
		if !sqlerr.Is(matchErr, sqlerr.DataCorrupted) || !sqlerr.Is(mergeErr, sqlerr.DataCorrupted) {
			t.Errorf("an array cut at %d gave %v and %v", cut, matchErr, mergeErr)
		}
	}
}

func TestDamagedElementIndexIsAnError(t *testing.T) {
	for _, f := range arraySamples(t) {
		f.elements.postings.data[0] ^= 1
		if err := f.Check(false); !sqlerr.Is(err, sqlerr.DataCorrupted) {
			t.Errorf("a check without checksums gave %v", err)
		}
		stored, err := Open(f.Bytes(), Origin{File: "pack"})
		if err != nil {
			t.Fatal(err)
		}
		_, err = matchingRows(stored, hasElement(f.elements.typ.Kind, 1), []uint32{0})
		if !sqlerr.Is(err, sqlerr.DataCorrupted) {
			t.Errorf("a query gave %v", err)
		}
	}
}

func TestTooManyElementsGetNoIndex(t *testing.T) {
	const length = 1 << 12
	elements := make([]int, length)
	for i := range elements {
		elements[i] = i + 1
	}
	b := NewBuilder(Spec{Type: types.Text.Type(), Elements: types.Int8})
	array := storedArray(types.Int8, elements...)
	for row := range uint32(maxElementEntries/length + 1) {
		b.Add(row, array, 0)
	}
	f := mustBuild(t, b)
	rows, err := matchingRows(f, hasElement(types.Int8, 7), []uint32{3, 9})
	if f.elements != nil || err != nil || len(rows) != 2 {
		t.Errorf("indexed: %v, rows %v, error %v", f.elements != nil, rows, err)
	}
}

func arraySamples(t testing.TB) (fragments []*Fragment) {
	for _, kind := range []types.Kind{types.Int8, types.Text} {
		b := NewBuilder(Spec{Type: types.Text.Type(), Elements: kind})
		for row := range 100 {
			b.Add(uint32(row), storedArray(kind, row%5, 1, row%3), 0)
		}
		fragments = append(fragments, mustBuild(t, b))
	}
	return fragments
}
