// Command fbsql is the database server and its shell.
//
// It exits with 0 on success, 1 on an error, and 128 plus the signal's number if a signal cuts work
// short.
package main

import (
	"errors"
	"os"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/config"
	"fbsql/cmd/fbsql/internal/render"
)

// stoppedBy is the error of a command that a signal ended. It needs no message.
type stoppedBy syscall.Signal

func (s stoppedBy) Error() string { return syscall.Signal(s).String() }

func main() {
	addSpareThreads()
	defer runtime.KeepAlive(tuneCollector())
	err := rootCommand().Execute()
	var signal stoppedBy
	switch {
	case errors.As(err, &signal):
		os.Exit(128 + int(signal))
	case err != nil:
		render.Error(os.Stderr, err)
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "fbsql",
		Short:         "A SQL database for sets that answers from bitmaps and speaks PostgreSQL's protocol",
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := config.Apply(cmd); err != nil {
				return err
			}
			return refuseEmpty(cmd, nil)
		},
	}
	config.AddFlag(root)
	root.AddCommand(backupCommand(), restoreCommand(), checkCommand(), configCommand())
	root.AddCommand(importCommand(), exportCommand())
	root.AddCommand(consumeCommand(), replayCommand())
	root.AddCommand(serveCommand(), sqlCommand(), versionCommand())
	return root
}
