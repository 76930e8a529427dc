package render

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/mattn/go-runewidth"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/internal/sqlerr"
)

// excerptRunes is how much of a long line is shown on each side of an error's position.
const excerptRunes = 60

// Located is an error with the place in the input that caused it.
type Located struct {
	Err error
	// File is empty for what was typed or given on the command line.
	File string
	// SQL is the statement, if there is one, and Line is where it starts.
	SQL  string
	Line int
}

func (l *Located) Error() string { return l.prefix(l.Line) + l.Err.Error() }
func (l *Located) Unwrap() error { return l.Err }

func (l *Located) prefix(line int) string {
	if l.File == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d: ", l.File, line)
}

// Error prints an error or a notice with all that is known about it.
func Error(w io.Writer, err error) {
	var (
		located *Located
		server  *pgconn.PgError
		local   *sqlerr.Error
		text    string
	)
	switch {
	case errors.As(err, &server) && errors.As(err, &located) && !errors.Is(err, client.ErrLost):
		text = describe(server, located)
	case errors.As(err, &local):
		text = "fbsql: " + err.Error() + "\n" + field("DETAIL", local.Detail) + field("HINT", local.Hint)
	default:
		text = "fbsql: " + err.Error() + "\n"
	}
	io.WriteString(w, Visible(text, "\n\t")) //nolint:errcheck // there is nowhere left to report to
}

func describe(e *pgconn.PgError, at *Located) string {
	line, excerpt := at.Line, ""
	if sql := []rune(at.SQL); e.Position > 0 && int(e.Position) <= len(sql)+1 {
		before, after := string(sql[:e.Position-1]), string(sql[e.Position-1:])
		line += strings.Count(before, "\n")
		excerpt = pointAt(line, before, after)
	}
	text := at.prefix(line) + e.Severity + ": " + e.Message
	if e.Code != string(sqlerr.SuccessfulCompletion) {
		text += " (SQLSTATE " + e.Code + ")"
	}
	return text + "\n" + excerpt + field("DETAIL", e.Detail) + field("HINT", e.Hint) + field("CONTEXT", e.Where)
}

// pointAt shows the line on which before ends and after starts, with a caret under that spot.
func pointAt(line int, before, after string) string {
	before = before[strings.LastIndexByte(before, '\n')+1:]
	if end := strings.IndexAny(after, "\r\n"); end >= 0 {
		after = after[:end]
	}
	if runes := []rune(before); len(runes) > excerptRunes {
		before = "..." + string(runes[len(runes)-excerptRunes:])
	}
	if runes := []rune(after); len(runes) > excerptRunes {
		after = string(runes[:excerptRunes]) + "..."
	}
	show := func(text string) string { return Visible(strings.ReplaceAll(text, "\t", " "), "") }
	before = fmt.Sprintf("LINE %d: %s", line, show(before))
	return before + show(after) + "\n" + strings.Repeat(" ", runewidth.StringWidth(before)) + "^\n"
}

func field(name, text string) string {
	if text == "" {
		return ""
	}
	return name + ": " + text + "\n"
}
