package catalog

import "slices"

// Access is what a user may do. Each level includes those before it.
type Access uint8

// The levels of access.
const (
	ReadOnly Access = iota
	ReadWrite
	Admin
)

func (a Access) String() string { return [...]string{"read-only", "read-write", "admin"}[a] }

// User is a login.
type User struct {
	// ID comes from the same sequence as the ids of relations.
	ID        RelationID `json:"id"`
	Name      string     `json:"name"`
	Superuser bool       `json:"superuser,omitempty"`
	// Writes is membership of pg_write_all_data.
	Writes  bool `json:"writes,omitempty"`
	NoLogin bool `json:"no_login,omitempty"`
	// Verifier checks a password without revealing it, in PostgreSQL's SCRAM-SHA-256 form.
	Verifier string `json:"verifier,omitempty"`
}

// Access returns what the user may do.
func (u User) Access() Access {
	switch {
	case u.Superuser:
		return Admin
	case u.Writes:
		return ReadWrite
	}
	return ReadOnly
}

// CanLogIn reports whether the user has a password and may use it.
func (u User) CanLogIn() bool { return u.Verifier != "" && !u.NoLogin }

// Users returns a copy of all users, in order of creation.
func (s *Schema) Users() []User { return slices.Clone(s.users) }

// User returns the user of this name.
func (s *Schema) User(name string) (User, bool) {
	if i := slices.IndexFunc(s.users, func(u User) bool { return u.Name == name }); i >= 0 {
		return s.users[i], true
	}
	return User{}, false
}

// HasUsers reports whether any user exists.
func (s *Schema) HasUsers() bool { return len(s.users) > 0 }

// WithUsers returns s with these users in place of its own.
func (s *Schema) WithUsers(users []User) *Schema {
	next := *s
	next.users = slices.Clone(users)
	return &next
}
