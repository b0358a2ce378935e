package serve_test

import (
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"github.com/usher-authz/usher/cmd/usher/internal/serve"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server"
)

func TestMetricsAreAppendedOnlyForACallerThatMayReadThem(t *testing.T) {
	const key = "0f3c9a7e51b24d68"
	engine, err := authz.New(authz.PolicySet{})
	if err != nil {
		t.Fatal(err)
	}
	authenticate, err := server.APIKeys(key)
	if err != nil {
		t.Fatal(err)
	}
	handler, err := server.New(server.Config{Engine: engine, Authenticate: authenticate})
	if err != nil {
		t.Fatal(err)
	}
	metrics := new(serve.Metrics)
	metrics.CountReloads("policy")
	for sent, want := range map[string]bool{key: true, "wrong": false} {
		scrape := httptest.NewRequest(http.MethodGet, "/metrics", nil)
		scrape.Header.Set("X-API-Key", sent)
		reply := httptest.NewRecorder()
		metrics.AppendTo(handler).ServeHTTP(reply, scrape)
		if !want && (reply.Code != http.StatusUnauthorized || !strings.Contains(reply.Body.String(), "Unauthorized")) {
			t.Errorf("a wrong key got %d %s", reply.Code, reply.Body)
		}
		for _, series := range []string{"\nusher_policy_info{", "\nusher_reload_failing{"} {
			if strings.Contains(reply.Body.String(), series) != want {
				t.Errorf("with the key %s, %q is there: %v", sent, series, !want)
			}
		}
	}
}

func TestMetricsComeInTheFormatAndCompressionAskedFor(t *testing.T) {
	engine, err := authz.New(authz.PolicySet{})
	if err != nil {
		t.Fatal(err)
	}
	handler, err := server.New(server.Config{Engine: engine, Authenticate: func(*http.Request) error { return nil }})
	if err != nil {
		t.Fatal(err)
	}
	handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/live", nil)) // starts the histogram
	metrics := new(serve.Metrics)
	metrics.CountReloads("policy")
	for _, formatType := range []expfmt.FormatType{expfmt.TypeTextPlain, expfmt.TypeProtoDelim} {
		format := expfmt.NewFormat(formatType)
		scrape := httptest.NewRequest(http.MethodGet, "/metrics", nil)
		scrape.Header.Set("Accept", string(format))
		scrape.Header.Set("Accept-Encoding", "gzip")
		reply := httptest.NewRecorder()
		metrics.AppendTo(handler).ServeHTTP(reply, scrape)
		if expfmt.ResponseFormat(reply.Header()).FormatType() != formatType || reply.Header().Get("Content-Encoding") != "gzip" {
			t.Fatalf("asked for %s in gzip, and got %v", format, reply.Header())
		}
		types := typesInGzip(t, reply.Body, format)
		for name, want := range map[string]string{
			"usher_http_request_duration_seconds": "HISTOGRAM", "go_gc_duration_seconds": "SUMMARY", "usher_reload_failing": "GAUGE",
		} {
			if types[name] != want {
				t.Errorf("in %s, the type of %s is %q, want %s", format, name, types[name], want)
			}
		}
	}
}

// typesInGzip returns the type of each metric, by name.
func typesInGzip(t *testing.T, body io.Reader, format expfmt.Format) map[string]string {
	t.Helper()
	unzipped, err := gzip.NewReader(body)
	if err != nil {
		t.Fatal(err)
	}
	decoder := expfmt.NewDecoder(unzipped, format)
	types := map[string]string{}
	for {
		var family dto.MetricFamily
		err := decoder.Decode(&family)
		if errors.Is(err, io.EOF) {
			return types
		}
		if err != nil {
			t.Fatal(err)
		}
		types[family.GetName()] = family.GetType().String()
	}
}
