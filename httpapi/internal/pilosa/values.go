package pilosa

import (
	"strconv"
	"strings"

	"fbsql/internal/quote"
	"fbsql/internal/types"
)

// Value names a row or a column: by Key if its field or index has keys, and otherwise by ID. A bool's
// ID is 0 or 1, and an int's is the integer.
type Value struct {
	Keyed bool
	ID    int64
	Key   string
}

// valueAt returns value i of a vector, with which it shares memory.
func valueAt(v *types.Vector, i int) Value {
	if v.Type.Class() == types.StringClass {
		return Value{Keyed: true, Key: v.Strings[i]}
	}
	return Value{ID: v.Ints[i]}
}

// String returns the key, or the ID in decimal.
func (v Value) String() string {
	if v.Keyed {
		return v.Key
	}
	return strconv.FormatInt(v.ID, 10)
}

func (v Value) sql() string {
	if v.Keyed {
		return quote.Literal(v.Key)
	}
	return v.String()
}

func (v Value) vector() *types.Vector {
	if v.Keyed {
		return types.StringValue(types.Text, v.Key)
	}
	return types.IntValue(types.Int8, v.ID)
}

// Values is a list of Value, in IDs or in Keys.
type Values struct {
	Keyed bool
	IDs   []int64
	Keys  []string
}

func texts(keys ...string) Values { return Values{Keyed: true, Keys: keys} }

// Len returns how many there are.
func (l Values) Len() int { return len(l.IDs) + len(l.Keys) }

// At returns one of them.
func (l Values) At(i int) Value {
	if l.Keyed {
		return Value{Keyed: true, Key: l.Keys[i]}
	}
	return Value{ID: l.IDs[i]}
}

func (l *Values) add(v Value) {
	if l.Keyed {
		l.Keys = append(l.Keys, v.Key)
	} else {
		l.IDs = append(l.IDs, v.ID)
	}
}

func (l Values) sql() string {
	members := make([]string, l.Len())
	for i := range members {
		members[i] = l.At(i).sql()
	}
	return "[" + strings.Join(members, ",") + "]"
}

func (l Values) vector() *types.Vector {
	members := &types.Vector{Type: types.Int8.Type(), Len: l.Len(), Ints: l.IDs, Strings: l.Keys}
	if l.Keyed {
		members.Type = types.Text.Type()
	}
	return &types.Vector{
		Type: members.Type.Kind.Array(), Len: 1, Spans: []types.Span{{End: int32(l.Len())}}, Elem: members,
	}
}
