package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/config"
)

func configCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "config",
		Short:   "Print a configuration file with every flag commented out",
		Example: "  fbsql config > fbsql.toml\n  fbsql serve --config fbsql.toml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Print(config.Template(cmd.Root()))
			return err
		},
	}
}
