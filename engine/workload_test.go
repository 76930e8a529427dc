package engine_test

import (
	"cmp"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"fbsql/engine"
	"fbsql/internal/testutil/workload"
)

const audienceRows = 5_000_000

// audienceFile writes the audience table as CSV, and returns its directory. If FBSQL_BENCH_DIR names
// one, the file and the database loaded from it are kept there for the next run.
func audienceFile(b *testing.B) string {
	dir := cmp.Or(os.Getenv("FBSQL_BENCH_DIR"), b.TempDir())
	path := filepath.Join(dir, "audience.csv")
	if _, err := os.Stat(path); err == nil {
		return dir
	}
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	if err := cmp.Or(workload.Audience{Rows: audienceRows}.WriteCSV(file), file.Close()); err != nil {
		b.Fatal(err)
	}
	return dir
}

// openAudience opens a database, and loads the audience table if it is not there.
func openAudience(b *testing.B, importDir, dataDir string) (*engine.DB, *engine.Conn) {
	db, err := engine.Open(dataDir, engine.Options{ImportDir: importDir})
	if err != nil {
		b.Fatal(err)
	}
	conn, err := db.Connect()
	if err != nil {
		b.Fatal(err)
	}
	if _, err = conn.Exec(b.Context(), "SHOW COLUMNS FROM audience"); err != nil {
		_, err = conn.Exec(b.Context(),
			workload.AudienceTable("audience", "id")+"; COPY audience FROM 'audience.csv' (FORMAT csv, HEADER)")
	}
	if err != nil {
		b.Fatal(err)
	}
	return db, conn
}

// BenchmarkWorkload runs each query from its text, with new literals every time.
func BenchmarkWorkload(b *testing.B) {
	dir := audienceFile(b)
	db, conn := openAudience(b, dir, filepath.Join(dir, "data"))
	defer db.Close()
	for _, query := range workload.Queries {
		b.Run(query.Name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			var times []time.Duration
			for b.Loop() {
				b.StopTimer()
				text := query.SQL(random, audienceRows)
				b.StartTimer()
				start := time.Now()
				if _, err := conn.Exec(b.Context(), text); err != nil {
					b.Fatal(err)
				}
				times = append(times, time.Since(start))
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
		})
	}
}

func BenchmarkLoad(b *testing.B) {
	dir := audienceFile(b)
	for b.Loop() {
		db, _ := openAudience(b, dir, b.TempDir())
		if err := db.Close(); err != nil {
			b.Fatal(err)
		}
	}
}
