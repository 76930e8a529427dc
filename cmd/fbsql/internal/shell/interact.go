package shell

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/shell/editor"
	"fbsql/cmd/fbsql/internal/shell/script"
)

// Interact runs what a person types until they quit or the connection is lost. Meanwhile SIGINT
// cancels the running statement.
func (s *Shell) Interact(lines *editor.Editor) error {
	defer s.catchInterrupts()()
	k := &console{shell: s, editor: lines}
	k.reader = script.NewReader(k)
	for !s.quit {
		err := k.runNext()
		switch {
		case errors.Is(err, client.ErrLost), errors.Is(err, ErrOutputClosed):
			return err
		case errors.Is(k.err, io.EOF):
			fmt.Fprintln(s.options.Stderr)
			return nil
		case k.err != nil:
			return k.err
		case err == nil:
			continue
		case !errors.Is(err, editor.ErrAbandoned), errors.Is(err, editor.ErrTooLong):
			render.Error(s.options.Stderr, err)
		}
		k.reader.Discard()
	}
	return nil
}

func (s *Shell) catchInterrupts() (stop func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt)
	go func() {
		for range signals {
			s.interrupt()
		}
	}()
	return func() {
		signal.Ignore(os.Interrupt) // one Ctrl-C too many must not cut closing short
		close(signals)
	}
}

// console is the script.Source of what is typed.
type console struct {
	shell  *Shell
	editor *editor.Editor
	reader *script.Reader
	data   io.Reader // of the COPY under way, if any
	err    error     // what ended the input
}

// errHungUp replaces io.EOF from the terminal. At io.EOF the script reader would run the unfinished statement.
var errHungUp = errors.New("the input has ended")

func (k *console) runNext() error {
	item, err := k.reader.Next()
	if err != nil {
		return err
	}
	k.editor.Remember(item.Text)
	item.Line = 1
	k.shell.cancelling.Lock()
	k.shell.interrupted.Store(false)
	k.shell.cancelling.Unlock()
	err = k.shell.runItem(input{Reader: k.reader, copyData: k.copyData}, item)
	if k.data != nil {
		// What is left of the data after an error must not be run as SQL.
		_, _ = io.Copy(io.Discard, k.data)
		k.data = nil
	}
	return err
}

func (k *console) copyData() io.Reader {
	fmt.Fprintln(k.shell.options.Stderr, `Enter the data, then \. on a line of its own.`)
	k.data = k.reader.Data()
	return k.data
}

func (k *console) ReadLine() (string, error) {
	line, err := k.editor.ReadLine(k.prompt())
	switch {
	case errors.Is(err, editor.ErrAbandoned):
		return "", err
	case errors.Is(err, io.EOF) && k.data != nil:
		fmt.Fprintln(k.shell.options.Stderr)
		return `\.`, nil
	case err != nil:
		k.err = err
		return "", errHungUp
	case k.data != nil || k.reader.Unclosed() != 0:
		return line + "\n", nil
	}
	switch strings.ToLower(strings.Trim(line, " ;")) {
	case "quit", "exit":
		line = `\q`
	case "help":
		line = `\?`
	}
	return line + "\n", nil
}

// prompt follows psql's. It shows what is unclosed, and then * in a transaction or ! in a failed one.
func (k *console) prompt() string {
	if k.data != nil {
		return ">> "
	}
	state := "="
	if unclosed := k.reader.Unclosed(); unclosed != 0 {
		state = string(unclosed)
	}
	switch k.shell.conn.TxStatus() {
	case 'T':
		state += "*"
	case 'E':
		state += "!"
	}
	return "fbsql" + state + "> "
}
