package types

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/cockroachdb/apd/v3"
)

func randomDecimal(r *rand.Rand) Decimal {
	scale := int32(r.IntN(24) >> r.IntN(3))
	switch r.IntN(8) {
	case 0:
		return DecimalFromInt128(randomInt(r), r.Uint64(), scale)
	case 1:
		return Decimal{Coef: []int64{0, 1, -1, math.MinInt64, math.MaxInt64, 1e18}[r.IntN(6)], Scale: scale}
	}
	return Decimal{Coef: randomInt(r), Scale: scale}
}

var decimalOperators = map[string]func(Decimal, Decimal) (Decimal, error){
	"+": Decimal.Add, "-": Decimal.Sub, "*": Decimal.Mul, "/": Decimal.Div, "%": Decimal.Mod,
	"round": func(d, places Decimal) (Decimal, error) { return d.Round(int32(places.Coef)), nil },
	"trunc": func(d, places Decimal) (Decimal, error) { return d.Trunc(int32(places.Coef)), nil },
	"floor": func(d, _ Decimal) (Decimal, error) { return d.Floor(), nil },
	"ceil":  func(d, _ Decimal) (Decimal, error) { return d.Ceil(), nil },
}

func TestDecimalMatchesPostgres(t *testing.T) {
	for _, row := range readTable(t, "decimals.txt") {
		a, _ := ParseDecimal(row[0])
		b, _ := ParseDecimal(row[2])
		result, err := decimalOperators[row[1]](a, b)
		if got := outcome(nil, &Vector{Type: Numeric.Type(), Len: 1, Decimals: []Decimal{result}}, err); got != row[3] {
			t.Errorf("%s %s %s = %s, want %s", row[0], row[1], row[2], got, row[3])
		}
	}
}

func TestDecimalAgreesWithAPD(t *testing.T) {
	r, exact := rand.New(rand.NewPCG(5, 5)), apd.BaseContext.WithPrecision(200)
	exact.Rounding = apd.RoundHalfUp
	twins := map[string]func(z, x, y *apd.Decimal) (apd.Condition, error){
		"+": exact.Add, "-": exact.Sub, "*": exact.Mul, "/": exact.Quo, "%": exact.Rem,
	}
	for range 4000 {
		a, b := randomDecimal(r), randomDecimal(r)
		for name, twin := range twins {
			var want apd.Decimal
			got, err := decimalOperators[name](a, b)
			_, twinErr := twin(&want, a.APD(), b.APD())
			if name == "/" && twinErr == nil {
				_, twinErr = exact.Quantize(&want, &want, -got.Places())
			}
			if (err != nil) != (twinErr != nil) || err == nil && got.APD().Cmp(&want) != 0 {
				t.Fatalf("%s %s %s = %s, %v; want %s, %v", a, name, b, got, err, &want, twinErr)
			}
		}
		if a.Cmp(b) != a.APD().Cmp(b.APD()) || a.Abs().Sign() < 0 || a.Neg().Neg().Cmp(a) != 0 {
			t.Fatalf("%s and %s are misordered", a, b)
		}
		if want, _ := strconv.ParseFloat(a.APD().String(), 64); a.Float64() != want {
			t.Fatalf("%s is the float %v", a, a.Float64())
		}
		if back, err := DecimalFromAPD(a.APD()); err != nil || back.String() != a.APD().Text('f') {
			t.Fatalf("%s returns from apd as %s, %v", a, back, err)
		}
	}
}

func TestDecimalConstructors(t *testing.T) {
	must := func(d Decimal, err error) Decimal {
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	for want, got := range map[string]Decimal{
		"-0.01":                  DecimalFromInt128(-1, math.MaxUint64, 2),
		"-1844674407370955161.6": DecimalFromInt128(-1, 0, 1),
		"9223372036854775808":    DecimalFromInt128(0, 1<<63, 0),
		"0.3":                    must(DecimalFromFloat(0.30000000000000004)),
		"-1200":                  must(DecimalFromAPD(apd.New(-12, 2))),
	} {
		if got.String() != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if _, err := DecimalFromAPD(apd.New(1, math.MaxInt32)); err == nil {
		t.Error("a huge exponent was accepted")
	}
}
