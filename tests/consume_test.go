package tests

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/plain"

	"fbsql/internal/testutil/feedtest"
	"fbsql/internal/testutil/testserver"
)

// startKafka returns the address of a broker with the topic "events".
func startKafka(t *testing.T, options ...kfake.Opt) string {
	cluster, err := kfake.NewCluster(append(options, kfake.NumBrokers(1), kfake.SeedTopics(3, "events"),
		kfake.GroupMinSessionTimeout(time.Second))...)
	must(t, err)
	t.Cleanup(cluster.Close)
	return cluster.ListenAddrs()[0]
}

func consume(t *testing.T, broker, url string, args ...string) *exec.Cmd {
	header := writeFile(t, "header.json", `[{"name": "n", "path": ["n"], "type": "int"}]`)
	return fbsql(t, append([]string{"consume", "--kafka-hosts", broker, "--topics", "events", "--url", url, "--index",
		"t", "--header", header,
		"--auto-generate", "--session-timeout", "1s"}, args...)...)
}

func produceNumbers(t *testing.T, count int, options ...kgo.Opt) {
	producer, err := kgo.NewClient(append(options, kgo.DefaultProduceTopic("events"),
		kgo.RecordPartitioner(kgo.RoundRobinPartitioner()))...)
	must(t, err)
	defer producer.Close()
	records := make([]*kgo.Record, count)
	for n := range records {
		records[n] = kgo.StringRecord(fmt.Sprintf(`{"n": %d}`, n))
	}
	must(t, producer.ProduceSync(t.Context(), records...).FirstErr())
}

func TestConsumeSurvivesKills(t *testing.T) {
	t.Parallel()
	const messages = 3000
	broker, dir := startKafka(t), t.TempDir()
	produceNumbers(t, messages, kgo.SeedBrokers(broker))
	s := startServer(t, dir)
	start := func() *exec.Cmd {
		cmd := consume(t, broker, s.url(), "--batch-size", "10")
		must(t, cmd.Start())
		return cmd
	}
	consumer := start()
	for round := 1; round <= 4; round++ {
		feedtest.Open(t, s.url()).Await(fmt.Sprint("SELECT count(*) > ", round*500, " FROM t"), "t")
		if round%2 == 0 {
			must(t, consumer.Process.Kill())
			consumer = start()
			continue
		}
		must(t, s.cmd.Process.Kill())
		exitCode(t, s.cmd)
		s = startServer(t, dir, "--listen", "127.0.0.1:"+s.port)
	}
	db := feedtest.Open(t, s.url())
	db.Await("SELECT sum(next_offset) FROM fbsql_kafka_offsets", fmt.Sprint(messages))
	db.Want("SELECT count(*), count(DISTINCT n) FROM t", fmt.Sprint(messages, "|", messages))
}

func TestConsumeFromKcatAndReplay(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("kcat"); err != nil {
		t.Skip("kcat is not installed")
	}
	broker, db := startKafka(t), feedtest.Open(t, testserver.StartTiny(t).URL)
	for _, codec := range []string{"none", "gzip", "snappy", "lz4", "zstd"} {
		kcat := command(t, "kcat", "-P", "-b", broker, "-t", "events", "-p", "1", "-z", codec)
		kcat.Stdin = strings.NewReader(strings.Repeat(`{"n": 1}`+"\n", 20) + "oops\n")
		run(t, kcat).wantOutput(t, "")
	}
	run(t, consume(t, broker, db.URL)).wantFailure(t, "partition 1, offset 20: invalid JSON")
	db.Exec("DROP TABLE t, fbsql_kafka_offsets")

	log := filepath.Join(t.TempDir(), "log")
	consumer := consume(t, broker, db.URL, "--on-error", "skip", "--record", log)
	var said strings.Builder
	consumer.Stdout = &said
	must(t, consumer.Start())
	db.Await("SELECT sum(n), (SELECT count(*) FROM t_rejects) FROM t", "100|5")
	must(t, consumer.Process.Signal(syscall.SIGTERM))
	if code := exitCode(t, consumer); code != 0 || said.String() != "messages stored: 100, rejected: 5\n" {
		t.Errorf("exit code %d after %q", code, &said)
	}
	recorded, err := os.ReadFile(log)
	must(t, err)
	db.WantReplayed(recorded, "t")
}

