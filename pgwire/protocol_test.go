package pgwire_test

import (
	"encoding/binary"
	"io"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

func TestStartup(t *testing.T) {
	address := serve(t)
	c := dial(t, address)
	for _, request := range (messages{&pgproto3.GSSEncRequest{}, &pgproto3.SSLRequest{}}) {
		c.send(request)
		answer := make([]byte, 1)
		if _, err := io.ReadFull(c.socket, answer); err != nil || answer[0] != 'N' {
			t.Fatalf("%T: got %q, %v", request, answer, err)
		}
	}
	later := startup("_pq_.novelty", "1", "client_encoding", "'utf-8'")
	later.ProtocolVersion = pgproto3.ProtocolVersion32
	c.expect("NegotiateProtocolVersion | AuthenticationOk", later)
	got := c.untilReady()
	for _, want := range []string{
		"server_version=15.0", "server_encoding=UTF8", "client_encoding=UTF8", "DateStyle=ISO, MDY", "TimeZone=UTC",
		"integer_datetimes=on", "standard_conforming_strings=on", "application_name=", "session_authorization=ann",
		"key | I",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("no %s in %s", want, got)
		}
	}
	dial(t, address).expect("AuthenticationOk | FATAL 0A000 | closed", startup("client_encoding", "LATIN1"))
	dial(t, address).expect("AuthenticationOk | FATAL 42601 | closed", startup("options", "-x"))
	dial(t, address).expect("FATAL 28000 | closed", startup("user", ""))
	dial(t, address).expect("FATAL 0A000 | closed", &pgproto3.StartupMessage{ProtocolVersion: 2 << 16})
}

func TestDescribeAndFormats(t *testing.T) {
	c := connect(t, serve(t))
	c.expect("ParseComplete | params[23 25] | <a,b,c>",
		&pgproto3.Parse{Name: "s", Query: "SELECT $1 + 1 AS a, $2::text AS b, $1 AS c", ParameterOIDs: []uint32{23}},
		&pgproto3.Describe{ObjectType: 'S', Name: "s"}, flushMessage)
	c.expect("BindComplete | <a*,b,c> | (0x00000008,NULL,7) | SELECT 1 | SELECT 0 | I",
		&pgproto3.Bind{
			PreparedStatement: "s", Parameters: [][]byte{{0, 0, 0, 7}, nil}, ParameterFormatCodes: []int16{1, 0},
			ResultFormatCodes: []int16{1, 0, 0},
		},
		&pgproto3.Describe{ObjectType: 'P'}, &pgproto3.Execute{}, &pgproto3.Execute{}, syncMessage)
	c.expect("ParseComplete | params[] | NoData | BindComplete | EmptyQueryResponse | CloseComplete | I",
		&pgproto3.Parse{Query: ";"}, &pgproto3.Describe{ObjectType: 'S'}, &pgproto3.Bind{}, &pgproto3.Execute{},
		&pgproto3.Close{ObjectType: 'S', Name: "none"}, syncMessage)

	two := [][]byte{[]byte("1"), {}}
	for want, message := range map[string]pgproto3.FrontendMessage{
		"08P01": &pgproto3.Bind{PreparedStatement: "s"},
		"22023": &pgproto3.Bind{PreparedStatement: "s", Parameters: two, ParameterFormatCodes: []int16{2}},
		"22P02": &pgproto3.Bind{PreparedStatement: "s", Parameters: [][]byte{[]byte("x"), {}}},
		"22021": &pgproto3.Bind{PreparedStatement: "s", Parameters: [][]byte{[]byte("1"), {0xff}}},
		"26000": &pgproto3.Bind{PreparedStatement: "none"},
		"34000": &pgproto3.Execute{},
		"42601": &pgproto3.Parse{Query: "SELECT 1; SELECT 2"},
		"42P05": &pgproto3.Parse{Name: "s", Query: "SELECT 1"},
	} {
		c.expect("ERROR "+want+" | I", append(messages{message}, run("SELECT 1", syncMessage)...)...)
	}
}

func TestRowLimits(t *testing.T) {
	c := connect(t, serve(t))
	c.script(`BEGIN; CREATE TABLE t AS SELECT n FROM generate_series(1, 4) n => BEGIN | SELECT 4 | T`)
	fetch := func(rows uint32) *pgproto3.Execute { return &pgproto3.Execute{Portal: "p", MaxRows: rows} }
	c.expect(bound+"T", &pgproto3.Parse{Query: "SELECT n FROM t"}, &pgproto3.Bind{DestinationPortal: "p"}, syncMessage)
	c.expect(bound+"(11) | (12) | (13) | PortalSuspended | (14) | UPDATE 1 | T",
		&pgproto3.Parse{Query: "UPDATE t SET n = n + 10 RETURNING n"}, &pgproto3.Bind{},
		&pgproto3.Execute{MaxRows: 3}, &pgproto3.Execute{MaxRows: 3}, syncMessage)
	c.expect("(1) | (2) | PortalSuspended | T", fetch(2), syncMessage)
	c.expect("(3) | (4) | PortalSuspended | SELECT 0 | T", fetch(2), fetch(2), syncMessage)
	c.script(`DECLARE c CURSOR FOR SELECT n FROM t => DECLARE CURSOR | T`)
	c.expect("<n> | (11) | PortalSuspended | T", &pgproto3.Describe{ObjectType: 'P', Name: "c"},
		&pgproto3.Execute{Portal: "c", MaxRows: 1}, syncMessage)
	c.expect(bound+"(12) | FETCH 1 | "+bound+"COMMIT | ERROR 34000 | I",
		run("FETCH c", run("COMMIT", fetch(0), syncMessage)...)...)
}

