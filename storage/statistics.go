package storage

import (
	"math"

	"fbsql/catalog"
	"fbsql/storage/internal/fragment"
)

// Bounds returns numbers between which all of a number column's stored values lie. If it has none, least is
// above greatest.
func (t *Table) Bounds(column catalog.ColumnID) (least, greatest int64) {
	least, greatest = math.MaxInt64, math.MinInt64
	for _, shard := range t.shards {
		for _, f := range shard.Column(column) {
			if low, high, ok := f.Bounds(); ok {
				least, greatest = min(least, low), max(greatest, high)
			}
		}
	}
	return least, greatest
}

// Distinct estimates how many different values or members a column has, from its largest fragment.
func (t *Table) Distinct(column catalog.ColumnID) float64 {
	var largest *fragment.Fragment
	total := 0.0
	for _, shard := range t.shards {
		for _, f := range shard.Column(column) {
			total += float64(f.Weight())
			if largest == nil || f.Weight() > largest.Weight() {
				largest = f
			}
		}
	}
	if largest == nil {
		return 0
	}
	sample := largest.Summary()
	seen, scale := float64(sample.Distinct), total/float64(largest.Weight())
	// The more of a fragment's entries differ, the more new values the other fragments bring.
	estimate := seen * math.Pow(scale, math.Sqrt(seen/float64(max(sample.Entries, 1))))
	if least, greatest := t.Bounds(column); sample.IsNumber && least <= greatest {
		spread := float64(greatest) - float64(least) + 1
		byRange := seen * min(scale, spread/(float64(sample.Max)-float64(sample.Min)+1))
		return min(max(estimate, byRange), spread)
	}
	return estimate
}
