package httpapi

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/engine"
	"fbsql/internal/testutil/enginetest"
	"fbsql/storage"
)

// site is a handler on an empty database in memory, whose stored shards are tiny.
type site struct {
	t       testing.TB
	files   vfs.FS
	options engine.Options
	db      *engine.DB
	handler http.Handler
}

func newSite(t testing.TB, o engine.Options) *site {
	s := &site{t: t, files: vfs.NewMem(), options: o}
	s.open()
	t.Cleanup(func() { must(t, s.db.Close()) })
	return s
}

func (s *site) open() {
	var err error
	s.db, err = enginetest.Open("/data", s.options, storage.Options{FS: s.files, ShardBits: 6})
	must(s.t, err)
	s.handler = NewHandler(s.db, Options{})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// do sends a request, whose headers are names and values in turn.
func (s *site) do(method, path, body string, headers ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, "http://localhost:10101"+path, strings.NewReader(body)), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	s.handler.ServeHTTP(w, r)
	return w
}

// post returns the body of an answer that must be a success.
func (s *site) post(path, body string) []byte {
	s.t.Helper()
	w := s.do("POST", path, body)
	if w.Code != http.StatusOK || w.Header().Get("X-Sqlstate") != "" {
		s.t.Fatalf("POST %s %.2000s: %d %s", path, body, w.Code, w.Body)
	}
	return w.Body.Bytes()
}

// results returns the results of a query on the index i.
func results[T any](s *site, query string) []T {
	s.t.Helper()
	var answer struct{ Results []T }
	must(s.t, json.Unmarshal(s.post("/index/i/query", query), &answer))
	return answer.Results
}

// column returns the first column of a query in SQL.
func column[T any](s *site, query string) []T {
	s.t.Helper()
	var answer struct{ Data [][]T }
	must(s.t, json.Unmarshal(s.post("/sql", query), &answer))
	values := make([]T, len(answer.Data))
	for i, row := range answer.Data {
		values[i] = row[0]
	}
	return values
}
