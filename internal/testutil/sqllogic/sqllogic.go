// Package sqllogic runs sqllogictest scripts against a server that speaks PostgreSQL's protocol.
// Runs share nothing, so several may go on at once.
//
// A script is a list of records with blank lines between them. A line that starts with # outside a
// record is a comment.
//
//	statement ok                        the SQL on the following lines succeeds
//	statement count N                   and its command tag counts N rows
//	statement error [SQLSTATE [TEXT]]   it fails, with that code and with TEXT in the message
//	query error [SQLSTATE [TEXT]]       the same
//	query TYPES [MODE [LABEL]]          the SQL, a line "----", then the result
//	connection NAME                     later records use this connection; the first is "default"
//	skipif ENGINE, onlyif ENGINE        a condition on the record below; the engine is "postgresql"
//	hash-threshold N                    failures also give the hash of a result of over N values
//	halt                                the script ends here
//
// TYPES has a letter for each column: I prints an integer, truncated, R three decimals and T the
// server's text. NULL prints as NULL, the empty string as (empty) and a control character as @.
// A result is one row a line with a blank between values, one value a line, or the line
// "N values hashing to MD5". Blanks count. Queries with the same LABEL must give the same result.
//
// MODE is nosort (the default), rowsort or valuesort, which sort the printed text, or verbatim. That
// is for plans and other text of many lines: values print as they are, indentation and line breaks
// included, and <any> in an expected line stands for any text, such as a time.
package sqllogic

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	engineName        = "postgresql"
	defaultConnection = "default"
	// maintenanceConnection holds a blank, so that no script can name it.
	maintenanceConnection = "for maintenance"
	maxFailures           = 20
	recordTimeout         = time.Minute
)

// Options says where and how a script runs.
type Options struct {
	// URL names the database, which should be empty.
	URL string
	// Variant, if set, is a second engine name for skipif and onlyif.
	Variant string
	// SkipsExplain leaves out the records that show a plan.
	SkipsExplain bool
	// Maintenance, if set, is SQL to run on a connection of its own after every MaintainEvery
	// statement records, as soon as no transaction is open.
	Maintenance   string
	MaintainEvery int
}

// Report is the outcome of a script.
type Report struct {
	Passed, Skipped int
	Failures        []Failure
}

// Failure is a record that did not do what the script expects.
type Failure struct {
	File    string
	Line    int
	SQL     string
	Problem string
}

func (f Failure) String() string {
	return fmt.Sprintf("%s:%d:\n%s\n%s", f.File, f.Line, f.SQL, f.Problem)
}

// Run runs a script, which failures call file. It goes on after a failure. An error means that it
// stopped early: the script is malformed, the server is lost, or too many records failed.
func Run(ctx context.Context, file, script string, o Options) (Report, error) {
	records, err := parse(file, script)
	if err != nil {
		return Report{}, err
	}
	r := runner{
		Options: o,
		file:    file,
		current: defaultConnection,
		conns:   map[string]*pgconn.PgConn{},
		labels:  map[string]labelled{},
	}
	defer r.close()
	for _, rec := range records {
		switch {
		case !rec.appliesTo(engineName, o.Variant), o.SkipsExplain && strings.HasPrefix(rec.sql, "EXPLAIN"):
			r.report.Skipped++
		case rec.kind == haltRecord:
			return r.report, nil
		default:
			if err := r.run(ctx, rec); err != nil {
				return r.report, fmt.Errorf("%s:%d: %w", file, rec.line, err)
			}
		}
	}
	return r.report, nil
}

type runner struct {
	Options
	file          string
	report        Report
	conns         map[string]*pgconn.PgConn
	current       string
	labels        map[string]labelled
	hashThreshold int
	unmaintained  int // statement records since the last maintenance
}

// labelled is the result of the first query with some label.
type labelled struct {
	line int
	hash string
}

// answer is the server's reply to the last statement of a record.
type answer struct {
	columns int
	values  []value // row after row
	count   int64
	err     *pgconn.PgError
}

type value struct {
	text string
	null bool
}

