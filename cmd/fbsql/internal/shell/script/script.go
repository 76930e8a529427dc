// Package script splits lines of input into SQL statements and backslash commands as psql does: a
// statement ends at a semicolon outside quotes, comments and parentheses. It reads no further than
// the line on which an item ends, so the data of a COPY may follow its statement.
package script

import (
	"errors"
	"io"
	"strings"
)

// Source gives lines of text with their line ends, then io.EOF.
type Source interface {
	ReadLine() (string, error)
}

// Item is a statement with its semicolon, or a command from its backslash to the end of the line.
type Item struct {
	Text    string
	Command bool
	// Line is where Text starts, from 1.
	Line int
	// Comments is the comments and white space between the last statement and this one.
	Comments string
}

// Reader splits a Source.
type Reader struct {
	source   Source
	line     int    // lines read, those of data too
	rest     string // of the current line
	restLine int
	ended    bool

	lexer
	comments, statement strings.Builder
	start               int // the line of statement
}

// NewReader returns a Reader of source.
func NewReader(source Source) *Reader { return &Reader{source: source} }

// Line is the number of lines read.
func (r *Reader) Line() int { return r.line }

// Unclosed tells what an unfinished item waits for, as one character for a prompt: a quote, $, (, *
// for a comment, or - for the semicolon. It is 0 between items.
func (r *Reader) Unclosed() byte {
	switch {
	case r.closer != "":
		return r.closer[0]
	case r.commentDepth > 0:
		return '*'
	case r.parenDepth > 0:
		return '('
	case r.statement.Len() > 0:
		return '-'
	}
	return 0
}

// Discard forgets the unfinished item and the rest of the current line.
func (r *Reader) Discard() {
	r.take()
	r.rest = ""
}

// Next returns the next item, or io.EOF along with the final comments. What is unfinished at the
// end of the input is a statement too, so that the server says what is wrong with it.
func (r *Reader) Next() (Item, error) {
	for {
		if r.rest == "" {
			var err error
			if r.rest, err = r.readLine(); errors.Is(err, io.EOF) {
				return r.last()
			} else if err != nil {
				return Item{}, err
			}
			r.restLine = r.line
		}
		if item, ok := r.advance(); ok {
			return item, nil
		}
	}
}

func (r *Reader) readLine() (string, error) {
	if r.ended {
		return "", io.EOF
	}
	line, err := r.source.ReadLine()
	if err == nil {
		r.line++
	}
	r.ended = errors.Is(err, io.EOF)
	return line, err
}

// advance consumes a piece of the current line and returns the item that it completes, if any.
func (r *Reader) advance() (Item, bool) {
	if r.statement.Len() == 0 && r.commentDepth == 0 {
		r.start = r.restLine
	}
	kind, length := r.next(r.rest)
	piece := r.rest[:length]
	r.rest = r.rest[length:]
	switch {
	case kind == command:
		item := Item{Text: strings.TrimSpace(piece), Command: true, Line: r.restLine, Comments: r.comments.String()}
		r.comments.Reset()
		return item, true
	case kind == terminator && r.statement.Len() == 0:
	case kind == blank && r.statement.Len() == 0:
		r.comments.WriteString(piece)
	default:
		r.statement.WriteString(piece)
		if kind == terminator {
			return r.take(), true
		}
	}
	return Item{}, false
}

func (r *Reader) last() (Item, error) {
	inComment := r.commentDepth > 0
	item := r.take()
	switch {
	case item.Text != "":
		return item, nil
	case inComment:
		return Item{Text: "/*", Line: item.Line}, nil
	}
	return item, io.EOF
}

func (r *Reader) take() Item {
	item := Item{Text: strings.TrimRight(r.statement.String(), spaces), Line: r.start, Comments: r.comments.String()}
	r.statement.Reset()
	r.comments.Reset()
	r.lexer = lexer{}
	return item
}

// Data returns the lines that follow, up to one that holds only \. or to the end of the input.
func (r *Reader) Data() io.Reader { return &data{script: r} }

type data struct {
	script *Reader
	rest   string
	err    error
}

func (d *data) Read(p []byte) (n int, err error) {
	for n < len(p) && d.err == nil {
		if d.rest == "" {
			d.rest, d.err = d.script.readLine()
			if strings.TrimRight(d.rest, "\r\n") == `\.` {
				d.rest, d.err = "", io.EOF
			}
		}
		copied := copy(p[n:], d.rest)
		n, d.rest = n+copied, d.rest[copied:]
	}
	return n, d.err
}
