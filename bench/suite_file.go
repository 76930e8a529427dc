package main

import (
	"embed"
	"fmt"
	"strconv"
	"strings"
)

//go:embed suites
var suiteFiles embed.FS

// suiteFile is a file of suites/, which is cut into sections by lines "-- @kind [name] [option]".
type suiteFile struct {
	// macros and derived are DuckDB statements that run before and after the tables are made.
	macros, derived string
	tables          []*suiteTable
	queries         []*suiteQuery
}

type suiteTable struct {
	name, definition string
	// rows is the DuckDB query that generates it, and csv, if set, spells those rows for COPY.
	rows, csv string
}

type suiteQuery struct {
	name string
	// Each engine scores the fastest of its forms.
	fbsql, duckdb []string
	// These are not timed. If check is set, its rows are the answer.
	setup, check, undo string
	unordered          bool
	// clients run it at once, each with its own number in the place of {n}.
	clients int
}

func readSuite(name string) *suiteFile {
	text := string(must(suiteFiles.ReadFile("suites/macros.sql"))) +
		string(must(suiteFiles.ReadFile("suites/"+name+".sql")))
	s, table, query := &suiteFile{}, &suiteTable{}, &suiteQuery{}
	for _, section := range strings.Split(text, "\n-- @")[1:] {
		heading, body, _ := strings.Cut(section, "\n")
		words, body := strings.Fields(heading), strings.TrimSuffix(strings.TrimSpace(body), ";")
		switch words[0] {
		case "macros":
			s.macros += body + ";\n"
		case "derived":
			s.derived = body
		case "table":
			table = &suiteTable{name: words[1], definition: body}
			s.tables = append(s.tables, table)
		case "rows":
			table.rows = body
		case "csv":
			table.csv = body
		case "query":
			query = newSuiteQuery(words[1], words[2:], body)
			s.queries = append(s.queries, query)
		case "fbsql":
			query.fbsql = append(query.fbsql, body)
		case "duckdb":
			query.duckdb = append(query.duckdb, body)
		case "setup":
			query.setup = body
		case "check":
			query.check = body
		case "undo":
			query.undo = body
		default:
			check(fmt.Errorf("suite %s has a section of the unknown kind %q", name, words[0]))
		}
	}
	return s
}

func newSuiteQuery(name string, options []string, sql string) *suiteQuery {
	q := &suiteQuery{name: name, clients: 1}
	if sql != "" {
		q.fbsql, q.duckdb = []string{sql}, []string{sql}
	}
	for _, option := range options {
		if option == "unordered" {
			q.unordered = true
		} else {
			q.clients = must(strconv.Atoi(strings.TrimPrefix(option, "clients=")))
		}
	}
	return q
}