func TestPipelineIsOneTransaction(t *testing.T) {
	c := connect(t, serve(t))
	c.script(`CREATE TABLE t (n int) => CREATE TABLE | I`)
	c.expect(bound+"INSERT 0 1", run("INSERT INTO t VALUES (1)", flushMessage)...)
	c.expect("ERROR 42703", run("SELECT nope", flushMessage)...)
	c.expect("I | "+bound+"INSERT 0 1 | I",
		append(run("INSERT INTO t VALUES (2)", syncMessage), run("INSERT INTO t VALUES (3)", syncMessage)...)...)
	c.script(`SELECT n FROM t => <n> | (3) | SELECT 1 | I`)
}

func TestChangedResultType(t *testing.T) {
	c := connect(t, serve(t))
	c.script(`CREATE TABLE t (n int) => CREATE TABLE | I`)
	c.expect("ParseComplete | I", &pgproto3.Parse{Name: "s", Query: "SELECT * FROM t"}, syncMessage)
	c.script(`ALTER TABLE t ADD COLUMN m int; SELECT * FROM t => ALTER TABLE | <n,m> | SELECT 0 | I`)
	c.expect("ERROR 0A000 | I", &pgproto3.Bind{PreparedStatement: "s"}, syncMessage)
	if c.failure.Routine != "RevalidateCachedQuery" {
		t.Errorf("routine %q", c.failure.Routine)
	}
}

func TestErrorPositionCountsCharacters(t *testing.T) {
	c := connect(t, serve(t))
	c.query("SELECT 'ééé'; SELECT nope")
	if c.failure.Position != 22 {
		t.Errorf("position %d", c.failure.Position)
	}
}

func TestCopy(t *testing.T) {
	c := connect(t, serve(t))
	data := func(text string) *pgproto3.CopyData { return &pgproto3.CopyData{Data: []byte(text)} }
	copyIn, done := &pgproto3.Query{String: "COPY t FROM STDIN"}, &pgproto3.CopyDone{}
	c.script(`CREATE TABLE t (n int, s text) => CREATE TABLE | I`)
	c.expect("CopyInResponse", copyIn)
	c.expect("COPY 2 | I", data("1\ta"), data(""), data("b\n2\t\\"), data("N\n"), done)
	c.expect(bound+"CopyInResponse", run("COPY t FROM STDIN", syncMessage)...)
	c.expect("COPY 1 | I", data("3\tc\n"), done, syncMessage)
	c.expect("CopyInResponse | ERROR 57014 | I", copyIn, data("4\td\n"), &pgproto3.CopyFail{Message: "no"})
	c.expect("CopyInResponse | ERROR 22P02 | I", copyIn, data("x\td\n"), data("5\te\n"), done)
	c.script(`COPY t TO STDOUT => CopyOutResponse | "1\tab\n" | "2\t\\N\n" | "3\tc\n" | CopyDone | COPY 3 | I`)

	// A client that leaves in the middle has loaded nothing.
	lost := connect(t, c.socket.RemoteAddr().String())
	lost.expect("CopyInResponse", copyIn, data("6\tf\n"))
	lost.socket.Close()
	c.await("SELECT status FROM fb_exec_requests WHERE sql LIKE 'COPY%' ORDER BY request_id DESC LIMIT 1", "failed")
	c.script(`SELECT count(*) FROM t => <count> | (3) | SELECT 1 | I`)
}

func TestCancel(t *testing.T) {
	address := serve(t)
	c, watcher := connect(t, address), connect(t, address)
	cancel := func(secret []byte) {
		dial(t, address).expect("closed", &pgproto3.CancelRequest{ProcessID: c.key.ProcessID, SecretKey: secret})
	}
	cancel(c.key.SecretKey)
	c.script(`BEGIN; DECLARE c CURSOR FOR SELECT pg_sleep(20) AS v; DECLARE d CURSOR FOR SELECT 1 AS n
			=> BEGIN | DECLARE CURSOR | DECLARE CURSOR | T`)
	for _, sql := range []string{"SELECT pg_sleep(20) AS v", "FETCH c"} {
		c.script(`SAVEPOINT s => SAVEPOINT | T`)
		c.send(&pgproto3.Query{String: sql})
		watcher.awaitRunning(sql)
		cancel(binary.BigEndian.AppendUint32(nil, ^binary.BigEndian.Uint32(c.key.SecretKey)))
		watcher.awaitRunning(sql)
		cancel(c.key.SecretKey)
		c.expect("<v> | ERROR 57014 | E")
		c.script(`ROLLBACK TO s => ROLLBACK | T`)
	}
	c.script(`FETCH d => <n> | (1) | FETCH 1 | T`)
}

func TestMalformedMessages(t *testing.T) {
	address := serve(t)
	for raw, want := range map[string]string{
		"Q\x7f\xff\xff\xff":                      "FATAL 54000 | closed",
		"Q\x00\x00\x00\x03":                      "FATAL 08P01 | closed",
		"?\x00\x00\x00\x04":                      "FATAL 08P01 | closed",
		"Q\x00\x00\x00\x05x":                     "ERROR 08P01 | I",
		"B\x00\x00\x00\x05\x00S\x00\x00\x00\x04": "ERROR 08P01 | I",
		"Q\x00\x00\x00\x06\xff\x00":              "ERROR 22021 | I",
	} {
		c := connect(t, address)
		_, err := io.WriteString(c.socket, raw)
		must(t, err)
		c.expect(want)
	}
}

func TestLongMessages(t *testing.T) {
	long := strings.Repeat("x", 1<<20)
	if got := connect(t, serve(t)).query("SELECT '" + long + "' AS s"); got != "<s> | ("+long+") | SELECT 1 | I" {
		t.Errorf("got %.50s, %d bytes", got, len(got))
	}
}