func TestConsumeWithTLSAndSASL(t *testing.T) {
	t.Parallel()
	certificateFile, keyFile := testserver.Certificate(t)
	certificate, err := tls.LoadX509KeyPair(certificateFile, keyFile)
	must(t, err)
	trust := x509.NewCertPool()
	trust.AddCert(certificate.Leaf)
	mutual := &tls.Config{
		Certificates: []tls.Certificate{certificate}, RootCAs: trust, ClientCAs: trust,
		ClientAuth: tls.RequireAndVerifyClientCert,
	}
	broker := startKafka(t, kfake.TLS(mutual), kfake.EnableSASL(),
		kfake.Superuser("PLAIN", "me", "secret"), kfake.Superuser("SCRAM-SHA-256", "me", "secret"),
		kfake.Superuser("SCRAM-SHA-512", "me", "secret"))
	produceNumbers(t, 3, kgo.SeedBrokers(broker), kgo.DialTLSConfig(mutual),
		kgo.SASL(plain.Auth{User: "me", Pass: "secret"}.AsMechanism()))
	url := testserver.StartTiny(t).URL
	secure := func(mechanism, password string, more ...string) outcome {
		return run(t, consume(t, broker, url,
			append(more, "--max-msgs", "1", "--kafka-tls-cert", certificateFile, "--kafka-tls-key", keyFile,
				"--sasl-mechanism", mechanism, "--sasl-user", "me", "--sasl-password-file",
				writeFile(t, "password", password+"\n"))...))
	}
	for _, mechanism := range []string{"PLAIN", "scram-sha-256", "scram-sha-512"} {
		secure(mechanism, "secret", "--kafka-tls-ca", certificateFile).
			wantOutput(t, "messages stored: 1, rejected: 0\n")
	}
	secure("plain", "secret").wantFailure(t, "certificate")
	secure("plain", "wrong", "--kafka-tls-ca", certificateFile).wantFailure(t, "SASL")
	run(t, consume(t, broker, url, "--id-field", "n")).wantFailure(t, "exactly one")
}

func TestImportRecordsAndReplays(t *testing.T) {
	t.Parallel()
	db := feedtest.Open(t, testserver.StartTiny(t).URL)
	db.Exec("CREATE TABLE t (_id id, n int max 9, tags stringset, at timestamp)")
	log := filepath.Join(t.TempDir(), "log")
	load := func(rows string) outcome {
		return run(t, fbsql(t, "import", "--url", db.URL+"&TimeZone=Asia/Tokyo", "--table", "t", "--record", log,
			writeFile(t, "t.csv", "_id,n,tags,at\n"+rows)))
	}
	load("1,10,a,\n").wantFailure(t, "out of range")
	load("1,1,a;b,2024-05-06 07:08:09\n2,,c,\n").wantOutput(t, "Loaded 2 rows into t.\n")
	load("3,3,a,\n").wantFailure(t, "overwrites nothing")
	recorded, err := os.ReadFile(log)
	must(t, err)
	db.WantReplayed(recorded, "t")

	dir := t.TempDir()
	cut := run(t, fbsql(t, "replay", "--data-dir", dir, writeFile(t, "cut", string(recorded[:len(recorded)-30]))))
	if cut.code != 0 || !strings.Contains(cut.stderr, "truncated: it ends after batch 0, at byte ") {
		t.Errorf("%+v", cut)
	}
	run(t, fbsql(t, "sql", "--data-dir", dir, "-c", "SELECT * FROM t")).wantFailure(t, "42P01")
	run(t, fbsql(t, "replay", "--data-dir", dir, log)).wantOutput(t, "batches replayed: 1\n")
	run(t, fbsql(t, "sql", "--data-dir", dir, "--format", "csv", "-c", "SELECT count(*) FROM t")).
		wantOutput(t, "count\n2\n")
	run(t, fbsql(t, "replay", "--data-dir", dir, writeFile(t, "script", "DROP TABLE t;"))).wantFailure(t, "not a log")
}
