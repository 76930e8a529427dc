package records

import (
	"cmp"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
)

const batchesPerBlock = 3

var errRefused = errors.New("refused")

// A batchLog collects the numbers of the batches that are emitted, and refuses one of them.
type batchLog struct {
	emitted []int
	refused int
	parsing atomic.Int32
}

type numberedBlock struct {
	log   *batchLog
	batch int
}

func (b *numberedBlock) Parse(flush func() bool) {
	b.log.parsing.Add(1)
	defer b.log.parsing.Add(-1)
	for n := 1; n < batchesPerBlock && flush(); n++ {
		b.batch++
	}
}

func (b *numberedBlock) Emit() error {
	if b.batch == b.log.refused {
		return errRefused
	}
	b.log.emitted = append(b.log.emitted, b.batch)
	return nil
}

func TestPipelineEmitsInOrderUntilAnError(t *testing.T) {
	const blocks = 10
	all := make([]int, blocks*batchesPerBlock)
	for i := range all {
		all[i] = i
	}
	for _, workers := range []int{0, 1, 4} {
		for refused := range len(all) + 1 {
			log, p := &batchLog{refused: refused}, Pipeline{Workers: workers}
			var err error
			for i := range blocks {
				err = cmp.Or(err, p.Add(&numberedBlock{log, i * batchesPerBlock}, 1))
			}
			err = cmp.Or(err, p.Drain())
			p.Close()
			if !slices.Equal(log.emitted, all[:refused]) || errors.Is(err, errRefused) != (refused < len(all)) {
				t.Errorf("%d workers, refusing batch %d: got %v and %v", workers, refused, log.emitted, err)
			}
			if n := log.parsing.Load(); n != 0 {
				t.Errorf("%d workers, refusing batch %d: %d blocks outlast Close", workers, refused, n)
			}
		}
	}
}

func TestPipelineBoundsReadingAhead(t *testing.T) {
	for blockBytes, maxWaiting := range map[int]int{BlockBytes: 3, maxQueuedBytes: 1, MaxBytes: 0} {
		log, p := &batchLog{refused: -1}, Pipeline{Workers: 2}
		for added := 1; added <= 10; added++ {
			err := p.Add(&numberedBlock{log: log}, blockBytes)
			if waiting := added - len(log.emitted)/batchesPerBlock; err != nil || waiting != min(added, maxWaiting) {
				t.Errorf("%d of %d blocks of %d bytes are waiting: %v", waiting, added, blockBytes, err)
			}
		}
		p.Close()
	}
}
