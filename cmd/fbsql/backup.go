package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/storage"
)

func backupCommand() *cobra.Command {
	var from target
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write a consistent copy of a database to a file",
		Long: `Write a copy of a database as it was at one moment, users included, while it goes on serving.
FILE must not exist; - is standard output.`,
		Example: "  fbsql backup --url postgres://admin@127.0.0.1:55432 monday.fbsql",
		Args:    cobra.ExactArgs(1),
		RunE:    func(_ *cobra.Command, args []string) error { return backup(&from, args[0]) },
	}
	cmd.Flags().StringVar(&from.url, "url", "", "copy from the server at `URL`, as an admin")
	cmd.Flags().StringVar(&from.dataDir, "data-dir", "", "copy the database in `DIR`, which no server has open")
	cmd.MarkFlagsMutuallyExclusive("url", "data-dir")
	cmd.MarkFlagsOneRequired("url", "data-dir")
	return cmd
}

func backup(from *target, path string) error {
	if from.dataDir != "" {
		// Opening a missing or empty directory would create a database, and the backup would be empty.
		if names, err := os.ReadDir(from.dataDir); len(names) == 0 {
			return cmp.Or(err, fmt.Errorf("%s holds no database", from.dataDir))
		}
	}
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM)
	defer stop()
	receive := func(w io.Writer) error {
		err := from.withConnection(ctx, func(conn *client.Conn) error { return conn.Backup(ctx, w) })
		return cmp.Or(context.Cause(ctx), err)
	}
	if path == "-" {
		return receive(os.Stdout)
	}
	return createWhole(path, func(file *os.File) error {
		if err := receive(file); err != nil {
			return err
		}
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		return storage.VerifyBackup(file)
	})
}

// createWhole creates a file atomically: it appears at path only once it is complete and synced.
func createWhole(path string, fill func(*os.File) error) error {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, fmt.Errorf("%s exists, and a backup overwrites nothing", path))
	}
	return replaceWhole(path, fill)
}

// replaceWhole is createWhole for a file that may exist.
func replaceWhole(path string, fill func(*os.File) error) error {
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := cmp.Or(fill(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		defer dir.Close()
		_ = dir.Sync() // Not every system can sync a directory.
	}
	return nil
}
