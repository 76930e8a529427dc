//go:build unix

package source

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"fbsql/internal/sqlerr"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// outcome returns what was opened, or else the code of the error.
func outcome(r io.ReadCloser, err error) string {
	var data []byte
	if err == nil {
		defer r.Close()
		data, err = io.ReadAll(r)
	}
	if err != nil {
		return string(sqlerr.From(err).Code)
	}
	return string(data)
}

func TestOpenFile(t *testing.T) {
	top := t.TempDir()
	at := func(name string) string { return filepath.Join(top, name) }
	for _, name := range []string{
		"outside", "in/a", "in/sub/b", "in/data/table", "in/data/deep/c", "in/data2/d", "in2/e",
	} {
		must(t, os.MkdirAll(filepath.Dir(at(name)), 0o700))
		must(t, os.WriteFile(at(name), []byte(name), 0o600))
	}
	for link, target := range map[string]string{
		"alias": "in", "in/near": "sub/b", "in/absolute": at("in/a"), "in/sub/up": "..", "in/loop": "loop",
		"in/out": "../outside", "in/far": at("outside"), "in/dangling": "../nothing", "in/peek": "data/table",
		"in/door": "data/deep",
	} {
		must(t, os.Symlink(target, at(link)))
	}
	must(t, syscall.Mkfifo(at("in/pipe"), 0o600))
	for want, names := range map[string][]string{
		"in/a":       {"a", "./sub/../a", at("in/a"), at("alias/a"), "absolute", "sub/up/a"},
		"in/sub/b":   {"sub//b", "near"},
		"in/data2/d": {"data2/d"},
		"42501": {
			"../outside", "../nothing", at("outside"), at("in2/e"), "out", "far", "dangling", "sub/up/../outside",
			"data", "data/table", "data/nothing", at("in/data/table"), "peek", "door/c", "door/../table",
			"sub/up/data/table",
		},
		"58P01": {"nothing", "sub/nothing/x", "a/x"},
		"42809": {"", ".", "sub", "pipe"},
		"58030": {"loop"},
	} {
		for _, name := range names {
			if got := outcome(OpenFile(name, at("alias"), at("in/data"))); got != want {
				t.Errorf("%q: got %s, want %s", name, got, want)
			}
		}
	}
	for importDir, name := range map[string]string{"": at("in/a"), at("in/data"): "table", at("in/door"): "c"} {
		if got := outcome(OpenFile(name, importDir, at("alias/data"))); got != "42501" {
			t.Errorf("%q under %q: got %s", name, importDir, got)
		}
	}
}

func TestFetch(t *testing.T) {
	var strayRequests atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strayRequests.Add(1) }))
	defer other.Close()
	mux := http.NewServeMux()
	mux.HandleFunc("/data", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "rows"+r.Referer())
	})
	mux.HandleFunc("/short", func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "9") })
	mux.HandleFunc("/broken", func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusInternalServerError)
	})
	mux.HandleFunc("/stall", func(w http.ResponseWriter, r *http.Request) {
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	for path, target := range map[string]string{"/moved": "/data", "/loop": "/loop", "/away": other.URL} {
		mux.Handle(path, http.RedirectHandler(target, http.StatusFound))
	}
	server := httptest.NewServer(mux)
	defer server.Close()
	host := server.Listener.Addr().String()
	for _, c := range []struct{ address, hosts, want string }{
		{server.URL + "/data", host, "rows"},
		{server.URL + "/moved?token=secret", "127.0.0.1", "rows"},
		{server.URL + "/data", "", "42501"},
		{other.URL, host, "42501"},
		{server.URL + "/away", host, "42501"},
		{"http://" + host + "@" + other.Listener.Addr().String(), host, "42501"},
		{"ftp://" + host + "/data", host, "42501"},
		{"http://%", host, "22023"},
		{server.URL + "/nothing", host, "58P01"},
		{server.URL + "/broken", host, "58030"},
		{server.URL + "/short", host, "58030"},
		{server.URL + "/loop", host, "58030"},
	} {
		if got := outcome(Fetch(t.Context(), c.address, strings.Fields(c.hosts))); got != c.want {
			t.Errorf("%s with hosts %q: got %s, want %s", c.address, c.hosts, got, c.want)
		}
	}
	if strayRequests.Load() != 0 || transport.Proxy != nil {
		t.Error("a request could reach a host that is not allowed")
	}

	ctx, cancel := context.WithCancel(t.Context())
	body, err := Fetch(ctx, server.URL+"/stall", []string{host})
	cancel()
	must(t, err)
	defer body.Close()
	if _, err := io.ReadAll(body); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled download: %v", err)
	}
}

func TestSpoolLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	spool, err := Spool(strings.NewReader("rows"))
	must(t, err)
	if entries, _ := os.ReadDir(dir); len(entries) > 0 || spool.Size != 4 || outcome(spool, nil) != "rows" {
		t.Errorf("the spool has %d bytes, and left %v", spool.Size, entries)
	}
}
