package httpapi

import (
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"fbsql/internal/session"
)

// refuseCrossOrigin protects against cross-site requests and DNS rebinding, by which a web page could reach this
// server through the user's browser.
func (s *server) refuseCrossOrigin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch {
		case isCrossOrigin(r):
			http.Error(w, "requests from web pages are refused", http.StatusForbidden)
		case !isLocalName(r.Host) && !s.options.AnyHost && !s.db.HasUsers():
			http.Error(w, "a server without users answers only to its address or to localhost", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func isCrossOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" && site != "none" && site != "same-origin" {
		return true
	}
	if len(r.Header.Values("Origin")) == 0 {
		return false
	}
	origin, err := url.Parse(r.Header.Get("Origin"))
	return err != nil || origin.Host == "" || !strings.EqualFold(origin.Host, r.Host)
}

// isLocalName reports whether a Host header is an IP address or localhost, which DNS cannot redirect.
func isLocalName(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	_, err := netip.ParseAddr(name)
	return err == nil || strings.EqualFold(name, "localhost")
}

// authenticated checks a request's credentials, and calls serve with the startup parameters for its session.
func (s *server) authenticated(serve func(http.ResponseWriter, *http.Request, session.Startup)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		startup := session.Startup{User: "fbsql", Database: "fbsql", Address: r.RemoteAddr}
		if !s.db.HasUsers() {
			serve(w, r, startup)
			return
		}
		refusal := "the server requires a user name and password"
		if user, password, given := r.BasicAuth(); given {
			identity, err := s.db.Authenticate(user, password)
			if err == nil {
				startup.User, startup.Identity = user, identity
				serve(w, r, startup)
				return
			}
			slog.Warn("login failed", "user", user, "address", r.RemoteAddr)
			refusal = err.Error()
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="fbsql", charset="UTF-8"`)
		http.Error(w, refusal, http.StatusUnauthorized)
	})
}
