package function

import "fbsql/internal/types"

// Most numerics are stored decimals: small integers of one scale. These kernels take a run of such rows in a
// tight loop, and leave any other row to the exact arithmetic of types.Decimal.

// smallRun computes rows from a first one on, and returns the first that it cannot.
type smallRun func(a, b, results []types.Decimal, first int) int

func decimalOperator(run smallRun, exact func(a, b types.Decimal) (types.Decimal, error)) body {
	return stateless(func(_ *Env, args []*types.Vector, n int, out *types.Vector) (err error) {
		a, b, results := args[0].Decimals[:n], args[1].Decimals[:n], out.Decimals[:n]
		for i := run(a, b, results, 0); i < n && err == nil; i = run(a, b, results, i+1) {
			if !out.IsNull(i) {
				results[i], err = exact(a[i], b[i])
			}
		}
		return err
	})
}

// A coefficient within smallCoefficient, times a power in smallPowers, cannot overflow, nor can the sum of two.
const smallCoefficient = 1 << 41

var smallPowers = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6}

// aligned returns two decimals' coefficients at one scale, or false if they are not small.
func aligned(x, y *types.Decimal) (a, b int64, scale int32, ok bool) {
	scale = max(x.Scale, y.Scale)
	xShift, yShift := uint32(scale-x.Scale), uint32(scale-y.Scale)
	sizes := uint64(x.Coef+smallCoefficient) | uint64(y.Coef+smallCoefficient)
	if x.Big != nil || y.Big != nil || sizes >= 2*smallCoefficient || xShift >= 7 || yShift >= 7 {
		return 0, 0, 0, false
	}
	return x.Coef * smallPowers[xShift], y.Coef * smallPowers[yShift], scale, true
}

// setSmall writes the pointer only if it must, which spares the collector's barrier.
func setSmall(d *types.Decimal, coefficient int64, scale int32) {
	d.Coef, d.Scale = coefficient, scale
	if d.Big != nil {
		d.Big = nil
	}
}

// addSmall adds, or subtracts if sign is -1.
func addSmall(sign int64) smallRun {
	return func(a, b, results []types.Decimal, i int) int {
		for i < len(results) {
			_, _, scale, small := aligned(&a[i], &b[i])
			if !small {
				break
			}
			aFactor, bFactor := smallPowers[scale-a[i].Scale], sign*smallPowers[scale-b[i].Scale]
			i += addAlike(a[i:], b[i:], results[i:], aFactor, bFactor)
		}
		return i
	}
}

// addAlike adds multiples of small decimals while they have the scales of the first pair, and returns how many.
func addAlike(a, b, results []types.Decimal, aFactor, bFactor int64) int {
	a, b = a[:len(results)], b[:len(results)]
	aScale, bScale := a[0].Scale, b[0].Scale
	scale := max(aScale, bScale)
	for i := range results {
		x, y := &a[i], &b[i]
		sizes := uint64(x.Coef+smallCoefficient) | uint64(y.Coef+smallCoefficient)
		if x.Scale != aScale || y.Scale != bScale || x.Big != nil || y.Big != nil || sizes >= 2*smallCoefficient {
			return i
		}
		setSmall(&results[i], x.Coef*aFactor+y.Coef*bFactor, scale)
	}
	return len(results)
}

func multiplySmall(a, b, results []types.Decimal, i int) int {
	const maxSmallScale = 64
	a, b = a[:len(results)], b[:len(results)]
	for ; i < len(results); i++ {
		x, y := &a[i], &b[i]
		product, fits := exactProduct(x.Coef, y.Coef)
		if !fits || x.Big != nil || y.Big != nil || x.Scale+y.Scale > maxSmallScale {
			break
		}
		setSmall(&results[i], product, x.Scale+y.Scale)
	}
	return i
}

func (c comparison) decimals(a, b, out *types.Vector) {
	for i := range out.Ints {
		x, y, _, small := aligned(&a.Decimals[i], &b.Decimals[i])
		if !small && !out.IsNull(i) {
			x, y = int64(a.Decimals[i].Cmp(b.Decimals[i])), 0
		}
		out.Ints[i] = types.BoolInt(c.less && x < y || !c.less && x == y) ^ c.negate
	}
}
