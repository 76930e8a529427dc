package pgwire_test

import (
	"fmt"
	"net"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
	"go.uber.org/goleak"

	"fbsql/internal/testutil/testserver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// client speaks the protocol message by message, and renders what it receives as one line.
type client struct {
	*pgproto3.Frontend
	t      *testing.T
	socket net.Conn
	key    pgproto3.BackendKeyData
	// failure is the last error received.
	failure pgproto3.ErrorResponse
}

// serve starts a server and returns its address.
func serve(t testing.TB) string {
	t.Helper()
	parsed, err := url.Parse(testserver.StartTiny(t).URL)
	must(t, err)
	return parsed.Host
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func dial(t *testing.T, address string) *client {
	t.Helper()
	socket, err := net.Dial("tcp", address)
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	must(t, socket.SetDeadline(time.Now().Add(30*time.Second)))
	return &client{Frontend: pgproto3.NewFrontend(socket, socket), t: t, socket: socket}
}

func startup(pairs ...string) *pgproto3.StartupMessage {
	parameters := map[string]string{"user": "ann", "database": "shop"}
	for i := 0; i < len(pairs); i += 2 {
		parameters[pairs[i]] = pairs[i+1]
	}
	return &pgproto3.StartupMessage{ProtocolVersion: pgproto3.ProtocolVersion30, Parameters: parameters}
}

func connect(t *testing.T, address string, pairs ...string) *client {
	t.Helper()
	c := dial(t, address)
	c.send(startup(pairs...))
	if got := c.untilReady(); !strings.HasSuffix(got, "key | I") {
		t.Fatalf("startup: %s", got)
	}
	return c
}

func (c *client) send(messages ...pgproto3.FrontendMessage) {
	c.t.Helper()
	for _, message := range messages {
		c.Send(message)
	}
	must(c.t, c.Flush())
}

func (c *client) next() string {
	message, err := c.Receive()
	if err != nil {
		return "closed"
	}
	switch m := message.(type) {
	case *pgproto3.ReadyForQuery:
		return string(m.TxStatus)
	case *pgproto3.CommandComplete:
		return string(m.CommandTag)
	case *pgproto3.ErrorResponse:
		c.failure = *m
		return m.Severity + " " + m.Code
	case *pgproto3.NoticeResponse:
		return m.Severity + " " + m.Code
	case *pgproto3.ParameterStatus:
		return m.Name + "=" + m.Value
	case *pgproto3.ParameterDescription:
		return fmt.Sprint("params", m.ParameterOIDs)
	case *pgproto3.BackendKeyData:
		c.key = *m
		return "key"
	case *pgproto3.CopyData:
		return fmt.Sprintf("%q", m.Data)
	case *pgproto3.RowDescription:
		return "<" + joined(m.Fields, func(f pgproto3.FieldDescription) string {
			return string(f.Name) + strings.Repeat("*", int(f.Format))
		}) + ">"
	case *pgproto3.DataRow:
		return "(" + joined(m.Values, showValue) + ")"
	}
	return strings.TrimPrefix(fmt.Sprintf("%T", message), "*pgproto3.")
}

func joined[T any](items []T, show func(T) string) string {
	shown := make([]string, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return strings.Join(shown, ",")
}

func showValue(value []byte) string {
	switch {
	case value == nil:
		return "NULL"
	case len(value) > 0 && value[0] == 0:
		return fmt.Sprintf("0x%x", value)
	}
	return string(value)
}

func (c *client) untilReady() string {
	var all []string
	for {
		got := c.next()
		all = append(all, got)
		if len(got) == 1 || got == "closed" {
			return strings.Join(all, " | ")
		}
	}
}

// expect sends messages, and checks as many answers as want lists.
func (c *client) expect(want string, messages ...pgproto3.FrontendMessage) {
	c.t.Helper()
	c.send(messages...)
	var got []string
	for _, wanted := range strings.Split(want, " | ") {
		got = append(got, c.next())
		if got[len(got)-1] != wanted {
			c.t.Fatalf("got  %s\nwant %s\nlast error: %s", strings.Join(got, " | "), want, c.failure.Message)
		}
	}
}

func (c *client) query(sql string) string {
	c.t.Helper()
	c.send(&pgproto3.Query{String: sql})
	return c.untilReady()
}

// script runs lines of the form "SQL => answer". A line that is indented by three tabs continues the one before.
func (c *client) script(lines string) {
	c.t.Helper()
	lines = strings.ReplaceAll(lines, "\n\t\t\t", " ")
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		sql, want, _ := strings.Cut(strings.TrimSpace(line), " => ")
		if got := c.query(sql); got != want {
			c.t.Errorf("%s\ngot  %s\nwant %s\nlast error: %s", sql, got, want, c.failure.Message)
		}
	}
}

// await repeats a query until it has the wanted answer.
func (c *client) await(sql, want string) {
	c.t.Helper()
	deadline := time.Now().Add(10 * time.Second)
	for ; !strings.Contains(c.query(sql), want); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("%s: got %s, want %s", sql, c.query(sql), want)
		}
	}
}

func (c *client) awaitRunning(sql string) {
	c.t.Helper()
	c.await("SELECT count(*) FROM fb_exec_requests WHERE status = 'running' AND sql = '"+sql+"'", "(1)")
}

type messages = []pgproto3.FrontendMessage

var (
	syncMessage  = &pgproto3.Sync{}
	flushMessage = &pgproto3.Flush{}
)

// run returns the messages that run a statement without a name, and then any others.
func run(sql string, then ...pgproto3.FrontendMessage) messages {
	return append(messages{&pgproto3.Parse{Query: sql}, &pgproto3.Bind{}, &pgproto3.Execute{}}, then...)
}

const bound = "ParseComplete | BindComplete | "
