package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"fbsql/internal/testutil/workload"
)

const (
	// After this long, a slow query makes do with minRuns.
	maxWait = 3 * time.Second
	minRuns = 3
	// A query as short as a round trip needs more runs for a steady median.
	briefFactor = 25
)

// client returns once it has the last row. The function spells the rows, outside the timing.
type client interface {
	query(sql string) func() answer
}

// peerSQL has a query's templates for the peers. An empty one is that of fbsql.
type peerSQL struct {
	postgres string
	// lists reads DuckDB's LIST columns, and tables, if set, its sorted tables of members.
	lists, tables string
}

// result has a query's medians in milliseconds.
type result struct {
	name                    string
	class                   workload.Class
	fbsql, duckdb, postgres float64
}

// contest is one data set, loaded in all three.
type contest struct {
	*run
	fbsql, postgres, duckdb client
	tableRows               int
}

// draw returns the literals of a warm-up and then of each run, the same whenever it is asked.
func draw(query workload.Query, runs, rows int) [][]string {
	random, literals := rand.New(rand.NewPCG(7, uint64(len(query.Template)))), make([][]string, runs+1)
	for i := range literals {
		literals[i] = query.Draw(random, rows)
	}
	return literals
}

// wantsRun reports whether to go on after so many runs, of which the first is a warm-up.
func wantsRun(done, runs int, start time.Time) bool {
	return done <= runs && (done <= minRuns || time.Since(start) < maxWait)
}

// measure returns the median time of the runs, and the answers from the warm-up on.
func measure(c client, template string, literals [][]string) (float64, []answer) {
	var times []float64
	var answers []func() answer
	for i, start := 0, time.Now(); wantsRun(i, len(literals)-1, start); i++ {
		sql := workload.Fill(template, literals[i])
		var got func() answer
		times = append(times, milliseconds(timed(func() { got = c.query(sql) })))
		answers = append(answers, got)
	}
	spelled := make([]answer, len(answers))
	for i, got := range answers {
		spelled[i] = got()
	}
	return median(times[1:]), spelled
}

func (c contest) compare(query workload.Query, peers peerSQL) result {
	runs := c.runs
	if query.Name == "row" || query.Name == "select1" {
		runs *= briefFactor
	}
	literals := draw(query, runs, c.tableRows)
	ours, answers := measure(c.fbsql, query.Template, literals)
	against := func(name string, peer client, template string) float64 {
		theirs, expected := measure(peer, cmp.Or(template, query.Template), literals)
		for i := range min(len(answers), len(expected)) {
			if !answers[i].equal(expected[i], strings.Contains(query.Template, "ORDER BY")) {
				check(fmt.Errorf("%s\nfbsql: %.1000s\n%s: %.1000s", workload.Fill(query.Template, literals[i]),
					fmt.Sprint(answers[i]), name, fmt.Sprint(expected[i])))
			}
		}
		return theirs
	}
	r := result{
		query.Name, query.Class, ours, against("DuckDB", c.duckdb, peers.lists),
		against("PostgreSQL", c.postgres, peers.postgres),
	}
	if peers.tables != "" {
		r.duckdb = min(r.duckdb, against("DuckDB's member tables", c.duckdb, peers.tables))
	}
	return r
}

// play prints each query's medians, and each class's geometric mean after its last query.
func (c contest) play(title string, queries []workload.Query, peers map[string]peerSQL) (all []result) {
	printHeading(title+": median ms", "Query", "fbsql", "DuckDB", "PostgreSQL", "DuckDB ÷ fbsql", "PostgreSQL ÷ fbsql")
	queries = slices.DeleteFunc(slices.Clone(queries), func(q workload.Query) bool {
		return !c.only.MatchString(q.Name)
	})
	var ours, duck, postgres []float64
	for i, query := range queries {
		r := c.compare(query, peers[query.Name])
		r.print()
		all = append(all, r)
		ours = append(ours, r.fbsql)
		duck = append(duck, r.duckdb)
		postgres = append(postgres, r.postgres)
		if i+1 == len(queries) || queries[i+1].Class != r.class {
			if r.class == workload.SetClass || r.class == workload.ScanClass {
				result{
					"**" + string(r.class) + " queries**", r.class, geometricMean(ours), geometricMean(duck),
					geometricMean(postgres),
				}.print()
			}
			ours, duck, postgres = nil, nil, nil
		}
	}
	return all
}

func (r result) print() {
	printRow(r.name, figure(r.fbsql), figure(r.duckdb), figure(r.postgres), figure(r.duckdb/r.fbsql),
		figure(r.postgres/r.fbsql))
}

// classTimes returns the median of each of the audience queries of a class, on fbsql alone.
func (r *run) classTimes(c client, class workload.Class, rows int) (times []float64) {
	for _, query := range workload.Queries {
		if query.Class == class {
			ms, _ := measure(c, query.Template, draw(query, r.runs, rows))
			times = append(times, ms)
		}
	}
	return times
}
