// Package httpapi serves a database over HTTP: Pilosa's API, FeatureBase's POST /sql, health and
// metrics. It knows requests and responses, and nothing of what SQL means. Its handler is safe for
// concurrent use.
//
// Users are those of the PostgreSQL port, and log in by Basic authentication. Each request that reads
// or writes runs on a connection of its user, as one transaction.
package httpapi

import (
	"io"
	"net/http"
	"time"

	"fbsql/engine"
	"fbsql/internal/session"
)

// Options configure a handler. The zero value is ready for use.
type Options struct {
	// Metrics, if set, serves /metrics.
	Metrics http.Handler
	// AnyHost answers to any Host header even while the database has no users. Without it only
	// addresses and localhost are answered then, since a web page can point its own name at this machine.
	AnyHost bool
}

type server struct {
	db        *session.DB
	options   Options
	ioTimeout time.Duration
	idle      idleConns
}

var routes = map[string]route{
	"GET /schema":                              {getSchema, refuseByStatus},
	"GET /index":                               {getSchema, refuseByStatus},
	"GET /index/{index}":                       {getIndex, refuseByStatus},
	"POST /index/{index}":                      {createIndex, refuseByStatus},
	"DELETE /index/{index}":                    {deleteIndex, refuseByStatus},
	"POST /index/{index}/field/{field}":        {createField, refuseByStatus},
	"DELETE /index/{index}/field/{field}":      {deleteField, refuseByStatus},
	"POST /index/{index}/field/{field}/import": {postImport, refuseByStatus},
	"GET /export":                              {getExport, refuseByStatus},
	"GET /version":                             {getVersion, refuseByStatus},
	"GET /status":                              {getStatus, refuseByStatus},
	"GET /info":                                {getInfo, refuseByStatus},
	"GET /internal/fragment/nodes":             {getNodes, refuseByStatus},
	"GET /internal/shards/max":                 {getLastShards, refuseByStatus},
	"POST /recalculate-caches":                 {recalculateCaches, refuseByStatus},
	"POST /index/{index}/query":                {postQuery, refuseQuery},
	"POST /sql":                                {postSQL, refuseSQL},
}

// NewHandler returns the handler of all routes.
func NewHandler(db *engine.DB, o Options) http.Handler {
	return (&server{db: (*session.DB)(db), options: o, ioTimeout: defaultIOTimeout}).allRoutes()
}

func (s *server) allRoutes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "ok\n") // A client that has gone needs no answer.
	})
	if metrics := s.options.Metrics; metrics != nil {
		mux.Handle("GET /metrics", s.authenticated(func(w http.ResponseWriter, r *http.Request, _ session.Startup) {
			metrics.ServeHTTP(w, r)
		}))
	}
	for pattern, rt := range routes {
		mux.Handle(pattern, s.handler(rt))
	}
	return s.limitReading(s.refuseCrossOrigin(mux))
}
