package storage

import "context"

// ctxMutex is a mutex whose Lock can be cancelled. Its zero value is not usable; see newCtxMutex.
type ctxMutex chan struct{}

func newCtxMutex() ctxMutex { return make(ctxMutex, 1) }

// Lock takes the mutex, or fails with the cause of ctx's end.
func (m ctxMutex) Lock(ctx context.Context) error {
	select {
	case m <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// LockUncancellable takes the mutex however long that takes.
func (m ctxMutex) LockUncancellable() { m <- struct{}{} }

// Unlock releases the mutex.
func (m ctxMutex) Unlock() { <-m }
