package httpapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"fbsql/httpapi/internal/pilosa"
	"fbsql/internal/sqlerr"
)

type outcome struct {
	Success bool     `json:"success"`
	Error   *problem `json:"error,omitempty"`
}

type problem struct {
	Message string `json:"message"`
}

func statusOf(code sqlerr.Code) int {
	switch code {
	case sqlerr.DuplicateTable, sqlerr.DuplicateColumn:
		return http.StatusConflict
	case sqlerr.UndefinedTable, sqlerr.UndefinedColumn:
		return http.StatusNotFound
	case sqlerr.InsufficientPrivilege, sqlerr.InvalidAuthorization:
		return http.StatusForbidden
	case sqlerr.TooManyConnections, sqlerr.AdminShutdown, sqlerr.OutOfMemory, sqlerr.DiskFull, sqlerr.QueryCanceled:
		return http.StatusServiceUnavailable
	case sqlerr.InternalError, sqlerr.DataCorrupted, sqlerr.IOError:
		return http.StatusInternalServerError
	}
	return http.StatusBadRequest
}

// refuseByStatus formats the errors of every route except those of PQL and SQL.
func refuseByStatus(_ *request, e *sqlerr.Error) reply {
	answer, _ := jsonReply(statusOf(e.Code), outcome{Error: &problem{describe(e)}}) // Text always marshals.
	return answer
}

// read replies with what a transaction finds, as JSON.
func read[T any](q *request, find func(*pilosa.Tx) (T, error)) (reply, error) {
	var found T
	if err := q.transact(func(tx *pilosa.Tx) (err error) {
		found, err = find(tx)
		return err
	}); err != nil {
		return reply{}, err
	}
	return jsonReply(http.StatusOK, found)
}

func change(q *request, work func(*pilosa.Tx) error) (reply, error) {
	return read(q, func(tx *pilosa.Tx) (outcome, error) { return outcome{Success: true}, work(tx) })
}

// readOptions decodes the body's "options" object over the defaults in options. It refuses any other top-level key,
// which would have no effect.
func readOptions[T pilosa.IndexOptions | pilosa.FieldOptions](q *request, options *T) error {
	if err := q.parameters().err; err != nil || len(bytes.TrimSpace(q.body)) == 0 {
		return err
	}
	body := struct{ Options *T }{options}
	if err := json.Unmarshal(q.body, &body); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return sqlerr.New(sqlerr.InvalidParameterValue, "%s cannot be this %s",
				cmp.Or(strings.TrimPrefix(wrong.Field, "Options."), "the body"), wrong.Value)
		}
		return sqlerr.New(sqlerr.InvalidTextRepresentation, "the body is not JSON: %v", err)
	}
	if key, found := unknownKey(q.body, "options"); found {
		return sqlerr.New(sqlerr.InvalidParameterValue, "unknown key %.100q", key).
			WithHint(`Options go inside "options", as in {"options":{"keys":true}}.`)
	}
	return nil
}

// unknownKey returns the first key of a JSON object that is none of the known ones, in any case.
func unknownKey(object []byte, known ...string) (key string, found bool) {
	var members map[string]json.RawMessage
	_ = json.Unmarshal(object, &members) // What is no object has no keys.
	for _, key := range slices.Sorted(maps.Keys(members)) {
		if !slices.ContainsFunc(known, func(name string) bool { return strings.EqualFold(name, key) }) {
			return key, true
		}
	}
	return "", false
}

// checkIndexOptions refuses unknown options of an index, as Pilosa does. A field's options are not checked, since
// they differ between Pilosa's versions.
func checkIndexOptions(q *request) error {
	var body struct{ Options json.RawMessage }
	_ = json.Unmarshal(q.body, &body) // Only an empty body can fail here.
	if key, found := unknownKey(body.Options, "keys", "trackExistence"); found {
		return sqlerr.New(sqlerr.InvalidParameterValue, "%.100q is not an option of an index", key)
	}
	return nil
}

func getSchema(q *request) (reply, error) {
	return read(q, func(tx *pilosa.Tx) (map[string][]pilosa.Index, error) {
		indexes, err := tx.Indexes()
		return map[string][]pilosa.Index{"indexes": indexes}, err
	})
}

func getIndex(q *request) (reply, error) {
	return read(q, func(tx *pilosa.Tx) (pilosa.Index, error) { return tx.Index(q.PathValue("index")) })
}

func createIndex(q *request) (reply, error) {
	options := pilosa.IndexOptions{TrackExistence: true}
	if err := readOptions(q, &options); err != nil {
		return reply{}, err
	}
	if err := checkIndexOptions(q); err != nil {
		return reply{}, err
	}
	return change(q, func(tx *pilosa.Tx) error { return tx.CreateIndex(q.PathValue("index"), options) })
}

func createField(q *request) (reply, error) {
	var options pilosa.FieldOptions
	if err := readOptions(q, &options); err != nil {
		return reply{}, err
	}
	return change(q, func(tx *pilosa.Tx) error {
		return tx.CreateField(q.PathValue("index"), q.PathValue("field"), options)
	})
}

func deleteIndex(q *request) (reply, error) {
	return change(q, func(tx *pilosa.Tx) error { return tx.DeleteIndex(q.PathValue("index")) })
}

func deleteField(q *request) (reply, error) {
	return change(q, func(tx *pilosa.Tx) error { return tx.DeleteField(q.PathValue("index"), q.PathValue("field")) })
}
