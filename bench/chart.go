package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
)

// The chart's measures in pixels, and the powers of ten of milliseconds that its axis spans.
const (
	labelWidth, decadeWidth, rowHeight, topMargin = 110, 100, 24, 56
	firstDecade, lastDecade                       = -2, 4
)

// drawChart returns an SVG with one row for each query, and a mark for each database on a logarithmic axis.
func drawChart(results []result) []byte {
	x := func(ms float64) float64 {
		return labelWidth + decadeWidth*(min(max(math.Log10(ms), firstDecade), lastDecade)-firstDecade)
	}
	var svg bytes.Buffer
	width, bottom := x(math.Inf(1))+40, topMargin+rowHeight*len(results)
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%d" font-family="sans-serif" `+
		`font-size="12">`+"\n", width, bottom+30)
	fmt.Fprintln(&svg, `<rect width="100%" height="100%" fill="white"/>`)
	fmt.Fprintln(&svg, `<text x="10" y="22" font-size="14" `+
		`font-weight="bold">Median time of each query; left is faster</text>`)
	for decade := firstDecade; decade <= lastDecade; decade++ {
		ms := math.Pow10(decade)
		fmt.Fprintf(&svg, `<path d="M%.0f %dV%d" stroke="#ddd"/>`, x(ms), topMargin-12, bottom)
		fmt.Fprintf(&svg, `<text x="%.0f" y="%d" text-anchor="middle" fill="#555">%g ms</text>`+"\n", x(ms),
			bottom+16, ms)
	}
	// Shapes differ as well as colours, for readers who see few colours.
	marks := []struct{ name, colour, shape string }{
		{"fbsql", "#0072b2", "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0"},
		{"DuckDB", "#e69f00", "m-5-5h10v10h-10z"},
		{"PostgreSQL", "#666666", "m0-6l6 11h-12z"},
	}
	mark := func(i int, x float64, y int) {
		fmt.Fprintf(&svg, `<path d="M%.1f %d%s" fill="%s"/>`, x, y, marks[i].shape, marks[i].colour)
	}
	for i, m := range marks {
		left := width - 290 + 90*float64(i)
		mark(i, left, 18)
		fmt.Fprintf(&svg, `<text x="%.0f" y="22">%s</text>`+"\n", left+11, m.name)
	}
	for row, r := range results {
		y := topMargin + rowHeight*row
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`, labelWidth-10, y+4,
			html.EscapeString(r.name))
		fmt.Fprintf(&svg, `<path d="M%.1f %dH%.1f" stroke="#bbb"/>`, x(min(r.fbsql, r.duckdb, r.postgres)), y,
			x(max(r.fbsql, r.duckdb, r.postgres)))
		mark(2, x(r.postgres), y)
		mark(1, x(r.duckdb), y)
		mark(0, x(r.fbsql), y)
		svg.WriteByte('\n')
	}
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}
