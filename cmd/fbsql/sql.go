package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/shell"
	"fbsql/cmd/fbsql/internal/shell/editor"
)

type sqlFlags struct {
	target          target
	commands, files []string
	format          render.Format
	echo            bool
}

func sqlCommand() *cobra.Command {
	f := sqlFlags{format: render.Aligned}
	cmd := &cobra.Command{
		Use:   "sql",
		Short: "Run SQL, or open a shell",
		Long: `Run SQL from -c, -f or standard input, or open a shell on a terminal.

With neither --data-dir nor --url the database is a scratch one, removed on exit.
A script stops at its first error. The shell keeps its history in ~/.fbsql_history,
or in the file that FBSQL_HISTORY names; type \? there for help.`,
		Example: `  fbsql sql --echo -f examples/tour.sql
  fbsql sql --data-dir ./fbsql-data --format json -c 'SHOW TABLES'
  fbsql sql --url postgres://127.0.0.1:55432 -c 'COPY t FROM STDIN (FORMAT csv)' < t.csv`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return f.run() },
	}
	f.target.addFlags(cmd)
	cmd.Flags().StringArrayVarP(&f.commands, "command", "c", nil, "run `SQL` and exit; may be repeated")
	cmd.Flags().StringArrayVarP(&f.files, "file", "f", nil,
		"run the script in `FILE` (- is standard input) and exit; may be repeated")
	cmd.Flags().Var(&f.format, "format", "print results as aligned, csv or json")
	cmd.Flags().BoolVarP(&f.echo, "echo", "e", false,
		"print each statement of a script, with its comments, before its result")
	cmd.MarkFlagsMutuallyExclusive("command", "file")
	return cmd
}

func (f *sqlFlags) run() error {
	interactive := f.commands == nil && f.files == nil && term.IsTerminal(int(os.Stdin.Fd()))
	fatal := []os.Signal{syscall.SIGTERM, syscall.SIGHUP}
	if !interactive {
		fatal = append(fatal, os.Interrupt)
	}
	ctx, stop := untilSignal(fatal...)
	defer stop()
	// Dying of a closed pipe would leave the scratch database behind.
	signal.Ignore(syscall.SIGPIPE)

	err := f.target.withConnection(ctx, func(conn *client.Conn) error {
		sh := shell.New(conn, shell.Options{
			Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
			Terminal: term.IsTerminal(int(os.Stdout.Fd())),
			Format:   f.format,
			Echo:     f.echo,
		})
		if interactive {
			return f.interact(ctx, sh)
		}
		return sh.Supervise(ctx, func() error { return f.runScripts(sh) })
	})
	if errors.Is(err, shell.ErrOutputClosed) {
		return stoppedBy(syscall.SIGPIPE)
	}
	return cmp.Or(context.Cause(ctx), err)
}

func (f *sqlFlags) runScripts(sh *shell.Shell) error {
	if f.commands == nil && f.files == nil {
		return sh.RunFile("-")
	}
	for _, sql := range f.commands {
		if err := sh.RunText(sql); err != nil {
			return err
		}
	}
	for _, file := range f.files {
		if err := sh.RunFile(file); err != nil {
			return err
		}
	}
	return nil
}

func (f *sqlFlags) interact(ctx context.Context, sh *shell.Shell) error {
	screen := os.Stdout
	if !term.IsTerminal(int(screen.Fd())) {
		screen = os.Stderr
	}
	lines, err := editor.Open(os.Stdin, screen)
	if err != nil {
		return err
	}
	defer lines.Close()
	greeting := `Type \? for help, \q to quit.`
	if f.target.url == "" && f.target.dataDir == "" {
		greeting = "This is a scratch database, removed on exit; --data-dir keeps one.\n" + greeting
	}
	fmt.Fprintln(screen, greeting)
	return sh.Supervise(ctx, func() error { return sh.Interact(lines) })
}
