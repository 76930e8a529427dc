package function

import (
	"math"
	"math/big"
	"math/bits"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"fbsql/internal/types"
)

func init() {
	const spreads = "variance var_samp var_pop var stddev stddev_samp stddev_pop"
	for _, t := range []types.Type{int2, int4, int8T, numeric} {
		defineAggregate(spreads, takes(t).gives(numeric), newExactSpread)
	}
	for _, t := range []types.Type{float4, float8} {
		defineAggregate(spreads, takes(t).gives(float8), newFloatSpread)
	}
	defineAggregate("regr_count", takes(float8, float8).gives(int8T), newPairCounter)
	for name, statistic := range regressionStatistics {
		defineAggregate(name, takes(float8, float8).gives(float8), func(*Env, call) Accumulator {
			return newRegression(statistic)
		})
	}
}

// spread tells the variances and standard deviations apart.
type spread struct {
	lost int64 // degrees of freedom: 1 for a sample, 0 for a population
	root bool
}

func spreadNamed(name string) spread {
	population := name == "var" || strings.HasSuffix(name, "_pop")
	return spread{lost: types.BoolInt(!population), root: strings.HasPrefix(name, "stddev")}
}

// exactMoments holds the sums of some decimals and of their squares.
type exactMoments struct{ sum, squares decimalTotal }

func (m *exactMoments) add(d types.Decimal) error {
	if err := m.sum.add(d); err != nil {
		return err
	}
	if d.Big == nil {
		magnitude := uint64(max(d.Coef, -d.Coef))
		hi, lo := bits.Mul64(magnitude, magnitude)
		return m.squares.addScaled(integerTotal{wideInt{int64(hi), lo}, 1}, 2*d.Scale)
	}
	square, err := d.Mul(d)
	if err != nil {
		return err
	}
	return m.squares.add(square)
}

func (m *exactMoments) merge(other *exactMoments) error {
	if err := m.sum.merge(&other.sum); err != nil {
		return err
	}
	return m.squares.merge(&other.squares)
}

// decimalCalculation lets a formula be written whole, and checked once at its end.
type decimalCalculation struct{ err error }

func (c *decimalCalculation) of(d types.Decimal, err error) types.Decimal {
	if c.err == nil {
		c.err = err
	}
	return d
}

// measure computes the variance as (nΣx² - (Σx)²) / (n(n - lost)), and its root to as many places.
func (m *exactMoments) measure(s spread) (types.Decimal, error) {
	var calc decimalCalculation
	n, sum, squares := types.Decimal{Coef: m.sum.count}, calc.of(m.sum.value()), calc.of(m.squares.value())
	numerator := calc.of(calc.of(n.Mul(squares)).Sub(calc.of(sum.Mul(sum))))
	if numerator.Sign() <= 0 {
		return types.Decimal{}, calc.err
	}
	variance := calc.of(numerator.Div(calc.of(n.Mul(types.Decimal{Coef: m.sum.count - s.lost}))))
	if calc.err != nil || !s.root {
		return variance, calc.err
	}
	return rootToSamePlaces(variance)
}

// rootToSamePlaces works in integers: a root just below a half must not be rounded twice.
func rootToSamePlaces(d types.Decimal) (types.Decimal, error) {
	exact, places := d.APD(), d.Places()+1
	shift := big.NewInt(int64(exact.Exponent) + 2*int64(places))
	root := new(big.Int).Exp(big.NewInt(10), shift, nil)
	root.Sqrt(root.Mul(root, exact.Coeff.MathBigInt()))
	truncated, err := types.DecimalFromAPD(apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(root), -places))
	return truncated.Round(d.Places()), err
}

func newExactSpread(_ *Env, c call) Accumulator {
	s, integers := spreadNamed(c.name), c.args[0].IsInteger()
	return &folder[exactMoments]{
		resultType: numeric,
		required:   1,
		add: func(m *exactMoments, args []*types.Vector, i int) error {
			if integers {
				return m.add(types.Decimal{Coef: args[0].Ints[i]})
			}
			return m.add(args[0].Decimals[i])
		},
		merge: (*exactMoments).merge,
		result: func(m *exactMoments, out *types.Vector, i int) (err error) {
			if m.sum.count <= s.lost {
				out.SetNull(i)
				return nil
			}
			out.Decimals[i], err = m.measure(s)
			return err
		},
	}
}

// floatMoments is the state of Youngs and Cramer's method, which PostgreSQL uses too: squares
// sums the squared distances from the mean, and so suffers no cancellation.
type floatMoments struct{ count, sum, squares float64 }

// PostgreSQL divides for a variance and multiplies by a reciprocal for a regression, which shows in
// the last digit.
func byDivision(a, b float64) float64 { return a / b }

func byReciprocal(a, b float64) float64 { return a * (1 / b) }

// add also returns the distance of x from the new mean, times the new count.
func (m *floatMoments) add(x float64, divide func(a, b float64) float64) (distance float64, err error) {
	before := *m
	m.count++
	m.sum += x
	distance = x*m.count - m.sum
	if before.count > 0 {
		m.squares += divide(distance*distance, m.count*before.count)
	}
	if overflowed(m.sum, before.sum, x) || overflowed(m.squares, before.sum, x) {
		return 0, errFloatOverflow
	}
	if math.IsInf(m.sum, 0) || math.IsNaN(x) {
		m.squares = math.NaN()
	}
	return distance, nil
}

