package main

import (
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/klauspost/compress/zstd"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/exporter"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

type exportFlags struct {
	target       target
	table, query string
	format       tabular.Format
}

func exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export (--url URL | --data-dir DIR) (--table TABLE | --query SQL) [FILE]",
		Short: "Write a table or a query's result as CSV, NDJSON or Parquet",
		Long: `Write a table or a query's result to FILE, or to standard output.

The format follows the file's name, and is otherwise CSV. A name that ends in .gz or .zst
is compressed. The file is replaced only once it is complete.`,
		Example: `  fbsql export --data-dir ./fbsql-data --table people people.parquet
  fbsql export --url postgres://127.0.0.1:55432 --query 'SELECT _id FROM people' --format ndjson`,
		DisableFlagsInUseLine: true,
		Args:                  cobra.MaximumNArgs(1),
		RunE:                  func(_ *cobra.Command, args []string) error { return f.run(append(args, "-")[0]) },
	}
	f.target.addDatabaseFlags(cmd)
	cmd.Flags().StringVar(&f.table, "table", "", "write `TABLE`, which may be a view")
	cmd.Flags().StringVar(&f.query, "query", "", "write the result of `SQL`")
	cmd.Flags().Var(oneOf(&f.format, tabular.CSV, exporter.TSV, tabular.NDJSON, tabular.Parquet), "format",
		"the kind of file")
	cmd.MarkFlagsMutuallyExclusive("table", "query")
	return cmd
}

func (f *exportFlags) run(path string) error {
	named, refusal := exporter.FormatFor(path)
	f.format = cmp.Or(f.format, named)
	switch {
	case f.format == "":
		return refusal
	case f.table == "" && f.query == "":
		return errors.New("say what to export with --table or --query")
	case f.target.isScratch():
		return errors.New("name the database with --url or --data-dir")
	case f.target.isMissing():
		return fmt.Errorf("there is no database in %s", f.target.dataDir)
	case f.format == tabular.Parquet && path == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		return errors.New("a terminal cannot show Parquet; name a file")
	}
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // the database is to be closed first

	var rows int64
	err := f.target.withConnection(ctx, func(conn *client.Conn) error {
		defer cancelWith(ctx, conn)()
		return writeOutput(path, func(w io.Writer) (err error) {
			rows, err = f.export(conn, w)
			return cmp.Or(err, ctx.Err())
		})
	})
	if errors.Is(err, syscall.EPIPE) && path == "-" {
		return stoppedBy(syscall.SIGPIPE)
	} else if err == nil && path != "-" {
		fmt.Fprintf(os.Stderr, "Wrote %s to %s.\n", render.Counted(rows, "row"), path)
	}
	return describeFailure(ctx, err)
}

func (f *exportFlags) export(conn *client.Conn, w io.Writer) (int64, error) {
	if f.query != "" {
		if err := conn.Exec("BEGIN READ ONLY"); err != nil {
			return 0, err
		}
		return exporter.Query(conn, f.query, f.format, w)
	}
	table, err := findTable(conn, &f.table)
	switch {
	case sqlerr.Is(err, sqlerr.WrongObjectType):
		return exporter.Query(conn, "SELECT * FROM "+quote.Name(f.table), f.format, w)
	case err != nil:
		return 0, err
	case table == nil:
		return 0, fmt.Errorf("there is no table %s", f.table)
	}
	return exporter.Table(conn, table, f.format, w)
}

// writeOutput calls write to fill the file at path, and compresses it if its extension is .gz or .zst.
func writeOutput(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	extension := strings.ToLower(filepath.Ext(path))
	fill := func(file *os.File) (err error) {
		var w io.WriteCloser
		switch extension {
		case ".gz":
			w = gzip.NewWriter(file)
		case ".zst":
			if w, err = zstd.NewWriter(file); err != nil {
				return err
			}
		default:
			return write(file)
		}
		return cmp.Or(write(w), w.Close())
	}
	if info, err := os.Lstat(path); err != nil || info.Mode().IsRegular() {
		return replaceWhole(path, fill)
	}
	// A pipe, a device or a link is to be written through, not replaced.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	return cmp.Or(fill(file), file.Close())
}
