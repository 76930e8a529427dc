package function

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	define("width_bucket", takes(float8, float8, float8, int8T).gives(int4), perRow(floatBucket))
	define("width_bucket", takes(numeric, numeric, numeric, int8T).gives(int4), perRow(decimalBucket))
	define("width_bucket", takes(anyCompatible, anyCompatibleArray).gives(int4), perRow(edgeBucket))
	define("grid_cell", takes(float8, float8, float8, float8, int8T, float8, float8, int8T).gives(int8T),
		perRow(gridCell))
	define("point_in_polygon", takes(float8, float8, float8Array).maybe(float8Array).gives(boolean),
		perRow(pointInPolygon))
}

func badBucket(problem string) error {
	return sqlerr.New(sqlerr.InvalidArgumentForWidthBucket, "%s", problem)
}

// outerBucket checks the arguments of width_bucket and places an operand that is outside its
// bounds. It takes the comparisons of the high bound with the low, and of the operand with each.
func outerBucket(direction, toLow, toHigh int, count int64) (bucket int64, outside bool, err error) {
	switch {
	case count <= 0:
		return 0, true, badBucket("count must be greater than zero")
	case direction == 0:
		return 0, true, badBucket("lower bound cannot equal upper bound")
	case count >= math.MaxInt32:
		return 0, true, sqlerr.New(sqlerr.NumericValueOutOfRange, "integer out of range")
	case toLow*direction < 0:
		return 0, true, nil
	}
	return count + 1, toHigh*direction >= 0, nil
}

func floatBucket(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	x, low, high, count := args[0].Floats[i], args[1].Floats[i], args[2].Floats[i], args[3].Ints[i]
	switch {
	case math.IsNaN(x) || math.IsNaN(low) || math.IsNaN(high):
		return badBucket("operand, lower bound, and upper bound cannot be NaN")
	case math.IsInf(low, 0) || math.IsInf(high, 0):
		return badBucket("lower and upper bounds must be finite")
	}
	bucket, outside, err := outerBucket(cmp.Compare(high, low), cmp.Compare(x, low), cmp.Compare(x, high), count)
	if !outside {
		bucket = cellOf(x, low, high, count) + 1
	}
	out.Ints[i] = bucket
	return err
}

// cellOf tells in which of count equal cells, from 0, lies an x between low and high.
func cellOf(x, low, high float64, count int64) int64 {
	scaled := float64(count) * (x - low)
	cell := scaled / (high - low)
	if math.IsInf(scaled, 0) || math.IsInf(high-low, 0) {
		cell = float64(count) * ((x/2 - low/2) / (high/2 - low/2))
	}
	if cell >= float64(count) {
		return count - 1
	}
	return int64(cell)
}

func decimalBucket(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	x, low, high, count := args[0].Decimals[i], args[1].Decimals[i], args[2].Decimals[i], args[3].Ints[i]
	bucket, outside, err := outerBucket(high.Cmp(low), x.Cmp(low), x.Cmp(high), count)
	if outside {
		out.Ints[i] = bucket
		return err
	}
	offset, offsetErr := x.Sub(low)
	extent, extentErr := high.Sub(low)
	scaled, scaledErr := offset.Mul(types.Decimal{Coef: count})
	cell, cellErr := wholeQuotient(scaled, extent)
	bucket, _ = cell.Scaled(0) // below count, so it fits
	out.Ints[i] = bucket + 1
	return cmp.Or(offsetErr, extentErr, scaledErr, cellErr)
}

func edgeBucket(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	edges, span := args[1].Elem, args[1].Spans[i]
	if hasNullMember(args[1], i) {
		return sqlerr.New(sqlerr.NullValueNotAllowed, "thresholds array must not contain NULLs")
	}
	out.Ints[i] = int64(sort.Search(span.Len(), func(edge int) bool {
		return types.Compare(args[0], i, edges, int(span.Start)+edge) < 0
	}))
	return nil
}

// gridCell numbers the cells column by column. The upper edges belong to the last cells.
func gridCell(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	x, xMin, xMax, xCells := args[0].Floats[i], args[2].Floats[i], args[3].Floats[i], args[4].Ints[i]
	y, yMin, yMax, yCells := args[1].Floats[i], args[5].Floats[i], args[6].Floats[i], args[7].Ints[i]
	switch _, fits := exactProduct(xCells, yCells); {
	case xCells <= 0 || yCells <= 0 || !fits:
		return badArgument("grid_cell cannot make a grid of %d by %d cells", xCells, yCells)
	case !(xMin < xMax && yMin < yMax) || math.IsInf(min(xMin, yMin), 0) || math.IsInf(max(xMax, yMax), 0):
		return badArgument("grid_cell needs finite bounds, each minimum below its maximum")
	case x >= xMin && x <= xMax && y >= yMin && y <= yMax:
		out.Ints[i] = yCells*cellOf(x, xMin, xMax, xCells) + cellOf(y, yMin, yMax, yCells)
	default:
		out.SetNull(i)
	}
	return nil
}

func pointInPolygon(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	xs, err := coordinates(args[2], i)
	if err != nil {
		return err
	}
	ys, stride := xs[min(1, len(xs)):], 2
	if len(args) > 3 {
		if ys, err = coordinates(args[3], i); err != nil {
			return err
		}
		stride = 1
	}
	if len(xs)%stride != 0 || len(xs) < 3*stride || len(xs) != len(ys)+stride-1 {
		return badArgument("a polygon needs at least three corners, each with an x and a y")
	}
	out.Ints[i] = types.BoolInt(encloses(xs, ys, stride, args[0].Floats[i], args[1].Floats[i]))
	return nil
}

// encloses counts the edges that a ray to the right of the point crosses. A point on the edge
// between two polygons so falls in exactly one.
func encloses(xs, ys []float64, stride int, x, y float64) bool {
	inside := false
	for to, from := 0, len(xs)-stride; to < len(xs); from, to = to, to+stride {
		low, high := from, to
		if ys[low] > ys[high] {
			low, high = high, low
		}
		if ys[low] <= y && y < ys[high] && x < xs[low]+(xs[high]-xs[low])*(y-ys[low])/(ys[high]-ys[low]) {
			inside = !inside
		}
	}
	return inside
}

// coordinates returns the members of a float8 array, none of which may be NULL.
func coordinates(list *types.Vector, i int) ([]float64, error) {
	if hasNullMember(list, i) {
		return nil, sqlerr.New(sqlerr.NullValueNotAllowed, "array of coordinates must not contain NULLs")
	}
	return list.Elem.Floats[list.Spans[i].Start:list.Spans[i].End], nil
}

func hasNullMember(list *types.Vector, i int) bool {
	return list.Elem.HasNulls() && slices.Contains(list.Elem.Nulls[list.Spans[i].Start:list.Spans[i].End], true)
}
