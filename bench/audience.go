package main

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"

	"fbsql/internal/quote"
	"fbsql/internal/testutil/workload"
)

// writeFile writes a file in the scratch directory, and returns its path.
func (r *run) writeFile(name string, write func(io.Writer) error) string {
	path := filepath.Join(r.dir, name)
	file := must(os.Create(path))
	out := bufio.NewWriterSize(file, 1<<16)
	// Syncing keeps the system's writing of it out of what is timed next.
	check(cmp.Or(write(out), out.Flush(), file.Sync(), file.Close()))
	return path
}

// splitStamps copies the audience file for the peers, with the stamp of events in a column of its own.
func (r *run) splitStamps(path string) string {
	file := must(os.Open(path))
	defer file.Close()
	return r.writeFile("audience-peers.csv", func(out io.Writer) error {
		lines := bufio.NewScanner(file)
		lines.Scan()
		fmt.Fprintln(out, lines.Text()+"_members")
		for lines.Scan() {
			line := lines.Bytes()
			at := bytes.LastIndex(line, []byte(`"{`))
			stamp, members, _ := bytes.Cut(line[at+2:len(line)-3], []byte(",["))
			fmt.Fprintf(out, "%s%s,\"{%s}\"\n", line[:at], stamp, members)
		}
		return lines.Err()
	})
}

func loadDuckAudience(duck duckClient, path string) {
	duck.exec(`CREATE TABLE audience AS
		SELECT _id, country, plan, age, spend, signup, active, members(interests) AS interests,
		       members(segments)::INT[] AS segments, stamp, members(events) AS events
		FROM read_csv(` + quote.Literal(path) + `, header = true, auto_detect = false, columns = {
			_id: 'BIGINT', country: 'VARCHAR', plan: 'VARCHAR', age: 'INT', spend: 'DECIMAL(18,2)', signup: 'TIMESTAMP',
			active: 'BOOLEAN', interests: 'VARCHAR', segments: 'VARCHAR', stamp: 'BIGINT', events: 'VARCHAR'});
		CREATE TABLE interest AS SELECT _id, unnest(interests) AS m FROM audience ORDER BY m, _id;
		CREATE TABLE segment AS SELECT _id, unnest(segments) AS m FROM audience ORDER BY m, _id;
		CREATE TABLE event AS SELECT _id, stamp, unnest(events) AS m FROM audience ORDER BY m, stamp;
		CHECKPOINT`)
}

func loadPostgresAudience(postgres wireClient, path string) {
	postgres.exec(`BEGIN; CREATE TABLE audience (_id bigint, country text, plan text, age int, spend numeric(18,2),
		signup timestamptz, active bool, interests text[], segments int[], stamp bigint, events text[])`)
	postgres.copyFile("audience", path)
	postgres.exec(`ALTER TABLE audience ADD PRIMARY KEY (_id);
		CREATE INDEX ON audience USING gin (interests); CREATE INDEX ON audience USING gin (segments);
		CREATE INDEX ON audience USING gin (events); CREATE INDEX ON audience (stamp);
		CREATE INDEX ON audience (country);
		CREATE INDEX ON audience (plan); CREATE INDEX ON audience (age); CREATE INDEX ON audience (spend);
		CREATE INDEX ON audience (signup); COMMIT`)
	postgres.exec("VACUUM ANALYZE")
}

func (s *server) loadAudience(keyType, path string) {
	s.exec(workload.AudienceTable("audience", keyType))
	s.copyFile("audience", path)
}

func (r *run) audienceSuite() {
	log.Print("generating audience")
	path := r.writeFile("audience.csv", workload.Audience{Rows: r.rows}.WriteCSV)
	defer os.Remove(path)
	forPeers := r.splitStamps(path)
	defer os.Remove(forPeers)
	ours, duck, postgres := r.startFbsql(), r.openDuckDB(), r.connectPostgres()
	defer ours.remove()
	defer duck.close()
	defer postgres.close()

	log.Print("loading audience")
	printHeading(fmt.Sprintf("audience, %d rows: loading, with all indexes", r.rows), "", "fbsql", "DuckDB",
		"PostgreSQL")
	printRow("seconds", figure(timed(func() { ours.loadAudience("id", path) }).Seconds()),
		figure(timed(func() { loadDuckAudience(duck, forPeers) }).Seconds()),
		figure(timed(func() { loadPostgresAudience(postgres, forPeers) }).Seconds()))
	printRow("MB on disk", megabytes(ours.diskBytes()), megabytes(duck.bytes()), megabytes(postgresBytes(postgres)))
	ours.exec(workload.CountriesTable("string"))
	duck.exec(workload.CountriesTable("text"))
	postgres.exec(workload.CountriesTable("text") + "; ANALYZE countries; CHECKPOINT")

	results := contest{r, ours, postgres, duck, r.rows}.play("audience",
		slices.Concat(workload.Queries, workload.MoreQueries), audiencePeers)
	postgres.exec("DROP TABLE audience, countries")
	if r.chart != "" {
		check(os.WriteFile(r.chart, drawChart(results), 0o644))
	}
}
