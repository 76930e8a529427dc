package types

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"fbsql/internal/sqlerr"
)

func TestFormsMatchPostgres(t *testing.T) {
	for _, row := range readTable(t, "forms.txt") {
		env, typ, input, wantText, wantBinary := envIn(t, row[0]), mustType(t, row[1]), row[2], row[3], row[4]
		var v Vector
		err := Cast(env, StringValue(Unknown, input), typ, Explicit, &v)
		if got := outcome(env, &v, err); got != wantText {
			t.Errorf("%q::%s = %q, want %q", input, typ, got, wantText)
		} else if err == nil {
			binary := AppendBinary(nil, env, &v, 0)
			// Which bits a NaN has is of no account.
			if got := hex.EncodeToString(binary); got != wantBinary && !bytes.Contains([]byte(input), []byte("NaN")) {
				t.Errorf("%q::%s is sent as %s, want %s", input, typ, got, wantBinary)
			}
			received := NewVector(typ, 0)
			if got := outcome(env, received, ParseBinary(env, binary, received)); got != wantText {
				t.Errorf("%q::%s is received as %q", input, typ, got)
			}
		}
	}
}

func TestFormsBeyondPostgres(t *testing.T) {
	for _, c := range []struct {
		typ         Type
		input, want string
	}{
		{Text.Type(), "a\x00", "error 22021"},
		{Text.Array(), "{\xff}", "error 22021"},
		{Int4.Type(), "é\xc3", "error 22021"},
		{VarcharType(2), "abc", "error 22001"},
		{VarcharType(2), "éé  ", "éé"},
		{Type{Kind: Text, Mod: VarcharType(2).Mod}, "abc", "error 22001"},
		{Numeric.Type(), "NaN", "error 0A000"},
		{Int4.Array(), "{{1},{2}}", "error 0A000"},
		{Int4.Array(), "[0:1]={1,2}", "error 0A000"},
		{RegClass.Type(), "1259", "1259"},
		{TimestampTZ.Type(), "000086400", "1970-01-02 00:00:00+00"},
		{TimestampTZ.Type(), "-1", "error 22007"},
		{TimestampTZ.Type(), "1700000101", "2023-11-14 22:15:01+00"},
		{TimestampTZ.Type(), "99999999", "error 22008"},
		{TimestampTZ.Type(), "99999999999999999999", "error 22008"},
		{TimestampTZ.Type(), "now", "2023-11-14 22:13:20+00"},
		{Timestamp.Type(), "tomorrow 10:00", "2023-11-15 10:00:00"},
		{Time.Type(), "now", "22:13:20"},
		{Date.Type(), "86400", "error 22007"},
		{TimestampNS.Type(), "1969-12-31T23:59:59.999999999Z", "1969-12-31 23:59:59.999999+00"},
		{TimestampNS.Type(), "3000-01-01", "infinity"},
		{TimestampNS.Type(), "1000-01-01", "-infinity"},
		{Int8.Set(), "{5,1,5}", "{1,5}"},
		{Text.Set(), `{b,"","a,c",b}`, `{"","a,c",b}`},
		{Text.Set(), "{a,NULL}", "error 22004"},
		{stampedTexts, "{}", "{}"},
		{stampedTexts, "{b,a}", "{1700000000,[b,a]}"},
		{stampedTexts, `{19990108, [a, "[b]", "c]"]}`, `{19990108,[a,"[b]","c]"]}`},
		{stampedTexts, `{"1970-01-02 00:00:00.9",[a]}`, "{86400,[a]}"},
		{stampedIDs, "{{1,[7]},{NULL,[8,9]},{2,[]}}", "{{1,[7]},{NULL,[8,9]}}"},
		{stampedIDs, "{{1,[7]},{2,[NULL]}}", "error 22004"},
		{stampedIDs, "{{1,[7]},3}", "error 22P02"},
		{stampedIDs, "{soon,[7]}", "error 22007"},
		{stampedIDs, "{infinity,[7]}", "error 22008"},
	} {
		v := NewVector(c.typ, 0)
		if got := outcome(testEnv, v, ParseText(testEnv, c.input, v)); got != c.want {
			t.Errorf("%q as %s = %q, want %q", c.input, c.typ, got, c.want)
		}
	}
}

