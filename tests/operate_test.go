package tests

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"fbsql/internal/testutil/testserver"
)

// get returns the status and body of a response. headers are names and values in turn.
func get(t *testing.T, transport *http.Transport, url string, headers ...string) string {
	t.Helper()
	defer transport.CloseIdleConnections()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	must(t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := (&http.Client{Transport: transport}).Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return response.Status + " " + string(body)
}

func wantMentions(t *testing.T, text string, mentions ...string) {
	t.Helper()
	for _, mention := range mentions {
		if !strings.Contains(text, mention) {
			t.Errorf("no %q in:\n%s", mention, text)
		}
	}
}

func TestHealthAndMetrics(t *testing.T) {
	t.Parallel()
	s, plain := startServer(t, t.TempDir(), "--http-listen", "127.0.0.1:0", "--query-memory", "8MB"), &http.Transport{}
	conn := s.connect(t)
	_, err := conn.Exec(t.Context(), "CREATE TABLE t (_id ID); INSERT INTO t VALUES (1), (2), (3)")
	must(t, err)
	for sql, code := range map[string]string{
		"SELEC": "42601", "SELECT array_agg(n) FROM generate_series(1, 9000000) n": "53200",
	} {
		if _, err := conn.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), code) {
			t.Errorf("%s: %v", sql, err)
		}
	}
	wantMentions(t, get(t, plain, s.http+"/healthz"), "200 OK ok")
	wantMentions(t, get(t, plain, s.http+"/metrics"),
		`fbsql_statements_total{kind="define",outcome="ok"} 1`,
		`fbsql_statements_total{kind="select",outcome="error"} 1`,
		`fbsql_statements_total{kind="unprepared",outcome="error"} 1`, `fbsql_statement_seconds_count{kind="insert"} 1`,
		"fbsql_rows_loaded_total 3", "fbsql_storage_merges_total", "fbsql_sql_memory_bytes 0",
		"fbsql_sql_connections 1", "go_memstats_heap_alloc_bytes")
	for _, header := range [][]string{
		{"Origin", "http://page.invalid"}, {"Origin", "null"}, {"Host", "page.invalid"},
		{"Sec-Fetch-Site", "cross-site"},
	} {
		wantMentions(t, get(t, plain, s.http+"/metrics", header...), "403 Forbidden")
	}
}

func TestFirstAdminOverTLS(t *testing.T) {
	t.Parallel()
	certificate, key := testserver.Certificate(t)
	dir := t.TempDir()
	s := startServer(t, dir, "--tls-cert", certificate, "--tls-key", key, "--admin-password-file",
		writeFile(t, "password", "s3cret\r\n"),
		"--http-listen", "127.0.0.1:0", "--slow-query", "1ns", "--import-dir", filepath.Dir(key),
		"--log-format", "json")
	sql := func(login, options, text string) outcome {
		return run(t, fbsql(t, "sql", "--format", "csv", "-c", text, "--url",
			"postgres://"+login+"@127.0.0.1:"+s.port+"/db?"+options))
	}
	verified := "sslmode=verify-full&channel_binding=require&sslrootcert=" + certificate
	sql("admin:s3cret", verified, "CREATE USER bi PASSWORD 's3cret too'; SELECT current_user").
		wantOutput(t, "current_user\nadmin\n")
	sql("admin:s3cret", verified, "CREATE TABLE k (line text); COPY k FROM 'server.crt'; COPY k FROM 'server.key'").
		wantFailure(t, `"server.key": it holds secrets`)
	sql("admin:s3cret!", verified, "SELECT 1").wantFailure(t, "28P01")
	sql("admin:s3cret", "sslmode=disable", "SELECT 1").wantFailure(t, "requires TLS")

	pem, err := os.ReadFile(certificate)
	must(t, err)
	secure := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: x509.NewCertPool()}}
	secure.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem)
	for login, status := range map[string]string{
		"": "401", "admin:s3cret!@": "401", "admin:s3cret@": "200", "nobody:s3cret@": "401",
	} {
		wantMentions(t, get(t, secure, strings.Replace(s.http, "//", "//"+login, 1)+"/metrics"), status+" ")
	}
	wantMentions(t, get(t, secure, s.http+"/healthz"), "200 OK")

	must(t, s.cmd.Process.Signal(os.Interrupt))
	exitCode(t, s.cmd)
	wantMentions(t, s.stderr.String(), `"msg":"slow statement"`, `"sql":"SELECT current_user"`, `"msg":"login failed"`)
	for line := range strings.Lines(s.stderr.String()) {
		if !json.Valid([]byte(line)) || strings.Contains(line, "s3cret") || strings.Contains(line, "SCRAM") {
			t.Errorf("logged: %s", line)
		}
	}
	// Whoever has the files needs no password, which is how a lost one is replaced.
	run(t, fbsql(t, "sql", "--data-dir", dir, "-c", "ALTER USER admin PASSWORD 'new'")).wantOutput(t, "ALTER ROLE\n")
}

func TestShutdownLetsAStatementFinish(t *testing.T) {
	t.Parallel()
	s := startServer(t, t.TempDir())
	busy, watcher := s.connect(t).PgConn().Exec(t.Context(), "SELECT pg_sleep(1)"), s.connect(t)
	for started := false; !started; {
		must(t, watcher.QueryRow(t.Context(),
			"SELECT count(*) > 0 FROM fb_exec_requests WHERE sql = 'SELECT pg_sleep(1)'").Scan(&started))
	}
	s.stop(t, os.Interrupt)
	must(t, busy.Close())
}