func (m *floatMoments) mean() float64 { return m.sum / m.count }

// gapProduct returns what joining two parts adds to a sum of products, given the gaps between their means.
func gapProduct(a, b *floatMoments, gap1, gap2 float64) float64 {
	if a.count == 0 || b.count == 0 {
		return 0
	}
	return a.count * b.count * gap1 * gap2 / (a.count + b.count)
}

func (m *floatMoments) merge(other *floatMoments) error {
	gap := m.mean() - other.mean()
	joined := floatMoments{
		m.count + other.count, m.sum + other.sum, m.squares + other.squares + gapProduct(m, other, gap, gap),
	}
	if overflowed(joined.sum, m.sum, other.sum) || overflowed(joined.squares, m.squares, other.squares) {
		return errFloatOverflow
	}
	*m = joined
	return nil
}

func newFloatSpread(_ *Env, c call) Accumulator {
	s := spreadNamed(c.name)
	return &folder[floatMoments]{
		resultType: float8,
		required:   1,
		add: func(m *floatMoments, args []*types.Vector, i int) error {
			_, err := m.add(args[0].Floats[i], byDivision)
			return err
		},
		merge: (*floatMoments).merge,
		result: func(m *floatMoments, out *types.Vector, i int) error {
			switch freedom := m.count - float64(s.lost); {
			case freedom <= 0:
				out.SetNull(i)
			case s.root:
				out.Floats[i] = math.Sqrt(m.squares / freedom)
			default:
				out.Floats[i] = m.squares / freedom
			}
			return nil
		},
	}
}

// regression is floatMoments for pairs, whose dependent value y is the first argument.
type regression struct {
	y, x     floatMoments
	products float64
}

func (r *regression) add(args []*types.Vector, i int) error {
	dy, err := r.y.add(args[0].Floats[i], byReciprocal)
	if err != nil {
		return err
	}
	dx, err := r.x.add(args[1].Floats[i], byReciprocal)
	if n := r.x.count; math.IsNaN(r.x.squares + r.y.squares) {
		r.products = math.NaN()
	} else if n > 1 {
		r.products += byReciprocal(dx*dy, n*(n-1))
	}
	return err
}

func (r *regression) merge(other *regression) error {
	r.products += other.products + gapProduct(&r.x, &other.x, r.x.mean()-other.x.mean(), r.y.mean()-other.y.mean())
	if err := r.x.merge(&other.x); err != nil {
		return err
	}
	return r.y.merge(&other.y)
}

func newRegression(statistic func(*regression) (float64, bool)) Accumulator {
	return &folder[regression]{
		resultType: float8,
		required:   2,
		add:        (*regression).add,
		merge:      (*regression).merge,
		result: func(r *regression, out *types.Vector, i int) error {
			var defined bool
			out.Floats[i], defined = statistic(r)
			if !defined || r.x.count == 0 {
				out.SetNull(i)
			}
			return nil
		},
	}
}

// pairCounter counts the rows in which neither argument is NULL.
type pairCounter struct {
	counter
	either types.Vector
}

func newPairCounter(*Env, call) Accumulator { return &pairCounter{} }

func (c *pairCounter) Add(groups []int32, args []*types.Vector, n int) error {
	c.either.Reset(boolean, n)
	c.either.AddNulls(args[0])
	c.either.AddNulls(args[1])
	return c.counter.Add(groups, []*types.Vector{&c.either}, n)
}

func (c *pairCounter) Merge(other Accumulator, from, groups []int32) error {
	return c.counter.Merge(&other.(*pairCounter).counter, from, groups)
}

// regressionStatistics return false where they are undefined.
var regressionStatistics = map[string]func(r *regression) (float64, bool){
	"regr_sxx":   func(r *regression) (float64, bool) { return r.x.squares, true },
	"regr_syy":   func(r *regression) (float64, bool) { return r.y.squares, true },
	"regr_sxy":   func(r *regression) (float64, bool) { return r.products, true },
	"regr_avgx":  func(r *regression) (float64, bool) { return r.x.mean(), true },
	"regr_avgy":  func(r *regression) (float64, bool) { return r.y.mean(), true },
	"covar_pop":  func(r *regression) (float64, bool) { return r.products / r.x.count, true },
	"covar_samp": func(r *regression) (float64, bool) { return r.products / (r.x.count - 1), r.x.count > 1 },
	"regr_slope": func(r *regression) (float64, bool) { return r.products / r.x.squares, r.x.squares != 0 },
	"regr_intercept": func(r *regression) (float64, bool) {
		return (r.y.sum - r.x.sum*r.products/r.x.squares) / r.x.count, r.x.squares != 0
	},
	"corr": func(r *regression) (float64, bool) {
		return r.products / math.Sqrt(r.x.squares*r.y.squares), r.x.squares != 0 && r.y.squares != 0
	},
	"regr_r2": func(r *regression) (float64, bool) {
		if r.y.squares == 0 {
			return 1, r.x.squares != 0
		}
		return r.products * r.products / (r.x.squares * r.y.squares), r.x.squares != 0
	},
}
