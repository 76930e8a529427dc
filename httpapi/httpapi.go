// Package httpapi serves a database over HTTP. It knows requests and responses, and nothing of what
// SQL means. Its handler is safe for concurrent use.
//
// Users are those of the PostgreSQL port, and log in by Basic authentication.
package httpapi

import (
	"io"
	"net/http"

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
	db      *session.DB
	options Options
}

// NewHandler returns the handler of all routes.
func NewHandler(db *engine.DB, o Options) http.Handler {
	s, mux := &server{db: (*session.DB)(db), options: o}, http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "ok\n") // A client that has gone needs no answer.
	})
	if o.Metrics != nil {
		mux.Handle("GET /metrics", s.authenticated(func(w http.ResponseWriter, r *http.Request, _ session.Startup) {
			o.Metrics.ServeHTTP(w, r)
		}))
	}
	return s.refuseForeign(mux)
}
