package serve

import (
	"io"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/core/audit"
)

// Metrics are those of the process around the handler. Each series exists from
// the start, so that an alert sees its first rise. Add them all before
// [Metrics.AppendTo].
type Metrics struct{ series []prometheus.Collector }

// CountReloads returns a function to tell the outcome of each reload of a source.
func (m *Metrics) CountReloads(source string) func(error) {
	var failures atomic.Uint64
	var failing atomic.Bool
	m.addSource(source, failures.Load, failing.Load)
	return func(err error) {
		if err != nil {
			failures.Add(1)
		}
		failing.Store(err != nil)
	}
}

// AddStore reports how a follower stands.
func (m *Metrics) AddStore(status func() pgstore.Status) {
	m.addSource("store", func() uint64 { return status().Failures }, func() bool { return status().Err != nil })
	m.series = append(m.series, prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "usher_store_staleness_seconds",
		Help: "Time since the server last knew that it had everything in the store.",
	}, func() float64 { return status().Staleness.Seconds() }))
}

// CountLostLines returns a writer to log that counts the writes that fail.
func (m *Metrics) CountLostLines(log io.Writer) io.Writer {
	counted := &countingWriter{out: log}
	m.addCounter("usher_log_lines_lost_total", "Lines that could not be written to standard error.", nil, counted.failures.Load)
	return counted
}

func (m *Metrics) addAudit(stats func() audit.Stats) {
	const name, help = "usher_audit_records_lost_total", "Audit records that were dropped from a full queue, or failed to be written."
	m.addCounter(name, help, prometheus.Labels{"reason": "dropped"}, func() uint64 { return stats().Dropped })
	m.addCounter(name, help, prometheus.Labels{"reason": "failed"}, func() uint64 { return stats().Failed })
}

func (m *Metrics) addSource(source string, failures func() uint64, failing func() bool) {
	labels := prometheus.Labels{"source": source}
	m.addCounter("usher_reload_failures_total", "Attempts to load a source again that failed.", labels, failures)
	m.series = append(m.series, prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name:        "usher_reload_failing",
		Help:        "1 while the last attempt to load a source has failed, so that an older version is in force.",
		ConstLabels: labels,
	}, func() float64 {
		if failing() {
			return 1
		}
		return 0
	}))
}

func (m *Metrics) addCounter(name, help string, labels prometheus.Labels, count func() uint64) {
	opts := prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels}
	m.series = append(m.series, prometheus.NewCounterFunc(opts, func() float64 { return float64(count()) }))
}

type countingWriter struct {
	out      io.Writer
	failures atomic.Uint64
}

func (w *countingWriter) Write(line []byte) (int, error) {
	n, err := w.out.Write(line)
	if err != nil {
		w.failures.Add(1)
	}
	return n, err
}
