package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/config"
	"fbsql/cmd/fbsql/internal/instance"
	"fbsql/cmd/fbsql/internal/monitor"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/shell"
	"fbsql/engine"
	"fbsql/internal/version"
)

const defaultDataDir = "./fbsql-data"

type serveFlags struct {
	dataDir, listen, httpListen, initFile string
	options                               engine.Options
	access                                accessFlags
	network                               instance.Network
	logFormat, logLevel                   string
	slowQuery                             time.Duration
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve a database to psql and other PostgreSQL clients",
		Long: `Serve a database to psql and other PostgreSQL clients, until SIGINT or SIGTERM.

Until the database has a user, any user and database name will do, and it listens on loopback only.
The first admin's password comes from ` + adminPasswordVariable + ` or --admin-password-file.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.confineReads(cmd); err != nil {
				return err
			}
			return f.run()
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.dataDir, "data-dir", defaultDataDir, "keep the database in `DIR`, creating it if need be")
	flags.StringVar(&f.listen, "listen", "127.0.0.1:55432", "listen on `HOST:PORT`; port 0 picks a free one")
	flags.StringVar(&f.httpListen, "http-listen", "", "also serve HTTP on `HOST:PORT`")
	flags.StringVar(&f.initFile, "init", "", "run the SQL in `FILE` at each start, before serving")
	flags.Var((*config.Size)(&f.options.ServerMemory), "server-memory",
		"let all statements together hold `SIZE`, such as 4GB; 0 is half of the machine's memory")
	flags.Var((*config.Size)(&f.options.QueryMemory), "query-memory",
		"let one statement hold `SIZE`; 0 is three quarters of --server-memory")
	flags.DurationVar(&f.network.LoginTimeout, "login-timeout", time.Minute, "give a client `TIME` to log in")
	flags.DurationVar(&f.network.DrainTimeout, "drain-timeout", 5*time.Second,
		"on shutdown, give running statements `TIME` to finish")
	flags.StringVar(&f.logFormat, "log-format", "text", "write the log to standard error in `FORMAT`: text or json")
	flags.StringVar(&f.logLevel, "log-level", "warn", "log from `LEVEL` up: debug, info, warn or error")
	flags.DurationVar(&f.slowQuery, "slow-query", 0,
		"log statements that take `TIME` or longer, such as 250ms; 0 logs none")
	addImportFlags(cmd, &f.options)
	f.access.addFlags(cmd)
	return cmd
}

// confineReads limits the files that SQL may read, and excludes the server's own key, password and configuration.
func (f *serveFlags) confineReads(cmd *cobra.Command) error {
	f.options.SecretFiles = []string{f.access.key, f.access.adminPassword, f.initFile, config.File(cmd)}
	if cmd.Flags().Changed("import-dir") {
		if _, err := os.Stat(f.options.ImportDir); err != nil {
			return fmt.Errorf("--import-dir: %w", err)
		}
	} else if dir, _ := os.Getwd(); dir == filepath.Dir(dir) {
		f.options.ImportDir = "" // A service manager starts programs in the root, which nobody means to share.
	}
	return nil
}

func (f *serveFlags) run() (err error) {
	if err := f.startLog(); err != nil {
		return err
	}
	if f.network.LoginTimeout <= 0 || f.network.DrainTimeout < 0 || f.slowQuery < 0 {
		return errors.New("--login-timeout must be above 0, and --drain-timeout and --slow-query not below")
	}
	if f.network.TLS, err = f.access.tlsConfig(); err != nil {
		return err
	}
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM)
	defer stop()
	local, err := instance.Open(f.dataDir, f.options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, local.Close()) }()
	f.network.HTTPOptions.Metrics = monitor.Watch(local.DB, f.slowQuery)
	f.network.HTTPOptions.AnyHost = f.access.unauthenticated
	if err := f.access.createFirstAdmin(ctx, local.DB); err != nil {
		return err
	}
	if err := f.runInit(ctx, local); err != nil {
		return err
	}
	if f.network.Postgres, err = f.access.listen("--listen", f.listen, local.DB); err != nil {
		return err
	}
	if f.httpListen != "" {
		if f.network.HTTP, err = f.access.listen("--http-listen", f.httpListen, local.DB); err != nil {
			return err
		}
	}
	f.announce()
	return local.Serve(ctx, f.network)
}

func (f *serveFlags) startLog() error {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return fmt.Errorf("--log-level takes debug, info, warn or error, not %q", f.logLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.logFormat {
	case "text":
		slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, options)))
	case "json":
		slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, options)))
	default:
		return fmt.Errorf("--log-format takes text or json, not %q", f.logFormat)
	}
	return nil
}

func (f *serveFlags) runInit(ctx context.Context, local *instance.Instance) error {
	if f.initFile == "" {
		return nil
	}
	return local.WithConnection(ctx, func(conn *client.Conn) error {
		sh := shell.New(conn, shell.Options{Stdout: io.Discard, Stderr: os.Stderr, Format: render.CSV})
		return sh.Supervise(ctx, func() error { return sh.RunFile(f.initFile) })
	})
}

func (f *serveFlags) announce() {
	address := f.network.Postgres.Addr().(*net.TCPAddr)
	slog.Info("serving", "version", version.Number, "data_dir", f.dataDir, "address", address.String())
	greeting := fmt.Sprintf("fbsql %s is serving %s", version.Number, f.dataDir)
	if f.network.HTTP != nil {
		scheme := "http"
		if f.network.TLS != nil {
			scheme = "https"
		}
		greeting += fmt.Sprintf(", also at %s://%s", scheme, f.network.HTTP.Addr())
	}
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	fmt.Printf("%s. Connect with:\n  psql -h %s -p %d\n", greeting, host, address.Port)
}
