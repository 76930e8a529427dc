package pgwire

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/xdg-go/scram"

	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
)

// The SASL mechanisms. The second also proves that both ends see the same certificate.
const (
	plainSCRAM = "SCRAM-SHA-256"
	boundSCRAM = "SCRAM-SHA-256-PLUS"
)

// startTLS answers a request for TLS, and goes on inside it.
func (c *conn) startTLS() error {
	// Bytes that were sent before the handshake could have been injected by an attacker.
	if c.in.source.Buffered() > 0 {
		return violation("received unencrypted data after SSL request")
	}
	if _, err := c.socket.Write([]byte{'S'}); err != nil {
		return err
	}
	c.encrypted = tls.Server(c.socket, c.server.options.TLS)
	c.in.source.Reset(c.encrypted)
	c.out.socket = c.encrypted
	return c.encrypted.Handshake()
}

// authenticate has the client prove who it is, if it must.
func (c *conn) authenticate(startup *session.Startup) error {
	options, db := &c.server.options, c.server.db
	switch {
	case options.TLS != nil && c.encrypted == nil:
		return sqlerr.New(sqlerr.InvalidAuthorization, "the server requires TLS").
			WithHint("Connect with sslmode=verify-full.")
	case options.Trust:
		startup.Identity = session.Trusted
	case db.HasUsers():
		keys, identity := db.Challenge(startup.User)
		proven, err := c.exchangeSCRAM(keys)
		if err != nil {
			return err
		}
		if !proven {
			slog.Warn("login failed", "user", startup.User, "address", startup.Address)
			return session.BadPassword(startup.User)
		}
		startup.Identity = identity
	}
	return nil
}

func (c *conn) exchangeSCRAM(keys scram.StoredCredentials) (bool, error) {
	// The name in the exchange is ignored, as the startup packet has given one.
	server, err := scram.SHA256.NewServer(func(string) (scram.StoredCredentials, error) { return keys, nil })
	if err != nil {
		return false, err
	}
	mechanisms, binding := []string{plainSCRAM}, channelBinding(c.server.options.TLS)
	if binding.IsSupported() {
		mechanisms = []string{boundSCRAM, plainSCRAM}
	}
	body, err := c.roundTripSASL(&pgproto3.AuthenticationSASL{AuthMechanisms: mechanisms})
	if err != nil {
		return false, err
	}
	var first pgproto3.SASLInitialResponse
	if first.Decode(body) != nil || !slices.Contains(mechanisms, first.AuthMechanism) {
		return false, violation("client selected an invalid SASL authentication mechanism")
	}
	conversation := server.NewConversationWithChannelBinding(binding)
	if first.AuthMechanism == boundSCRAM {
		conversation = server.NewConversationWithChannelBindingRequired(binding)
	}
	challenge, err := conversation.Step(string(first.Data))
	if err != nil {
		return false, violation("malformed SCRAM message: %v", err)
	}
	if body, err = c.roundTripSASL(&pgproto3.AuthenticationSASLContinue{Data: []byte(challenge)}); err != nil {
		return false, err
	}
	signature, _ := conversation.Step(string(body)) // The client is not told why its proof is wrong.
	if conversation.Valid() {
		c.out.send(&pgproto3.AuthenticationSASLFinal{Data: []byte(signature)})
	}
	return conversation.Valid(), nil
}

// roundTripSASL sends one step of authentication and returns the client's answer.
func (c *conn) roundTripSASL(message pgproto3.BackendMessage) ([]byte, error) {
	c.out.send(message)
	if err := c.out.flush(); err != nil {
		return nil, err
	}
	kind, err := c.in.source.ReadByte()
	if err != nil {
		return nil, err
	}
	if kind != 'p' {
		return nil, violation("expected SASL response, got message type %d", kind)
	}
	return c.in.readSized(maxStartupBytes)
}

// channelBinding returns RFC 5929's hash of the server's one certificate, where that is defined.
func channelBinding(config *tls.Config) scram.ChannelBinding {
	hasOneCertificate := config != nil && len(config.Certificates) == 1 && config.GetCertificate == nil
	if !hasOneCertificate || config.Certificates[0].Leaf == nil {
		return scram.ChannelBinding{}
	}
	leaf := config.Certificates[0].Leaf
	var algorithm crypto.Hash
	switch leaf.SignatureAlgorithm {
	case x509.SHA256WithRSA, x509.ECDSAWithSHA256:
		algorithm = crypto.SHA256
	case x509.SHA384WithRSA, x509.ECDSAWithSHA384:
		algorithm = crypto.SHA384
	case x509.SHA512WithRSA, x509.ECDSAWithSHA512:
		algorithm = crypto.SHA512
	default:
		return scram.ChannelBinding{}
	}
	hash := algorithm.New()
	hash.Write(leaf.Raw)
	return scram.ChannelBinding{Type: scram.ChannelBindingTLSServerEndpoint, Data: hash.Sum(nil)}
}
