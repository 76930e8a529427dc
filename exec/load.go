package exec

import (
	"errors"
	"io"
	"strings"

	"fbsql/ingest"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
)

func (rc *runContext) load(n *plan.Load, emit sink) (err error) {
	var client io.Reader
	if n.FromClient {
		if client, err = rc.Client.CopyIn(len(n.Vars), n.Copy != nil && n.Copy.Binary()); err != nil {
			return err
		}
	}
	take := func(chunk *ingest.Chunk) error {
		if chunk.Len == 0 {
			return nil
		}
		if !n.Borrows {
			for _, column := range chunk.Columns {
				column.CloneStrings()
			}
		}
		if err := emit(&chunk.Batch); err != nil {
			return locate(err, chunk, emit)
		}
		return rc.interrupted()
	}
	if n.Copy != nil {
		return n.Copy.Read(rc.Env.Context, &rc.Env.Env, rc.Sources, client, take)
	}
	return n.Bulk.Read(rc.Env.Context, &rc.Env.Env, rc.Sources, client, take)
}

// locate adds the line to an error about a value, by halving the chunk until one row is left. The
// halves that pass are written, which is harmless since the statement fails.
func locate(err error, chunk *ingest.Chunk, emit sink) error {
	var cause *sqlerr.Error
	if !errors.As(err, &cause) ||
		!strings.HasPrefix(string(cause.Code), "22") && cause.Code != sqlerr.NotNullViolation {
		return err
	}
	from, to := 0, chunk.Len
	for to-from > 1 {
		if middle := (from + to) / 2; emit(sliceColumns(chunk.Columns, from, middle)) != nil {
			to = middle
		} else {
			from = middle
		}
	}
	if !errors.As(emit(sliceColumns(chunk.Columns, from, to)), &cause) {
		return err
	}
	located := *cause
	located.Where = chunk.Locate(from)
	return &located
}

func (rc *runContext) copyOut(n *plan.CopyOut) (int64, error) {
	client, err := rc.Client.CopyOut(len(n.Vars), n.Format.Binary())
	if err != nil {
		return 0, err
	}
	writer := n.Format.NewWriter(&rc.Env.Env, client)
	count, err := rc.count(n.Branch, writer.Write)
	if err != nil {
		return 0, err
	}
	return count, writer.Close()
}
