// Package password makes and checks verifiers in PostgreSQL's SCRAM-SHA-256 form, which prove a
// password without revealing it. Its functions are safe for concurrent use.
package password

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"regexp"
	"strconv"

	"github.com/xdg-go/scram"

	"fbsql/internal/sqlerr"
)

const (
	iterations = 4096
	// maxIterations bounds the work that one login over HTTP can ask for.
	maxIterations = 1_000_000
	saltBytes     = 16
)

var (
	verifierForm = regexp.MustCompile(`^SCRAM-SHA-256\$(\d+):([^$]+)\$([^:]+):(.+)$`)
	md5Form      = regexp.MustCompile(`^md5[0-9a-f]{32}$`)
	// processKey keys fingerprints, so that they are stable while the server runs and nobody else can compute them.
	processKey = []byte(rand.Text())
)

// Verifier returns what to store for a password. One that is a verifier already, as psql's \password
// sends it, is kept as it is.
func Verifier(password string) (string, error) {
	if _, ok := parse(password); ok {
		return password, nil
	}
	switch {
	case password == "":
		return "", sqlerr.New(sqlerr.InvalidParameterValue, "a password cannot be empty")
	case md5Form.MatchString(password):
		return "", sqlerr.Unsupported("a password hashed with MD5")
	case verifierForm.MatchString(password):
		return "", sqlerr.New(sqlerr.InvalidParameterValue,
			"the SCRAM-SHA-256 verifier is malformed, or has over %d iterations", maxIterations)
	}
	salt := make([]byte, saltBytes)
	rand.Read(salt)
	keys, err := derive(password, scram.KeyFactors{Salt: string(salt), Iters: iterations})
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("SCRAM-SHA-256$%d:%s$%s:%s", iterations, encode(salt), encode(keys.StoredKey),
		encode(keys.ServerKey)), err
}

// derive normalises the password if it can, and otherwise takes its bytes, as PostgreSQL's clients do.
func derive(password string, factors scram.KeyFactors) (scram.StoredCredentials, error) {
	client, err := scram.SHA256.NewClient("", password, "")
	if err != nil {
		if client, err = scram.SHA256.NewClientUnprepped("", password, ""); err != nil {
			return scram.StoredCredentials{}, err
		}
	}
	return client.GetStoredCredentialsWithError(factors)
}

func parse(verifier string) (keys scram.StoredCredentials, ok bool) {
	parts := verifierForm.FindStringSubmatch(verifier)
	if parts == nil {
		return keys, false
	}
	ok = true
	decode := func(text string) []byte {
		decoded, err := base64.StdEncoding.DecodeString(text)
		ok = ok && err == nil
		return decoded
	}
	keys.Iters, _ = strconv.Atoi(parts[1]) // One that overflows is out of range below.
	keys.Salt, keys.StoredKey, keys.ServerKey = string(decode(parts[2])), decode(parts[3]), decode(parts[4])
	return keys, ok && keys.Iters > 0 && keys.Iters <= maxIterations && len(keys.StoredKey) == sha256.Size &&
		len(keys.ServerKey) == sha256.Size
}

// Keys returns what a verifier holds. Without one, it returns keys that look like a real user's and
// that no password matches, so that a stranger cannot learn which users exist.
func Keys(user, verifier string) scram.StoredCredentials {
	if keys, ok := parse(verifier); ok {
		return keys
	}
	salt, key := Fingerprint("salt", user), Fingerprint("key", user)
	return scram.StoredCredentials{
		KeyFactors: scram.KeyFactors{Salt: string(salt[:saltBytes]), Iters: iterations}, StoredKey: key[:],
		ServerKey: key[:],
	}
}

// Matches reports whether the keys are those of a password.
func Matches(keys scram.StoredCredentials, password string) bool {
	derived, err := derive(password, keys.KeyFactors)
	return err == nil && hmac.Equal(derived.StoredKey, keys.StoredKey)
}

// Fingerprint returns a keyed hash of two secrets, which is valid only within this process. The first must hold no NUL.
func Fingerprint(first, second string) [sha256.Size]byte {
	mac := hmac.New(sha256.New, processKey)
	mac.Write([]byte(first + "\x00" + second))
	return [sha256.Size]byte(mac.Sum(nil))
}
