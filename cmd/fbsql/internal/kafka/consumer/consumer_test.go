package consumer

import (
	"net"
	"strconv"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kversion"

	"fbsql/internal/testutil/feedtest"
)

func TestResumesFromStoredOffsets(t *testing.T) {
	f := newFixture(t, 2, numberHeader)
	f.produce(0, numbers(0, 30)...)
	f.produce(1, numbers(30, 50)...)
	f.BatchSize = 8
	f.consume(Totals{Stored: 21})
	f.consume(Totals{Stored: 29})
	f.awaitNumbers(50)
	f.Want("SELECT table_name, consumer_group, topic, partition, next_offset FROM fbsql_kafka_offsets ORDER BY 4",
		"t|g|events|0|30", "t|g|events|1|20")

	// The group's offsets in Kafka say nothing of another table.
	f.Messages.Table = "other"
	f.consume(Totals{Stored: 50})
}

func TestLostCommitsNeitherLoseNorRepeat(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	proxy := feedtest.StartProxy(t, f.URL)
	f.connectTo(proxy.URL)
	f.record()
	f.BatchSize = 10
	stop := f.start()
	f.produce(0, numbers(0, 1)...)
	f.awaitNumbers(1)
	for _, delivered := range []bool{true, false, false, true, true} {
		proxy.CutAtCommit(delivered)
	}
	f.produce(0, numbers(1, 100)...)
	f.awaitNumbers(100)
	if totals := stop(); totals.Stored != 100 || proxy.Pending() > 0 {
		t.Errorf("%+v, and %d cuts to go", totals, proxy.Pending())
	}
	f.wantRecorded()
}

func TestRebalance(t *testing.T) {
	f := newFixture(t, 4, numberHeader)
	f.BatchSize = 7
	sent := 0
	send := func() {
		for partition := range int32(4) {
			f.produce(partition, numbers(sent, sent+10)...)
			sent += 10
		}
	}
	stopFirst := f.start()
	send()
	f.awaitNumbers(sent)
	f.ReportInterval = 20 * time.Millisecond
	stopSecond := f.start()
	send()
	f.awaitLog("partitions=2")
	send()
	f.awaitNumbers(sent)
	send()
	first := stopFirst()
	send()
	f.awaitNumbers(sent)
	f.awaitLog("lag=0 partitions=4")
	if second := stopSecond(); first.Stored+second.Stored != int64(sent) {
		t.Errorf("%+v and %+v of %d", first, second, sent)
	}
}

// Two brokers with the same messages make each consumer believe that the partition is its own. One
// is too old to have topic ids, which would tell them apart.
func TestTwoOwnersOfOnePartition(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	twin := newFixtureOn(t, struct{ URL string }{f.URL}, 1, numberHeader, kfake.MaxVersions(kversion.V2_7_0()))
	f.BatchSize, twin.BatchSize = 7, 11
	f.produce(0, numbers(0, 300)...)
	twin.produce(0, numbers(0, 300)...)
	stop, stopTwin := f.start(), twin.start()
	f.awaitNumbers(300)
	f.produce(0, numbers(300, 310)...)
	f.awaitNumbers(310)
	twin.produce(0, numbers(300, 320)...)
	f.awaitNumbers(320)
	if first, second := stop(), stopTwin(); first.Stored+second.Stored != 320 {
		t.Errorf("%+v and %+v", first, second)
	}
	f.Want("SELECT count(*) FROM (SELECT n, row_number() OVER () - 1 AS place FROM t) WHERE n <> place", "0")
}

func TestDatabaseThatWentBackIsRefilled(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.start()
	f.produce(0, numbers(0, 20)...)
	f.awaitNumbers(20)
	f.Exec("DELETE FROM t WHERE n >= 5; UPDATE fbsql_kafka_offsets SET next_offset = 5")
	f.produce(0, numbers(20, 30)...)
	f.awaitNumbers(30)
}

