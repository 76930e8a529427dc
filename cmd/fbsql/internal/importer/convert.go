package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

const copyNull = `\N`

var (
	copyText = records.CopyText{Delimiter: '\t', Null: copyNull}
	buffers  = sync.Pool{New: func() any { return new([]byte) }}
)

// A converter turns one batch of rows into COPY's text format.
type converter struct {
	source *source
	// checks says to validate values here as the server would. skips says to go on after a bad row.
	checks, skips bool
	normalizer
	parsed, stored []types.Vector
	out            *[]byte
	rows           int64
	bad            []badRow
	finish         func(*converter) error
}

type badRow struct {
	raw string
	err error
}

func (c *converter) Take(row *tabular.Row) bool {
	if len(c.bad) > 0 && !c.skips {
		return false
	}
	line, err := *c.out, row.Err
	if err == nil {
		line, err = c.appendRow(line, row)
	}
	if err != nil {
		c.bad = append(c.bad, badRow{strings.Clone(row.Raw()), c.source.Place(row.Line, err)})
		return false
	}
	*c.out = line
	c.rows++
	return true
}

func (c *converter) Finish() error {
	defer buffers.Put(c.out)
	return c.finish(c)
}

func (c *converter) appendRow(line []byte, row *tabular.Row) ([]byte, error) {
	if len(row.Cells) > c.source.width && c.source.Format == tabular.NDJSON && !c.source.surveyed {
		return nil, errNeedsSurvey
	}
	var members records.MemberCount
	for i := range c.source.routes {
		f := &c.source.routes[i]
		cell := row.Cell(f.from.Index)
		if f.array != nil && cell.Kind == tabular.Null {
			cell = row.Cell(f.array.Index)
		}
		var (
			text string
			null bool
			err  error
		)
		if f.time == nil {
			text, null, err = c.normalize(f, cell)
		} else if text, null, err = c.normalizePairMember(f, cell, row); err != nil && errors.As(err, new(*cellError)) {
			return nil, err
		}
		if err == nil && f.to.Type.IsList() {
			err = members.Add(text, ",")
		}
		if err == nil && c.checks {
			err = c.check(i, text, null)
		}
		switch {
		case err != nil:
			return nil, &cellError{f.from, infer.Shorten(strings.Clone(cell.Text)), err}
		case null:
			line = append(line, copyNull...)
		default:
			line = copyText.AppendEscaped(line, zerocopy.Bytes(text))
		}
		line = append(line, '\t')
	}
	line[len(line)-1] = '\n'
	return line, nil
}

// normalizePairMember returns the member of a line of pairs as a set of one, with the line's time as its stamp.
func (c *converter) normalizePairMember(
	f *route, member tabular.Cell, row *tabular.Row,
) (text string, null bool, err error) {
	written := row.Cell(pairTime)
	moment, _, err := c.normalize(f.time, written)
	if err == nil && moment != "" && !f.to.Stamped {
		err = ambiguityError("column %s keeps no times", f.to.Name).WithHint("Declare it IDSETQ or STRINGSETQ.")
	}
	switch {
	case err != nil:
		return "", false, &cellError{f.time.from, infer.Shorten(strings.Clone(written.Text)), err}
	case member.Kind == tabular.Null:
		return "", false, sqlerr.New(sqlerr.NullValueNotAllowed, "the member is missing")
	case !f.to.Type.IsList():
		return c.normalize(f, member)
	}
	return c.normalizePair(member.Text, cmp.Or(moment, f.now)), false, nil
}

// check parses a value and tests it against its column's limits, as the server will.
func (c *converter) check(i int, text string, null bool) error {
	column := c.source.routes[i].to
	if null {
		if column.NotNull || column.Name == catalog.KeyName {
			return sqlerr.New(sqlerr.NotNullViolation, "%s must have a value", column.Name)
		}
		return nil
	}
	if c.parsed == nil {
		c.parsed, c.stored = make([]types.Vector, len(c.source.routes)), make([]types.Vector, len(c.source.routes))
	}
	c.parsed[i].Reset(column.InputType(), 0)
	if err := types.ParseText(nil, text, &c.parsed[i]); err != nil {
		return err
	}
	_, err := column.Encode(&c.parsed[i], &c.stored[i])
	return err
}

// A cellError is an error in one value, with its column and text.
type cellError struct {
	column tabular.Column
	text   string
	err    error
}

func (e *cellError) Unwrap() error { return e.err }

func (e *cellError) Error() string {
	const maxMessageBytes = 3 * infer.MaxShownBytes // a message may quote the value whole
	message := e.err.Error()
	if len(message) > maxMessageBytes {
		message = strings.ToValidUTF8(message[:maxMessageBytes], "") + "..."
	}
	return fmt.Sprintf("column %s, value %q: %s", headingOf(e.column), e.text, message)
}

// convert writes a file in COPY's text format, and returns the number of rows written.
func (j *job) convert(
	ctx context.Context, s *source, doing string, checks bool, w io.Writer, refused *rejects,
) (rows int64, err error) {
	if len(s.routes) == 0 { // JSON without a row
		return 0, nil
	}
	finish := func(c *converter) error {
		for _, bad := range c.bad {
			if !j.SkipBad {
				return bad.err
			}
			if err := refused.add(s, bad); err != nil {
				return err
			}
		}
		rows += c.rows
		_, err := w.Write(*c.out)
		return err
	}
	err = j.scan(ctx, s, doing, func() tabular.Batch {
		out := buffers.Get().(*[]byte)
		*out = (*out)[:0]
		return &converter{source: s, checks: checks, skips: j.SkipBad, out: out, finish: finish}
	})
	return rows, err
}

// send copies a file to the sink.
func (j *job) send(ctx context.Context, sink Sink, s *source, refused *rejects) (rows int64, err error) {
	if len(s.routes) == 0 {
		return 0, nil
	}
	data, w := io.Pipe()
	converted := make(chan error, 1)
	go func() {
		var err error
		rows, err = j.convert(ctx, s, "loading", j.SkipBad, w, refused)
		w.CloseWithError(err)
		converted <- err
	}()
	err = sink.CopyFrom(j.copyStatement(s), data)
	data.Close()
	err = cmp.Or(err, <-converted)
	return rows, err
}
