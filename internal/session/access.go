package session

import (
	"crypto/sha256"
	"regexp"
	"sync"

	"github.com/xdg-go/scram"

	"fbsql/catalog"
	"fbsql/internal/password"
	"fbsql/internal/sqlerr"
)

// Identity is the user that a client has authenticated as. The zero Identity is unauthenticated, and is let in, as an
// admin, only while no user exists.
type Identity struct {
	trusted bool
	user    catalog.RelationID
}

// Trusted is an admin that needs no password: a program that has opened the data directory itself.
var Trusted = Identity{trusted: true}

// HasUsers reports whether clients must authenticate.
func (db *DB) HasUsers() bool { return db.store.Schema().HasUsers() }

// Challenge returns the SCRAM keys of a user's password, and the Identity of a client that proves that it knows the
// password. For a name that cannot log in, it returns keys that no password matches.
func (db *DB) Challenge(name string) (scram.StoredCredentials, Identity) {
	user := db.login(name)
	return password.Keys(name, user.Verifier), Identity{user: user.ID}
}

func (db *DB) login(name string) catalog.User {
	if user, _ := db.store.Schema().User(name); user.CanLogIn() {
		return user
	}
	return catalog.User{}
}

// passwordCache remembers each user's last verified password, so that a client which sends it with every request does
// not pay for the slow hash each time.
type passwordCache struct {
	mu     sync.Mutex
	byUser map[catalog.RelationID][sha256.Size]byte
}

// Authenticate checks a password that the client sent in plain text.
func (db *DB) Authenticate(name, secret string) (Identity, error) {
	user := db.login(name)
	cache, fingerprint := &db.passwords, password.Fingerprint(user.Verifier, secret)
	cache.mu.Lock()
	known := cache.byUser[user.ID] == fingerprint
	cache.mu.Unlock()
	if !known {
		if !password.Matches(password.Keys(name, user.Verifier), secret) {
			return Identity{}, BadPassword(name)
		}
		cache.mu.Lock()
		cache.byUser[user.ID] = fingerprint
		cache.mu.Unlock()
	}
	return Identity{user: user.ID}, nil
}

// BadPassword is the one answer to a wrong password and to a user who does not exist.
func BadPassword(name string) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidPassword, "password authentication failed for user %q", name)
}

// identify sets a new connection's identity and access, or refuses the connection.
func (c *Conn) identify(identity Identity) error {
	if identity == (Identity{}) {
		if c.db.HasUsers() {
			return sqlerr.New(sqlerr.InvalidAuthorization, "the server requires a user name and password")
		}
		identity = Trusted
	}
	c.identity, c.access = identity, catalog.Admin
	if err := c.refreshAccess(); err != nil {
		return err
	}
	return nil
}

// refreshAccess reads the user's access from the latest commit, and not from the transaction's snapshot, so that a
// revocation holds from the next statement.
func (c *Conn) refreshAccess() *sqlerr.Error {
	if c.identity.trusted {
		return nil
	}
	if latest := c.db.store.Schema(); latest != c.accessFrom {
		user, _ := latest.User(c.user)
		if user.ID != c.identity.user || user.NoLogin {
			return sqlerr.New(sqlerr.InvalidAuthorization, "role %q is not permitted to log in", c.user)
		}
		c.access, c.accessFrom = user.Access(), latest
	}
	return nil
}

// require refuses an action to a user with less access.
func (c *Conn) require(access catalog.Access, action string) error {
	if c.access >= access {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied: %s needs %s access, and user %q is %s", action,
		access, c.user, c.access)
}

// canManage reports whether the connection may see and stop what a user is running.
func (c *Conn) canManage(user string) bool { return c.access == catalog.Admin || user == c.user }

// beforeSecret matches the text that may come before a password. It does not use the syntax tree, since a statement
// that does not parse may hold a password too.
var beforeSecret = regexp.MustCompile(`(?i)\b(create|alter)\s+(user|role)\b(\s+\w+)?|\bpassword\b`)

// Redact cuts a statement's text before anything that may be a password.
func Redact(text string) string {
	if found := beforeSecret.FindStringIndex(text); found != nil && found[1] < len(text) {
		return text[:found[1]] + " <hidden>"
	}
	return text
}
