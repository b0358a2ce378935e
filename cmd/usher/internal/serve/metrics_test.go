package serve_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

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
		scrape.Header.Set("Accept-Encoding", "gzip")
		reply := httptest.NewRecorder()
		metrics.AppendTo(handler).ServeHTTP(reply, scrape)
		for _, series := range []string{"\nusher_policy_info{", "\nusher_reload_failing{"} {
			if strings.Contains(reply.Body.String(), series) != want {
				t.Errorf("with the key %s, %q is there: %v", sent, series, !want)
			}
		}
	}
}