func (r *runner) run(ctx context.Context, rec *record) error {
	switch rec.kind {
	case connectionRecord:
		r.current = rec.name
		return nil
	case thresholdRecord:
		r.hashThreshold = rec.count
		return nil
	}
	got, err := r.ask(ctx, r.current, rec.sql)
	if err != nil {
		return fmt.Errorf("%w, running:\n%s", err, rec.sql)
	}
	if problem := r.judge(rec, got); problem != "" {
		r.report.Failures = append(r.report.Failures, Failure{r.file, rec.line, rec.sql, problem})
	} else {
		r.report.Passed++
	}
	if len(r.report.Failures) == maxFailures {
		return fmt.Errorf("stopped after %d failures", maxFailures)
	}
	if rec.kind == okRecord || rec.kind == countRecord {
		return r.maintain(ctx)
	}
	return nil
}

func (r *runner) maintain(ctx context.Context) error {
	r.unmaintained++
	if r.Maintenance == "" || r.unmaintained < r.MaintainEvery {
		return nil
	}
	for _, conn := range r.conns {
		if conn.TxStatus() != 'I' {
			return nil
		}
	}
	r.unmaintained = 0
	got, err := r.ask(ctx, maintenanceConnection, r.Maintenance)
	if err == nil && got.err != nil {
		err = got.err
	}
	if err != nil {
		return fmt.Errorf("%s after this record: %w", r.Maintenance, err)
	}
	return nil
}

// ask runs sql on the named connection. Its error is one that leaves the connection unusable.
func (r *runner) ask(ctx context.Context, name, sql string) (answer, error) {
	ctx, cancel := context.WithTimeout(ctx, recordTimeout)
	defer cancel()
	conn, err := r.connection(ctx, name)
	if err != nil {
		return answer{}, err
	}
	var got answer
	results := conn.Exec(ctx, sql)
	for results.NextResult() {
		got = readAnswer(results.ResultReader())
	}
	if err := results.Close(); err != nil && (conn.IsClosed() || !errors.As(err, &got.err)) {
		return answer{}, err
	}
	return got, nil
}

func readAnswer(rows *pgconn.ResultReader) answer {
	got := answer{columns: len(rows.FieldDescriptions())}
	for rows.NextRow() {
		for _, v := range rows.Values() {
			got.values = append(got.values, value{string(v), v == nil})
		}
	}
	tag, _ := rows.Close() // closing the whole exchange gives the same error
	got.count = tag.RowsAffected()
	return got
}

func (r *runner) connection(ctx context.Context, name string) (*pgconn.PgConn, error) {
	if conn, ok := r.conns[name]; ok {
		return conn, nil
	}
	conn, err := pgconn.Connect(ctx, r.URL)
	if err == nil {
		r.conns[name] = conn
	}
	return conn, err
}

func (r *runner) close() {
	for _, conn := range r.conns {
		conn.Close(context.Background())
		<-conn.CleanupDone()
	}
}

// judge returns what is wrong with an answer, or "".
func (r *runner) judge(rec *record, got answer) string {
	switch {
	case rec.kind == errorRecord:
		return judgeError(rec, got.err)
	case got.err != nil:
		return "got:  " + describe(got.err) + "\nwant: success"
	case rec.kind == countRecord && got.count != int64(rec.count):
		return fmt.Sprintf("got:  %d rows\nwant: %d rows", got.count, rec.count)
	case rec.kind == queryRecord:
		return r.judgeResult(rec, got)
	}
	return ""
}

func judgeError(rec *record, err *pgconn.PgError) string {
	want := strings.TrimSpace("want: error " + rec.sqlState + " " + rec.message)
	switch {
	case err == nil:
		return "got:  success\n" + want
	case rec.sqlState == "" && strings.HasPrefix(err.Code, "XX"):
		return "got:  " + describe(err) + "\nwant: an error that is not the server's own fault"
	case rec.sqlState != "" && err.Code != rec.sqlState, !strings.Contains(err.Message, rec.message):
		return "got:  " + describe(err) + "\n" + want
	}
	return ""
}

func describe(err *pgconn.PgError) string {
	return strings.TrimSpace("error " + err.Code + " " + err.Message + "\n" + err.Detail)
}
