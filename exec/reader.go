package exec

import (
	"errors"

	"fbsql/internal/parallel"
	"fbsql/internal/types"
)

// sink takes a batch, which is not empty and lasts until it returns.
type sink func(*types.Batch) error

// reader is what an operator yields to. If parallel, it takes rows from several workers at once, each
// with a sink of its own. newSink is called on the goroutine that runs the operator.
//
// A worker keeps in *task the number of the piece of work that its rows come from. Sorting rows by that,
// stably, gives the order in which one worker would have yielded them.
type reader struct {
	parallel bool
	newSink  func(task *int) sink
}

func serial(s sink) reader { return reader{newSink: func(*int) sink { return s }} }

// oneSink returns the sink of an operator that yields from one goroutine.
func (r reader) oneSink() sink { return r.newSink(new(int)) }

// through returns a reader that passes each worker's batches through a stage of its own.
func (r reader) through(stage func(next sink) sink) reader {
	return reader{r.parallel, func(task *int) sink { return stage(r.newSink(task)) }}
}

// phases lets several runs yield to one reader in turn. It reuses the reader's sinks, and numbers each
// run's tasks after those of the last.
type phases struct {
	out   reader
	sinks []sink
	tasks []*int
}

// next returns the reader for a run that starts when the last has ended.
func (p *phases) next() reader {
	if !p.out.parallel && len(p.sinks) > 0 {
		return serial(p.sinks[0])
	}
	first, used := 0, 0
	for _, task := range p.tasks {
		first = max(first, *task+1)
	}
	return reader{p.out.parallel, func(own *int) sink {
		if used == len(p.sinks) {
			p.tasks = append(p.tasks, new(int))
			p.sinks = append(p.sinks, p.out.newSink(p.tasks[used]))
		}
		emit, task := p.sinks[used], p.tasks[used]
		used++
		return func(b *types.Batch) error {
			*task = first + *own
			return emit(b)
		}
	}}
}

// producer is one worker's way to do a task in two steps: prepare, which may be nil, and then emit.
type producer struct {
	prepare func(task int) error
	emit    func(task int, emit sink) error
}

// produce does tasks on all cores. A serial reader gets their rows in order and on the caller's goroutine,
// so for that only their preparation runs side by side.
func (rc *runContext) produce(tasks int, out reader, newProducer func() producer) error {
	producers := []producer{newProducer()}
	for len(producers) < rc.workers(tasks) && (out.parallel || producers[0].prepare != nil) {
		producers = append(producers, newProducer())
	}
	prepare := func(worker, task int) error {
		if err := rc.interrupted(); err != nil || producers[worker].prepare == nil {
			return err
		}
		return producers[worker].prepare(task)
	}
	if out.parallel {
		sinks, current := make([]sink, len(producers)), make([]*int, len(producers))
		for w := range sinks {
			current[w] = new(int)
			sinks[w] = out.newSink(current[w])
		}
		return parallel.Each(tasks, len(producers), func(w, task int) error {
			if err := prepare(w, task); err != nil {
				return err
			}
			*current[w] = task
			return producers[w].emit(task, sinks[w])
		})
	}
	emit := out.oneSink()
	for first := 0; first < tasks; first += len(producers) {
		wave := min(len(producers), tasks-first)
		err := parallel.Each(wave, wave, func(_, w int) error { return prepare(w, first+w) })
		for w := 0; w < wave && err == nil; w++ {
			err = producers[w].emit(first+w, emit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// workers returns how many goroutines should share some tasks.
func (rc *runContext) workers(tasks int) int {
	if rc.Env.Plain {
		return 1
	}
	return parallel.Workers(tasks)
}

// stop is how a sink ends its input early. Each is its own error, so that it stops nothing further up.
type stop struct{ _ byte }

func (*stop) Error() string { return "the reader has all that it needs" }

func (s *stop) absorb(err error) error {
	if errors.Is(err, s) {
		return nil
	}
	return err
}
