package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/instance"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/shell"
	"fbsql/engine"
	"fbsql/internal/version"
)

type serveFlags struct {
	dataDir, listen, initFile string
	options                   engine.Options
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:     "serve",
		Short:   "Serve a database to psql and other PostgreSQL clients",
		Long:    "Serve a database to psql and other PostgreSQL clients, until SIGINT or SIGTERM.\nAny user and database name will do.",
		Args:    cobra.NoArgs,
		PreRunE: refuseEmpty,
		RunE:    func(*cobra.Command, []string) error { return f.run() },
	}
	cmd.Flags().StringVar(&f.dataDir, "data-dir", "./fbsql-data", "keep the database in `DIR`, creating it if need be")
	cmd.Flags().StringVar(&f.listen, "listen", "127.0.0.1:55432", "listen on `HOST:PORT`, a loopback address; port 0 picks a free one")
	cmd.Flags().StringVar(&f.initFile, "init", "", "run the SQL in `FILE` at each start, before serving")
	addImportFlags(cmd, &f.options)
	return cmd
}

func (f *serveFlags) run() (err error) {
	if err := checkLoopback(f.listen); err != nil {
		return err
	}
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM)
	defer stop()
	local, err := instance.Open(f.dataDir, f.options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, local.Close()) }()
	if err := f.runInit(ctx, local); err != nil {
		return err
	}
	listener, err := net.Listen("tcp", f.listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	address := listener.Addr().(*net.TCPAddr)
	fmt.Printf("fbsql %s is serving %s. Connect with:\n  psql -h %s -p %d\n", version.Number, f.dataDir, address.IP, address.Port)
	return local.Serve(ctx, listener)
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

func checkLoopback(address string) error {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return fmt.Errorf("--listen takes HOST:PORT: %w", err)
	}
	if ip, _ := netip.ParseAddr(host); host != "localhost" && !ip.IsLoopback() {
		return fmt.Errorf("--listen %s is not a loopback address: fbsql has no authentication, "+
			"so it listens only on 127.0.0.1, [::1] or localhost", address)
	}
	return nil
}
