package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"fbsql/storage"
)

func restoreCommand() *cobra.Command {
	var dataDir string
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Make a new data directory from a backup",
		Long: "Make a data directory from a backup, and verify all of it. " +
			"DIR must be missing or empty; - is standard input.",
		Example: "  fbsql restore --data-dir ./restored monday.fbsql",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			backup := os.Stdin
			if args[0] != "-" {
				if backup, err = os.Open(args[0]); err != nil {
					return err
				}
				defer backup.Close()
			}
			return summarize("restored "+dataDir, func(ctx context.Context) (storage.Summary, error) {
				return storage.Restore(ctx, dataDir, storage.Options{}, backup)
			})
		},
	}
	cmd.Flags().StringVar(&dataDir, "data-dir", defaultDataDir, "restore into `DIR`")
	return cmd
}
