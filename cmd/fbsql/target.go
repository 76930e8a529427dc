package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/instance"
	"fbsql/engine"
)

// target is the database that a client command works on: a server, a directory or a scratch one.
type target struct {
	url, dataDir string
	options      engine.Options
}

func (t *target) addDatabaseFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&t.dataDir, "data-dir", "", "open the database in `DIR`, creating it if need be")
	cmd.Flags().StringVar(&t.url, "url", "", "connect to the server at `URL`, such as postgres://127.0.0.1:55432")
	cmd.MarkFlagsMutuallyExclusive("url", "data-dir")
}

func (t *target) isScratch() bool { return t.url == "" && t.dataDir == "" }

// isMissing reports whether connecting would make a new database.
func (t *target) isMissing() bool {
	_, err := os.Stat(t.dataDir)
	return t.url == "" && errors.Is(err, os.ErrNotExist)
}

func (t *target) addFlags(cmd *cobra.Command) {
	t.addDatabaseFlags(cmd)
	addImportFlags(cmd, &t.options)
	for _, local := range []string{"import-dir", "import-hosts"} {
		cmd.MarkFlagsMutuallyExclusive("url", local)
	}
}

func addImportFlags(cmd *cobra.Command, o *engine.Options) {
	cmd.Flags().StringVar(&o.ImportDir, "import-dir", ".", "let SQL read files under `DIR` only")
	cmd.Flags().StringSliceVar(&o.ImportHosts, "import-hosts", nil,
		"let SQL read URLs from these `HOSTS` only (default none)")
}

// refuseEmpty catches a flag given an unset shell variable, which would otherwise act as if left out
// and might send writes to a scratch database.
func refuseEmpty(cmd *cobra.Command, _ []string) error {
	for _, name := range []string{
		"data-dir", "url", "import-dir", "init", "tls-cert", "tls-key", "admin-password-file", "record", "kafka-tls-ca",
	} {
		if flag := cmd.Flags().Lookup(name); flag != nil && flag.Changed && flag.Value.String() == "" {
			return fmt.Errorf("--%s is empty", name)
		}
	}
	return nil
}

// withConnection calls use with a connection to the target, and closes all that it opened.
func (t *target) withConnection(ctx context.Context, use func(*client.Conn) error) (err error) {
	if t.url != "" {
		conn, err := client.Dial(ctx, t.url)
		if err != nil {
			return err
		}
		defer conn.Close()
		return use(conn)
	}
	var local *instance.Instance
	if t.dataDir == "" {
		local, err = instance.OpenScratch(t.options)
	} else {
		local, err = instance.Open(t.dataDir, t.options)
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, local.Close()) }()
	return local.WithConnection(ctx, use)
}

// untilSignal returns a context that the given signals end, with a stoppedBy as its cause. A second
// signal ends the process at once, in case closing is stuck.
func untilSignal(signals ...os.Signal) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(context.Background())
	received := make(chan os.Signal, 1)
	signal.Notify(received, signals...)
	go func() {
		defer signal.Stop(received)
		select {
		case s := <-received:
			cancel(stoppedBy(s.(syscall.Signal)))
		case <-ctx.Done():
		}
	}()
	return ctx, func() { cancel(nil) }
}
