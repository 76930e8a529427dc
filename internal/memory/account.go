// Package memory counts the bytes that statements hold, so that one past its limit fails and the
// server does not.
package memory

import (
	"math"
	"sync/atomic"

	"fbsql/internal/sqlerr"
)

// Account is a budget of bytes, safe for concurrent use. A nil Account has no limit.
type Account struct {
	owner  string
	limit  int64
	parent *Account
	used   atomic.Int64
}

// NewAccount returns a budget that also draws on parent. owner names it in errors.
func NewAccount(owner string, limit int64, parent *Account) *Account {
	return &Account{owner: owner, limit: limit, parent: parent}
}

// Grow takes bytes from the budget, or takes nothing and fails with 53200.
func (a *Account) Grow(bytes int64) error {
	if a == nil {
		return nil
	}
	if a.used.Add(bytes) > a.limit {
		a.used.Add(-bytes)
		return sqlerr.New(sqlerr.OutOfMemory, "out of memory: %s needs more than its limit of %d MB", a.owner,
			a.limit>>20)
	}
	err := a.parent.Grow(bytes)
	if err != nil {
		a.used.Add(-bytes)
	}
	return err
}

// Shrink gives back bytes that Grow took.
func (a *Account) Shrink(bytes int64) {
	for ; a != nil; a = a.parent {
		a.used.Add(-bytes)
	}
}

// Used returns the bytes that are taken.
func (a *Account) Used() int64 { return a.used.Load() }

// Close gives back all that the account holds.
func (a *Account) Close() {
	if a != nil {
		a.Shrink(a.used.Load())
	}
}

// Limit returns the most that the account could hold if all else were given back.
func (a *Account) Limit() int64 {
	limit := int64(math.MaxInt64)
	for ; a != nil; a = a.parent {
		limit = min(limit, a.limit)
	}
	return limit
}

// IsShort reports whether this budget or one that it draws on is over half taken. The other half is
// for what cannot spill, and for working on what has.
func (a *Account) IsShort() bool {
	for ; a != nil; a = a.parent {
		if a.used.Load() > a.limit/2 {
			return true
		}
	}
	return false
}

// Share returns an account that draws on a and has no limit of its own, so that its bytes can be given back at once.
func (a *Account) Share() *Account { return NewAccount("", math.MaxInt64, a) }
