package consumer

import (
	"fmt"
	"maps"
	"slices"
	"sync"
)

type partition struct {
	topic  string
	number int32
}

func (p partition) String() string { return fmt.Sprintf("topic %s, partition %d", p.topic, p.number) }

// unknownEpoch is the leader epoch of an offset that comes from the database, which stores none.
const unknownEpoch = -1

// offsets has the offset of each partition's next message.
type offsets map[partition]int64

func (o offsets) partitions() []partition { return slices.Collect(maps.Keys(o)) }

// positions remembers the highest offsets seen in the database. It is safe for concurrent use.
type positions struct {
	mu    sync.Mutex
	known offsets
	// ids has the id of each topic in known.
	ids topicIDs
	// assigned has the partitions that the group has assigned to this consumer. Only reports need it.
	assigned map[partition]bool
}

func (p *positions) raise(seen offsets) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.known == nil {
		p.known, p.ids, p.assigned = offsets{}, topicIDs{}, map[partition]bool{}
	}
	for partition, offset := range seen {
		p.known[partition] = max(p.known[partition], offset)
	}
}

// assign records newly assigned partitions and their offsets. It fails if a topic's id has changed since earlier
// offsets were read.
func (p *positions) assign(starts offsets, ids topicIDs) error {
	for topic, known := range p.topicIDs() {
		if known.differs(ids[topic]) {
			return fmt.Errorf("%w: topic %s has another id", errStartOver, topic)
		}
	}
	p.raise(starts)
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.Copy(p.ids, ids)
	for partition := range starts {
		p.assigned[partition] = true
	}
	return nil
}

func (p *positions) topicIDs() topicIDs {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.ids)
}

func (p *positions) revoke(lost map[string][]int32) {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.assigned, func(p partition, _ bool) bool { return slices.Contains(lost[p.topic], p.number) })
}

func (p *positions) all() offsets {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.known)
}

func (p *positions) ofAssigned() offsets {
	p.mu.Lock()
	defer p.mu.Unlock()
	ours := offsets{}
	for partition := range p.assigned {
		ours[partition] = p.known[partition]
	}
	return ours
}
