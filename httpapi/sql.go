package httpapi

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"time"

	"fbsql/catalog"
	"fbsql/internal/memory"
	"fbsql/internal/quote"
	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var errOpenTransaction = sqlerr.New(sqlerr.ActiveTransaction,
	"the request ended inside a transaction, which was rolled back").
	WithHint("Send BEGIN and COMMIT in one request.")

// postSQL answers as FeatureBase does, with the result of the last statement.
func postSQL(q *request) (reply, error) {
	start, client := time.Now(), &sqlClient{memory: q.memory}
	if err := client.run(q); err != nil {
		return reply{}, located(err, string(q.body))
	}
	body, err := client.last.json(client.warnings, time.Since(start))
	return reply{status: http.StatusOK, contentType: jsonType, body: body}, err
}

// run uses a new connection, since SQL can leave settings and temporary tables on one.
func (c *sqlClient) run(q *request) (err error) {
	if c.conn, err = q.server.db.Connect(q.startup, c); err != nil {
		return err
	}
	defer c.conn.Close()
	c.conn.SetContext(q.Context())
	if err = c.conn.Query(string(q.body)); err == nil && c.conn.Status() != session.Idle {
		return errOpenTransaction
	}
	return err
}

// Interrupt does nothing: the connection is open only while its statements run, and those fail by themselves when it
// is terminated.
func (c *sqlClient) Interrupt() {}

func refuseSQL(_ *request, e *sqlerr.Error) reply {
	answer, _ := jsonReply(http.StatusOK, struct { // Text always marshals.
		Error string `json:"error"`
		Time  int    `json:"execution-time"`
	}{Error: describe(e)})
	return answer
}

// sqlClient keeps the result of the last statement, and the warnings of all.
type sqlClient struct {
	bufferedClient
	conn       *session.Conn
	memory     *memory.Account
	open, last sqlResult
	warnings   []string
	// marked is how many warnings came before the present transaction.
	marked int
}

type sqlResult struct {
	fields []sqlField
	// rows is JSON arrays, each with a comma before it.
	rows []byte
}

type sqlField struct {
	Name     string       `json:"name"`
	Type     string       `json:"type"`
	BaseType string       `json:"base-type"`
	Info     *decimalInfo `json:"type-info"`
}

type decimalInfo struct {
	Scale int `json:"scale"`
}

func (c *sqlClient) Columns(columns []types.Column, _ session.Formats) {
	c.open = sqlResult{}
	for _, column := range columns {
		name := c.typeName(column)
		field := sqlField{Name: column.Name, Type: name, BaseType: name}
		if column.Type.Is(types.Numeric) {
			_, scale, _ := column.Type.NumericLimits()
			field.Info = &decimalInfo{max(0, scale)}
		}
		c.open.fields = append(c.open.fields, field)
	}
}

// typeName gives FeatureBase's name if it has one, and otherwise PostgreSQL's.
func (c *sqlClient) typeName(column types.Column) string {
	table := c.conn.Schema().ByID(catalog.RelationID(column.Table))
	if table != nil && column.Number > 0 && int(column.Number) <= len(table.Columns) {
		stored := table.Columns[column.Number-1]
		if stored.Declared == "id" || stored.Stamped || stored.Dimensions > 0 {
			return stored.Declared
		}
	}
	switch t := column.Type; {
	case t.IsInteger():
		return "int"
	case t.Is(types.Numeric):
		return "decimal"
	case t.Is(types.Bool):
		return "bool"
	case t.Is(types.Text), t.Is(types.Varchar), t.Is(types.Bpchar), t.Is(types.Name), t.Is(types.Unknown):
		return "string"
	case t.Is(types.Timestamp), t.Is(types.TimestampTZ), t.Is(types.TimestampNS):
		return "timestamp"
	}
	return catalog.ColumnOf("", column.Type).Declared
}

