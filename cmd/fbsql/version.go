package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"fbsql/internal/version"
)

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the release number",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			_, err := fmt.Println("fbsql", version.Number)
			return err
		},
	}
}
