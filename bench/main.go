// Command bench measures fbsql beside DuckDB and PostgreSQL, all on scratch directories and loopback
// ports, and fails if any two answers differ. Run it from its own directory; it prints Markdown.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"fbsql/internal/testutil/testpostgres"
)

// run is one run of the benchmark, with the peers that its suites share.
type run struct {
	ctx context.Context
	dir string
	// rows is the size of the audience table. Others follow from it.
	rows   int
	runs   int
	only   *regexp.Regexp
	chart  string
	binary string
	keep   string

	postgres *testpostgres.Server
}

var suites = map[string]func(*run){
	"audience": (*run).audienceSuite,
	"shop":     (*run).shopSuite,
	"load":     (*run).loadSuite,
	"use":      (*run).useSuite,
	"scale":    (*run).scaleSuite,

	"star":      analyticSuite("star"),
	"tpch":      analyticSuite("tpch"),
	"weblog":    analyticSuite("weblog"),
	"product":   analyticSuite("product"),
	"spellings": (*run).spellingsSuite,
}

func main() {
	var r run
	names := flag.String("suites", "audience,shop",
		"which to run of "+strings.Join(slices.Sorted(maps.Keys(suites)), ", "))
	only := flag.String("only", "", "run only the queries whose names match this `pattern`")
	flag.IntVar(&r.rows, "rows", 5_000_000,
		"the size of the audience table; shop has a fifth of it, and scale ten times")
	flag.IntVar(&r.runs, "runs", 21, "how many times to run each query")
	flag.StringVar(&r.chart, "chart", "", "draw the audience suite in this SVG `file`")
	flag.StringVar(&r.binary, "fbsql", "", "measure this `binary`, and do not build one")
	flag.StringVar(&r.keep, "keep", "",
		"leave the generated CSV files of star, tpch, weblog and product in this `directory`")
	flag.Parse()
	log.SetFlags(log.Ltime)
	if err := r.all(strings.Split(*names, ","), *only); err != nil {
		log.Fatal(err)
	}
}

// failure carries an error up through the deferred calls that stop the servers.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (r *run) all(names []string, only string) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	for _, name := range names {
		if suites[name] == nil {
			return fmt.Errorf("there is no suite %q", name)
		}
	}
	var stop context.CancelFunc
	r.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	r.only, r.dir = must(regexp.Compile(only)), must(os.MkdirTemp("", "fbsql-bench-"))
	defer os.RemoveAll(r.dir)
	defer func() {
		if r.postgres != nil {
			err = cmp.Or(err, r.postgres.Stop())
		}
	}()
	if r.binary == "" {
		r.binary = r.buildFbsql()
	}
	fmt.Println(hardware())
	for _, name := range names {
		suites[name](r)
	}
	return nil
}
