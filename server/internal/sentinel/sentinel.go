// Package sentinel answers in the wire format of Sentinel's authorization server.
package sentinel

import (
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
)

type server struct {
	started time.Time
	catalog api.PerPolicy[*catalog]
}

// Routes returns /health, /rules and /evaluate.
func Routes() []api.Route {
	s := &server{started: time.Now(), catalog: api.PerPolicy[*catalog]{Build: catalogOf}}
	return []api.Route{
		{Method: http.MethodGet, Path: "/health", Answer: s.health, Lax: true},
		{Method: http.MethodGet, Path: "/rules", Answer: s.rules, Lax: true},
		{Method: http.MethodPost, Path: "/evaluate", Answer: s.evaluate, Lax: true},
	}
}

func (s *server) health(c *api.Call) (any, error) {
	return struct {
		Status      string `json:"status"`
		RulesLoaded int    `json:"rulesLoaded"`
		Uptime      int64  `json:"uptime"`
	}{"ok", len(s.catalog.Of(c.Engine).rules), time.Since(s.started).Milliseconds()}, nil
}

func (s *server) rules(c *api.Call) (any, error) {
	return s.catalog.Of(c.Engine).encoded()
}

// catalog is the enabled rules of one version of the policy.
type catalog struct {
	rules        []rule
	descriptions map[ruleKey]string
	// encoded returns the reply of /rules, which is as large as the policy.
	encoded func() (api.Shared, error)
}

type ruleKey struct{ policy, rule string }

type rule struct {
	ID            string       `json:"id"`
	Effect        authz.Effect `json:"effect"`
	Roles         names        `json:"roles"`
	Actions       names        `json:"actions"`
	Resources     names        `json:"resources"`
	Priority      int          `json:"priority"`
	Description   string       `json:"description,omitempty"`
	HasConditions bool         `json:"hasConditions"`
}

// names is a list, or "*" if it is nil.
type names []string

func (n names) MarshalJSON() ([]byte, error) {
	if n == nil {
		return []byte(`"*"`), nil
	}
	return json.Marshal([]string(n))
}

func patterns(list []string) names {
	if slices.Contains(list, "*") {
		return nil
	}
	return list
}

func catalogOf(set authz.PolicySet) *catalog {
	c := &catalog{rules: []rule{}, descriptions: map[ruleKey]string{}}
	for policy, r := range set.Rules() {
		if r.Disabled {
			continue
		}
		c.rules = append(c.rules, rule{
			ID: r.ID, Effect: r.Effect, Roles: r.Roles, Actions: patterns(r.Actions), Resources: patterns(r.Resources),
			Priority: r.Priority, Description: r.Description, HasConditions: !r.Condition.IsZero(),
		})
		if r.Description != "" {
			c.descriptions[ruleKey{policy.ID, r.ID}] = r.Description
		}
	}
	c.encoded = sync.OnceValues(func() (api.Shared, error) { return json.Marshal(map[string][]rule{"rules": c.rules}) })
	return c
}
