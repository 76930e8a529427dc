// Package parallel spreads a statement's work over the cores.
package parallel

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"fbsql/internal/sqlerr"
)

// Cores is how many goroutines can compute at once. It is read before the server adds spare threads.
var Cores = runtime.GOMAXPROCS(0)

// Workers returns how many goroutines should share this many tasks.
func Workers(tasks int) int { return max(1, min(tasks, Cores)) }

// Each calls do for every task in [0, tasks), on the given number of workers, of which the caller is
// number 0. Tasks start in order, and none starts after a failure. It returns the error of the first
// task that failed, a panic included.
func Each(tasks, workers int, do func(worker, task int) error) error {
	if workers == 1 {
		for task := range tasks {
			if err := do(0, task); err != nil {
				return err
			}
		}
		return nil
	}
	var (
		next       atomic.Int64
		running    sync.WaitGroup
		mu         sync.Mutex
		failure    error
		failedTask = tasks
	)
	// Waiting for tasks rather than goroutines spares the caller a worker that is slow to wake.
	running.Add(tasks)
	var failed atomic.Bool
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < tasks; task = int(next.Add(1)) - 1 {
			if !failed.Load() {
				if err := guarded(do, worker, task); err != nil {
					failed.Store(true)
					mu.Lock()
					if task < failedTask {
						failure, failedTask = err, task
					}
					mu.Unlock()
				}
			}
			running.Done()
		}
	}
	for worker := 1; worker < workers; worker++ {
		go work(worker)
	}
	work(0)
	running.Wait()
	return failure
}

func guarded(do func(worker, task int) error, worker, task int) (err error) {
	defer sqlerr.Recover(&err)
	// A mapped file that the disk cannot read must not end the process.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	return do(worker, task)
}
