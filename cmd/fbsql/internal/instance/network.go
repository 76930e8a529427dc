package instance

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"fbsql/httpapi"
	"fbsql/pgwire"
)

const httpIdleTime = 2 * time.Minute

// Network says how a database is served to other processes.
type Network struct {
	// HTTP is nil for none.
	Postgres, HTTP net.Listener
	HTTPOptions    httpapi.Options
	TLS            *tls.Config
	// LoginTimeout also bounds the time to send a request's headers.
	LoginTimeout time.Duration
	// DrainTimeout is how long running statements may go on once serving ends.
	DrainTimeout time.Duration
}

// Serve takes connections until ctx ends, which is no error, and then drains them.
func (in *Instance) Serve(ctx context.Context, n Network) (err error) {
	postgres := pgwire.NewServer(in.DB, pgwire.Options{StartupTimeout: n.LoginTimeout, TLS: n.TLS})
	web := &http.Server{
		Handler: httpapi.NewHandler(in.DB, n.HTTPOptions), ReadHeaderTimeout: n.LoginTimeout, IdleTimeout: httpIdleTime,
		ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug),
	}
	failed := make(chan error, 2)
	go func() { failed <- postgres.Serve(n.Postgres) }()
	if n.HTTP != nil {
		if n.TLS != nil {
			n.HTTP = tls.NewListener(n.HTTP, n.TLS)
		}
		go func() { failed <- web.Serve(n.HTTP) }()
	}
	select {
	case err = <-failed:
	case <-ctx.Done():
	}

	slog.Info("stopping")
	drain, cancel := context.WithTimeout(context.Background(), n.DrainTimeout)
	defer cancel()
	var stopping sync.WaitGroup
	for _, shutdown := range []func(context.Context) error{postgres.Shutdown, web.Shutdown} {
		stopping.Go(func() {
			if shutdown(drain) != nil {
				slog.Warn("canceled statements that outlasted --drain-timeout")
			}
		})
	}
	stopping.Wait()
	web.Close()
	return err
}
