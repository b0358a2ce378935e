package server

import (
	_ "embed"
	"encoding/json"
	"net/http"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/usher-authz/usher/server/internal/api"
)

//go:embed openapi.yaml
var openAPISource []byte

var openAPI = sync.OnceValues(func() (api.Shared, error) {
	var document map[string]any
	if err := yaml.Unmarshal(openAPISource, &document); err != nil {
		return nil, err
	}
	return json.Marshal(document)
})

// operationsRoutes are for those who run the server.
func (h *Handler) operationsRoutes() []api.Route {
	return []api.Route{
		{Method: http.MethodGet, Path: "/live", Answer: live, Public: true},
		{Method: http.MethodGet, Path: "/ready", Answer: h.ready, Public: true},
		{Method: http.MethodGet, Path: "/metrics", Answer: func(*api.Call) (any, error) { return h.metrics.Handler, nil }},
		{Method: http.MethodGet, Path: "/openapi.json", Answer: func(*api.Call) (any, error) { return openAPI() }},
	}
}

// live depends on nothing, since a restart would mend no store or file.
func live(*api.Call) (any, error) { return map[string]string{"status": "live"}, nil }

func (h *Handler) ready(c *api.Call) (any, error) {
	if h.config.Ready != nil && h.config.Ready(c.Context) != nil {
		return nil, &api.Error{Status: http.StatusServiceUnavailable, Message: "Not ready"}
	}
	return map[string]string{"status": "ready"}, nil
}
