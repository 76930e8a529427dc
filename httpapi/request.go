package httpapi

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/memory"
	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
)

const (
	maxBodyBytes = 64 << 20
	// bodyGrowth is about how many bytes each byte of a body takes once it is parsed.
	bodyGrowth = 16
	// defaultIOTimeout is how long a client has to send a body, and to take each piece of a response.
	defaultIOTimeout   = time.Minute
	responseChunkBytes = 256 << 10

	jsonType     = "application/json"
	protobufType = "application/x-protobuf"
)

// request is a request whose user is known and whose body has been read.
type request struct {
	*http.Request
	server  *server
	startup session.Startup
	body    []byte
	// memory is charged for the body and the response, until that has been sent.
	memory *memory.Account
}

// reply is a whole response. It is sent once the transaction has ended, so a slow client holds no snapshot.
type reply struct {
	status      int
	contentType string
	body        []byte
	failure     sqlerr.Code
}

// A route has the handler of a path, and the function that formats its errors as its clients expect.
type route struct {
	serve  func(*request) (reply, error)
	refuse func(*request, *sqlerr.Error) reply
}

func (s *server) handler(rt route) http.Handler {
	return s.authenticated(func(w http.ResponseWriter, r *http.Request, startup session.Startup) {
		q := &request{Request: r, server: s, startup: startup, memory: s.db.NewAccount()}
		defer q.memory.Close()
		var answer reply
		status, err := q.readBody(w)
		if err == nil {
			answer, err = rt.serve(q)
		}
		if err != nil {
			failure := sqlerr.From(err)
			answer = rt.refuse(q, failure)
			answer.status, answer.failure = cmp.Or(status, answer.status), failure.Code
		}
		s.send(w, answer)
	})
}

// limitReading bounds the time to send any body, even one that is only skipped after a refusal.
func (s *server) limitReading(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 {
			// Not every writer has deadlines.
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(s.ioTimeout))
		}
		next.ServeHTTP(w, r)
	})
}

var errLongBody = sqlerr.New(sqlerr.ProgramLimitExceeded, "the body of a request can have at most %d bytes",
	maxBodyBytes)

// readBody reads the body into q.body. On an error it also returns the HTTP status for that error, or 0 to leave the
// status to the route.
func (q *request) readBody(w http.ResponseWriter) (status int, err error) {
	if q.ContentLength > maxBodyBytes {
		return http.StatusRequestEntityTooLarge, errLongBody
	}
	q.body, err = io.ReadAll(chargedReader{http.MaxBytesReader(w, q.Body, maxBodyBytes), q.memory})
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return http.StatusRequestEntityTooLarge, errLongBody
	case errors.Is(err, os.ErrDeadlineExceeded):
		return http.StatusRequestTimeout,
			sqlerr.New(sqlerr.ConnectionFailure, "the body of the request did not arrive in time")
	case sqlerr.Is(err, sqlerr.OutOfMemory):
		return 0, err
	case err != nil:
		return http.StatusBadRequest, sqlerr.New(sqlerr.ProtocolViolation, "reading the body of the request: %v", err)
	}
	// An expired read deadline would look like a disconnect, and would cancel a long query.
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
	return 0, nil
}

type chargedReader struct {
	io.Reader
	memory *memory.Account
}

func (r chargedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	return n, cmp.Or(r.memory.Grow(int64(n)*bodyGrowth), err)
}

func (s *server) send(w http.ResponseWriter, answer reply) {
	if answer.contentType != "" {
		w.Header().Set("Content-Type", answer.contentType)
		w.Header().Set("Content-Length", strconv.Itoa(len(answer.body)))
	}
	if answer.failure != "" {
		w.Header().Set("X-Sqlstate", string(answer.failure))
	}
	w.WriteHeader(answer.status)
	for piece := range slices.Chunk(answer.body, responseChunkBytes) {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.ioTimeout))
		if _, err := w.Write(piece); err != nil {
			return
		}
	}
}

func jsonReply[T any](status int, value T) (reply, error) {
	body, err := json.Marshal(value)
	return reply{status: status, contentType: jsonType, body: append(body, '\n')}, err
}

// describe joins an error's message, detail, context and hint into one line.
func describe(e *sqlerr.Error) string {
	parts := slices.DeleteFunc([]string{e.Message, e.Detail, e.Where, e.Hint},
		func(part string) bool { return part == "" })
	return strings.ToValidUTF8(strings.Join(parts, "; "), "\ufffd")
}
