package types

import "time"

// Env is what text forms and casts need from the connection. It is fixed while a statement runs.
// A nil or zero Env means UTC and the present.
type Env struct {
	Zone *time.Location
	// Now is when the transaction began.
	Now time.Time
	// Objects resolves regclass and the other reg types. Without it they read and print as numbers.
	Objects Objects
}

// Objects translates between the names and OIDs of catalog objects of a kind such as RegClass.
type Objects interface {
	ObjectID(kind Kind, name string) (uint32, error)
	ObjectName(kind Kind, oid uint32) (string, bool)
}

func (e *Env) zone() *time.Location {
	if e == nil || e.Zone == nil {
		return time.UTC
	}
	return e.Zone
}

func (e *Env) now() time.Time {
	if e == nil || e.Now.IsZero() {
		return time.Now()
	}
	return e.Now
}
