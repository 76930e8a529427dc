package engine

import (
	"encoding/hex"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// encodeAll writes arguments as text, which the types inferred for the parameters then read.
func encodeAll(args []any) ([][]byte, error) {
	values := make([][]byte, len(args))
	for i, arg := range args {
		var ok bool
		if values[i], ok = encode(reflect.ValueOf(arg), false, "%d"); !ok {
			return nil, sqlerr.New(sqlerr.DatatypeMismatch, "argument $%d has Go type %T, which has no SQL form",
				i+1, arg)
		}
	}
	return values, nil
}

// markSeconds rewrites the integers that are given for timestamps with leading zeros, since only text
// of nine or more digits is read as Unix seconds.
func markSeconds(args []any, values [][]byte, params []types.Type) {
	for i, t := range params[:min(len(params), len(args))] {
		if t.Kind == types.Timestamp || t.Kind == types.TimestampTZ || t.Kind == types.TimestampNS {
			values[i], _ = encode(reflect.ValueOf(args[i]), false, "%010d")
		}
	}
}

// encode returns nil for NULL. member says that v is in a slice.
func encode(v reflect.Value, member bool, integerFormat string) (text []byte, ok bool) {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	v = reflect.Indirect(v)
	if !v.IsValid() || v.Kind() == reflect.Slice && v.IsNil() {
		return nil, true
	}
	switch value := v.Interface().(type) {
	case []byte:
		return hex.AppendEncode([]byte(`\x`), value), true
	case time.Time:
		return value.UTC().AppendFormat(nil, time.RFC3339Nano), true
	case time.Duration:
		return fmt.Appendf(nil, "%d microseconds", value.Microseconds()), true
	}
	switch {
	case v.Kind() == reflect.String:
		return append([]byte{}, v.String()...), true
	case v.Kind() == reflect.Bool:
		return strconv.AppendBool(nil, v.Bool()), true
	case v.CanInt():
		return fmt.Appendf(nil, integerFormat, v.Int()), true
	case v.CanUint():
		return fmt.Appendf(nil, integerFormat, v.Uint()), true
	case v.CanFloat():
		return strconv.AppendFloat(nil, v.Float(), 'f', -1, v.Type().Bits()), true
	case v.Kind() == reflect.Slice && !member:
		return encodeList(v, integerFormat)
	}
	return nil, false
}

func encodeList(list reflect.Value, integerFormat string) ([]byte, bool) {
	members := make([]string, list.Len())
	for i := range members {
		text, ok := encode(list.Index(i), true, integerFormat)
		if !ok {
			return nil, false
		}
		members[i] = "NULL"
		if text != nil {
			members[i] = string(quote.AppendMember(nil, text))
		}
	}
	return []byte("{" + strings.Join(members, ",") + "}"), true
}

// goValue returns value i as Result describes it, sharing no memory with v.
func goValue(env *types.Env, v *types.Vector, i int) any {
	if v.IsNull(i) {
		return nil
	}
	if v.Type.IsList() {
		members := make([]any, v.Spans[i].Len())
		for j := range members {
			members[j] = goValue(env, v.Elem, int(v.Spans[i].Start)+j)
		}
		return members
	}
	switch kind := v.Type.Kind; kind {
	case types.Bool:
		return v.IsTrue(i)
	case types.Int2, types.Int4, types.Int8, types.OID:
		return v.Ints[i]
	case types.Float4, types.Float8:
		return v.Floats[i]
	case types.Bytea:
		return []byte(v.Strings[i])
	case types.TimestampNS:
		return time.Unix(0, v.Ints[i]).UTC()
	case types.Date, types.Timestamp, types.TimestampTZ:
		switch n := v.Ints[i]; {
		case n == math.MaxInt64 || n == math.MinInt64: // time.Time has no infinity.
		case kind == types.Date:
			return time.Unix(n*24*60*60, 0).UTC()
		default:
			return time.UnixMicro(n).UTC()
		}
	}
	return string(types.AppendText(nil, env, v, i))
}
