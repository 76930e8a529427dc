package httpapi

import (
	"bytes"
	"encoding/csv"
	"net/http"

	"fbsql/httpapi/internal/pilosa"
	"fbsql/httpapi/internal/proto"
)

func postImport(q *request) (reply, error) {
	// Pilosa's nodes and tools send ignoreKeyCheck, which only skips a check of theirs.
	p := q.parameters("clear", "ignoreKeyCheck")
	clears := p.flag("clear")
	if p.err != nil {
		return reply{}, p.err
	}
	index, field := q.PathValue("index"), q.PathValue("field")
	return reply{status: http.StatusOK, contentType: protobufType}, q.transact(func(tx *pilosa.Tx) error {
		ofValues, err := tx.TakesValues(index, field)
		if err != nil {
			return err
		}
		batch, err := proto.ReadImport(q.body, ofValues)
		if err != nil {
			return err
		}
		return tx.Import(index, field, batch, clears)
	})
}

func getExport(q *request) (reply, error) {
	p := q.parameters("index", "field", "shard")
	shard := p.shard(p.Get("shard"))
	if p.Get("index") == "" || p.Get("field") == "" {
		p.fail("an export needs an index and a field")
	}
	if p.err != nil {
		return reply{}, p.err
	}
	var rows, columns pilosa.Values
	if err := q.transact(func(tx *pilosa.Tx) (err error) {
		rows, columns, err = tx.Export(p.Get("index"), p.Get("field"), shard)
		return err
	}); err != nil {
		return reply{}, err
	}
	var text bytes.Buffer
	lines := csv.NewWriter(&text)
	for i := range rows.Len() {
		if err := lines.Write([]string{rows.At(i).String(), columns.At(i).String()}); err != nil {
			return reply{}, err
		}
	}
	lines.Flush()
	return reply{status: http.StatusOK, contentType: "text/csv", body: text.Bytes()}, lines.Error()
}
