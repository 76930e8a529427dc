package main

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// answer is a result as PostgreSQL prints it.
type answer [][]string

func spellRows[T any](rows [][]T, spell func(T) string) answer {
	spelled := make(answer, len(rows))
	for i, row := range rows {
		for _, value := range row {
			spelled[i] = append(spelled[i], spell(value))
		}
	}
	return spelled
}

// equal allows members in any order, and averages to differ by 0.001.
func (a answer) equal(b answer, ordered bool) bool {
	if !ordered {
		a, b = slices.SortedFunc(slices.Values(a), slices.Compare), slices.SortedFunc(slices.Values(b), slices.Compare)
	}
	return slices.EqualFunc(a, b, func(a, b []string) bool { return slices.EqualFunc(a, b, sameValue) })
}

func sameValue(a, b string) bool {
	if strings.HasPrefix(a, "{") && strings.HasPrefix(b, "{") {
		members := func(set string) []string { return slices.Sorted(strings.SplitSeq(strings.Trim(set, "{}"), ",")) }
		return slices.Equal(members(a), members(b))
	}
	x, errX := strconv.ParseFloat(a, 64)
	y, errY := strconv.ParseFloat(b, 64)
	if errX == nil && errY == nil && strings.ContainsAny(a+b, ".e") {
		return math.Abs(x-y) <= 0.001
	}
	// DuckDB's driver gives a date as its midnight.
	return strings.TrimSuffix(a, " 00:00:00+00") == strings.TrimSuffix(b, " 00:00:00+00")
}
