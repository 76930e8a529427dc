// Package importer loads files into a table through COPY, all of them or nothing.
//
// A clean file is read once. One whose meaning depends on a whole column (is 1/2/2024 in January?) is
// first surveyed, as is any file from which a table is inferred. Values are left for the server to
// check; only when it refuses one, or when bad rows are to be skipped, are they checked here too.
package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/sqlerr"
)

// Sink takes everything that changes the database: BEGIN, perhaps one definition, a COPY in the text
// format for each file, and COMMIT. After a ROLLBACK it may all start again.
type Sink interface {
	Exec(statement string) error
	CopyFrom(statement string, data io.Reader) error
}

// Options say what to load. A field left empty is found out from the files.
type Options struct {
	Table string
	Files []string
	// Layout is how the files are written. Run sets its Wanted.
	Layout tabular.Options
	// Pairs is the column that lines of member,record[,time] fill.
	Pairs string

	// Key is the heading that holds _id. NoKey infers a table without one.
	Key   string
	NoKey bool
	// Rename gives the column for a heading, Types the type to infer for one, and Ignore those to leave out.
	Rename, Types map[string]string
	Ignore        []string

	DateOrder    DateOrder
	DecimalMark  DecimalMark
	DateNumbers  DateNumbers
	SetSeparator string
	Totals       Totals
	// FirstYear starts the hundred years in which years of two digits lie.
	FirstYear int
	// Zones gives the offset or the place for an abbreviation in capitals.
	Zones map[string]string

	// Now stamps the members that have no time, so that what is sent means the same whenever it is applied.
	Now time.Time

	// SkipBad loads the rows that are good, and keeps the others in the file Rejects if that is set.
	SkipBad bool
	Rejects string
	DryRun  bool

	// Out gets the definition and the result; Log gets notes, and progress if it is a Terminal.
	Out, Log io.Writer
	Terminal bool
}

// A job is the state of one import.
type job struct {
	Options
	table *catalog.Relation
	// definition is the statement that creates the table or adds its column of pairs, and is empty if neither is
	// needed.
	definition string
	fields     []*field
	sources    []*source
	progress   *progress
	noted      map[string]bool
}

// Run loads the files into table. If table is nil, it is inferred and created.
func Run(ctx context.Context, sink Sink, table *catalog.Relation, o Options) error {
	j := &job{Options: o, table: table, progress: newProgress(o.Log, o.Terminal), noted: map[string]bool{}}
	defer j.close()
	if err := j.open(ctx); err != nil {
		return err
	}
	if table == nil || o.Pairs != "" && j.columnFor(o.Pairs) == nil {
		if err := j.define(ctx); err != nil {
			return j.preferMalformed(err)
		}
		j.progress.clear()
		fmt.Fprintln(o.Out, render.Visible(j.definition, "\n"))
	} else if len(o.Types) > 0 || o.NoKey && table.Key() != nil {
		return fmt.Errorf("--type and --no-key shape a new table, but %s exists", o.Table)
	}
	for {
		err := j.attempt(ctx, sink)
		if !errors.Is(err, errNeedsSurvey) {
			return err
		}
		if err := j.surveyAll(ctx); err != nil {
			return err
		}
	}
}

func (j *job) close() {
	j.progress.clear()
	for _, s := range j.sources {
		s.Close()
	}
}

func (j *job) attempt(ctx context.Context, sink Sink) error {
	for _, s := range j.sources {
		if err := j.prepare(ctx, s); err != nil {
			return j.preferMalformed(err)
		}
	}
	refused, err := j.newRejects()
	if err != nil {
		return err
	}
	defer refused.close()
	if j.DryRun {
		rows, err := j.check(ctx, refused)
		if err == nil {
			j.report("Would load", rows, refused)
		}
		return err
	}
	rows, err := j.transact(ctx, sink, refused)
	if err == nil {
		j.report("Loaded", rows, refused)
	} else if !j.SkipBad && isBadValue(err) {
		// The server's error names neither the file nor the line, and may not be about the first bad row.
		if _, placed := j.check(ctx, refused); placed != nil {
			return placed
		}
	}
	return err
}

func (j *job) transact(ctx context.Context, sink Sink, refused *rejects) (rows int64, err error) {
	if err := sink.Exec("BEGIN"); err != nil {
		return 0, err
	}
	if j.definition != "" {
		err = sink.Exec(j.definition)
	}
	for i := 0; i < len(j.sources) && err == nil; i++ {
		var sent int64
		sent, err = j.send(ctx, sink, j.sources[i], refused)
		rows += sent
	}
	if err == nil {
		err = context.Cause(ctx)
	}
	if err == nil {
		err = refused.keep()
	}
	if err != nil {
		_ = sink.Exec("ROLLBACK") // a lost connection rolls back too
		return 0, err
	}
	return rows, sink.Exec("COMMIT")
}

// check converts every row as a load would, and sends none.
func (j *job) check(ctx context.Context, refused *rejects) (rows int64, err error) {
	for _, s := range j.sources {
		good, err := j.convert(ctx, s, "checking", true, io.Discard, refused)
		rows += good
		if err != nil {
			return 0, err
		}
	}
	return rows, nil
}

func isBadValue(err error) bool {
	code := sqlerr.From(err).Code
	if server := new(pgconn.PgError); errors.As(err, &server) {
		code = sqlerr.Code(server.Code)
	}
	return strings.HasPrefix(string(code), "22") || code == sqlerr.NotNullViolation
}

func (j *job) report(verb string, rows int64, refused *rejects) {
	j.progress.clear()
	text := fmt.Sprintf("%s %s into %s", verb, render.Counted(rows, "row"), render.Visible(j.Table, ""))
	if refused.count > 0 {
		text += ", and skipped " + render.Counted(refused.count, "bad row")
		if j.DryRun {
			text = strings.Replace(text, ", and skipped ", ", and skip ", 1)
		} else if j.Rejects != "" {
			text += ", kept in " + j.Rejects
			j.noteRejectFlags()
		}
	}
	fmt.Fprintln(j.Out, text+".")
}

// note prints a message about a choice that the user may want to overrule. Each message is printed only once.
func (j *job) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !j.noted[text] {
		j.noted[text] = true
		j.progress.clear()
		fmt.Fprintln(j.Log, "note:", render.Visible(text, ""))
	}
}

func ambiguityError(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.BadCopyFileFormat, format, args...)
}
