// Package period divides time into the years, months, days and hours by which stamped sets are
// indexed, and covers a window with the fewest of them.
package period

import (
	"math"
	"time"

	"fbsql/internal/types"
)

// Units lists the units from coarsest to finest. A quantum is an unbroken run of it.
const Units = "YMDH"

// The first and last second of the years 1 to 9999, between which every stamp lies.
const (
	FirstStamp = -62135596800
	LastStamp  = 253402300799
)

// Window is the Unix seconds from From to To, both included.
type Window struct{ From, To int64 }

// Contains reports whether a stamp lies in the window.
func (w Window) Contains(stamp int64) bool { return stamp >= w.From && stamp <= w.To }

// Number returns the period of a unit in which a stamp lies. Periods count from the start of year 1,
// and stay below 2^27.
func Number(unit byte, stamp int64) uint32 {
	switch unit {
	case 'H':
		return uint32((stamp - FirstStamp) / 3600)
	case 'D':
		return uint32((stamp - FirstStamp) / 86400)
	}
	year, month, _ := types.Civil(types.FloorDiv(stamp, 86400))
	if unit == 'Y' {
		return uint32(year - 1)
	}
	return uint32((year-1)*12 + month - 1)
}

// Start returns the first second of a period.
func Start(unit byte, number uint32) int64 {
	switch unit {
	case 'H':
		return FirstStamp + int64(number)*3600
	case 'D':
		return FirstStamp + int64(number)*86400
	case 'M':
		return types.Days(int(number/12)+1, int(number%12)+1, 1) * 86400
	}
	return types.Days(int(number)+1, 1, 1) * 86400
}

// Run is the periods First to Last of one unit. If Ragged, the window covers them only in part.
type Run struct {
	Unit        byte
	First, Last uint32
	Ragged      bool
}

var layouts = map[byte]string{'Y': "2006", 'M': "2006-01", 'D': "2006-01-02", 'H': "2006-01-02T15"}

// String prints a run as "2024-03" or "2024-03..2024-05".
func (r Run) String() string {
	name := func(number uint32) string { return time.Unix(Start(r.Unit, number), 0).UTC().Format(layouts[r.Unit]) }
	if r.First == r.Last {
		return name(r.First)
	}
	return name(r.First) + ".." + name(r.Last)
}

// Cover returns, in order of time, the fewest whole periods of these units that fit in the window,
// and the ragged periods of the finest unit at its edges.
func Cover(w Window, units string) []Run {
	return cover(nil, max(w.From, FirstStamp), min(w.To, LastStamp)+1, units)
}

func cover(runs []Run, from, end int64, units string) []Run {
	if from >= end {
		return runs
	}
	unit := units[0]
	rest := func(runs []Run, from, end int64) []Run {
		if len(units) > 1 || from >= end {
			return cover(runs, from, end, units[1:])
		}
		return append(runs, Run{unit, Number(unit, from), Number(unit, end-1), true})
	}
	first, after := Number(unit, from), Number(unit, end)
	if Start(unit, first) < from {
		first++
	}
	if first >= after {
		return rest(runs, from, end)
	}
	runs = rest(runs, from, Start(unit, first))
	runs = append(runs, Run{Unit: unit, First: first, Last: after - 1})
	return rest(runs, Start(unit, after), end)
}

// Between returns the window whose ends are value i of two vectors of integer seconds or of
// timestamps. NULL leaves an end open.
func Between(from, to *types.Vector, i int) Window {
	w := Window{FirstStamp, LastStamp}
	if !from.IsNull(i) {
		second := from.Ints[i]
		if !from.Type.IsInteger() {
			second = -types.FloorDiv(-max(second, -math.MaxInt64), types.MicrosPerSecond)
		}
		w.From = max(w.From, second)
	}
	if !to.IsNull(i) {
		second := to.Ints[i]
		if !to.Type.IsInteger() {
			second = types.FloorDiv(second, types.MicrosPerSecond)
		}
		w.To = min(w.To, second)
	}
	return w
}
