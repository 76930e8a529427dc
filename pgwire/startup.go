package pgwire

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
)

// The codes that stand in place of a version in a connection's first packets.
const (
	cancelRequest = 1234<<16 | 5678
	sslRequest    = 1234<<16 | 5679
	gssRequest    = 1234<<16 | 5680
)

const maxStartupBytes = 10000

// startup reads packets until one asks for a session, and opens it. A cancel request opens no session.
func (c *conn) startup() error {
	if err := c.socket.SetDeadline(time.Now().Add(cmp.Or(c.server.options.StartupTimeout, time.Minute))); err != nil {
		return err
	}
	var answered []uint32
	for !c.server.stopping.Load() {
		packet, err := c.in.readSized(maxStartupBytes)
		if err != nil {
			return err
		}
		if len(packet) < 4 {
			return violation("invalid length of startup packet")
		}
		switch code := binary.BigEndian.Uint32(packet); {
		case code == cancelRequest:
			var request pgproto3.CancelRequest
			if request.Decode(packet) == nil {
				c.server.db.Cancel(int32(request.ProcessID), request.SecretKey)
			}
			return nil
		case (code == sslRequest || code == gssRequest) && c.encrypted == nil && !slices.Contains(answered, code):
			answered = append(answered, code)
			if code == sslRequest && c.server.options.TLS != nil {
				err = c.startTLS()
			} else {
				_, err = c.socket.Write([]byte{'N'})
			}
			if err != nil {
				return err
			}
		case code>>16 == 3:
			return c.openSession(packet)
		default:
			return sqlerr.New(sqlerr.FeatureNotSupported, "unsupported frontend protocol %d.%d: server supports 3.0",
				code>>16, code&0xffff)
		}
	}
	return session.ErrShutdown
}

func (c *conn) openSession(packet []byte) error {
	parameters, err := c.negotiate(packet)
	if err != nil {
		return err
	}
	user := parameters["user"]
	startup := session.Startup{User: user, Database: cmp.Or(parameters["database"], user), Parameters: parameters}
	if user == "" || !utf8.ValidString(user) || !utf8.ValidString(startup.Database) {
		return sqlerr.New(sqlerr.InvalidAuthorization, "the startup packet must name a user, in UTF-8")
	}
	delete(parameters, "user")
	delete(parameters, "database")
	if address := c.socket.RemoteAddr(); address != nil && address.Network() == "tcp" {
		startup.Address = address.String()
	}
	if err := c.authenticate(&startup); err != nil {
		return err
	}
	c.out.send(&pgproto3.AuthenticationOk{})
	// This may undo a deadline set by Shutdown, so stopping is checked again below.
	if err := c.socket.SetDeadline(time.Time{}); err != nil {
		return err
	}
	opened, err := c.server.db.Connect(startup, c)
	if err != nil {
		return err
	}
	c.server.mu.Lock()
	c.session = opened
	c.server.mu.Unlock()
	if c.server.stopping.Load() {
		return session.ErrShutdown
	}
	c.reportSettings()
	id, secret := opened.Key()
	c.out.send(&pgproto3.BackendKeyData{ProcessID: uint32(id), SecretKey: secret})
	return c.ready()
}

// negotiate returns a startup packet's parameters, having declined later versions and extensions.
func (c *conn) negotiate(packet []byte) (map[string]string, error) {
	later := binary.BigEndian.Uint32(packet) != pgproto3.ProtocolVersion30
	binary.BigEndian.PutUint32(packet, pgproto3.ProtocolVersion30)
	var message pgproto3.StartupMessage
	if err := message.Decode(packet); err != nil {
		return nil, violation("invalid startup packet layout")
	}
	var extensions []string
	for name := range message.Parameters {
		if strings.HasPrefix(name, "_pq_.") {
			extensions = append(extensions, name)
			delete(message.Parameters, name)
		}
	}
	if later || len(extensions) > 0 {
		// PostgreSQL sends the whole version here, and libpq requires that.
		c.out.send(&pgproto3.NegotiateProtocolVersion{
			NewestMinorProtocol: pgproto3.ProtocolVersion30, UnrecognizedOptions: extensions,
		})
	}
	return message.Parameters, nil
}
