// Package message turns Kafka's messages into changes to a table: JSON by FeatureBase's header file,
// or Avro by the schemas of a registry.
package message

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/catalog"
	"fbsql/internal/feed"
	"fbsql/internal/format/records"
	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// runMessages is how many messages a core takes at a time.
const runMessages = 1024

// maxReservedBytes caps the buffer that a run preallocates from the size of the previous run.
const maxReservedBytes = 4 << 20

// Options describe the messages and their table. One of Header and Registry is set.
type Options struct {
	Table    string
	Keying   Keying
	Header   *Header
	Registry *Registry
}

// Definer makes sure that the table has the wanted columns, and returns all that it has.
type Definer func(ctx context.Context, want *catalog.Relation) (*catalog.Relation, error)

// Decoder decodes batches on all cores. It belongs to one goroutine.
type Decoder struct {
	Options
	define Definer
	table  *catalog.Relation
	// columns lists the columns of the COPY. It has those of every schema seen so far, so that all messages can share
	// one statement.
	columns []string
	header  *schema
	schemas map[uint32]*schema
	workers []worker
}

// A schema holds the mapping of a header or an Avro schema, or the error that makes it unusable.
type schema struct {
	*mapping
	written []avroType
	err     *sqlerr.Error
}

type worker struct {
	json   jsonReader
	avro   avroReader
	values []value
	// rowBytes is the size of the last run's rows.
	rowBytes int
}

// Batch has a change or an error for each message. Changes have no key if keys are generated. A control record, which
// marks the end of a producer's transaction, gives an empty change.
type Batch struct {
	// Table is nil until there has been a usable schema.
	Table   *catalog.Relation
	Changes []feed.Change
	Errors  []*sqlerr.Error
}

// NewDecoder defines the table now if there is a header, and otherwise as schemas turn up.
func NewDecoder(ctx context.Context, o Options, define Definer) (*Decoder, error) {
	d := &Decoder{Options: o, define: define, schemas: map[uint32]*schema{}, workers: make([]worker, parallel.Cores)}
	var err error
	if o.Header != nil {
		d.header, err = d.defineColumns(ctx, o.Header.fields)
	}
	return d, err
}

func (d *Decoder) defineColumns(ctx context.Context, fields []field) (*schema, error) {
	m, err := newMapping(d.Table, fields, d.Keying)
	if err != nil {
		return nil, err
	}
	table, err := d.define(ctx, m.table)
	if err != nil {
		return nil, err
	}
	d.table, d.columns = table, m.place(d.columns)
	m.limitPrecision(table)
	return &schema{mapping: m}, nil
}

// Decode decodes a batch, and reports bad messages in Batch.Errors. It fails only for other causes, such as an
// unreachable registry, and may then be called again.
func (d *Decoder) Decode(ctx context.Context, messages []*kgo.Record) (Batch, error) {
	if d.Registry != nil {
		if err := d.loadSchemas(ctx, messages); err != nil {
			return Batch{}, err
		}
	}
	b := Batch{d.table, make([]feed.Change, len(messages)), make([]*sqlerr.Error, len(messages))}
	statement := feed.CopyStatement(d.Table, d.columns)
	runs := (len(messages) + runMessages - 1) / runMessages
	err := parallel.Each(runs, min(parallel.Workers(runs), len(d.workers)), func(worker, run int) error {
		w := &d.workers[worker]
		e := encoder{out: make([]byte, 0, w.rowBytes+w.rowBytes/8)}
		for i := run * runMessages; i < min(len(messages), (run+1)*runMessages); i++ {
			var err error
			start := len(e.out)
			if b.Changes[i], err = d.decode(w, &e, messages[i]); err != nil {
				b.Errors[i], e.out = sqlerr.From(err), e.out[:start]
			}
			b.Changes[i].Copy = statement
		}
		w.rowBytes = min(len(e.out), maxReservedBytes)
		return nil
	})
	return b, err
}

var (
	errEmpty   = sqlerr.New(sqlerr.BadCopyFileFormat, "the message is empty")
	errTooLong = sqlerr.New(sqlerr.ProgramLimitExceeded,
		"the message, or its row, is longer than the limit of %d MB", records.MaxBytes>>20)
)

func (d *Decoder) decode(w *worker, e *encoder, message *kgo.Record) (change feed.Change, err error) {
	switch {
	case message.Attrs.IsControl():
		return change, nil
	case len(message.Value) == 0:
		return change, errEmpty
	case len(message.Value) > records.MaxBytes:
		return change, errTooLong
	}
	s := d.header
	if s == nil {
		id, err := schemaID(message.Value)
		if err != nil {
			return change, err
		}
		s = d.schemas[id]
		if s.err != nil {
			return change, s.err
		}
	}
	w.values = types.Resize(w.values, len(s.fields))
	if s == d.header {
		err = w.json.read(d.Header, message.Value, w.values)
	} else {
		err = w.avro.read(s, message.Value, w.values)
	}
	if err != nil {
		return change, err
	}
	stamp := message.Timestamp
	if stamp.UnixMilli() <= 0 {
		stamp = time.Now()
	}
	return e.encode(s.mapping, w.values, len(d.columns), stamp)
}

func (d *Decoder) loadSchemas(ctx context.Context, messages []*kgo.Record) error {
	// Failed schemas are not cached between batches. Garbage can have any number of ids, and the table may have been
	// corrected.
	for id, s := range d.schemas {
		if s.err != nil {
			delete(d.schemas, id)
		}
	}
	for _, message := range messages {
		id, err := schemaID(message.Value)
		if err != nil || message.Attrs.IsControl() || d.schemas[id] != nil {
			continue
		}
		s, err := d.loadSchema(ctx, id)
		if e, ok := errors.AsType[*sqlerr.Error](err); ok && isSchemaError(e) {
			s = &schema{err: new(*e)}
			s.err.Message = fmt.Sprintf("schema %d: %s", id, e.Message)
		} else if err != nil {
			return err
		}
		d.schemas[id] = s
	}
	return nil
}

func isSchemaError(e *sqlerr.Error) bool {
	switch e.Code {
	case sqlerr.InvalidParameterValue, sqlerr.FeatureNotSupported, sqlerr.DatatypeMismatch, sqlerr.UndefinedColumn,
		sqlerr.SyntaxError, sqlerr.NameTooLong, sqlerr.TooManyColumns:
		return true
	}
	return false
}

func (d *Decoder) loadSchema(ctx context.Context, id uint32) (*schema, error) {
	parsed, err := d.Registry.fetch(ctx, id)
	if err != nil {
		return nil, err
	}
	fields, written, err := avroFields(parsed)
	if err != nil {
		return nil, err
	}
	s, err := d.defineColumns(ctx, fields)
	if err == nil {
		s.written = written
	}
	return s, err
}
