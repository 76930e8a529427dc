package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"time"

	"fbsql/internal/testutil/workload"
)

const (
	upsertsPerSecond, batchesPerSecond = 20_000, 10
	writingPeriods, writingPeriod      = 6, 30 * time.Second
	pgbenchSeconds                     = "10"
)

// useSuite measures a database that is being written to.
func (r *run) useSuite() {
	for _, part := range []struct {
		name string
		run  func()
	}{{"member", r.addOneMember}, {"inserts", r.singleInserts}, {"writer", r.besideWriter}} {
		if r.only.MatchString(part.name) {
			part.run()
		}
	}
}

func (r *run) addOneMember() {
	s := r.startFbsql()
	defer s.remove()
	s.exec(`CREATE TABLE tiny (_id id, tags idset); CREATE TABLE large (_id id, tags idset);
		INSERT INTO tiny SELECT n, [n % 100] FROM generate_series(1, 10) n;
		INSERT INTO large SELECT n, [n % 100] FROM generate_series(1, 1000000) n;
		INSERT INTO large SELECT 7, array_agg(n) FROM generate_series(1, 50000) n;
		CHECKPOINT`)
	times := map[string][]float64{}
	for member := range 2000 {
		for _, table := range []string{"tiny", "large"} {
			times[table] = append(times[table], milliseconds(timed(func() {
				s.query(fmt.Sprintf("INSERT INTO %s VALUES (7, [%d])", table, 1_000_000+member))
				if got := s.query(fmt.Sprintf("SELECT count(*) FROM %s WHERE _id = 7 AND SETCONTAINS(tags, %d)", table,
					1_000_000+member))(); got[0][0] != "1" {
					check(fmt.Errorf("a member added to %s is not there", table))
				}
			})))
		}
	}
	printHeading("adding one member and reading it back", "Row", "Median ms")
	printRow("one of 10, with few members", figure(median(times["tiny"])))
	printRow("one of a million, with 50,000 members", figure(median(times["large"])))
}

func (r *run) singleInserts() {
	s, postgres := r.startFbsql(), r.connectPostgres()
	defer s.remove()
	defer postgres.close()
	s.exec("CREATE TABLE signups (_id id, country string, age int, tags idset)")
	postgres.exec("CREATE TABLE signups (_id bigint PRIMARY KEY, country text, age int, tags int[])")
	script := r.writeFile("insert.sql", func(w io.Writer) error {
		_, err := io.WriteString(w,
			"\\set id random(1, 1000000000000000)\n\\set n random(1, 100)\nINSERT INTO signups VALUES (:id, 'c' || "+
				":n, :n, ARRAY[:n, 500]);\n")
		return err
	})
	rate := func(url, protocol string) string {
		output, err := exec.CommandContext(r.ctx, r.postgres.Program("pgbench"), "-n", "-c", "16", "-T", pgbenchSeconds,
			"-M", protocol, "-f", script, url).CombinedOutput()
		if err != nil {
			check(fmt.Errorf("pgbench: %w\n%s", err, output))
		}
		return string(regexp.MustCompile(`tps = (\d+)`).FindSubmatch(output)[1])
	}
	protocols, bare := []string{"simple", "prepared"}, map[string]string{}
	for _, protocol := range protocols {
		bare[protocol] = rate(r.postgres.URL, protocol)
	}
	postgres.exec("CREATE INDEX ON signups (country); CREATE INDEX ON signups (age); " +
		"CREATE INDEX ON signups USING gin (tags)")
	printHeading("durable single-row INSERTs a second, from 16 connections of pgbench", "Protocol", "fbsql",
		"PostgreSQL, every column indexed", "PostgreSQL, key only")
	for _, protocol := range protocols {
		printRow(protocol, rate(s.url, protocol), rate(r.postgres.URL, protocol), bare[protocol])
	}
	postgres.exec("DROP TABLE signups")
}

// besideWriter upserts whole rows under random keys. Sets merge, so it sends the same batches over
// and over: the table then stops growing, and so should the disk.
func (r *run) besideWriter() {
	log.Print("loading audience")
	path := r.writeFile("audience.csv", workload.Audience{Rows: r.rows}.WriteCSV)
	defer os.Remove(path)
	s := r.startFbsql()
	defer s.remove()
	s.loadAudience("id", path)
	batches := r.upsertBatches()
	calm, stop := context.WithTimeout(r.ctx, writingPeriod)
	defer stop()
	quiet := r.setTimesUntil(calm, s)

	printHeading(fmt.Sprintf("set queries beside a writer of %d random rows a second", upsertsPerSecond),
		"After, s", "Rows a second", "Geometric mean ÷ quiet", "Worst query ÷ quiet", "MB on disk")
	writer := r.connect(s.url)
	defer writer.close()
	for period := range writingPeriods {
		ctx, stop := context.WithTimeout(r.ctx, writingPeriod)
		written := make(chan error, 1)
		sent := 0
		go func() { written <- upsertSteadily(ctx, writer, batches, &sent) }()
		ratios := r.setTimesUntil(ctx, s)
		stop()
		check(<-written)
		for i := range ratios {
			ratios[i] /= quiet[i]
		}
		worst := slices.Index(ratios, slices.Max(ratios))
		printRow(figure(float64(period+1)*writingPeriod.Seconds()),
			figure(float64(sent*upsertsPerSecond/batchesPerSecond)/writingPeriod.Seconds()),
			figure(geometricMean(ratios)), figure(ratios[worst])+", "+workload.Queries[worst].Name,
			megabytes(s.diskBytes()))
		turn := sent % len(batches)
		batches = slices.Concat(batches[turn:], batches[:turn])
	}
}

// setTimesUntil runs the set queries round and round, and returns the median of each.
func (r *run) setTimesUntil(ctx context.Context, s *server) (medians []float64) {
	rounds := [][]float64{r.classTimes(s, workload.SetClass, r.rows)}
	for ctx.Err() == nil {
		rounds = append(rounds, r.classTimes(s, workload.SetClass, r.rows))
	}
	for query := range rounds[0] {
		var times []float64
		for _, round := range rounds {
			times = append(times, round[query])
		}
		medians = append(medians, median(times))
	}
	return medians
}

// upsertBatches returns a minute of batches, as CSV.
func (r *run) upsertBatches() (batches [][]byte) {
	var all bytes.Buffer
	random := rand.New(rand.NewPCG(3, 3))
	check(workload.Audience{
		Rows: 60 * upsertsPerSecond, Seed: 1,
		Key: func(line []byte, _ int) []byte { return strconv.AppendInt(line, int64(random.IntN(r.rows)), 10) },
	}.WriteCSV(&all))
	lines := slices.Collect(bytes.Lines(all.Bytes()))
	for batch := range slices.Chunk(lines[1:], upsertsPerSecond/batchesPerSecond) {
		batches = append(batches, slices.Concat(batch...))
	}
	return batches
}

// upsertSteadily catches up after a slow batch.
func upsertSteadily(ctx context.Context, writer wireClient, batches [][]byte, sent *int) error {
	for start := time.Now(); ctx.Err() == nil; *sent++ {
		if _, err := writer.conn.CopyFrom(writer.ctx, bytes.NewReader(batches[*sent%len(batches)]),
			"COPY audience FROM STDIN (FORMAT csv)"); err != nil {
			return err
		}
		time.Sleep(time.Until(start.Add(time.Duration(*sent+1) * time.Second / batchesPerSecond)))
	}
	return nil
}
