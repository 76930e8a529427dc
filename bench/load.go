package main

import (
	"fmt"
	"math"
	"os"
	"strconv"

	"fbsql/internal/testutil/workload"
)

// loadSuite shows what the size of a file, its keys and its members cost.
func (r *run) loadSuite() {
	randomID := func(line []byte, row int) []byte {
		return strconv.AppendUint(line, workload.Scramble(row)&math.MaxInt64, 10)
	}
	printHeading("loading audience by COPY", "Table", "Seconds", "Peak MB resident", "MB on disk", "Set queries, ms",
		"Scan queries, ms")
	for _, variant := range []struct {
		name, keyType string
		table         workload.Audience
	}{
		{fmt.Sprint(r.rows, " rows"), "id", workload.Audience{Rows: r.rows}},
		{"a tenth of the rows", "id", workload.Audience{Rows: r.rows / 10}},
		{"random 63-bit ids", "id", workload.Audience{Rows: r.rows, Key: randomID}},
		{"UUID keys", "string", workload.Audience{Rows: r.rows, Key: workload.AppendUUID}},
		{"a thousand segments", "id", workload.Audience{Rows: r.rows, Segments: 1000}},
		{"a million segments", "id", workload.Audience{Rows: r.rows, Segments: 1_000_000}},
	} {
		if r.only.MatchString(variant.name) {
			r.loadVariant(variant.name, variant.keyType, variant.table)
		}
	}
}

func (r *run) loadVariant(name, keyType string, table workload.Audience) {
	path := r.writeFile("variant.csv", table.WriteCSV)
	defer os.Remove(path)
	s := r.startFbsql()
	defer s.remove()
	elapsed := timed(func() { s.loadAudience(keyType, path) })
	printRow(name, figure(elapsed.Seconds()), megabytes(s.peakMemory()), megabytes(s.diskBytes()),
		figure(geometricMean(r.classTimes(s, workload.SetClass, table.Rows))),
		figure(geometricMean(r.classTimes(s, workload.ScanClass, table.Rows))))
}
