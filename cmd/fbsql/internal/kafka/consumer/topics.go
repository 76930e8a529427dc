package consumer

import (
	"context"
	"encoding/base64"
	"errors"
	"slices"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fbsql/internal/sqlerr"
)

// A topicID tells a topic from others that have had its name. It is empty if unknown: Kafka before 2.8
// has none.
type topicID string

// topicIDs maps the names of topics to their ids.
type topicIDs map[string]topicID

// formatTopicID formats an id as Kafka's own tools do.
func formatTopicID(id [16]byte) topicID {
	if id == [16]byte{} {
		return ""
	}
	return topicID(base64.RawURLEncoding.EncodeToString(id[:]))
}

func (id topicID) differs(other topicID) bool { return id != other && id != "" && other != "" }

func topicsOf(partitions []partition) []string {
	var topics []string
	for _, p := range partitions {
		topics = append(topics, p.topic)
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}

func metadataRequest(topics []string) *kmsg.MetadataRequest {
	request := kmsg.NewPtrMetadataRequest()
	for _, topic := range topics {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &topic})
	}
	return request
}

// describeTopics returns the ids and the partitions of those topics that exist.
func describeTopics(ctx context.Context, client *kgo.Client, topics []string) (topicIDs, []partition, error) {
	response, err := metadataRequest(topics).RequestWith(ctx, client)
	if err != nil {
		return nil, nil, asTransient(ctx, "topics", err)
	}
	ids := topicIDs{}
	var partitions []partition
	for _, topic := range response.Topics {
		switch err := kerr.ErrorForCode(topic.ErrorCode); {
		case errors.Is(err, kerr.UnknownTopicOrPartition), topic.Topic == nil:
			continue
		case err != nil:
			return nil, nil, asTransient(ctx, "topics", err)
		}
		ids[*topic.Topic] = formatTopicID(topic.TopicID)
		for _, p := range topic.Partitions {
			partitions = append(partitions, partition{*topic.Topic, p.Partition})
		}
	}
	return ids, partitions, nil
}

// The special timestamps with which ListOffsets asks for the last or first offset of a partition.
const (
	latest   = -1
	earliest = -2
)

// readCommitted is the isolation level at which a partition ends before its first open transaction.
const readCommitted = 1

func listOffsets(ctx context.Context, client *kgo.Client, partitions []partition, at int64) (offsets, error) {
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = readCommitted
	topics := topicsOf(partitions)
	for _, topic := range topics {
		request.Topics = append(request.Topics, kmsg.ListOffsetsRequestTopic{Topic: topic})
	}
	for _, p := range partitions {
		asked := kmsg.NewListOffsetsRequestTopicPartition()
		asked.Partition, asked.Timestamp = p.number, at
		topic := &request.Topics[slices.Index(topics, p.topic)]
		topic.Partitions = append(topic.Partitions, asked)
	}
	found := offsets{}
	response, err := request.RequestWith(ctx, client)
	if err == nil {
		for _, topic := range response.Topics {
			for _, p := range topic.Partitions {
				found[partition{topic.Topic, p.Partition}] = p.Offset
				err = errors.Join(err, kerr.ErrorForCode(p.ErrorCode))
			}
		}
	}
	return found, asTransient(ctx, "offsets", err)
}

// asTransient turns the error of a request to Kafka into one that is retried, unless it is permanent. what names the
// subject of the request.
func asTransient(ctx context.Context, what string, err error) error {
	if err == nil || ctx.Err() != nil || isPermanent(err) {
		return err
	}
	return sqlerr.New(sqlerr.ConnectionFailure, "Kafka does not tell its %s: %v", what, err)
}
