package main

import (
	"context"
	"fmt"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"fbsql/storage"
)

func checkCommand() *cobra.Command {
	var dataDir string
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Verify a data directory",
		Long: `Read all of a data directory that no server has open: verify every checksum, that the bitmaps agree
with the forward arrays, and that every key finds its row. Each fault is listed with its file. Then verify
the rules that commits keep: unique names, views that can be read, NOT NULL and unique indexes.`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return summarize(dataDir+" is sound", func(ctx context.Context) (storage.Summary, error) {
				return storage.Check(ctx, dataDir, storage.Options{})
			})
		},
	}
	cmd.Flags().StringVar(&dataDir, "data-dir", defaultDataDir, "check the database in `DIR`")
	return cmd
}

// summarize does work on a data directory, which a signal may stop, and prints how much it went through.
func summarize(outcome string, work func(context.Context) (storage.Summary, error)) error {
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM)
	defer stop()
	summary, err := work(ctx)
	if err == nil {
		_, err = fmt.Printf("%s (tables: %d, rows: %d, MB: %.1f)\n", outcome, summary.Tables, summary.Rows,
			float64(summary.Bytes)/1e6)
	}
	return err
}
