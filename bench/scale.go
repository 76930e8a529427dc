package main

import (
	"fmt"
	"log"
	"os"
	"slices"

	"fbsql/internal/testutil/workload"
)

// scaleSuite compares the audience table with one ten times as large, which it then restarts under limits.
func (r *run) scaleSuite() {
	printHeading("scale", "Rows", "Load, s", "Peak MB resident", "MB on disk", "Set queries, ms", "Scan queries, ms",
		"Fetches, ms")
	classes := func(s *server, rows int) (cells []string) {
		for _, class := range []workload.Class{workload.SetClass, workload.ScanClass, workload.FetchClass} {
			cells = append(cells, figure(geometricMean(r.classTimes(s, class, rows))))
		}
		return cells
	}
	load := func(rows int) *server {
		log.Printf("loading %d rows", rows)
		path := r.writeFile("scale.csv", workload.Audience{Rows: rows}.WriteCSV)
		defer os.Remove(path)
		s := r.startFbsql()
		elapsed := timed(func() { s.loadAudience("id", path) })
		printRow(slices.Concat([]string{fmt.Sprint(rows), figure(elapsed.Seconds()), megabytes(s.peakMemory()),
			megabytes(s.diskBytes())}, classes(s, rows))...)
		return s
	}
	load(r.rows).remove()
	rows := 10 * r.rows
	s := load(rows)
	defer s.remove()

	before := workloadAnswers(s, rows)
	first := workload.Fill(workload.Queries[0].Template, draw(workload.Queries[0], 0, rows)[0])
	restart := func() {
		r.serve(s, "")
		s.query(first)
	}
	s.kill()
	cached := timed(restart)
	s.kill()
	evictFromCache(s.dir)
	uncached := timed(restart)

	s.kill()
	evictFromCache(s.dir)
	quarter := s.diskBytes() / 4
	enter, leave := limitMemory(quarter)
	defer leave()
	r.serve(s, "ulimit -n 256; "+enter)
	defer s.kill()
	if !slices.EqualFunc(before, workloadAnswers(s, rows), func(a, b answer) bool { return a.equal(b, false) }) {
		check(fmt.Errorf("the answers changed under the limits"))
	}
	printRow(slices.Concat([]string{fmt.Sprintf("%d, in %s MB and 256 files", rows, megabytes(quarter)), "",
		megabytes(s.peakMemory()), ""}, classes(s, rows))...)
	fmt.Printf("\nFrom a start after kill -9 to the first answer: %s s, or %s s with no file cached\n",
		figure(cached.Seconds()), figure(uncached.Seconds()))
}

func workloadAnswers(s *server, rows int) (answers []answer) {
	for _, query := range workload.Queries {
		answers = append(answers, s.query(workload.Fill(query.Template, draw(query, 0, rows)[0]))())
	}
	return answers
}
