package shell

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/render"
)

func (s *Shell) runSQL(sql string, p *printer) error {
	if s.interrupted.Load() {
		return errInterrupted
	}
	start := time.Now()
	err := s.conn.Run(sql, p)
	elapsed := time.Since(start)
	err = cmp.Or(err, s.out.Flush())
	if err == nil && s.timing {
		fmt.Fprintf(s.options.Stderr, "Time: %.3f ms\n", elapsed.Seconds()*1000)
	}
	return err
}

// printer is the client.Handler that shows what one statement gives.
type printer struct {
	shell    *Shell
	at       render.Located
	copyData func() io.Reader
	// only, if set, names the columns to show.
	only []string

	table    render.Table
	shown    []int
	row      [][]byte
	copiedIn bool
}

func (p *printer) Columns(columns []client.Column) error {
	var kept []client.Column
	p.shown = p.shown[:0]
	for i, column := range columns {
		if p.only == nil || slices.Contains(p.only, column.Name) {
			kept, p.shown = append(kept, column), append(p.shown, i)
		}
	}
	p.table = p.shell.options.Format.NewTable(p, kept, p.shell.options.Terminal)
	return nil
}

func (p *printer) Row(values [][]byte) error {
	p.row = p.row[:0]
	for _, i := range p.shown {
		p.row = append(p.row, values[i])
	}
	return p.table.Row(p.row)
}

// Write lets Ctrl-C stop the printing of a result that the server has finished sending.
func (p *printer) Write(text []byte) (int, error) {
	if p.shell.interrupted.Load() {
		return 0, errInterrupted
	}
	return p.shell.out.Write(text)
}

func (p *printer) CopyIn() io.Reader {
	p.copiedIn = true
	return p.copyData()
}

func (p *printer) CopyOut(data []byte) error {
	if p.shell.options.Terminal {
		data = []byte(render.Visible(string(data), "\n\t"))
	}
	_, err := p.Write(data)
	return err
}

func (p *printer) Notice(notice *pgconn.PgError) {
	at := p.at
	at.Err = notice
	render.Error(p.shell.options.Stderr, &at)
}

// Complete ends a result, or prints the command tag. Tags are left out of output that a program may be parsing.
func (p *printer) Complete(tag string) error {
	o := p.shell.options
	copiedOut := strings.HasPrefix(tag, "COPY") && !p.copiedIn
	switch {
	case p.table != nil:
		return p.table.End()
	case !o.Terminal && (o.Format != render.Aligned || copiedOut):
		return nil
	case o.Echo:
		tag += "\n"
	}
	return p.shell.println(render.Visible(tag, "\n"))
}
