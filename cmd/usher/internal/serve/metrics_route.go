package serve

import (
	"bytes"
	"maps"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// AppendTo returns the server's handler, with these metrics beside its own at /metrics.
// The handler still says who may read them.
func (m *Metrics) AppendTo(handler http.Handler) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.series...)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/metrics" {
			handler.ServeHTTP(w, r)
			return
		}
		// The handler's metrics are read as plain text. Then all are sent in one reply,
		// with the format and the compression that the caller asked for.
		asText := r.Clone(r.Context())
		asText.Header.Del("Accept")
		asText.Header.Del("Accept-Encoding")
		own := &heldMetrics{ResponseWriter: w}
		handler.ServeHTTP(own, asText)
		if own.refused {
			return
		}
		w.Header().Del("Vary") // it is added again below
		promhttp.HandlerFor(prometheus.Gatherers{own, registry}, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	})
}

// heldMetrics keeps the body of a 200 from the caller, and passes any other reply on.
type heldMetrics struct {
	http.ResponseWriter
	text    bytes.Buffer
	refused bool
}

func (h *heldMetrics) WriteHeader(status int) {
	if status != http.StatusOK {
		h.refused = true
		h.ResponseWriter.WriteHeader(status)
	}
}

func (h *heldMetrics) Write(data []byte) (int, error) {
	if h.refused {
		return h.ResponseWriter.Write(data)
	}
	return h.text.Write(data)
}

// Unwrap lets the handler set its deadlines.
func (h *heldMetrics) Unwrap() http.ResponseWriter { return h.ResponseWriter }

// Gather implements [prometheus.Gatherer].
func (h *heldMetrics) Gather() ([]*dto.MetricFamily, error) {
	parser := expfmt.NewTextParser(model.UTF8Validation)
	byName, err := parser.TextToMetricFamilies(&h.text)
	return slices.Collect(maps.Values(byName)), err
}
