// Package native answers the /v1 routes, which take Usher's own form of a request.
package native

import (
	"encoding/json"
	"net/http"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

// Routes returns check, explain, permitted, fields and filter.
func Routes(maxActions int) []api.Route {
	weights := &api.PerPolicy[policyWeights]{Build: weighPolicy}
	return []api.Route{
		{Method: http.MethodPost, Path: "/v1/check", Answer: check, TakesRequest: true},
		{Method: http.MethodPost, Path: "/v1/explain", Answer: func(c *api.Call) (any, error) { return explain(c, weights.Of(c.Engine)) }},
		{Method: http.MethodPost, Path: "/v1/permitted", Answer: func(c *api.Call) (any, error) { return permitted(c, maxActions) }},
		{Method: http.MethodPost, Path: "/v1/fields", Answer: func(c *api.Call) (any, error) { return fields(c, maxActions) }},
		{Method: http.MethodPost, Path: "/v1/filter", Answer: func(c *api.Call) (any, error) { return filter(c, weights.Of(c.Engine)) }},
	}
}

// sentRequest drops c.Body, so that a large body is not in memory twice.
func sentRequest(c *api.Call, ownKeys []string) (authz.Request, error) {
	if c.Request != nil {
		return *c.Request, nil
	}
	for _, key := range ownKeys {
		delete(c.Body, key)
	}
	text, err := json.Marshal(c.Body)
	if err != nil {
		return authz.Request{}, err
	}
	c.Body = nil
	// The engine's own reader, so that the server accepts exactly what it accepts.
	var req authz.Request
	if err := req.UnmarshalJSON(text); err != nil {
		return req, api.BadRequest("Invalid request: %.300s", err)
	}
	return req, nil
}

// ReadRequest reads the body as a request, apart from the route's own keys, and
// completes it with what is stored. It drops c.Body.
func ReadRequest(c *api.Call, ownKeys ...string) (authz.Request, error) {
	req, err := sentRequest(c, ownKeys)
	if err != nil {
		return req, err
	}
	attrs, _ := req.Subject.Attrs.(authz.Attrs)
	if _, isSent := attrs["usher:delegation"]; isSent {
		return req, api.BadRequest(`Invalid request: "usher:delegation" is for AuthZEN; here a delegation goes in subject.delegation`)
	}
	if _, err := c.Data.Subject(c.Context, &req.Subject); err != nil {
		return req, err
	}
	if _, err := c.Data.Resource(c.Context, &req.Resource); err != nil {
		return req, err
	}
	return req, nil
}

// decision is an [authz.Decision] whose reason is optional, since it may quote
// the error of a Go condition.
type decision struct {
	Allowed bool   `json:"allowed"`
	Cause   string `json:"cause"`
	Policy  string `json:"policy,omitempty"`
	Rule    string `json:"rule,omitempty"`
	Reason  string `json:"reason,omitempty"`
	Message string `json:"message,omitempty"`
}

func decisionOf(d authz.Decision) decision {
	return decision{Allowed: d.Allowed, Cause: d.Cause().String(), Policy: d.Policy(), Rule: d.Rule(), Message: d.Message()}
}

func check(c *api.Call) (any, error) {
	req, err := ReadRequest(c)
	if err != nil {
		return nil, err
	}
	return decisionOf(c.Check(&req)), nil
}

func permitted(c *api.Call, maxActions int) (any, error) {
	var r jsonbody.Reader
	if c.Body["action"] != nil {
		r.Fail("this route takes actions, a list, and not action")
	}
	actions := readNames(&r, c.Body["actions"], "actions", maxActions)
	if r.Err != nil {
		return nil, r.Err
	}
	c.Body["action"] = "unused" // a request must have one, and Permitted ignores it
	req, err := ReadRequest(c, "actions")
	if err != nil {
		return nil, err
	}
	allowed := []string{}
	if actions == nil || len(actions) > 0 { // an empty list asks about nothing, not about everything
		allowed = append(allowed, c.Engine.Permitted(c.Context, req, actions...)...)
	}
	size := 0
	for _, action := range allowed {
		size += len(action)
	}
	return map[string][]string{"actions": allowed}, c.ReserveText(size)
}

// readNames reads a list of texts. It returns nil only if there is no list.
func readNames(r *jsonbody.Reader, value any, key string, limit int) []string {
	list := r.List(value, key)
	if list == nil {
		return nil
	}
	if len(list) > limit {
		r.Fail("%s has %d items; the limit is %d", key, len(list), limit)
	}
	names := make([]string, len(list))
	for i, name := range list {
		names[i] = r.RequiredText(name, "each of "+key)
	}
	return names
}
