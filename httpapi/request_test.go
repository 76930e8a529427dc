package httpapi

import (
	"bufio"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"fbsql/engine"
	"fbsql/internal/session"
)

func TestEveryRouteNeedsAUserWithAccess(t *testing.T) {
	t.Parallel()
	s := newSite(t, engine.Options{})
	s.post("/sql", "CREATE TABLE i (_id ID, f IDSET); "+
		"CREATE USER admin SUPERUSER PASSWORD 'a'; CREATE USER reader PASSWORD 'r'")
	basic := func(credentials string) string {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))
	}
	for pattern := range routes {
		method, path, _ := strings.Cut(strings.NewReplacer("{index}", "i", "{field}", "f").Replace(pattern), " ")
		if w := s.do(method, path, ""); w.Code != http.StatusUnauthorized {
			t.Errorf("%s without a user: %d", pattern, w.Code)
		}
		w := s.do(method, path, "", "Authorization", basic("admin:a"), "Origin", "http://page.invalid")
		if w.Code != http.StatusForbidden {
			t.Errorf("%s from a web page: %d", pattern, w.Code)
		}
	}
	for _, c := range []struct {
		method, path, body string
		status             int
		code               string
	}{
		{"GET", "/schema", "", 200, ""},
		{"POST", "/index/i/query", "Count(Row(f=1))", 200, ""},
		{"POST", "/index/i/query", "Set(1, f=1)", 400, "42501"},
		{"POST", "/index/i/query", "Clear(1, f=1)", 400, "42501"},
		{"POST", "/index/i/query", "SetColumnAttrs(1, a=1)", 400, "42501"},
		{"POST", "/index/i/field/f/import", pb(4, 1, 5, 1), 403, "42501"},
		{"POST", "/index/j", "", 403, "42501"},
		{"DELETE", "/index/i", "", 403, "42501"},
		{"POST", "/sql", "DELETE FROM i", 200, "42501"},
	} {
		w := s.do(c.method, c.path, c.body, "Authorization", basic("reader:r"))
		if w.Code != c.status || w.Header().Get("X-Sqlstate") != c.code {
			t.Errorf("%v: %d %s", c, w.Code, w.Body)
		}
	}
}

func TestKeptConnectionFollowsChanges(t *testing.T) {
	t.Parallel()
	s := newSite(t, engine.Options{})
	s.post("/sql", "CREATE TABLE i (_id ID, f IDSET)")
	s.want("pql i Set(1, f=1) Count(Row(f=1))", "true,1")
	s.post("/sql", "DROP TABLE i; CREATE TABLE i (_id ID, f IDSET); INSERT INTO i VALUES (1, [2]), (2, [2])")
	s.want("pql i Count(Row(f=2))", "2")
	s.want("sql SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid()", "[true]")
	s.want("pql i Count(Row(f=1))", "0")
}

func (s *site) counter(name string) (value int64) {
	for _, c := range (*session.DB)(s.db).Counters() {
		if c.Subsystem+"."+c.Name == name {
			return c.Value
		}
	}
	s.t.Fatal("no counter", name)
	return 0
}

func TestManySetsAreOneCommitOfFewStatements(t *testing.T) {
	t.Parallel()
	s := newSite(t, engine.Options{})
	s.post("/sql", "CREATE TABLE i (_id ID, s IDSET, n INT)")
	var calls strings.Builder
	for id := range 1000 {
		fmt.Fprintf(&calls, "Set(%d, s=1) Set(%d, n=2) SetColumnAttrs(%d, a=1)", id, id, id)
	}
	commits, statements := s.counter("storage.commits_total"), s.counter("sql.statements_total")
	s.post("/index/i/query", calls.String())
	commits, statements = s.counter("storage.commits_total")-commits, s.counter("sql.statements_total")-statements
	if commits != 1 || statements > 6 {
		t.Errorf("%d commits and %d statements", commits, statements)
	}
	s.want("pql i Sum(Row(s=1), field=n)", `{"value":2000,"count":1000}`)
}

