package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/internal/replay"
)

func replayCommand() *cobra.Command {
	var to target
	cmd := &cobra.Command{
		Use:   "replay FILE",
		Short: "Apply the batches that --record logged",
		Long: `Apply a log of batches, each as a transaction; - is standard input. Of a log that was cut short,
the whole batches are applied. A log holds SQL: trust it as you would a script.`,
		Example: "  fbsql replay --url postgres://127.0.0.1:55432 monday.batches",
		Args:    cobra.ExactArgs(1),
		RunE:    func(_ *cobra.Command, args []string) error { return replayLog(&to, args[0]) },
	}
	to.addDatabaseFlags(cmd)
	cmd.MarkFlagsOneRequired("url", "data-dir")
	return cmd
}

func replayLog(to *target, path string) (err error) {
	log := os.Stdin
	if path != "-" {
		if log, err = os.Open(path); err != nil {
			return err
		}
		defer log.Close()
	}
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM)
	defer stop()
	return to.withConnection(ctx, func(conn *client.Conn) error {
		defer context.AfterFunc(ctx, conn.Close)()
		progress, err := replay.Apply(log, conn)
		if err == nil || progress.Batches > 0 {
			fmt.Printf("batches replayed: %d\n", progress.Batches)
		}
		if err != nil {
			return cmp.Or(context.Cause(ctx), fmt.Errorf("%s: %w", path, err))
		}
		if progress.CutShort {
			fmt.Fprintf(os.Stderr, "fbsql: %s is truncated: it ends after batch %d, at byte %d\n", path,
				progress.Batches, progress.Bytes)
		}
		return nil
	})
}
