package httpapi

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"fbsql/httpapi/internal/pilosa"
	"fbsql/httpapi/internal/pql"
	"fbsql/httpapi/internal/proto"
	"fbsql/internal/sqlerr"
)

func (q *request) namesProtobuf(header string) bool {
	return strings.Contains(strings.ToLower(strings.Join(q.Header.Values(header), ",")), protobufType)
}

func postQuery(q *request) (reply, error) {
	text, options, err := q.readQuery()
	if err != nil {
		return reply{}, err
	}
	calls, err := pql.Parse(text)
	if err != nil {
		return reply{}, located(err, text)
	}
	var response *pilosa.Response
	if err := q.transact(func(tx *pilosa.Tx) (err error) {
		response, err = tx.Query(q.PathValue("index"), calls, options)
		return err
	}); err != nil {
		return reply{}, located(err, text)
	}
	if q.namesProtobuf("Accept") {
		return reply{status: http.StatusOK, contentType: protobufType, body: proto.Response(response)}, nil
	}
	return jsonReply(http.StatusOK, response)
}

func refuseQuery(q *request, e *sqlerr.Error) reply {
	if q.namesProtobuf("Accept") {
		return reply{status: http.StatusBadRequest, contentType: protobufType, body: proto.Failure(describe(e))}
	}
	answer, _ := jsonReply(http.StatusBadRequest, map[string]string{"error": describe(e)}) // Text always marshals.
	return answer
}

// located appends the line and position of an error in text to its message.
func located(err error, text string) error {
	e := *sqlerr.From(err)
	if e.Position > 0 && e.Position <= len(text)+1 {
		before := text[:e.Position-1]
		line := before[strings.LastIndexByte(before, '\n')+1:]
		e.Message += fmt.Sprintf(" at line %d, position %d", strings.Count(before, "\n")+1,
			utf8.RuneCountInString(line)+1)
	}
	return &e
}

func (q *request) readQuery() (text string, o pilosa.Options, err error) {
	if !q.namesProtobuf("Content-Type") {
		text = string(q.body)
	} else if text, o, err = proto.ReadQuery(q.body); err != nil {
		return "", o, err
	}
	p := q.parameters("shards", "columnAttrs", "excludeColumns", "excludeBits", "excludeRowAttrs", "excludeAttrs",
		"remote")
	o.ColumnAttrs = p.flag("columnAttrs") || o.ColumnAttrs
	o.ExcludeColumns = p.flag("excludeColumns") || p.flag("excludeBits") || o.ExcludeColumns
	o.ExcludeRowAttrs = p.flag("excludeRowAttrs") || p.flag("excludeAttrs") || o.ExcludeRowAttrs
	shards := strings.Join(p.Values["shards"], ",")
	for shard := range strings.FieldsFuncSeq(shards, func(r rune) bool { return r == ',' }) {
		o.Shards = append(o.Shards, p.shard(shard))
	}
	return text, o, p.err
}

// parameters holds the query parameters of a URL, and the first error found in them.
type parameters struct {
	url.Values
	err error
}

// parameters refuses all but the known ones, so that a misspelt clear or shards does not go unnoticed.
func (q *request) parameters(known ...string) *parameters {
	values, err := url.ParseQuery(q.URL.RawQuery)
	p := &parameters{Values: values}
	if err != nil {
		p.fail("the parameters of the URL are malformed: %v", err)
	}
	for name := range values {
		if !slices.Contains(known, name) {
			p.fail("%q is not a parameter of this route", name)
		}
	}
	return p
}

func (p *parameters) fail(format string, args ...any) {
	if p.err == nil {
		p.err = sqlerr.New(sqlerr.InvalidParameterValue, format, args...)
	}
}

func (p *parameters) flag(name string) bool {
	set, err := strconv.ParseBool(p.Get(name))
	if err != nil && p.Has(name) {
		p.fail("%s must be true or false, not %q", name, p.Get(name))
	}
	return set
}

func (p *parameters) shard(text string) uint64 {
	shard, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		p.fail("a shard must be a whole number, not %q", text)
	}
	return shard
}
