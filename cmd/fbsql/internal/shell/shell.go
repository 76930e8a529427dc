// Package shell runs SQL and backslash commands from scripts or a terminal, and prints what they
// give. A Shell belongs to one goroutine, apart from what Supervise does.
package shell

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/shell/script"
)

const maxIncludeDepth = 16

// ErrOutputClosed means that the reader of standard output, such as head, has closed the pipe.
var ErrOutputClosed = errors.New("standard output is closed")

var errInterrupted = errors.New("interrupted")

// Options says where a shell reads and writes.
type Options struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// Terminal says that Stdout is a terminal.
	Terminal bool
	Format   render.Format
	// Echo prints the statements and comments of scripts as they run.
	Echo bool
}

// Shell is a session's state on the client's side.
type Shell struct {
	options Options
	conn    *client.Conn
	out     *bufio.Writer
	timing  bool
	quit    bool
	depth   int // of scripts inside scripts

	interrupted atomic.Bool
	// cancelling is held while a cancel request is on its way, so that it hits no later statement.
	cancelling sync.Mutex
}

// input is a script being run.
type input struct {
	*script.Reader
	file string // empty for what was typed or given on the command line
	// copyData gives the data of COPY FROM STDIN.
	copyData func() io.Reader
}

// New returns a shell that works on conn.
func New(conn *client.Conn, o Options) *Shell {
	return &Shell{options: o, conn: conn, out: bufio.NewWriterSize(output{o.Stdout}, 64<<10)}
}

type output struct{ io.Writer }

func (o output) Write(p []byte) (int, error) {
	n, err := o.Writer.Write(p)
	if errors.Is(err, syscall.EPIPE) {
		err = ErrOutputClosed
	}
	return n, err
}

// Supervise runs work, which uses the shell. If ctx ends first it cancels the running statement and
// returns the cause without waiting, since work may be stuck on its input or output. The caller
// should then close up and exit.
func (s *Shell) Supervise(ctx context.Context, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		s.interrupt()
		return context.Cause(ctx)
	}
}

// interrupt stops the running statement, and the script that it is part of.
func (s *Shell) interrupt() {
	s.cancelling.Lock()
	defer s.cancelling.Unlock()
	s.interrupted.Store(true)
	if err := s.conn.Cancel(); err != nil {
		render.Error(s.options.Stderr, err)
	}
}

// RunText runs a script given on the command line. Its COPY FROM STDIN reads standard input.
func (s *Shell) RunText(text string) error {
	source, err := script.Decode(strings.NewReader(text))
	if err != nil {
		return err
	}
	return s.runScript(input{Reader: script.NewReader(source), copyData: func() io.Reader { return s.options.Stdin }})
}

// RunFile runs the script in a file, or on standard input if path is "-", up to its first error.
// The data of its COPY FROM STDIN follows the statement.
func (s *Shell) RunFile(path string) error {
	text, name := s.options.Stdin, "<stdin>"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		text, name = file, path
	}
	source, err := script.Decode(text)
	if err != nil {
		return err
	}
	reader := script.NewReader(source)
	return s.runScript(input{reader, name, reader.Data})
}

func (s *Shell) runScript(in input) error {
	if s.depth == maxIncludeDepth {
		return fmt.Errorf("%s: scripts are nested more than %d deep", in.file, maxIncludeDepth)
	}
	s.depth++
	defer func() { s.depth-- }()
	for !s.quit {
		item, err := in.Next()
		if errors.Is(err, io.EOF) {
			return s.echo(item)
		}
		if err != nil {
			return &render.Located{Err: err, File: in.file, Line: in.Line() + 1}
		}
		if err := s.echo(item); err != nil {
			return err
		}
		if err := s.runItem(in, item); err != nil {
			return err
		}
	}
	return nil
}

func (s *Shell) echo(item script.Item) error {
	text := strings.TrimSpace(item.Comments + item.Text)
	if !s.options.Echo || text == "" {
		return nil
	}
	return s.println(render.Visible(strings.ReplaceAll(text, "\r\n", "\n"), "\n\t"))
}

func (s *Shell) println(text string) error {
	fmt.Fprintln(s.out, text) // the flush repeats its error
	return s.out.Flush()
}

// runItem returns an error that says where the item is, or where in a script that it includes.
func (s *Shell) runItem(in input, item script.Item) (err error) {
	at := render.Located{File: in.file, Line: item.Line}
	if item.Command {
		err = s.runCommand(at, item.Text)
	} else {
		at.SQL = item.Text
		err = s.runSQL(item.Text, &printer{shell: s, at: at, copyData: in.copyData})
	}
	if inner := new(*render.Located); err == nil || errors.As(err, inner) {
		return err
	}
	at.Err = err
	return &at
}
