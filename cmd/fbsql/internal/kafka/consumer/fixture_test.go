package consumer

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/goleak"

	"fbsql/cmd/fbsql/internal/kafka/message"
	"fbsql/internal/feed"
	"fbsql/internal/replay"
	"fbsql/internal/testutil/feedtest"
	"fbsql/internal/testutil/testserver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must = feedtest.Must

const topic = "events"

// A fixture has a broker, a server, and options that lead from one to the other's table t.
type fixture struct {
	*feedtest.Database
	Options
	t        testing.TB
	cluster  *kfake.Cluster
	producer *kgo.Client
	logged   lockedBuffer
	recorded bytes.Buffer
}

type lockedBuffer struct {
	sync.Mutex
	text strings.Builder
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.text.String()
}

func newFixture(t *testing.T, partitions int32, header string) *fixture {
	t.Parallel()
	return newFixtureOn(t, testserver.StartTiny(t), partitions, header)
}

// newFixtureOn generates keys until told otherwise, so that a repeated message shows.
func newFixtureOn(t testing.TB, server testserver.Server, partitions int32, header string, more ...kfake.Opt) *fixture {
	f := &fixture{t: t, Database: feedtest.Open(t, server.URL)}
	var err error
	f.cluster, err = kfake.NewCluster(append(more, kfake.NumBrokers(1), kfake.SeedTopics(partitions, topic),
		kfake.GroupMinSessionTimeout(time.Second))...)
	must(t, err)
	t.Cleanup(f.cluster.Close)
	f.producer = f.newProducer()
	f.Options = Options{
		Kafka: Kafka{
			Hosts: f.cluster.ListenAddrs(), Topics: []string{topic}, Group: "g", SessionTimeout: 2 * time.Second,
		},
		Messages: message.Options{Table: "t"}, BatchSize: 1000, Timeout: time.Second,
		Log: slog.New(slog.NewTextHandler(&f.logged, nil)),
	}
	f.connectTo(f.URL)
	if header != "" {
		f.setHeader(header)
	}
	return f
}

func (f *fixture) newProducer(more ...kgo.Opt) *kgo.Client {
	producer, err := kgo.NewClient(append(more, kgo.SeedBrokers(f.cluster.ListenAddrs()...),
		kgo.DefaultProduceTopic(topic),
		kgo.RecordPartitioner(kgo.ManualPartitioner()))...)
	must(f.t, err)
	f.t.Cleanup(producer.Close)
	return producer
}

func (f *fixture) connectTo(url string) {
	var err error
	f.Server, err = feed.ParseURL(url)
	must(f.t, err)
}

func (f *fixture) setHeader(header string) {
	var err error
	f.Messages.Header, err = message.ParseHeader([]byte(header))
	must(f.t, err)
}

func (f *fixture) record() { f.Recorder = replay.NewRecorder(&f.recorded) }

func (f *fixture) wantRecorded() {
	f.t.Helper()
	must(f.t, f.Recorder.Close())
	f.WantReplayed(f.recorded.Bytes(), "t")
}

func (f *fixture) produce(partition int32, messages ...string) {
	records := make([]*kgo.Record, len(messages))
	for i, text := range messages {
		records[i] = &kgo.Record{Partition: partition, Value: []byte(text)}
	}
	must(f.t, f.producer.ProduceSync(f.t.Context(), records...).FirstErr())
}

const numberHeader = `[{"name": "n", "path": ["n"], "type": "int", "config": {"max": 1000000}}]`

func numbers(from, to int) (messages []string) {
	for n := from; n < to; n++ {
		messages = append(messages, fmt.Sprintf(`{"n": %d}`, n))
	}
	return messages
}

// awaitNumbers waits for those below n, once each.
func (f *fixture) awaitNumbers(n int) {
	f.t.Helper()
	f.Await("SELECT count(*), count(DISTINCT n), max(n) + 1 FROM t", fmt.Sprintf("%d|%d|%d", n, n, n))
}

func (f *fixture) run(limit int64) (Totals, error) {
	ctx, cancel := context.WithTimeout(f.t.Context(), time.Minute)
	defer cancel()
	o := f.Options
	o.Limit = limit
	return Run(ctx, o)
}

func (f *fixture) consume(want Totals) {
	f.t.Helper()
	if got, err := f.run(want.Stored + want.Rejected); err != nil || got != want {
		f.t.Fatalf("got %+v, %v; want %+v\n%s", got, err, want, &f.logged)
	}
}

func (f *fixture) wantFailure(mention string) {
	f.t.Helper()
	if _, err := f.run(0); err == nil || !strings.Contains(err.Error(), mention) {
		f.t.Errorf("got %v; want a mention of %s", err, mention)
	}
}

// start runs a consumer until stop is called, or the test ends.
func (f *fixture) start() (stop func() Totals) {
	ctx, cancel := context.WithCancel(f.t.Context())
	done, o := make(chan Totals), f.Options
	go func() {
		totals, err := Run(ctx, o)
		if err != nil {
			f.t.Error(err)
		}
		done <- totals
	}()
	stop = sync.OnceValue(func() Totals {
		cancel()
		return <-done
	})
	f.t.Cleanup(func() { stop() })
	return stop
}

func (f *fixture) awaitLog(mention string) {
	f.t.Helper()
	for start := time.Now(); !strings.Contains(f.logged.String(), mention); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			f.t.Fatalf("no mention of %s in\n%s", mention, &f.logged)
		}
	}
}
