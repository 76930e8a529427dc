package consumer

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/internal/testutil/testserver"
	"fbsql/internal/testutil/workload"
)

var audienceHeader = header("id id", `country string "Mutex": true`, `plan string "Mutex": true`, "age int",
	`spend decimal "Scale": 2`,
	`signup timestamp "Layout": "2006-01-02 15:04:05"`, "active bool", "interests strings", "segments ids",
	`at recordTime "Unit": "s"`,
	`events strings "Quantum": "YMD"`)

// audienceMessages spells the workload's rows as JSON.
func audienceMessages(b *testing.B, rows int) [][]byte {
	var text bytes.Buffer
	must(b, workload.Audience{Rows: rows}.WriteCSV(&text))
	in := csv.NewReader(&text)
	in.ReuseRecord = true
	toJSON := strings.NewReplacer("{}", "[]", "{", `["`, ",", `","`, "}", `"]`)
	list := func(members string) string {
		if members == "" {
			return "null"
		}
		return toJSON.Replace(members)
	}
	_, err := in.Read()
	must(b, err)
	messages := make([][]byte, rows)
	for i := range messages {
		row, err := in.Read()
		must(b, err)
		if row[3] == "" {
			row[3] = "null"
		}
		at, events, _ := strings.Cut(strings.Trim(row[9], "{]}"), ",[")
		messages[i] = fmt.Appendf(nil,
			`{"id":%s,"country":%q,"plan":%q,"age":%s,"spend":%s,"signup":%q,"active":%s,`+
				`"interests":%s,"segments":[%s],"at":%s,"events":%s}`,
			row[0], row[1], row[2], row[3], row[4], row[5], row[6], list(row[7]), strings.Trim(row[8], "{}"), at,
			list("{"+events+"}"))
	}
	return messages
}

const benchmarkPartitions = 4

func newBenchmark(b *testing.B) (*fixture, [][]byte) {
	f := newFixtureOn(b, testserver.Start(b), benchmarkPartitions, audienceHeader)
	f.Messages.Keying.IDField, f.BatchSize, f.Kafka.SessionTimeout = "id", 20_000, 10*time.Second
	return f, audienceMessages(b, b.N)
}

// send produces messages in runs of a thousand to a partition, and forgets them.
func (f *fixture) send(messages [][]byte, first int) {
	for i, text := range messages {
		f.producer.Produce(f.t.Context(), &kgo.Record{
			Partition: int32((first + i) / 1000 % benchmarkPartitions), Value: text,
		}, nil)
	}
	clear(messages)
}

func (f *fixture) count() int {
	n, err := strconv.Atoi(f.Exec("SELECT count(*) FROM t")[0])
	must(f.t, err)
	return n
}

func liveMegabytes() float64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64()) / 1e6
}

// BenchmarkBacklog drains a topic. The broker and the server run in this process too, so its heap is
// theirs as well; the peaks of the two halves of the run show whether it stays flat.
// Give a count, such as -benchtime 2000000x.
func BenchmarkBacklog(b *testing.B) {
	f, messages := newBenchmark(b)
	f.send(messages, 0)
	must(b, f.producer.Flush(b.Context()))
	runtime.GC()
	before := liveMegabytes()
	b.ReportAllocs()
	b.ResetTimer()
	f.start()
	f.Await("SELECT count(*) > 0 FROM t", "t")
	var peaks [2]float64
	for n := 0; n < b.N && !b.Failed(); n = f.count() {
		peaks[2*n/b.N] = max(peaks[2*n/b.N], liveMegabytes()-before)
		time.Sleep(20 * time.Millisecond)
	}
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
	b.ReportMetric(peaks[0], "early-heap-MB")
	b.ReportMetric(peaks[1], "late-heap-MB")
}

// BenchmarkSteady produces 100,000 messages a second, and reports the longest that the count of rows
// lagged behind the count of messages that were due.
func BenchmarkSteady(b *testing.B) {
	const interval, burst = 10 * time.Microsecond, 1000
	f, messages := newBenchmark(b)
	// The producer shares the cores.
	f.producer = f.newProducer(kgo.ProducerBatchCompression(kgo.NoCompression()))
	f.start()
	f.Await("SELECT count(*) FROM fbsql_kafka_offsets", fmt.Sprint(benchmarkPartitions))
	runtime.GC()
	b.ResetTimer()
	start := time.Now()
	due := func(message int) time.Time { return start.Add(time.Duration(message) * interval) }
	var producing sync.WaitGroup
	defer producing.Wait()
	producing.Go(func() {
		for i := 0; i < b.N; i += burst {
			time.Sleep(time.Until(due(i)))
			f.send(messages[i:min(i+burst, b.N)], i)
		}
	})
	var worst time.Duration
	for n := 0; n < b.N && !b.Failed(); {
		time.Sleep(20 * time.Millisecond)
		seen := f.count()
		worst, n = max(worst, time.Since(due(n))), seen
	}
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
	b.ReportMetric(float64(worst.Milliseconds()), "worst-delay-ms")
}
