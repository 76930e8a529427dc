package consumer

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fbsql/internal/testutil/feedtest"
)

func (f *fixture) recreateTopic() {
	must(f.t, f.cluster.DeleteTopic(topic))
	must(f.t, f.cluster.CreateTopic(topic, 1, nil))
	f.producer = f.newProducer()
}

func (f *fixture) growTopic(partitions int32) {
	request := kmsg.NewPtrCreatePartitionsRequest()
	request.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: topic, Count: partitions}}
	response, err := request.RequestWith(f.t.Context(), f.producer)
	must(f.t, err)
	must(f.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	f.producer = f.newProducer()
}

func TestRecreatedTopicStopsTheConsumer(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.produce(0, numbers(0, 10)...)
	failed := make(chan error)
	go func() {
		_, err := f.run(0)
		failed <- err
	}()
	f.awaitNumbers(10)
	f.recreateTopic()
	f.produce(0, numbers(10, 35)...)
	if err := <-failed; err == nil || !strings.Contains(err.Error(), "topic events was recreated") {
		t.Fatalf("got %v\n%s", err, &f.logged)
	}
	f.wantFailure("topic events was recreated")
	f.awaitNumbers(10)
	f.Exec("UPDATE fbsql_kafka_offsets SET topic_id = NULL, next_offset = 0")
	f.consume(Totals{Stored: 25})
	f.awaitNumbers(35)
}

func TestOffsetsWithoutTopicIDsAreAdopted(t *testing.T) {
	f := newFixture(t, 2, numberHeader)
	f.Exec(`CREATE TABLE fbsql_kafka_offsets (_id string, table_name string, consumer_group string, topic string,
			partition int, next_offset int, commit_id string);
		INSERT INTO fbsql_kafka_offsets VALUES
			('"t" "g" events 0', 't', 'g', 'events', 0, 2, 'x'), ('"t" "g" events 1', 't', 'g', 'events', 1, 1, 'x')`)
	f.produce(0, numbers(-2, 3)...)
	f.produce(1, numbers(-1, 0)...)
	f.consume(Totals{Stored: 3})
	f.awaitNumbers(3)
	id := formatTopicID(f.cluster.TopicInfo(topic).TopicID)
	f.Want("SELECT next_offset, topic_id FROM fbsql_kafka_offsets", fmt.Sprint("5|", id), fmt.Sprint("1|", id))
}

func TestSkipOldReadsWhatComesLater(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.SkipOld, f.Kafka.Topics = true, []string{topic, "later"}
	f.produce(0, numbers(100, 105)...)
	stop := f.start()
	f.Await("SELECT next_offset FROM fbsql_kafka_offsets", "5")
	f.growTopic(2)
	f.produce(1, numbers(0, 10)...)
	must(t, f.cluster.CreateTopic("later", 1, nil))
	must(t, f.producer.ProduceSync(t.Context(), &kgo.Record{Topic: "later", Value: []byte(`{"n": 10}`)}).FirstErr())
	f.awaitNumbers(11)
	stop()

	f.growTopic(3)
	f.produce(2, numbers(11, 20)...)
	f.consume(Totals{Stored: 9})
	f.awaitNumbers(20)
}

func TestRetentionPassesARunningConsumer(t *testing.T) {
	for _, deleted := range []int64{90, 100} {
		t.Run(fmt.Sprint(deleted), func(t *testing.T) {
			f := newFixture(t, 1, numberHeader)
			proxy := feedtest.StartProxy(t, f.URL)
			f.connectTo(proxy.URL)
			stop := f.start()
			f.produce(0, numbers(0, 10)...)
			f.awaitNumbers(10)

			// The consumer is held up while it has messages in memory that Kafka then deletes.
			var released atomic.Bool
			held, release := make(chan struct{}), make(chan struct{})
			f.cluster.ControlKey(kmsg.Fetch.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
				for _, topic := range request.(*kmsg.FetchRequest).Topics {
					if topic.Partitions[0].FetchOffset == 20 && !released.Swap(true) {
						close(held)
						f.cluster.SleepControl(func() { <-release })
					}
				}
				return nil, nil, false
			})
			for range 4 {
				proxy.CutAtCommit(false)
			}
			f.produce(0, numbers(10, 20)...)
			<-held
			f.produce(0, numbers(20, 100)...)
			must(t, f.cluster.DeleteRecords(topic, 0, deleted))
			close(release)

			f.awaitLog(fmt.Sprintf("never consumed\" topic=events partition=0 from=20 to=%d", deleted-1))
			f.Await("SELECT next_offset FROM fbsql_kafka_offsets", "100")
			if got, want := stop(), (Totals{Stored: 120 - deleted, Lost: deleted - 20}); got != want {
				t.Errorf("got %+v; want %+v", got, want)
			}
		})
	}
}

func TestCompressedBatchesAreBounded(t *testing.T) {
	f := newFixture(t, 1, numberHeader)
	f.producer = f.newProducer(kgo.ProducerBatchCompression(kgo.ZstdCompression()),
		kgo.ProducerBatchMaxBytes(2*maxDecompressedBytes), kgo.BrokerMaxWriteBytes(4*maxDecompressedBytes))
	send := func(n, padding int) {
		record := &kgo.Record{Key: make([]byte, padding), Value: fmt.Appendf(nil, `{"n": %d}`, n)}
		must(t, f.producer.ProduceSync(t.Context(), record).FirstErr())
	}
	// One fetch has all of these, and is decompressed in parts.
	for n := range 4 {
		send(n, maxDecompressedBytes/2)
	}
	send(4, maxDecompressedBytes)
	f.wantFailure("offset 4: a compressed batch holds more than the limit of 64 MB")
	f.awaitNumbers(4)
}