func TestRacingWritesAreAllKept(t *testing.T) {
	t.Parallel()
	s := newSite(t, engine.Options{})
	s.post("/sql", "CREATE TABLE i (_id ID, s IDSET)")
	const writers, rounds = 4, 15
	var racing sync.WaitGroup
	for writer := range writers {
		racing.Go(func() {
			for row := writer * rounds; row < (writer+1)*rounds; row++ {
				calls := fmt.Sprintf("Set(1, s=%d) Set(1, s=%d) Count(Union()) Clear(1, s=%[2]d) "+
					"SetColumnAttrs(1, a%[1]d=1)", row, 1000+row)
				w := s.do("POST", "/index/i/query", calls)
				if w.Body.String() != `{"results":[true,true,0,true,null]}`+"\n" {
					t.Errorf("%s: %s", calls, w.Body)
				}
			}
		})
	}
	racing.Wait()
	s.want("sql SELECT cardinality(s), (SELECT count(*) FROM fb_attributes) FROM i", "[60,60]")
}

func TestBodiesAndResultsAreBounded(t *testing.T) {
	t.Parallel()
	s := newSite(t, engine.Options{QueryMemory: 4 << 20})
	s.post("/sql", "CREATE TABLE i (_id ID); INSERT INTO i SELECT generate_series(1, 2000)")
	for _, c := range [][2]string{
		{"/index/i/query", strings.Repeat(" ", 1<<20)},
		{"/index/i/query", strings.Repeat("Not(Union())", 100)},
		{"/sql", "SELECT repeat('x', 100) FROM generate_series(1, 100000)"},
	} {
		if w := s.do("POST", c[0], c[1]); w.Header().Get("X-Sqlstate") != "53200" {
			t.Errorf("%.60q: %d %.100s", c[1], w.Code, w.Body)
		}
	}
	r, w := httptest.NewRequest("POST", "http://localhost/sql", strings.NewReader("")), httptest.NewRecorder()
	r.ContentLength = maxBodyBytes + 1
	s.handler.ServeHTTP(w, r)
	if w.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a long body: %d %s", w.Code, w.Body)
	}
	if held := s.counter("sql.memory_bytes"); held != 0 {
		t.Errorf("%d bytes are still charged", held)
	}
}

func TestSlowAndLostClients(t *testing.T) {
	t.Parallel()
	s := newSite(t, engine.Options{})
	web := httptest.NewServer((&server{db: (*session.DB)(s.db), ioTimeout: 300 * time.Millisecond}).allRoutes())
	defer web.Close()

	socket, err := net.Dial("tcp", web.Listener.Addr().String())
	must(t, err)
	defer socket.Close()
	_, err = io.WriteString(socket,
		"POST /sql HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nCREATE TABLE cut (_id ID)")
	must(t, err)
	if status, err := bufio.NewReader(socket).ReadString('\n'); !strings.Contains(status, "408") {
		t.Errorf("a body that stops halfway: %q, %v", status, err)
	}
	s.want("sql SHOW TABLES", "nothing")

	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	r, err := http.NewRequestWithContext(ctx, "POST", web.URL+"/sql", strings.NewReader("SELECT pg_sleep(3600)"))
	must(t, err)
	go func() {
		if response, err := web.Client().Do(r); err == nil {
			response.Body.Close()
		}
	}()
	await := func(connections int64) {
		for start := time.Now(); s.counter("sql.connections") != connections; time.Sleep(time.Millisecond) {
			if time.Since(start) > time.Minute {
				t.Fatalf("there are never %d connections", connections)
			}
		}
	}
	await(1)
	time.Sleep(400 * time.Millisecond)
	if s.counter("sql.connections") != 1 {
		t.Error("the time to send a body also ended its statement")
	}
	leave()
	await(0)
}
