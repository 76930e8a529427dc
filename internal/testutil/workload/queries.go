package workload

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// Class groups queries that are scored together.
type Class string

// The classes.
const (
	SetClass   Class = "set"
	ScanClass  Class = "scan"
	FetchClass Class = "fetch"
	OtherClass Class = "other"
)

// Query is a query whose literals change on every run.
type Query struct {
	Name  string
	Class Class
	// Template has a %[n]s for each literal. A list stands without its brackets.
	Template string
	// Draw returns one run's literals, as SQL, for a table of this many rows.
	Draw func(random *rand.Rand, rows int) []string
}

// Fill writes literals into a template.
func Fill(template string, literals []string) string {
	for i, literal := range literals {
		template = strings.ReplaceAll(template, fmt.Sprintf("%%[%d]s", i+1), literal)
	}
	return template
}

// SQL returns the text of one run.
func (q Query) SQL(random *rand.Rand, rows int) string { return Fill(q.Template, q.Draw(random, rows)) }

// some returns count different numbers of [lo, hi], each formatted, as a list.
func some(random *rand.Rand, count, lo, hi int, format string) string {
	members := make([]string, count)
	for i, n := range random.Perm(hi - lo + 1)[:count] {
		members[i] = fmt.Sprintf(format, lo+n)
	}
	return strings.Join(members, ",")
}

func interests(random *rand.Rand, count, lo, hi int) string {
	return some(random, count, lo, hi, "'i%03d'")
}

func segments(random *rand.Rand, count, lo, hi int) string { return some(random, count, lo, hi, "%d") }

// ages returns the ends of a window of ages that slides from the youngest to the oldest.
func ages(random *rand.Rand, width int) []string {
	lo := 13 + random.IntN(78-width)
	return []string{fmt.Sprint(lo), fmt.Sprint(lo + width)}
}

func timestamp(second int64) string {
	return time.Unix(second, 0).UTC().Format("'" + time.DateTime + "'")
}

const (
	count = "SELECT count(*) FROM audience WHERE "
	day   = 86400
)

