// Package editor reads lines from a terminal, with editing keys and a history that outlives the
// process. The terminal is raw only while a line is read, so between lines Ctrl-C is a signal.
// Close may be called while another goroutine reads.
package editor

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"
)

const (
	ctrlC = 3
	ctrlE = 5
	// maxTypedRunes is the line length at which term.Terminal starts to drop keys silently.
	maxTypedRunes = 4096
	// These turn bracketed paste on and off. With it, pasted text may exceed maxTypedRunes.
	pasteMarksOn, pasteMarksOff = "\x1b[?2004h", "\x1b[?2004l"
)

// ErrAbandoned is matched by the error for a line that must not be run. The editor is still usable.
var ErrAbandoned = errors.New("the line was abandoned")

// ErrTooLong is returned in place of a line that lost characters.
var ErrTooLong = fmt.Errorf(`%w: more than %d characters cannot be typed on one line; use \i FILE`, ErrAbandoned,
	maxTypedRunes)

// Editor is a terminal's line editor.
type Editor struct {
	fd       int
	original *term.State
	screen   io.Writer
	terminal *term.Terminal
	keys     *keyboard
	history  *history
	overflow bool // the current line has lost a key
}

// Open returns an editor that reads from the terminal in and draws on screen.
func Open(in *os.File, screen io.Writer) (*Editor, error) {
	e := &Editor{
		fd: int(in.Fd()), screen: screen, keys: &keyboard{in: bufio.NewReader(in)},
		history: loadHistory(historyPath(), screen),
	}
	var err error
	if e.original, err = term.GetState(e.fd); err != nil {
		return nil, err
	}
	return e, nil
}

// Close leaves the terminal as Open found it.
func (e *Editor) Close() error {
	fmt.Fprint(e.screen, pasteMarksOff)
	return term.Restore(e.fd, e.original)
}

// ReadLine returns a line without its end. It fails with ErrAbandoned for Ctrl-C, and with io.EOF
// for Ctrl-D.
func (e *Editor) ReadLine(prompt string) (string, error) {
	if _, err := term.MakeRaw(e.fd); err != nil {
		return "", err
	}
	defer e.Close()
	fmt.Fprint(e.screen, pasteMarksOn)
	if e.terminal == nil {
		e.terminal = e.newTerminal()
	}
	if width, height, err := term.GetSize(e.fd); err == nil && width > 0 {
		if err := e.terminal.SetSize(width, height); err != nil {
			return "", err
		}
	}
	e.terminal.SetPrompt(prompt)
	e.overflow = false
	line, err := e.terminal.ReadLine()
	switch {
	case err != nil && !errors.Is(err, term.ErrPasteIndicator):
		e.terminal = nil // it would report the same Ctrl-D for ever
		return "", err
	case e.keys.interrupted:
		return "", ErrAbandoned
	case e.overflow:
		return "", ErrTooLong
	}
	e.history.remember(line)
	return line, nil
}

func (e *Editor) newTerminal() *term.Terminal {
	t := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{e.keys, e.screen}, "")
	t.History, t.AutoCompleteCallback = e.history, e.onKey
	return t
}

// Remember adds a statement of several lines to the history as one, if that keeps its meaning.
func (e *Editor) Remember(statement string) {
	lines := strings.Split(statement, "\n")
	for i, line := range lines {
		if strings.Contains(line, "--") || strings.ContainsAny(line, `$\`) ||
			strings.Count(line, "'")%2 != 0 || strings.Count(line, `"`)%2 != 0 {
			return
		}
		lines[i] = strings.TrimSpace(line)
	}
	if len(lines) > 1 {
		e.history.remember(strings.Join(lines, " "))
	}
}

// onKey keeps tabs, which would be dropped and so join two words, and notes an overlong line.
func (e *Editor) onKey(line string, pos int, key rune) (string, int, bool) {
	if key == '\t' {
		return line[:pos] + "\t" + line[pos:], pos + 1, true
	}
	e.overflow = e.overflow || utf8.RuneCountInString(line) == maxTypedRunes
	return "", 0, false
}

// keyboard turns Ctrl-C, which term.Terminal takes for the end of input, into keys that end the
// line. It gives one byte at a time, so that interrupted is about the line just returned.
type keyboard struct {
	in          *bufio.Reader
	interrupted bool
	last        byte
}

func (k *keyboard) Read(p []byte) (int, error) {
	key, err := k.in.ReadByte()
	if err != nil {
		return 0, err
	}
	secondOfCRLF := k.last == '\r' && key == '\n'
	k.last, k.interrupted = key, key == ctrlC
	switch {
	case secondOfCRLF:
		return 0, nil
	case k.interrupted:
		return copy(p, []byte{ctrlE, '^', 'C', '\r'}), nil
	}
	return copy(p, []byte{key}), nil
}
