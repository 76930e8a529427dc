package catalog

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// parse reads values joined by semicolons, where NULL is NULL.
func parse(t *testing.T, typ types.Type, texts string) *types.Vector {
	t.Helper()
	v := types.NewVector(typ, 0)
	for text := range strings.SplitSeq(texts, ";") {
		if text == "NULL" {
			v.AppendNull()
		} else if err := types.ParseText(nil, text, v); err != nil {
			t.Fatal(err)
		}
	}
	return v
}

func format(v *types.Vector) string {
	texts := make([]string, v.Len)
	for i := range texts {
		texts[i] = "NULL"
		if !v.IsNull(i) {
			texts[i] = string(types.AppendText(nil, nil, v, i))
		}
	}
	return strings.Join(texts, ";")
}

func encode(t *testing.T, c *Column, in *types.Vector) *types.Vector {
	t.Helper()
	stored, err := c.Encode(in, &types.Vector{})
	if err != nil || stored.Type.Bare() != c.StoredType() {
		t.Fatalf("%s: %v, %v", c.ddl(), stored, err)
	}
	return stored
}

// The stored forms are part of the format on disk, and must not change.
func TestEncodeAndDecode(t *testing.T) {
	for _, c := range []struct{ column, input, stored, decoded string }{
		{"int min 1 max 5", "1;NULL;5", "1;NULL;5", ""},
		{"bool", "t;f", "1;0", ""},
		{"decimal(2)", "12345.5;-0.125;NULL", "1234550;-13;NULL", "12345.50;-0.13;NULL"},
		{"decimal(19)", "-0.9223372036854775808", "-9223372036854775808", ""},
		{"float8", "-0;0;1;-Infinity;NaN", "-1;0;4607182418800017408;-9218868437227405313;9221120237041090560", ""},
		{"date", "1970-01-02;infinity", "1;9223372036854775807", ""},
		{"timestamp timeunit 's'", "1969-12-31 23:59:59.9", "-1000000", "1969-12-31 23:59:59+00"},
		{"timestamp timeunit 'ns'", "1970-01-01 00:00:00.000001999", "1999", "1970-01-01 00:00:00.000001+00"},
		{"timestamptz", "-infinity", "-9223372036854775808", ""},
		{"char(2)", "a", "a ", "a "},
		{"idset", "{2,1};{};NULL", "{1,2};{};NULL", "{1,2};{};NULL"},
		{"numeric", "1.50;NULL", "\x00\x02\x00\x00\x00\x00\x00\x02\x00\x01\x13\x88;NULL", ""},
		{"interval", "1 mon", strings.Repeat("\x00", 15) + "\x01", ""},
		{"text[]", `{b,NULL,a,b};NULL;{}`, "", ""},
		{"vector(2)", "{4,-0.5}", "", ""},
	} {
		column := declare(t, "c "+c.column)
		in := parse(t, column.InputType(), c.input)
		before, stored := format(in), encode(t, column, in)
		if got := format(stored); c.stored != "" && got != c.stored || format(in) != before {
			t.Errorf("%s stores %s as %q, and leaves %s", c.column, c.input, got, format(in))
		}
		decoded, err := column.Decode(stored, &types.Vector{})
		if err != nil || decoded.Type != column.Type || format(decoded) != cmp.Or(c.decoded, c.input) {
			t.Errorf("%s reads %s back as %s, %v", c.column, c.input, format(decoded), err)
		}
	}
}

func TestEncodeRefuses(t *testing.T) {
	for _, c := range []struct {
		column, input string
		code          sqlerr.Code
	}{
		{"id", "-1", "22003"},
		{"int min -50 max 50", "51", "22003"},
		{"decimal(2) min 1", "0.99", "22003"},
		{"decimal(2)", "92233720368547758.08", "22003"},
		{"idset", "{3,-3}", "22003"},
		{"idsetq", "{1,[-3]}", "22003"},
		{"stringsetq", "{999999999999,[a]}", "22008"},
		{"timestamp", "10000-01-01", "22008"},
		{"timestamp timeunit 's'", "-infinity", "22008"},
		{"timestamp timeunit 'ms'", "0001-12-31 BC", "22008"},
		{"timestamp timeunit 'ns'", "2200-01-01", "22008"},
		{"timestamp timeunit 'ns'", "1000-01-01", "22008"},
		{"vector(2)", "{1,2,3}", "22000"},
		{"vector(2)", "{1,NULL}", "22004"},
	} {
		column := declare(t, "culprit "+c.column)
		in := parse(t, column.InputType(), c.input)
		_, err := column.Encode(in, &types.Vector{})
		if !sqlerr.Is(err, c.code) || !strings.Contains(err.Error(), "culprit") {
			t.Errorf("%s given %s: %v, want %s", c.column, c.input, err, c.code)
		}
		in.SetNull(0)
		_, err = column.Encode(in, &types.Vector{})
		if err != nil {
			t.Errorf("%s looks at the slot of a NULL: %v", c.column, err)
		}
	}
}