func TestNanosecondsAreKept(t *testing.T) {
	v := values(t, testEnv, TimestampNS.Type(), "2024-05-06T09:08:09.123456789+02:00", "000086400")
	if want := []int64{1714979289123456789, 86400e9}; !slices.Equal(v.Ints, want) {
		t.Errorf("got %d, want %d", v.Ints, want)
	}
}

func TestStampedTakesPlainBinaryArray(t *testing.T) {
	v := NewVector(stampedIDs, 0)
	err := ParseBinary(testEnv, AppendBinary(nil, testEnv, values(t, testEnv, Int8.Array(), "{2,1}"), 0), v)
	if got := outcome(testEnv, v, err); got != "{1700000000,[2,1]}" {
		t.Errorf("got %s", got)
	}
}

func randomText(r *rand.Rand) string {
	pieces := []string{"a", "é", " ", ",", `"`, `\`, "{", "}", "[", "]", "null", "\n", "1"}
	var s string
	for range r.IntN(4) {
		s += pieces[r.IntN(len(pieces))]
	}
	return s
}

// randomInt spreads its results over all magnitudes.
func randomInt(r *rand.Rand) int64 { return int64(r.Uint64()) >> r.IntN(64) }

func appendRandom(r *rand.Rand, v *Vector) {
	if v.Type.IsList() {
		start := v.Elem.Len
		for range r.IntN(4) {
			if v.Type.Shape == Array && r.IntN(5) == 0 {
				v.Elem.AppendNull()
			} else {
				appendRandom(r, v.Elem)
				if v.Type.Shape == Stamped {
					v.stampRest([]int64{NoStamp, -5, 20240506}[r.IntN(3)])
				}
			}
		}
		_ = v.finishList(testEnv, start, nil) // only arrays were given NULLs
		return
	}
	switch n := randomInt(r); v.Type.Kind {
	case Bool:
		v.AppendInt(n & 1)
	case Int2, Int4, Int8:
		v.AppendInt(n >> (64 - 8*v.Type.Size()))
	case Date:
		v.AppendInt(n % -minDay)
	case Time:
		v.AppendInt(r.Int64N(MicrosPerDay))
	case Timestamp, TimestampTZ:
		v.AppendInt(n % (-minDay * MicrosPerDay))
	case Float4:
		v.appendFloat(float64(float32(r.NormFloat64() * math.Pow10(r.IntN(60)-30))))
	case Float8:
		v.appendFloat(r.NormFloat64() * math.Pow10(r.IntN(60)-30))
	case Numeric:
		v.appendDecimal(randomDecimal(r))
	case Interval:
		v.appendInterval(Duration{n / 2, int32(randomInt(r) >> 32), int32(randomInt(r) >> 32)})
	case UUID:
		v.AppendString(fmt.Sprintf("%016x", r.Uint64()))
	default:
		v.AppendString(randomText(r))
	}
}

var randomKinds = []Kind{
	Bool, Int2, Int4, Int8, Date, Time, Timestamp, TimestampTZ, Float4, Float8, Numeric, Interval, Text, Bytea, UUID,
}

func randomTypes() []Type {
	all := []Type{Int8.Set(), Text.Set(), stampedIDs, stampedTexts, {Kind: Int2, Shape: ZeroBased}}
	for _, k := range randomKinds {
		all = append(all, k.Type(), k.Array())
	}
	return all
}

func TestFormsRoundTrip(t *testing.T) {
	r, env := rand.New(rand.NewPCG(1, 1)), envIn(t, "America/St_Johns")
	for _, typ := range randomTypes() {
		v, viaText, viaBinary := NewVector(typ, 0), NewVector(typ, 0), NewVector(typ, 0)
		for i := range 500 {
			appendRandom(r, v)
			text, binary := string(AppendText(nil, env, v, i)), AppendBinary(nil, env, v, i)
			err := ParseText(env, text, viaText)
			if err != nil || !bytes.Equal(AppendBinary(nil, env, viaText, i), binary) {
				t.Fatalf("%s %q changes as text: %v", typ, text, err)
			}
			err = ParseBinary(env, binary, viaBinary)
			if err != nil || string(AppendText(nil, env, viaBinary, i)) != text {
				t.Fatalf("%s %q changes as binary: %v", typ, text, err)
			}
		}
	}
}

// pgx decodes our binary form and encodes it again, which must give the same value.
func TestBinaryAgreesWithPgx(t *testing.T) {
	r, codecs := rand.New(rand.NewPCG(2, 2)), pgtype.NewMap()
	for _, k := range randomKinds {
		for _, typ := range []Type{k.Type(), k.Array()} {
			v, back := NewVector(typ, 0), NewVector(typ, 0)
			theirs, _ := codecs.TypeForOID(typ.OID())
			for i := range 200 {
				appendRandom(r, v)
				value, err := theirs.Codec.DecodeValue(codecs, typ.OID(), pgtype.BinaryFormatCode,
					AppendBinary([]byte{}, testEnv, v, i))
				var encoded []byte
				if err == nil {
					encoded, err = codecs.Encode(typ.OID(), pgtype.BinaryFormatCode, value, []byte{})
				}
				if err == nil {
					err = ParseBinary(testEnv, encoded, back)
				}
				if err != nil || Compare(v, i, back, i) != 0 {
					t.Fatalf("%s %s: pgx read %v: %v", typ, AppendText(nil, testEnv, v, i), value, err)
				}
			}
		}
	}
}

func damage(r *rand.Rand, b []byte) []byte {
	const syntax = "0123456789-+:. ,{}[]\"\\eTPZ/\x00\xff"
	switch at := r.IntN(len(b) + 1); r.IntN(3) {
	case 0:
		return b[:at]
	case 1:
		return slices.Delete(b, at, min(at+1, len(b)))
	default:
		return slices.Insert(b, at, syntax[r.IntN(len(syntax))])
	}
}

// Damaged input gives one printable value, or a user's error and no change.
func TestDamagedInput(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	check := func(v *Vector, input []byte, parse func() error) {
		before, members := v.Len, 0
		if v.Type.IsList() {
			members = v.Elem.Len
		}
		switch err := parse(); {
		case err == nil && v.Len == before+1 && utf8.Valid(AppendText(nil, testEnv, v, before)):
		case err == nil, v.Len != before, v.Type.IsList() && v.Elem.Len != members,
			sqlerr.From(err).Code == sqlerr.InternalError, !utf8.ValidString(err.Error()):
			t.Fatalf("%s %q: %v", v.Type, input, err)
		}
		if v.Type.Shape == Stamped && len(v.Stamps) != v.Elem.Len {
			t.Fatalf("%q leaves %d stamps for %d members", input, len(v.Stamps), v.Elem.Len)
		}
	}
	for _, typ := range randomTypes() {
		good, v := NewVector(typ, 0), NewVector(typ, 0)
		for i := range 300 {
			appendRandom(r, good)
			text, binary := damage(r, AppendText(nil, testEnv, good, i)), damage(r, AppendBinary(nil, testEnv, good, i))
			check(v, text, func() error { return ParseText(testEnv, string(text), v) })
			check(v, binary, func() error { return ParseBinary(testEnv, binary, v) })
		}
	}
	for _, row := range readTable(t, "forms.txt") {
		v := NewVector(mustType(t, row[1]), 0)
		for range 20 {
			text := damage(r, damage(r, []byte(row[2])))
			check(v, text, func() error { return ParseText(testEnv, string(text), v) })
		}
	}
}

var hotInputs = []struct {
	typ  Type
	text string
}{
	{Int8.Type(), "1234567"},
	{Bool.Type(), "TRUE"},
	{NumericType(19, 2), "12345.5"},
	{Float8.Type(), "0.25"},
	{Text.Type(), "hello"},
	{Date.Type(), "2024-05-06"},
	{TimestampTZ.Type(), "2024-05-06T07:08:09Z"},
	{TimestampTZ.Type(), "2024-05-06 07:08:09.5+02:00"},
	{TimestampTZ.Type(), "2024-05-06T07:08"},
	{TimestampNS.Type(), "1714979289"},
	{Text.Set(), "{i004,i000}"},
	{Int8.Set(), "{36,2}"},
	{stampedTexts, "{1700000000,[a,b]}"},
}

func TestHotFormsDoNotAllocate(t *testing.T) {
	buf := make([]byte, 0, 64)
	for _, c := range hotInputs {
		v := values(t, testEnv, c.typ, c.text)
		allocations := testing.AllocsPerRun(10, func() {
			v.Reset(c.typ, 0)
			if err := ParseText(testEnv, c.text, v); err != nil {
				t.Fatal(err)
			}
			buf = AppendBinary(AppendText(buf[:0], testEnv, v, 0)[:0], testEnv, v, 0)
		})
		if allocations > 0 {
			t.Errorf("%s %q allocates %v times", c.typ, c.text, allocations)
		}
	}
}

func BenchmarkParseText(b *testing.B) {
	for _, c := range hotInputs {
		b.Run(c.text, func(b *testing.B) {
			v := NewVector(c.typ, 0)
			for b.Loop() {
				if v.Len == BatchRows {
					v.Reset(c.typ, 0)
				}
				if err := ParseText(testEnv, c.text, v); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestTypesMatchPostgres(t *testing.T) {
	rows := readTable(t, "pg_type.txt")
	if len(All()) != len(rows) {
		t.Errorf("All has %d types, want %d", len(All()), len(rows))
	}
	for _, row := range rows {
		typ := mustType(t, `"`+row[1]+`"`)
		got := []string{
			fmt.Sprint(typ.OID()), row[1], typ.String(), fmt.Sprint(typ.Size()), string(typ.Category()),
			strconv.FormatBool(typ.Preferred()),
		}
		if byOID, _ := FromOID(typ.OID()); byOID != typ || !slices.Equal(got, row) {
			t.Errorf("got %q and %v by OID, want %q", got, byOID, row)
		}
	}
}

func TestLookup(t *testing.T) {
	for name, want := range map[string]string{
		"decimal(10,2)": "numeric(10,2)", "numeric(3,-2)": "numeric(3,-2)", "numeric(7)": "numeric(7,0)",
		"varchar(5)[]": "character varying(5)[]", "char": "character(1)", "float(53)": "double precision",
		"timestamptz(9)": "timestamp(6) with time zone", "interval(0)": "interval(0)",
		"numeric(0)": "22023", "varchar(0)": "22023", "float(54)": "22023", "time(1,2)": "22023",
		"text(3)": "42601", "int4(3)": "42601", "nope": "42704", "void[]": "42704",
		"serial": "0A000", "jsonb": "0A000", "oidvector[]": "0A000",
	} {
		typ, err := parseTypeName(name)
		got := typ.String()
		if err != nil {
			got = string(sqlerr.From(err).Code)
		}
		if got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
}

func TestCalendarAgreesWithPackageTime(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 20000 {
		year, month, day := r.IntN(20000)-5000, r.IntN(60)-24, r.IntN(100)-30
		want := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
		days := Days(year, month, day)
		y, m, d := Civil(days)
		if days*secondsPerDay != want.Unix() || y != want.Year() || m != int(want.Month()) || d != want.Day() {
			t.Fatalf("%d-%d-%d is day %d, %d-%d-%d; want %v", year, month, day, days, y, m, d, want)
		}
	}
}

func TestLoadZone(t *testing.T) {
	for name, want := range map[string]string{
		"utc": "UTC", "AMERICA/PORT-AU-PRINCE": "America/Port-au-Prince", "etc/gmt+5": "Etc/GMT+5",
		"us/eastern":         "US/Eastern",
		"antarctica/mcmurdo": "Antarctica/McMurdo", "est5edt": "EST5EDT", "pdt": "PDT",
	} {
		if zone, err := LoadZone(name); err != nil || zone.String() != want {
			t.Errorf("%s is %v, %v", name, zone, err)
		}
	}
	for _, name := range []string{"", "Local", "Europe", "Europe/", "Europe//Paris", "../UTC", "UTC+99", "Mars/Base"} {
		if zone, err := LoadZone(name); !sqlerr.Is(err, sqlerr.InvalidParameterValue) {
			t.Errorf("%q is %v, %v", name, zone, err)
		}
	}
}

func TestSessionZone(t *testing.T) {
	for setting, want := range map[string]string{
		"-7": "<-07>+07 -0700", "5.5": "<+05:30>-05:30 +0530", "INTERVAL '-08:00'": "<-08>+08 -0800",
		"+02:00": "+02:00 -0200", "asia/tokyo": "Asia/Tokyo +0900", "99": "", "interval '1 day'": "",
	} {
		got := ""
		zone, err := SessionZone(setting)
		if err == nil {
			got = zone.String() + testEnv.Now.In(zone).Format(" -0700")
		}
		if got != want {
			t.Errorf("%s is %q, %v; want %q", setting, got, err, want)
		}
	}
}
