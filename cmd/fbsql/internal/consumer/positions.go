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

// offsets has the offset of each partition's next message.
type offsets map[partition]int64

func (o offsets) partitions() []partition { return slices.Collect(maps.Keys(o)) }

// positions remembers the highest offsets seen in the database. It is safe for concurrent use.
type positions struct {
	mu    sync.Mutex
	known offsets
	// owned has the partitions that the group has given us. Only reports need it.
	owned map[partition]bool
}

func (p *positions) raise(seen offsets) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.known == nil {
		p.known, p.owned = offsets{}, map[partition]bool{}
	}
	for partition, offset := range seen {
		p.known[partition] = max(p.known[partition], offset)
	}
}

func (p *positions) own(starts offsets) {
	p.raise(starts)
	p.mu.Lock()
	defer p.mu.Unlock()
	for partition := range starts {
		p.owned[partition] = true
	}
}

func (p *positions) disown(lost map[string][]int32) {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.owned, func(p partition, _ bool) bool { return slices.Contains(lost[p.topic], p.number) })
}

func (p *positions) all() offsets {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.known)
}

func (p *positions) ours() offsets {
	p.mu.Lock()
	defer p.mu.Unlock()
	ours := offsets{}
	for partition := range p.owned {
		ours[partition] = p.known[partition]
	}
	return ours
}