func TestDecodeReportsDamage(t *testing.T) {
	_, err := declare(t, "c numeric").Decode(types.StringValue(types.Text, "x"), &types.Vector{})
	if !sqlerr.Is(err, sqlerr.DataCorrupted) {
		t.Errorf("got %v", err)
	}
}

func TestOrdered(t *testing.T) {
	for name, want := range map[string]bool{
		"int": true, "float4": true, "decimal(2)": true, "string": true, "uuid": true,
		"numeric": false, "interval": false, "char(2)": false, "idset": false, "text[]": false,
	} {
		if declare(t, "c "+name).Ordered() != want {
			t.Errorf("%s is not %v", name, want)
		}
	}
}

func TestBracket(t *testing.T) {
	for _, c := range []struct{ constant, want string }{
		{"6.999", "700 699 0"},
		{"-6.999", "-699 -700 0"},
		{"7", "700 700 0"},
		{"92233720368547758.071", fmt.Sprint(math.MaxInt64, math.MaxInt64-1, 1)},
		{"-1e40", fmt.Sprint(math.MinInt64+1, math.MinInt64, -1)},
	} {
		got := fmt.Sprint(declare(t, "c decimal(2)").Bracket(parse(t, types.Numeric.Type(), c.constant), 0))
		if got != c.want {
			t.Errorf("%s gives %s, want %s", c.constant, got, c.want)
		}
	}
}

// For every stored value and constant, the bracket must tell what comparing them in SQL would.
func TestBracketAgreesWithCompare(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	integers := "-3;-1;0;1;2;7"
	decimals := integers
	for range 40 {
		decimals += fmt.Sprintf(";%d.%03d", r.IntN(8)-4, r.IntN(1000))
	}
	const (
		extremes = ";-9223372036854775808;9223372036854775807"
		moments  = "1970-01-01;1969-12-31;1970-01-02;1969-12-31 23:59:59.999999;1969-12-31 23:59:59.9999994;" +
			"1970-01-01 00:00:00.000001;1970-01-01 00:00:00.0000012"
		distant = ";0001-01-01;9999-01-01;infinity;-infinity"
	)
	numbers := []*types.Vector{
		parse(t, types.Int8.Type(), integers+extremes),
		parse(t, types.Numeric.Type(), decimals+extremes+";1e30;-1e30;1e-30"),
	}
	var times []*types.Vector
	for _, k := range []types.Kind{types.Date, types.Timestamp, types.TimestampTZ, types.TimestampNS} {
		times = append(times, parse(t, k.Type(), moments+distant))
	}
	for _, c := range []struct {
		column, values string
		constants      []*types.Vector
	}{
		{"int", integers + extremes, numbers},
		{"decimal(2)", decimals, numbers},
		{"float8", decimals + ";-0;NaN;-inf;inf",
			slices.Concat(numbers, []*types.Vector{parse(t, types.Float8.Type(), "-0;NaN;inf;0.5")})},
		{"date", moments + distant, times},
		{"timestamptz", moments + distant, times},
		{"timestamp timeunit 'ns'", moments, times},
	} {
		column := declare(t, "c "+c.column)
		for _, constants := range c.constants {
			checkBrackets(t, column, parse(t, column.Type, c.values), constants)
		}
	}
}

func checkBrackets(t *testing.T, c *Column, values, constants *types.Vector) {
	t.Helper()
	common, _ := types.Common(values.Type, constants.Type)
	var left, right types.Vector
	leftErr := types.Cast(nil, values, common, types.Implicit, &left)
	rightErr := types.Cast(nil, constants, common, types.Implicit, &right)
	if err := cmp.Or(leftErr, rightErr); err != nil {
		t.Fatal(err)
	}
	for i, stored := range encode(t, c, values).Ints {
		for j := range constants.Len {
			first, last, place := c.Bracket(constants, j)
			got := cmp.Or(-place, int(types.BoolInt(stored > last)-types.BoolInt(stored < first)))
			if want := types.Compare(&left, i, &right, j); got != want {
				t.Errorf("%s: %s against %s %s is %d, want %d", c.ddl(), types.AppendText(nil, nil, values, i),
					constants.Type, types.AppendText(nil, nil, constants, j), got, want)
			}
		}
	}
}
