package consumer

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl"
)

const (
	// These bound what each broker's fetch holds in memory.
	maxFetchBytes     = 8 << 20
	maxPartitionBytes = 2 << 20
	// fetchWait is also how long a partition that was just assigned may wait to join the fetches.
	fetchWait     = 500 * time.Millisecond
	leaveTimeout  = 3 * time.Second
	warningPause  = 5 * time.Second
	retryPause    = 200 * time.Millisecond
	maxRetryPause = 5 * time.Second
	// maxMetadataAge is how long a new topic or partition may go unnoticed.
	maxMetadataAge = 10 * time.Second
)

// Kafka says what to read, and how to reach it. TLS and SASL are optional.
type Kafka struct {
	Hosts, Topics  []string
	Group          string
	SessionTimeout time.Duration
	TLS            *tls.Config
	SASL           sasl.Mechanism
}

func (k *Kafka) newClient(ctx context.Context, more ...kgo.Opt) (*kgo.Client, error) {
	more = append(more, kgo.WithContext(ctx), kgo.SeedBrokers(k.Hosts...), kgo.ClientID("fbsql"),
		kgo.DisableClientMetrics())
	if k.TLS != nil {
		more = append(more, kgo.DialTLSConfig(k.TLS))
	}
	if k.SASL != nil {
		more = append(more, kgo.SASL(k.SASL))
	}
	return kgo.NewClient(more...)
}

// check fails on a wrong address, certificate or password. A group member would retry those forever.
func (k *Kafka) check(ctx context.Context, client *kgo.Client, log *slog.Logger) error {
	limited, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	request := metadataRequest(k.Topics)
	response, err := request.RequestWith(limited, client)
	for pause := newBackoff(); err != nil && !isPermanent(err); {
		// Some brokers answer a wrong password by hanging up.
		if k.SASL != nil && errors.Is(err, io.EOF) {
			return fmt.Errorf("the broker hung up; check the SASL user and password, and whether it wants TLS: %w", err)
		}
		log.Warn("waiting for Kafka", "cause", err)
		if pause.Wait(limited) != nil {
			break
		}
		response, err = request.RequestWith(limited, client)
	}
	if err != nil {
		return errors.Join(ctx.Err(), fmt.Errorf("cannot reach Kafka at %v: %w", k.Hosts, err))
	}
	for _, topic := range response.Topics {
		if err := kerr.ErrorForCode(topic.ErrorCode); err != nil && topic.Topic != nil {
			if isPermanent(err) {
				return fmt.Errorf("topic %s: %w", *topic.Topic, err)
			}
			log.Warn("waiting for the topic", "topic", *topic.Topic, "cause", err)
		}
	}
	return nil
}

var permanentErrors = []error{
	kerr.SaslAuthenticationFailed, kerr.UnsupportedSaslMechanism, kerr.IllegalSaslState, kerr.TopicAuthorizationFailed,
	kerr.GroupAuthorizationFailed, kerr.InvalidTopicException, kerr.InvalidGroupID, kerr.InvalidSessionTimeout,
	kerr.InconsistentGroupProtocol,
}

// isPermanent reports whether an error will last until someone changes the configuration.
func isPermanent(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	matches := func(target error) bool { return errors.Is(err, target) }
	return untrusted || slices.ContainsFunc(permanentErrors, matches)
}

// join enters the group, and returns how to leave it.
func (s *session) join() (leave func(), err error) {
	ctx, cancel := context.WithCancel(context.Background())
	created := make(chan struct{})
	defer close(created)
	revoke := func(_ context.Context, _ *kgo.Client, lost map[string][]int32) { s.positions.revoke(lost) }
	type assignment = map[string]map[int32]kgo.Offset
	seek := func(ctx context.Context, assigned assignment) (assignment, error) {
		<-created
		return assigned, s.seek(ctx, assigned)
	}
	metadataAge := min(s.Kafka.SessionTimeout, maxMetadataAge)
	s.decompression = &decompressionLimit{Decompressor: s.decompressor}
	s.client, err = s.Kafka.newClient(ctx,
		kgo.ConsumerGroup(s.Kafka.Group), kgo.ConsumeTopics(s.Kafka.Topics...),
		kgo.SessionTimeout(s.Kafka.SessionTimeout), kgo.HeartbeatInterval(s.Kafka.SessionTimeout/10),
		kgo.AdjustFetchOffsetsFn(seek),
		kgo.OnPartitionsRevoked(revoke), kgo.OnPartitionsLost(revoke),
		// An offset outside the log ends the session, and seek then says what happened to it.
		kgo.ConsumeResetOffset(kgo.NoResetOffset()),
		kgo.MetadataMaxAge(metadataAge), kgo.MetadataMinAge(metadataAge/2),
		// The client reports a recreated topic only at the sixth failure, so its pauses stay short.
		kgo.RetryBackoffFn(func(failures int) time.Duration {
			return min(time.Duration(failures)*retryPause, maxRetryPause)
		}),
		kgo.WithDecompressor(s.decompression),
		// Without the markers of producers' transactions, the lag would never reach 0.
		kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.KeepControlRecords(),
		kgo.FetchMaxBytes(maxFetchBytes), kgo.FetchMaxPartitionBytes(maxPartitionBytes), kgo.FetchMaxWait(fetchWait),
		// The group's own offsets are kept for monitoring tools, and never read.
		kgo.AutoCommitMarks(),
		kgo.WithHooks(&outageWarner{log: s.Log}))
	if err != nil {
		cancel()
		return nil, err
	}
	return func() {
		defer time.AfterFunc(leaveTimeout, cancel).Stop()
		_ = s.client.CommitMarkedOffsets(ctx)
		s.client.Close()
		cancel()
	}, nil
}

// An outageWarner logs failed connections to brokers, which the client retries silently.
type outageWarner struct {
	log  *slog.Logger
	last atomic.Int64
}

func (w *outageWarner) OnBrokerConnect(broker kgo.BrokerMetadata, _ time.Duration, _ net.Conn, err error) {
	if err != nil && !errors.Is(err, context.Canceled) && time.Since(time.Unix(0, w.last.Load())) > warningPause {
		w.last.Store(time.Now().UnixNano())
		w.log.Warn("cannot reach a broker; trying again", "host", broker.Host, "port", broker.Port, "cause", err)
	}
}