func (c *sqlClient) Rows(env *types.Env, rows *types.Batch, _ session.Formats) error {
	r := &c.open
	for i := range rows.Len {
		before := len(r.rows)
		r.rows = append(r.rows, ",["...)
		for j, v := range rows.Columns {
			if j > 0 {
				r.rows = append(r.rows, ',')
			}
			// The type of a computed decimal has no scale, so the field takes that of its values.
			r.rows = appendValue(r.rows, env, v, i)
			if r.fields[j].Info != nil && !v.IsNull(i) {
				r.fields[j].Info.Scale = max(r.fields[j].Info.Scale, int(v.Decimals[i].Scale))
			}
		}
		r.rows = append(r.rows, ']')
		// The rows are copied once more, into the response.
		if err := c.memory.Grow(2 * int64(len(r.rows)-before)); err != nil {
			return err
		}
	}
	return nil
}

func (c *sqlClient) Complete(session.Tag) { c.open, c.last = sqlResult{}, c.open }

func (c *sqlClient) Notice(_ string, notice *sqlerr.Error) {
	c.warnings = append(c.warnings, describe(notice))
}

func (c *sqlClient) Mark() { c.marked = len(c.warnings) }

func (c *sqlClient) Retract() bool {
	c.open, c.warnings = sqlResult{}, c.warnings[:c.marked]
	return true
}

func (r sqlResult) json(warnings []string, elapsed time.Duration) ([]byte, error) {
	for i, field := range r.fields {
		if field.Info != nil {
			r.fields[i].Type = fmt.Sprintf("decimal(%d)", field.Info.Scale)
		}
	}
	fields, err := json.Marshal(append([]sqlField{}, r.fields...))
	if err != nil {
		return nil, err
	}
	body := fmt.Appendf(make([]byte, 0, len(fields)+len(r.rows)+128), `{"schema":{"fields":%s},"data":[`, fields)
	body = append(append(body, r.rows[min(1, len(r.rows)):]...), ']')
	if len(warnings) > 0 {
		listed, err := json.Marshal(warnings)
		if err != nil {
			return nil, err
		}
		body = fmt.Appendf(body, `,"warnings":%s`, listed)
	}
	return fmt.Appendf(body, `,"execution-time":%d}`+"\n", elapsed.Microseconds()), nil
}

// appendValue writes as a string what JSON has no form for, such as NaN or an interval.
func appendValue(buf []byte, env *types.Env, v *types.Vector, i int) []byte {
	switch t := v.Type; {
	case v.IsNull(i):
		return append(buf, "null"...)
	case t.IsList():
		buf = append(buf, '[')
		for at := v.Spans[i].Start; at < v.Spans[i].End; at++ {
			if at > v.Spans[i].Start {
				buf = append(buf, ',')
			}
			buf = appendValue(buf, env, v.Elem, int(at))
		}
		return append(buf, ']')
	case t.Is(types.Bool):
		return strconv.AppendBool(buf, v.IsTrue(i))
	case t.IsInteger(), t.Is(types.Numeric), t.Is(types.JSON),
		t.Class() == types.FloatClass && !math.IsNaN(v.Floats[i]) && !math.IsInf(v.Floats[i], 0):
		return types.AppendText(buf, env, v, i)
	case t.Is(types.TimestampNS):
		return appendTime(buf, time.Unix(0, v.Ints[i]))
	case (t.Is(types.Timestamp) || t.Is(types.TimestampTZ)) && v.Ints[i] != math.MaxInt64 && v.Ints[i] != math.MinInt64:
		return appendTime(buf, time.UnixMicro(v.Ints[i]))
	}
	return quote.AppendJSON(buf, string(types.AppendText(nil, env, v, i)), unsafeInHTML)
}

// unsafeInHTML chooses the characters that encoding/json escapes in the rest of a response.
func unsafeInHTML(r rune) bool {
	return r == '<' || r == '>' || r == '&' || r == '\u2028' || r == '\u2029'
}

func appendTime(buf []byte, t time.Time) []byte {
	return append(t.UTC().AppendFormat(append(buf, '"'), time.RFC3339Nano), '"')
}