// Queries is the audience workload.
var Queries = []Query{
	{"any", SetClass, count + "SETCONTAINSANY(interests,[%[1]s])",
		func(r *rand.Rand, _ int) []string { return []string{interests(r, 3, 10, 59)} }},
	{"all", SetClass, count + "SETCONTAINSALL(interests,[%[1]s,%[2]s,%[3]s])",
		func(r *rand.Rand, _ int) []string {
			return []string{interests(r, 1, 1, 4), interests(r, 1, 5, 14), interests(r, 1, 15, 39)}
		}},
	{"mixed", SetClass, count +
		"SETCONTAINSANY(segments,[%[1]s]) AND SETCONTAINSALL(segments,[%[2]s,%[3]s]) " +
		"AND NOT SETCONTAINSANY(interests,[%[4]s]) AND plan = 'free'",
		func(r *rand.Rand, _ int) []string {
			return []string{segments(r, 5, 6, 25), segments(r, 1, 0, 1), segments(r, 1, 2, 5), interests(r, 2, 5, 24)}
		}},
	{"any200", SetClass, count + "SETCONTAINSANY(segments,[%[1]s])",
		func(r *rand.Rand, _ int) []string { return []string{segments(r, 200, 100, 4999)} }},
	{"rangeq", SetClass, count + "RANGEQ(events,%[1]s,%[2]s) AND SETCONTAINS(events,%[3]s)",
		func(r *rand.Rand, _ int) []string {
			from := start2024 + day*r.Int64N(366-45)
			return []string{fmt.Sprint(from), fmt.Sprint(from + 45*day - 1), some(r, 1, 1, 5, "'e%02d'")}
		}},
	{"top-interests", SetClass,
		"SELECT m, count(*) FROM audience, unnest(interests) AS m " +
			"WHERE SETCONTAINSANY(segments,[%[1]s]) GROUP BY m ORDER BY 2 DESC, 1 LIMIT 10",
		func(r *rand.Rand, _ int) []string { return []string{segments(r, 2, 4, 19)} }},
	{"top-segments", SetClass,
		"SELECT m, count(*) FROM audience, unnest(segments) AS m " +
			"WHERE SETCONTAINS(interests,%[1]s) GROUP BY m ORDER BY 2 DESC, 1 LIMIT 10",
		func(r *rand.Rand, _ int) []string { return []string{interests(r, 1, 100, 199)} }},
	{"sum", SetClass, "SELECT sum(spend), avg(spend) FROM audience WHERE SETCONTAINSANY(interests,[%[1]s])",
		func(r *rand.Rand, _ int) []string { return []string{interests(r, 2, 10, 39)} }},
	{"range", ScanClass, count + "age BETWEEN %[1]s AND %[2]s AND signup >= %[3]s AND signup < %[4]s",
		func(r *rand.Rand, _ int) []string {
			from := start2022 + r.Int64N(start2025-start2022-180*day)
			return append(ages(r, 15), timestamp(from), timestamp(from+180*day))
		}},
	{"group", ScanClass,
		"SELECT country, plan, count(*), sum(spend) FROM audience " +
			"WHERE age BETWEEN %[1]s AND %[2]s GROUP BY country, plan",
		func(r *rand.Rand, _ int) []string { return ages(r, 30) }},
	{"histogram", ScanClass,
		"SELECT date_trunc('month', signup), count(*) FROM audience " +
			"WHERE age BETWEEN %[1]s AND %[2]s GROUP BY 1 ORDER BY 1",
		func(r *rand.Rand, _ int) []string { return ages(r, 30) }},
	{"distinct", ScanClass, "SELECT count(DISTINCT spend) FROM audience WHERE age BETWEEN %[1]s AND %[2]s",
		func(r *rand.Rand, _ int) []string { return ages(r, 10) }},
	{"top-spend", ScanClass,
		"SELECT _id, spend FROM audience WHERE country = %[3]s AND age BETWEEN %[1]s AND %[2]s " +
			"ORDER BY spend DESC, _id LIMIT 10",
		func(r *rand.Rand, _ int) []string { return append(ages(r, 10), some(r, 1, 2, 6, "'c%03d'")) }},
	{"row", FetchClass,
		"SELECT _id, country, plan, age, spend, signup, active, interests, segments, events FROM audience " +
			"WHERE _id = %[1]s",
		func(r *rand.Rand, rows int) []string { return []string{fmt.Sprint(r.IntN(rows))} }},
	{"rows1000", FetchClass,
		"SELECT _id, country, interests, segments FROM audience " +
			"WHERE SETCONTAINS(interests,%[1]s) AND plan = 'pro' ORDER BY _id LIMIT 1000",
		func(r *rand.Rand, _ int) []string { return []string{interests(r, 1, 10, 59)} }},
}

// CountriesTable defines and fills the small table that the audience is joined to. Its text is of the given type.
func CountriesTable(textType string) string {
	rows := make([]string, countryCount)
	for i := range rows {
		rows[i] = fmt.Sprintf("('c%03d', 'continent%d', %d)", i, i%7, i%5)
	}
	const create = "CREATE TABLE countries (_id %[1]s, continent %[1]s, market int); INSERT INTO countries VALUES %s"
	return fmt.Sprintf(create, textType, strings.Join(rows, ", "))
}

// MoreQueries are outside the classes that are scored.
var MoreQueries = []Query{
	{"join", OtherClass,
		"SELECT c.continent, count(*) FROM audience a JOIN countries c ON c._id = a.country " +
			"WHERE c.market = %[1]s AND SETCONTAINS(a.interests,%[2]s) GROUP BY 1",
		func(r *rand.Rand, _ int) []string { return []string{fmt.Sprint(r.IntN(5)), interests(r, 1, 10, 59)} }},
	{"overlap", OtherClass,
		"SELECT count(*) FILTER (WHERE SETCONTAINS(interests,%[1]s)), " +
			"count(*) FILTER (WHERE SETCONTAINS(interests,%[2]s)),\n" +
			"  count(*) FILTER (WHERE SETCONTAINS(interests,%[3]s)), " +
			"count(*) FILTER (WHERE SETCONTAINSALL(interests,[%[1]s,%[2]s])),\n" +
			"  count(*) FILTER (WHERE SETCONTAINSALL(interests,[%[1]s,%[3]s])), " +
			"count(*) FILTER (WHERE SETCONTAINSALL(interests,[%[2]s,%[3]s])) FROM audience",
		func(r *rand.Rand, _ int) []string { return strings.Split(interests(r, 3, 5, 39), ",") }},
	{"select1", OtherClass, "SELECT 1", func(*rand.Rand, int) []string { return nil }},
}
