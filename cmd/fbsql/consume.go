package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"fbsql/cmd/fbsql/internal/kafka/consumer"
	"fbsql/cmd/fbsql/internal/kafka/message"
	"fbsql/internal/feed"
	"fbsql/internal/replay"
)

type consumeFlags struct {
	consumer.Options
	security                      kafkaSecurity
	url, header, onError          string
	registry, registryAuthorities string
	record                        recordFlag
	allowMissing, generate        bool
}

func consumeCommand() *cobra.Command {
	f := consumeFlags{onError: "stop"}
	cmd := &cobra.Command{
		Use:   "consume",
		Short: "Read Kafka topics into a table, each message exactly once",
		Long: `Read JSON messages by a header file, or Avro by a schema registry, into a table that is created or
extended as needed. Offsets are stored with the rows, in the table fbsql_kafka_offsets.`,
		Example: "  fbsql consume --url postgres://127.0.0.1:55432 --topics plays " +
			"--index fans --header fans.json --id-field id",
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return f.run() },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.url, "url", "postgres://127.0.0.1:55432", "write to the server at `URL`")
	flags.StringVar(&f.Messages.Table, "index", "", "write to `TABLE`")
	flags.StringSliceVar(&f.Kafka.Hosts, "kafka-hosts", []string{"localhost:9092"},
		"find Kafka through these `BROKERS`")
	flags.StringSliceVar(&f.Kafka.Topics, "topics", nil, "read these `TOPICS`")
	flags.StringVar(&f.Kafka.Group, "group", "defaultgroup", "share partitions with the other consumers of `GROUP`")
	flags.DurationVar(&f.Kafka.SessionTimeout, "session-timeout", 10*time.Second,
		"give a silent consumer's partitions to others after this `DURATION`")
	flags.StringVar(&f.header, "header", "", "read JSON, with the fields in `FILE`")
	flags.BoolVar(&f.allowMissing, "allow-missing-fields", false, "take a field that a JSON message lacks for NULL")
	flags.StringVar(&f.registry, "registry-url", "", "read Avro, with schemas from the registry at `URL`")
	flags.StringVar(&f.registryAuthorities, "registry-tls-ca", "",
		"trust the PEM certificates in `FILE` for the registry, not the system's")
	flags.StringVar(&f.Messages.Keying.IDField, "id-field", "", "key records by the integer in `FIELD`")
	flags.StringSliceVar(&f.Messages.Keying.Fields, "primary-key-fields", nil,
		"key records by these `FIELDS`, joined by |")
	flags.BoolVar(&f.generate, "auto-generate", false, "make a new record of each message")
	flags.Bool("external-generate", false, "change nothing; FeatureBase's consumer had this flag")
	flags.IntVar(&f.BatchSize, "batch-size", 20_000, "store at most `N` messages in a transaction")
	flags.DurationVar(&f.Timeout, "timeout", time.Second, "wait at most this `DURATION` for a batch to fill")
	flags.Int64Var(&f.Limit, "max-msgs", 0, "stop after `N` messages (default never)")
	flags.BoolVar(&f.SkipOld, "skip-old", false, "skip what a topic without stored offsets holds at the start")
	flags.Var(oneOf(&f.onError, "stop", "skip"), "on-error", "what to do at a bad message")
	flags.StringVar(&f.Rejects, "rejects-table", "",
		"put skipped messages in `TABLE` (default the index's name and _rejects)")
	flags.DurationVar(&f.ReportInterval, "report-interval", 10*time.Second,
		"log rate and lag once in this `DURATION`; 0 is never")
	f.record.add(cmd)
	f.security.addFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("header", "registry-url")
	cmd.MarkFlagsMutuallyExclusive("id-field", "primary-key-fields")
	return cmd
}

func (f *consumeFlags) run() error {
	if err := f.check(); err != nil {
		return err
	}
	if err := f.resolve(); err != nil {
		return err
	}
	ctx, stop := untilSignal(os.Interrupt, syscall.SIGTERM)
	defer stop()
	return f.record.with(func(recorder *replay.Recorder) error {
		f.Recorder = recorder
		totals, err := consumer.Run(ctx, f.Options)
		if err == nil || totals != (consumer.Totals{}) {
			fmt.Printf("messages stored: %d, rejected: %d", totals.Stored, totals.Rejected)
			if totals.Lost > 0 {
				fmt.Printf(", lost: %d", totals.Lost)
			}
			fmt.Println()
		}
		return err
	})
}

func (f *consumeFlags) check() error {
	switch {
	case f.Messages.Table == "":
		return errors.New("--index must name a table")
	case len(f.Kafka.Topics) == 0 || slices.Contains(f.Kafka.Topics, ""):
		return errors.New("--topics must name topics")
	case len(f.Kafka.Hosts) == 0 || slices.Contains(f.Kafka.Hosts, ""):
		return errors.New("--kafka-hosts must name brokers")
	case f.Kafka.Group == "":
		return errors.New("--group is empty")
	case f.header == "" && f.registry == "":
		return errors.New("give --header for JSON, or --registry-url for Avro")
	case f.generate != f.Messages.Keying.Generated():
		return errors.New("give exactly one of --id-field, --primary-key-fields and --auto-generate")
	case f.BatchSize < 1:
		return errors.New("--batch-size must be at least 1")
	case f.Limit < 0 || f.Timeout < 0 || f.ReportInterval < 0:
		return errors.New("--max-msgs, --timeout and --report-interval cannot be negative")
	case f.onError == "stop" && f.Rejects != "":
		return errors.New("--rejects-table needs --on-error skip")
	case f.Rejects == f.Messages.Table:
		return errors.New("--rejects-table and --index must differ")
	}
	return nil
}

// resolve completes the options from the files and URLs that the flags name.
func (f *consumeFlags) resolve() (err error) {
	f.Log = slog.New(slog.NewTextHandler(os.Stderr, nil))
	if f.onError == "skip" {
		f.Rejects = cmp.Or(f.Rejects, f.Messages.Table+"_rejects")
	}
	if f.Server, err = feed.ParseURL(f.url); err != nil {
		return err
	}
	if err := f.security.apply(&f.Kafka); err != nil {
		return err
	}
	if f.registry != "" {
		trust, err := trusting(f.registryAuthorities)
		if err == nil {
			f.Messages.Registry, err = message.NewRegistry(f.registry, trust)
		}
		return err
	}
	text, err := os.ReadFile(f.header)
	if err != nil {
		return err
	}
	if f.Messages.Header, err = message.ParseHeader(text); err != nil {
		return fmt.Errorf("header file %s: %w", f.header, err)
	}
	f.Messages.Header.AllowMissing = f.allowMissing
	return nil
}
