// Package monitor reports what a database does, as Prometheus metrics and in the log.
package monitor

import (
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"fbsql/engine"
	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
)

type monitor struct {
	db         *session.DB
	slow       time.Duration
	statements *prometheus.CounterVec
	latency    *prometheus.HistogramVec
	loaded     prometheus.Counter
}

// Watch logs the statements that take at least slow, unless that is 0, and returns the page of metrics.
func Watch(db *engine.DB, slow time.Duration) http.Handler {
	m := &monitor{
		db: (*session.DB)(db), slow: slow,
		statements: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "fbsql_statements_total", Help: "Statements, by kind and outcome.",
		}, []string{"kind", "outcome"}),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "fbsql_statement_seconds", Help: "How long statements took.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 4, 11),
		}, []string{"kind"}),
		loaded: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "fbsql_rows_loaded_total", Help: "Rows written by INSERT, BULK INSERT and COPY.",
		}),
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.statements, m.latency, m.loaded, prometheus.CollectorFunc(m.collectCounters),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.db.Observe(m.observe)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

func (m *monitor) observe(e session.Event) {
	outcome := "error"
	switch e.Failure {
	case "":
		outcome = "ok"
	case sqlerr.QueryCanceled:
		outcome = "canceled"
	case sqlerr.DiskFull, sqlerr.IOError, sqlerr.DataCorrupted, sqlerr.InternalError:
		slog.Error("statement failed", describe(e)...)
	}
	m.statements.WithLabelValues(string(e.Kind), outcome).Inc()
	m.latency.WithLabelValues(string(e.Kind)).Observe(e.Elapsed.Seconds())
	if e.Kind == session.KindInsert || e.Kind == session.KindLoad {
		m.loaded.Add(float64(e.Rows))
	}
	if m.slow > 0 && e.Elapsed >= m.slow {
		slog.Warn("slow statement", describe(e)...)
	}
}

func describe(e session.Event) []any {
	fields := []any{
		"user", e.User, "ms", float64(e.Elapsed.Microseconds()) / 1000, "rows", e.Rows, "sql", session.Redact(e.Text),
	}
	if e.Failure != "" {
		fields = append(fields, "sqlstate", string(e.Failure))
	}
	return fields
}

// collectCounters exports the rows of fb_performance_counters.
func (m *monitor) collectCounters(out chan<- prometheus.Metric) {
	for _, counter := range m.db.Counters() {
		kind := prometheus.CounterValue
		if counter.Gauge {
			kind = prometheus.GaugeValue
		}
		name := prometheus.BuildFQName("fbsql", counter.Subsystem, counter.Name)
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, "A row of fb_performance_counters.", nil, nil),
			kind, float64(counter.Value))
	}
}
