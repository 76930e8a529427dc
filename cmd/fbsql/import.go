package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/importer"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/format/charset"
)

type importFlags struct {
	target                       target
	options                      importer.Options
	encoding, delimiter, onError string
	renames, types, zones        []string
	record                       recordFlag
}

func importCommand() *cobra.Command {
	f := importFlags{onError: "stop"}
	cmd := &cobra.Command{
		Use:   "import [--url URL | --data-dir DIR] --table TABLE FILE...",
		Short: "Load CSV, JSON or Parquet files into a table",
		Long: `Load CSV, JSON or Parquet files (- is standard input) into a table: all of them, or nothing.

Headings are matched to columns by name. A missing table is inferred, printed and made.
Compression, encoding, separators and spellings are found out. Where a file could be
read in two ways the import stops, and names the flag that settles it.`,
		Example: `  fbsql import --data-dir ./fbsql-data --table people people.csv
  fbsql import --table people --dry-run people.ndjson.gz
  fbsql import --url postgres://127.0.0.1:55432 --table repos --pairs stargazer stars.csv`,
		DisableFlagsInUseLine: true,
		RunE:                  func(_ *cobra.Command, files []string) error { return f.run(files) },
	}
	f.target.addDatabaseFlags(cmd)
	o, flags := &f.options, cmd.Flags()
	flags.StringVar(&o.Table, "table", "", "load into `TABLE`")
	flags.BoolVar(&o.DryRun, "dry-run", false,
		"print the table that would be made and check the rows, but change nothing")
	flags.StringVar(&o.Pairs, "pairs", "", "read lines of member,record[,time] into `COLUMN`")
	flags.StringVar(&o.Key, "key", "", "take _id from the column with this `HEADING`")
	flags.BoolVar(&o.NoKey, "no-key", false, "make a table without _id, which keeps every row")
	flags.StringArrayVar(&f.renames, "map", nil,
		"load a heading into a column of another name, as `HEADING=COLUMN`; may be repeated")
	flags.StringArrayVar(&f.types, "type", nil, "give a new table's column a type, as `COLUMN=TYPE`; may be repeated")
	flags.StringSliceVar(&o.Ignore, "ignore", nil, "leave out the columns with these `HEADINGS`")
	flags.StringSliceVar(&o.Layout.Names, "columns", nil, "the `NAMES` of the columns of a CSV file that has no header")
	flags.Int64Var(&o.Layout.HeaderLine, "header-line", 0, "the header is on line `N`")
	flags.Int64Var(&o.Layout.DataLine, "data-line", 0, "the rows start on line `N`")
	flags.Var(oneOf(&o.Layout.Format, tabular.CSV, tabular.NDJSON, tabular.Parquet), "format", "the kind of file")
	flags.StringVar(&f.encoding, "encoding", "", "the text's `ENCODING`, such as windows-1251")
	flags.StringVar(&f.delimiter, "delimiter", "", "the `CHARACTER` between fields, or tab")
	flags.StringVar(&o.SetSeparator, "set-separator", "", "the `TEXT` between the members of a set, or none")
	flags.Var(oneOf(&o.DecimalMark, importer.Point, importer.Comma), "decimal-mark", "what comes before a fraction")
	flags.Var(oneOf(&o.DateOrder, importer.DayFirst, importer.MonthFirst, importer.YearFirst), "date-order",
		"how to read 01/02/2024")
	flags.Var(oneOf(&o.DateNumbers, importer.Seconds, importer.Milliseconds, importer.ExcelDays, importer.Digits),
		"date-numbers", "what a number counts where a date is wanted")
	flags.IntVar(&o.FirstYear, "first-year", 0, "years of two digits lie in the hundred from `YEAR` (default 1969)")
	flags.StringArrayVar(&f.zones, "zone", nil,
		"what a time zone's abbreviation means, as `NAME=OFFSET`; may be repeated")
	flags.StringVar(&o.Layout.Rows, "rows", "", "the rows of JSON are in the array at `PATH`, such as data")
	flags.Var(oneOf(&o.Totals, importer.SkipTotals, importer.LoadTotals), "totals",
		"what to do with rows labelled Total")
	flags.Var(oneOf(&f.onError, "stop", "skip"), "on-error", "what to do at a bad row")
	flags.StringVar(&o.Rejects, "rejects", "", "keep the skipped rows in `FILE`")
	f.record.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("record", "dry-run")
	cmd.MarkFlagsMutuallyExclusive("key", "no-key")
	for _, other := range []string{"key", "no-key", "map", "ignore", "columns", "format", "set-separator"} {
		cmd.MarkFlagsMutuallyExclusive("pairs", other)
	}
	return cmd
}