func TestOffsetsOutsideTheTopic(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.produce(0, numbers(0, 10)...)
	f.consume(Totals{Stored: 2})
	must(t, f.cluster.DeleteRecords(topic, 0, 6))
	f.consume(Totals{Stored: 4, Lost: 4})
	f.awaitLog("from=2 to=5")
	f.Exec("UPDATE fbsql_kafka_offsets SET next_offset = 11")
	f.wantFailure("ends at offset 10")
}

func TestBrokerRestart(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.cluster.Close()
	_, text, _ := net.SplitHostPort(f.Kafka.Hosts[0])
	port, _ := strconv.Atoi(text)
	dir := t.TempDir()
	restart := func() {
		var err error
		f.cluster, err = kfake.NewCluster(kfake.Ports(port), kfake.DataDir(dir), kfake.SeedTopics(1, topic),
			kfake.GroupMinSessionTimeout(time.Second))
		must(t, err)
		t.Cleanup(f.cluster.Close)
		f.producer = f.newProducer()
	}
	restart()
	stop := f.start()
	f.produce(0, numbers(0, 10)...)
	f.awaitNumbers(10)
	f.cluster.Close()
	f.awaitLog("cannot reach a broker")
	restart()
	f.produce(0, numbers(10, 20)...)
	f.awaitNumbers(20)
	stop()
}

func TestSkipOld(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.SkipOld = true
	f.produce(0, numbers(100, 105)...)
	stop := f.start()
	f.Await("SELECT next_offset FROM fbsql_kafka_offsets", "5")
	stop()
	f.produce(0, numbers(0, 3)...)
	f.consume(Totals{Stored: 3})
	f.awaitNumbers(3)
}

func TestAbortedTransactionsAreNotRead(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.producer = f.newProducer(kgo.TransactionalID("x"))
	for _, outcome := range []kgo.TransactionEndTry{kgo.TryAbort, kgo.TryCommit} {
		must(t, f.producer.BeginTransaction())
		f.produce(0, numbers(0, 3)...)
		must(t, f.producer.EndTransaction(t.Context(), outcome))
	}
	f.start()
	f.Await("SELECT next_offset FROM fbsql_kafka_offsets", "8")
	f.awaitNumbers(3)
}

func TestGeneratedIDsPassExistingOnes(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.Exec("CREATE TABLE t (_id id, n int); INSERT INTO t VALUES (1, 0), (5000, 1)")
	f.produce(0, numbers(2, 4)...)
	f.consume(Totals{Stored: 2})
	f.Want("SELECT _id FROM t", "1", "5000", "5001", "5002")
}

func TestBadMessages(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.record()
	f.produce(0, `{"n": 0}`, `{"n": 1000001}`, `{"n": 1}`, `{"n": `, `{"n": "x"}`, `{}`, "", "\xff\x00", `[1]`,
		`{"n": 1.5}`, `{"n": 1e19}`, `{"n": 2.0}`)
	for range 2 {
		f.wantFailure(`topic events, partition 0, offset 1: ` +
			`value 1000001 is out of range for column "n" (SQLSTATE 22003)`)
		f.Want("SELECT n FROM t", "0")
	}
	f.Exec("UPDATE fbsql_kafka_offsets SET next_offset = 2")
	f.wantFailure("offset 3: invalid JSON")
	f.Want("SELECT n FROM t", "0", "1")

	f.Rejects = "bad ones"
	f.produce(0, `{"n": 1000002}`, `{"n": 3}`)
	f.consume(Totals{Stored: 2, Rejected: 9})
	f.awaitNumbers(4)
	f.Want(`SELECT message_offset, code FROM "bad ones" WHERE topic = 'events' AND partition = 0`,
		"3|22P04", "4|22P02", "5|22P04", "6|22P04", "7|22021", "8|22P04", "9|22P02", "10|22003", "12|22003")
	f.Want(`SELECT value, cause FROM "bad ones" WHERE message_offset IN (5, 7)`,
		`\x7b7d|field "n": the message has nothing at ["n"]`, `\xff00|the message is not UTF-8`)
	f.wantRecorded()
}
