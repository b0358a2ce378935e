// Package authzen answers the OpenID AuthZEN Authorization API 1.0.
package authzen

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/usher-authz/usher/server/internal/api"
)

const (
	evaluationPath  = "/access/v1/evaluation"
	evaluationsPath = "/access/v1/evaluations"
	searchPath      = "/access/v1/search/"
	discoveryPath   = "/.well-known/authzen-configuration"
)

// Options configure the routes.
type Options struct {
	// BaseURL is where clients reach the server. If nil, each request tells.
	BaseURL  *url.URL
	MaxBatch int
	Failures *api.FailureLog
}

// Routes returns the API's endpoints.
func Routes(o Options) []api.Route {
	routes := []api.Route{
		{Method: http.MethodPost, Path: evaluationPath, Answer: evaluation},
		{Method: http.MethodPost, Path: evaluationsPath, Answer: o.evaluations},
		{Method: http.MethodPost, Path: searchPath + "subject", Answer: searchSubjects},
		{Method: http.MethodPost, Path: searchPath + "resource", Answer: searchResources},
		{Method: http.MethodPost, Path: searchPath + "action", Answer: searchActions},
		{Method: http.MethodGet, Path: discoveryPath, Answer: o.discovery, Public: true},
	}
	if o.BaseURL != nil {
		// The standard puts the well-known segment between the host and the base's path.
		if path := strings.TrimSuffix(o.BaseURL.Path, "/"); path != "" {
			routes = append(routes, api.Route{Method: http.MethodGet, Path: discoveryPath + path, Answer: o.discovery, Public: true})
		}
	}
	return routes
}

type metadata struct {
	DecisionPoint  string `json:"policy_decision_point"`
	Evaluation     string `json:"access_evaluation_endpoint"`
	Evaluations    string `json:"access_evaluations_endpoint"`
	SearchSubject  string `json:"search_subject_endpoint,omitempty"`
	SearchResource string `json:"search_resource_endpoint,omitempty"`
	SearchAction   string `json:"search_action_endpoint"`
}

func (o Options) discovery(c *api.Call) (any, error) {
	asked := &url.URL{Scheme: "https", Host: c.HTTP.Host}
	if c.HTTP.TLS == nil {
		asked.Scheme = "http"
	}
	identifier := cmp.Or(o.BaseURL, asked).String()
	base := strings.TrimSuffix(identifier, "/")
	m := metadata{
		DecisionPoint: identifier, Evaluation: base + evaluationPath, Evaluations: base + evaluationsPath,
		SearchAction: base + searchPath + "action",
	}
	if c.Data.CanSearchSubjects() {
		m.SearchSubject = base + searchPath + "subject"
	}
	if c.Data.Listable() {
		m.SearchResource = base + searchPath + "resource"
	}
	return m, nil
}
