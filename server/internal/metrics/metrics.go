// Package metrics counts the server's requests and decisions for Prometheus. No
// label holds text from a client, so the number of series is bounded.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/usher-authz/usher/core/authz"
)

// Metrics belong to one handler, and share nothing with the rest of the process.
type Metrics struct {
	// Handler serves them.
	Handler http.Handler

	requests, decisions *prometheus.CounterVec
	durations           *prometheus.HistogramVec
	busy                prometheus.Counter
}

// New returns metrics that also report engine's revision.
func New(engine *authz.Engine) *Metrics {
	m := &Metrics{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "usher_http_requests_total", Help: "HTTP requests, by route and status.",
		}, []string{"route", "code"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "usher_http_request_duration_seconds", Help: "Time to answer an HTTP request, by route.",
			Buckets: prometheus.ExponentialBuckets(25e-6, 4, 10),
		}, []string{"route"}),
		decisions: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "usher_decisions_total", Help: "Decisions given to clients, by effect and cause.",
		}, []string{"effect", "cause"}),
		busy: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "usher_http_busy_total", Help: "Requests refused because other large requests held the memory.",
		}),
	}
	// Series that alerts depend on start at zero, not at their first event.
	m.decisions.WithLabelValues(string(authz.EffectAllow), authz.CauseRule.String())
	m.decisions.WithLabelValues(string(authz.EffectDeny), authz.CauseFailedCondition.String())

	registry := prometheus.NewRegistry()
	registry.MustRegister(m.requests, m.durations, m.decisions, m.busy, revision{engine},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.Handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return m
}

// Request counts an answered request. route must be one of the server's own.
func (m *Metrics) Request(route string, status int, took time.Duration) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
	m.durations.WithLabelValues(route).Observe(took.Seconds())
}

// Busy counts a request that was refused for lack of memory.
func (m *Metrics) Busy() { m.busy.Inc() }

// Decision counts a decision.
func (m *Metrics) Decision(d authz.Decision) {
	m.decisions.WithLabelValues(string(d.Effect()), d.Cause().String()).Inc()
}

var revisionDesc = prometheus.NewDesc("usher_policy_info", "Always 1; the label is the revision of the policy in force.", []string{"revision"}, nil)

type revision struct{ engine *authz.Engine }

func (revision) Describe(out chan<- *prometheus.Desc) { out <- revisionDesc }

func (r revision) Collect(out chan<- prometheus.Metric) {
	if metric, err := prometheus.NewConstMetric(revisionDesc, prometheus.GaugeValue, 1, r.engine.Revision()); err == nil {
		out <- metric
	}
}
