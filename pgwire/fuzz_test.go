package pgwire_test

import (
	"io"
	"net"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
)

// FuzzMessages sends any bytes after a login. The server must answer in whole messages, find no bug
// of its own, and go on serving.
func FuzzMessages(f *testing.F) {
	for _, seed := range []messages{
		{&pgproto3.Query{String: "BEGIN; CREATE TEMP TABLE t (n int); COPY t FROM STDIN"},
			&pgproto3.CopyData{Data: []byte("1\n")}, &pgproto3.CopyDone{}},
		{
			&pgproto3.Parse{Name: "s", Query: "SELECT $1, $2, $3", ParameterOIDs: []uint32{1016, 1700, 1186}},
			&pgproto3.Describe{ObjectType: 'S', Name: "s"},
			&pgproto3.Bind{
				PreparedStatement: "s", ParameterFormatCodes: []int16{1}, Parameters: [][]byte{
					{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20}, make([]byte, 8), make([]byte, 16),
				},
			},
			&pgproto3.Describe{ObjectType: 'P'}, &pgproto3.Execute{MaxRows: 1}, flushMessage,
			&pgproto3.Close{ObjectType: 'P'}, syncMessage,
		},
		run("DECLARE c CURSOR WITH HOLD FOR VALUES (1), (2)", syncMessage, &pgproto3.Execute{Portal: "c"},
			&pgproto3.FunctionCall{}, &pgproto3.Terminate{}),
	} {
		var raw []byte
		for _, message := range seed {
			raw, _ = message.Encode(raw)
		}
		f.Add(raw)
	}
	address := serve(f)
	f.Fuzz(func(t *testing.T, raw []byte) {
		c := connect(t, address, "statement_timeout", "200")
		go func() {
			_, _ = c.socket.Write(raw) // The server may hang up first.
			_ = c.socket.(*net.TCPConn).CloseWrite()
		}()
		for got := ""; got != "closed"; got = c.next() {
			if strings.HasSuffix(got, " XX000") {
				t.Fatal(c.failure.Message)
			}
		}
		connect(t, address).script(`SELECT 1 AS n => <n> | (1) | SELECT 1 | I`)
	})
}

func TestClientThatStopsReadingHoldsUpNobody(t *testing.T) {
	address := serve(t)
	stalled, other := connect(t, address), connect(t, address)
	other.script(`CREATE TABLE t AS SELECT n FROM generate_series(1, 100) n => SELECT 100 | I`)
	other.script(`CHECKPOINT => CHECKPOINT | I`) // So that the stalled snapshot is sure to hold a file.
	stalled.send(&pgproto3.Query{String: "UPDATE t SET n = 0 RETURNING repeat('x', 1000000)"})
	_, err := io.ReadFull(stalled.socket, make([]byte, 1))
	must(t, err)
	other.script(`
		UPDATE t SET n = n + 1 => UPDATE 100 | I
		VACUUM => WARNING 01000 | VACUUM | I
		SELECT sum(n) FROM t => <sum> | (5150) | SELECT 1 | I
		SELECT pg_terminate_backend(pid) AS ended FROM pg_stat_activity WHERE pid <> pg_backend_pid()
			=> <ended> | (t) | SELECT 1 | I`)
	other.await("SELECT count(*) FROM pg_stat_activity", "(1)")
}
