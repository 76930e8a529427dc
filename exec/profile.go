package exec

import (
	"sync"
	"sync/atomic"
	"time"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// measure is what EXPLAIN ANALYZE shows of an operator or a bitmap.
type measure struct {
	ran                  atomic.Bool
	rows, nanos, spilled atomic.Int64
}

func (m *measure) add(rows int, elapsed time.Duration) {
	m.ran.Store(true)
	m.rows.Add(int64(rows))
	m.nanos.Add(int64(elapsed))
}

// profile gathers measures. A nil profile gathers nothing.
type profile struct {
	mu      sync.Mutex
	nodes   map[plan.Node]*measure
	bitmaps map[*plan.Bitmap]*measure
	// scans and filters have the bitmap that each last ran with.
	scans   map[*plan.Scan]*plan.Bitmap
	filters map[*plan.Expr]*plan.Bitmap
}

func newProfile() *profile {
	return &profile{
		nodes: map[plan.Node]*measure{}, bitmaps: map[*plan.Bitmap]*measure{},
		scans: map[*plan.Scan]*plan.Bitmap{}, filters: map[*plan.Expr]*plan.Bitmap{},
	}
}

func measureOf[K comparable](p *profile, measures map[K]*measure, key K) *measure {
	p.mu.Lock()
	defer p.mu.Unlock()
	if measures[key] == nil {
		measures[key] = &measure{}
	}
	return measures[key]
}

func (p *profile) ofNode(node plan.Node) *measure {
	if p == nil {
		return nil
	}
	return measureOf(p, p.nodes, node)
}

func (p *profile) ofBitmap(b *plan.Bitmap) *measure {
	if p == nil {
		return nil
	}
	return measureOf(p, p.bitmaps, b)
}

func (p *profile) noteBitmap(scan *plan.Scan, b *plan.Bitmap) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.forget(p.scans[scan])
		p.scans[scan] = b
	}
}

func (p *profile) noteFilter(filter *plan.Expr, b *plan.Bitmap) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.forget(p.filters[filter])
		p.filters[filter] = b
	}
}

// forget keeps a correlated subquery from leaving a tree of measures for each row.
func (p *profile) forget(b *plan.Bitmap) {
	if b != nil {
		delete(p.bitmaps, b)
		for _, arg := range b.Args {
			p.forget(arg)
		}
	}
}

// watch counts what an operator yields, and times it with its inputs but without its readers.
func (p *profile) watch(node plan.Node, out reader) (watched reader, finish func()) {
	m, start, sinks := p.ofNode(node), time.Now(), int64(0)
	var reading atomic.Int64
	watched = out.through(func(emit sink) sink {
		sinks++
		return func(b *types.Batch) error {
			defer func(start time.Time) { reading.Add(int64(time.Since(start))) }(time.Now())
			m.add(b.Len, 0)
			return emit(b)
		}
	})
	return watched, func() { m.add(0, max(0, time.Since(start)-time.Duration(reading.Load()/max(sinks, 1)))) }
}
