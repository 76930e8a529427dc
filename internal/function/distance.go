package function

import (
	"math"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	pair := takes(float8Array, float8Array).gives(float8)
	define("cosine_distance", pair, distance(cosineDistance))
	define("euclidean_distance", pair, distance(euclideanDistance))
}

func distance(measure func(v, w []float64) float64) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		v, err := coordinates(args[0], i)
		if err != nil {
			return err
		}
		w, err := coordinates(args[1], i)
		if err != nil {
			return err
		}
		if len(v) != len(w) {
			return sqlerr.New(sqlerr.DataException, "different vector dimensions %d and %d", len(v), len(w))
		}
		out.Floats[i] = measure(v, w)
		return nil
	})
}

// cosineDistance is NaN for a vector of zeros, which has no direction, and so sorts last.
func cosineDistance(v, w []float64) float64 {
	var dot, vv, ww float64
	for i, x := range v {
		dot += x * w[i]
		vv += x * x
		ww += w[i] * w[i]
	}
	return 1 - min(max(dot/math.Sqrt(vv*ww), -1), 1)
}

func euclideanDistance(v, w []float64) float64 {
	var sum float64
	for i, x := range v {
		sum += (x - w[i]) * (x - w[i])
	}
	return math.Sqrt(sum)
}
