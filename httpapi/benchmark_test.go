package httpapi

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/engine"
	"fbsql/internal/testutil/workload"
	"fbsql/pgwire"
)

var audienceRows = flag.Int("rows", 5_000_000, "rows of the audience table in BenchmarkCount")

// counts gives the PQL of each of the workload's queries that counts, from its literals.
var counts = map[string]func(l []string) string{
	"any": func(l []string) string { return rows("Union", "interests", l[0]) },
	"all": func(l []string) string { return rows("Intersect", "interests", l...) },
	"mixed": func(l []string) string {
		// SQL's NOT leaves out the NULL sets, for which PQL has no word. Its count is higher by those.
		return fmt.Sprintf("Difference(Intersect(%s, %s, Row(plan='free')), %s)",
			rows("Union", "segments", l[0]), rows("Intersect", "segments", l[1], l[2]),
			rows("Union", "interests", l[3]))
	},
	"any200": func(l []string) string { return rows("Union", "segments", l[0]) },
	"rangeq": func(l []string) string {
		from, _ := strconv.ParseInt(l[0], 10, 64)
		last, _ := strconv.ParseInt(l[1], 10, 64)
		return fmt.Sprintf("Row(events=%s, from=%s, to=%s)", l[2], time.Unix(from, 0).UTC().Format(minutes),
			time.Unix(last+1, 0).UTC().Format(minutes))
	},
}

func rows(call, field string, lists ...string) string {
	return call + "(Row(" + field + "=" + strings.ReplaceAll(strings.Join(lists, ","), ",", "),Row("+field+"=") + "))"
}

func loadAudience(b *testing.B) *engine.DB {
	dir := b.TempDir()
	file, err := os.Create(filepath.Join(dir, "audience.csv"))
	must(b, err)
	must(b, cmp.Or(workload.Audience{Rows: *audienceRows}.WriteCSV(file), file.Close()))
	db, err := engine.Open(b.TempDir(), engine.Options{ImportDir: dir})
	must(b, err)
	b.Cleanup(func() { must(b, db.Close()) })
	conn, err := db.Connect()
	must(b, err)
	defer conn.Close()
	_, err = conn.Exec(b.Context(),
		workload.AudienceTable("audience", "id")+"; COPY audience FROM 'audience.csv' (FORMAT csv, HEADER)")
	must(b, err)
	return db
}

// BenchmarkCount times each count over HTTP and over the Postgres port, taking turns to go first.
func BenchmarkCount(b *testing.B) {
	db := loadAudience(b)
	web := httptest.NewServer(NewHandler(db, Options{}))
	defer web.Close()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	postgres, served := pgwire.NewServer(db, pgwire.Options{}), make(chan error, 1)
	go func() { served <- postgres.Serve(listener) }()
	defer func() { must(b, errors.Join(postgres.Shutdown(context.Background()), <-served)) }()
	conn, err := pgconn.Connect(b.Context(), "postgres://fbsql@"+listener.Addr().String()+"/fbsql?sslmode=disable")
	must(b, err)
	defer conn.Close(context.Background())

	// One kept socket, read and written on this goroutine as pgconn's is, makes the clients alike.
	socket, err := net.Dial("tcp", web.Listener.Addr().String())
	must(b, err)
	defer socket.Close()
	responses := bufio.NewReader(socket)
	ways := [2]func(text string) string{
		func(text string) string {
			results, err := conn.Exec(context.Background(), text).ReadAll()
			must(b, err)
			return string(results[0].Rows[0][0])
		},
		func(text string) string {
			_, err := fmt.Fprintf(socket,
				"POST /index/audience/query HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s",
				len(text), text)
			must(b, err)
			response, err := http.ReadResponse(responses, nil)
			must(b, err)
			body, err := io.ReadAll(response.Body)
			must(b, cmp.Or(err, response.Body.Close()))
			return strings.TrimSuffix(strings.TrimPrefix(string(body), `{"results":[`), "]}\n")
		},
	}
	for _, query := range workload.Queries {
		if counts[query.Name] != nil {
			b.Run(query.Name, func(b *testing.B) { timeBothWays(b, query, ways) })
		}
	}
}

func timeBothWays(b *testing.B, query workload.Query, ways [2]func(string) string) {
	random := rand.New(rand.NewPCG(1, 1))
	var times [2][]time.Duration
	for round := 0; b.Loop(); round++ {
		literals := query.Draw(random, *audienceRows)
		texts := [2]string{workload.Fill(query.Template, literals), "Count(" + counts[query.Name](literals) + ")"}
		var answers [2]int
		for _, way := range []int{round % 2, 1 - round%2} {
			start := time.Now()
			answer := ways[way](texts[way])
			times[way] = append(times[way], time.Since(start))
			var err error
			answers[way], err = strconv.Atoi(answer)
			must(b, err)
		}
		if answers[1] < answers[0] || answers[1] > answers[0] && query.Name != "mixed" {
			b.Fatalf("%q count %v", texts, answers)
		}
	}
	median := func(way int) float64 {
		slices.Sort(times[way])
		return times[way][len(times[way])/2].Seconds() * 1000
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(0), "sql-ms")
	b.ReportMetric(median(1), "pql-ms")
	b.ReportMetric(median(1)/median(0), "pql/sql")
}
