package planner_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/internal/testutil/testserver"
)

const benchmarkTables = `
	CREATE TABLE fans (_id ID, age INT, city STRING, friend INT, likes STRINGSET, bands IDSET);
	INSERT INTO fans SELECT i, i % 80, 'c' || i % 50, i::int8 * 7919 % 300000, ARRAY['g' || i % 20, 'g' || i % 23],
	ARRAY[i % 100, i % 7]
		FROM generate_series(1, 300000) i;
	CREATE TABLE bands (_id ID, genre STRING);
	INSERT INTO bands SELECT i, 'g' || i % 20 FROM generate_series(0, 99) i;
	CREATE VIEW adults AS SELECT * FROM fans WHERE age >= 18;
	CREATE TABLE written (_id ID, n INT, s STRING, tags STRINGSET, price DECIMAL(2), at TIMESTAMP)`

// series joins the format of each i from 1 to n. It may also use i-1, as %[2]d.
func series(n int, format, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i+1, i)
	}
	return strings.Join(parts, separator)
}

// BenchmarkPlans times what a rewrite keeps fast. Those up to "dictionary" should be near "plain".
func BenchmarkPlans(b *testing.B) {
	conn, err := pgconn.Connect(b.Context(), testserver.Start(b).URL)
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = conn.Close(b.Context()) }()
	run := func(b *testing.B, sql string) {
		if err := conn.Exec(b.Context(), sql).Close(); err != nil {
			b.Fatal(err)
		}
	}
	run(b, benchmarkTables)
	run(b, "CHECKPOINT")
	const liking, following = "SELECT _id FROM fans WHERE SETCONTAINS(likes, 'g1')",
		"SELECT _id FROM fans WHERE SETCONTAINS(bands, 3)"
	for _, query := range []struct{ name, sql string }{
		{"plain", "SELECT count(*) FROM fans WHERE SETCONTAINS(likes, 'g1') AND SETCONTAINS(bands, 3)"},
		{"in", "SELECT count(*) FROM fans WHERE _id IN (" + liking + ") AND _id NOT IN (" + following + ")"},
		{"intersect", "SELECT count(*) FROM (" + liking + " INTERSECT " + following + ")"},
		{"self_join", "SELECT count(*) FROM (" + liking + ") a JOIN (" + following + ") b USING (_id)"},
		{"view", "SELECT count(*) FROM (SELECT likes AS genres FROM adults) WHERE SETCONTAINS(genres, 'g1')"},
		{"overlap", "SELECT count(*) FILTER (WHERE SETCONTAINS(likes, 'g1')), " +
			"count(*) FILTER (WHERE SETCONTAINS(bands, 3)) FROM fans"},
		{"list_join", "SELECT count(*) FROM fans JOIN (VALUES ('c1'), ('c2')) v(city) USING (city)"},
		{"member_join", "SELECT b._id, count(*) FROM fans f JOIN bands b ON SETCONTAINS(f.bands, b._id) " +
			"WHERE genre = 'g1' GROUP BY 1"},
		{"member_exists", "SELECT count(*) FROM fans f WHERE EXISTS (SELECT FROM bands b " +
			"WHERE SETCONTAINS(f.bands, b._id) AND genre = 'g1')"},
		{"dictionary", "SELECT count(*) FROM fans WHERE upper(city) LIKE '%7'"},
		{"member_left_join", "SELECT count(*) FROM fans f LEFT JOIN bands b ON SETCONTAINS(f.bands, b._id)"},
		{"exists_by_two", "SELECT count(*) FROM fans f WHERE EXISTS (SELECT FROM fans g WHERE g.friend = f._id " +
			"AND g.age = f.age)"},
		{"correlated_count", "SELECT sum((SELECT count(*) FROM fans g WHERE g.friend = f._id)) FROM fans f"},
		{"correlated_range", "SELECT sum((SELECT max(age) FROM fans g WHERE g.friend = f._id AND g.age < f.age)) " +
			"FROM fans f"},
		{"lateral", "SELECT sum(x.age) FROM fans f, LATERAL (SELECT age FROM fans g WHERE g.friend = f._id " +
			"ORDER BY age LIMIT 1) x"},
		{"sort", "SELECT friend FROM fans ORDER BY city, friend OFFSET 299999"},
		{"window", "SELECT sum(s) FROM (SELECT sum(age) OVER (PARTITION BY city ORDER BY friend ROWS 9 PRECEDING) s " +
			"FROM fans)"},
		{"plan_64_tables", "EXPLAIN SELECT count(*) FROM fans t0, " + series(63, "fans t%[1]d", ", ") + " WHERE " +
			series(63, "t%d._id = t%d.friend", " AND ")},
		{"long_or", "SELECT count(*) FROM fans WHERE " + series(2000, "friend = %[1]d", " OR ")},
		{"long_list", "SELECT count(*) FROM fans WHERE friend IN (" + series(100000, "%[1]d0", ", ") + ")"},
		{"long_insert", "INSERT INTO written VALUES " +
			series(20000, "(%d, %d, 's%[1]d', ['a', 'b'], %[1]d.25, '2024-01-02')", ", ")},
	} {
		b.Run(query.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				run(b, query.sql)
			}
		})
	}
}
