package main

import (
	"cmp"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/parallel"
	"fbsql/internal/quote"
)

// fullRows is the value of -rows at which the files of suites/ have their stated sizes.
const fullRows = 5_000_000

// analyticSuite returns the suite that runs a file of suites/ in fbsql and DuckDB.
func analyticSuite(name string) func(*run) {
	return func(r *run) {
		suite, duck, s := readSuite(name), r.openDuckDB(), r.startFbsql()
		defer duck.close()
		defer s.remove()
		r.loadSuiteFile(name, suite, duck, s)

		printHeading(name+": median ms", "Query", "fbsql", "DuckDB", "DuckDB ÷ fbsql")
		var ours, theirs []float64
		for _, q := range suite.queries {
			if r.only.MatchString(q.name) {
				a, b := r.compareForms(q, duck, s)
				printRow(q.name, figure(a), figure(b), figure(b/a))
				ours, theirs = append(ours, a), append(theirs, b)
			}
		}
		a, b := geometricMean(ours), geometricMean(theirs)
		printRow("**"+name+"**", figure(a), figure(b), figure(b/a))
	}
}

// loadSuiteFile has DuckDB generate each table as CSV, and times both engines reading that. DuckDB
// declares no keys, which would slow it, and keeps as generated a table that has a spelling of its own.
func (r *run) loadSuiteFile(name string, suite *suiteFile, duck duckClient, s *server) {
	duck.exec(fmt.Sprintf("CREATE MACRO scaled(n) AS greatest(n::BIGINT * %d // %d, 4)", r.rows, fullRows))
	duck.exec(suite.macros + "ATTACH ':memory:' AS generated")
	var ours, theirs time.Duration
	for _, table := range suite.tables {
		log.Printf("loading %s", table.name)
		path := filepath.Join(cmp.Or(r.keep, r.dir), name+"-"+table.name+".csv")
		file := quote.Literal(path)
		if table.csv != "" {
			duck.exec(fmt.Sprintf("CREATE TABLE %s AS %s; COPY (%s) TO %s", table.name, table.rows, table.csv, file))
		} else {
			duck.exec(fmt.Sprintf("CREATE TABLE generated.t AS %s; COPY generated.t TO %s", table.rows, file))
			duck.exec("CREATE TABLE " + table.name + " AS FROM generated.t LIMIT 0; DROP TABLE generated.t")
			theirs += timed(func() {
				duck.exec("COPY " + table.name + " FROM " + file + " (HEADER, ALLOW_QUOTED_NULLS false); CHECKPOINT")
			})
		}
		s.exec(table.definition)
		if elapsed := timed(func() { s.copyFile(table.name, path) }); table.csv == "" {
			ours += elapsed
		}
		if r.keep == "" {
			check(os.Remove(path))
		}
	}
	duck.exec(suite.derived + "; CHECKPOINT")
	printHeading(name+": loading", "Measure", "fbsql", "DuckDB", "DuckDB ÷ fbsql")
	printRow("seconds", figure(ours.Seconds()), figure(theirs.Seconds()), figure(theirs.Seconds()/ours.Seconds()))
	printRow("MB on disk", megabytes(s.diskBytes()), megabytes(duck.bytes()),
		figure(float64(duck.bytes())/float64(s.diskBytes())))
}

// compareForms returns the median of each engine's fastest form, and fails if any two forms disagree.
func (r *run) compareForms(q *suiteQuery, duck duckClient, s *server) (ours, theirs float64) {
	connections, ducks := make([]client, q.clients), make([]client, q.clients)
	for i := range connections {
		c := r.connect(s.url)
		defer c.close()
		connections[i], ducks[i] = c, duck
	}
	var first answer
	fastest := func(engine string, clients []client, forms []string) float64 {
		best := math.Inf(1)
		for _, form := range forms {
			ms, got := r.measureForm(q, clients, form)
			if first == nil {
				first = got
			}
			if !first.equal(got, !q.unordered) {
				check(fmt.Errorf("%s\nfbsql: %.1000s\n%s: %.1000s", q.name, fmt.Sprint(first), engine, fmt.Sprint(got)))
			}
			best = min(best, ms)
		}
		return best
	}
	return fastest("fbsql", connections, q.fbsql), fastest("DuckDB", ducks, q.duckdb)
}

// measureForm returns the median time in which all the clients run a statement, and their answers end to end.
func (r *run) measureForm(q *suiteQuery, clients []client, sql string) (float64, answer) {
	untimed := func(sql string) answer {
		if sql == "" {
			return nil
		}
		return clients[0].query(sql)()
	}
	var times []float64
	var got answer
	results := make([]func() answer, len(clients))
	for start := time.Now(); wantsRun(len(times), r.runs, start); {
		untimed(q.setup)
		times = append(times, milliseconds(timed(func() {
			check(parallel.Each(len(clients), len(clients), func(_, i int) error {
				results[i] = clients[i].query(strings.ReplaceAll(sql, "{n}", strconv.Itoa(i)))
				return nil
			}))
		})))
		got = untimed(q.check)
		untimed(q.undo)
	}
	for i := 0; q.check == "" && i < len(results); i++ {
		got = append(got, results[i]()...)
	}
	return median(times[1:]), got
}
