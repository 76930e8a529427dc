package catalog

import "slices"

// Access is what a user may do.
type Access string

// The degrees of access.
const (
	ReadOnly  Access = "read-only"
	ReadWrite Access = "read-write"
	Admin     Access = "admin"
)

// User is a login.
type User struct {
	// ID comes from the same sequence as the ids of relations.
	ID     RelationID `json:"id"`
	Name   string     `json:"name"`
	Access Access     `json:"access"`
	// Verifier checks a password without revealing it, in PostgreSQL's SCRAM-SHA-256 form. A user
	// without one cannot log in.
	Verifier string `json:"verifier,omitempty"`
}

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