// complete checks the flags, and finishes the options from them.
func (f *importFlags) complete(files []string) (err error) {
	o := &f.options
	o.Files, o.SkipBad, o.Now = files, f.onError == "skip", time.Now()
	o.Out, o.Log, o.Terminal = os.Stdout, os.Stderr, term.IsTerminal(int(os.Stderr.Fd()))
	if f.delimiter == "tab" || f.delimiter == `\t` {
		f.delimiter = "\t"
	}
	switch {
	case o.Table == "":
		return errors.New("name the table with --table")
	case len(files) == 0:
		return errors.New("name a file to import, or - for standard input")
	case f.target.isScratch() && !o.DryRun:
		return errors.New("name the database with --url or --data-dir")
	case o.Rejects != "" && !o.SkipBad:
		return errors.New("--rejects needs --on-error skip")
	case o.Layout.HeaderLine < 0 || o.Layout.DataLine < 0:
		return errors.New("lines count from 1")
	case o.FirstYear != 0 && (o.FirstYear < 1000 || o.FirstYear > 9900):
		return errors.New("--first-year takes a year of four digits")
	case len(f.delimiter) > 1 || strings.ContainsAny(f.delimiter, "\"\r\n"):
		return errors.New("--delimiter takes tab, or one ASCII character that is no quote")
	case f.delimiter != "":
		o.Layout.Delimiter = f.delimiter[0]
	}
	if f.encoding != "" {
		var known bool
		o.Layout.Encoding, known = charset.Lookup(f.encoding)
		if !known {
			return fmt.Errorf("--encoding %s is not known", f.encoding)
		}
	}
	zones, err := assignments("zone", f.zones)
	if err != nil {
		return err
	}
	o.Zones = map[string]string{}
	for name, offset := range zones {
		o.Zones[strings.ToUpper(name)] = offset
	}
	if o.Rename, err = assignments("map", f.renames); err == nil {
		o.Types, err = assignments("type", f.types)
	}
	return err
}

func assignments(flag string, list []string) (map[string]string, error) {
	byName := map[string]string{}
	for _, item := range list {
		at := strings.LastIndexByte(item, '=')
		if at < 1 || at == len(item)-1 {
			return nil, fmt.Errorf("--%s takes NAME=VALUE, not %q", flag, item)
		}
		byName[item[:at]] = item[at+1:]
	}
	return byName, nil
}

func (f *importFlags) run(files []string) error {
	if err := f.complete(files); err != nil {
		return err
	}
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	if f.options.DryRun && f.target.isMissing() {
		return describeFailure(ctx, importer.Run(ctx, nil, nil, f.options))
	}
	return describeFailure(ctx, f.target.withConnection(ctx, func(conn *client.Conn) error {
		defer cancelWith(ctx, conn)()
		table, err := findTable(conn, &f.options.Table)
		if err != nil {
			return err
		}
		return f.record.withSink(conn, table, func(sink importer.Sink) error {
			return importer.Run(ctx, sink, table, f.options)
		})
	}))
}

// findTable returns the table with exactly this name. If there is none, it folds *name to lower case, as SQL does,
// and tries again.
func findTable(conn *client.Conn, name *string) (*catalog.Relation, error) {
	table, err := conn.Table(*name)
	if lower := strings.ToLower(*name); table == nil && err == nil && lower != *name {
		*name = lower
		table, err = conn.Table(lower)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", *name, err)
	}
	return table, nil
}

// cancelWith cancels the running statement when ctx ends, until the function that it returns is called.
func cancelWith(ctx context.Context, conn *client.Conn) func() bool {
	return context.AfterFunc(ctx, func() {
		if conn.Cancel() != nil {
			conn.Close()
		}
	})
}

// describeFailure returns the signal that caused err if there was one, and otherwise wraps err so that a server's
// error is shown in full. It returns nil for work that finished despite a signal.
func describeFailure(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	return cmp.Or[error](context.Cause(ctx), &render.Located{Err: err})
}

// A choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value *T
	words []T
}

func oneOf[T ~string](value *T, words ...T) choice[T] { return choice[T]{value, words} }

func (c choice[T]) String() string { return string(*c.value) }

func (c choice[T]) Type() string {
	names := make([]string, len(c.words))
	for i, word := range c.words {
		names[i] = string(word)
	}
	return strings.Join(names, "|")
}

func (c choice[T]) Set(word string) error {
	*c.value = T(strings.ToLower(word))
	if !slices.Contains(c.words, *c.value) {
		return errors.New("the choices are " + c.Type())
	}
	return nil
}
