package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/importer"
	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/replay"
)

// recordFlag is the path of --record.
type recordFlag string

func (f *recordFlag) add(cmd *cobra.Command) {
	cmd.Flags().StringVar((*string)(f), "record", "",
		"log the batches for fbsql replay in `FILE`, which must be new or empty")
}

// with calls use with a recorder, which is nil without the flag.
func (f recordFlag) with(use func(*replay.Recorder) error) error {
	if f == "" {
		return use(nil)
	}
	file, err := os.OpenFile(string(f), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return fmt.Errorf("--record: %w", err)
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || info.Size() > 0 {
		return cmp.Or(err, fmt.Errorf("--record: %s exists, and a log overwrites nothing", f))
	}
	recorder := replay.NewRecorder(file)
	if err = use(recorder); err != nil && !recorder.Committed() {
		_ = file.Truncate(0) // for the next try; a pipe refuses
		return err
	}
	return cmp.Or(err, errors.Join(recorder.Close(), file.Close()))
}

// withSink calls use with conn, wrapped in a recorder if the flag is given. The log also gets what the load depends
// on: the session's time zone and, unless table is nil, its definition.
func (f recordFlag) withSink(conn *client.Conn, table *catalog.Relation, use func(importer.Sink) error) error {
	if f == "" {
		return use(conn)
	}
	var setting []replay.Step
	err := conn.Stream("SHOW TimeZone", nil, func(values [][]byte) error {
		setting = []replay.Step{{SQL: "SET LOCAL TimeZone = " + quote.Literal(string(values[0]))}}
		return nil
	}, nil)
	if err != nil {
		return err
	}
	if table != nil {
		setting = append(setting, feed.Definition(table)...)
	}
	return f.with(func(recorder *replay.Recorder) error { return use(recorder.Tee(conn, setting)) })
}
