package sentinel

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

type answer struct {
	Allowed       bool    `json:"allowed"`
	Effect        string  `json:"effect"`
	Reason        string  `json:"reason"`
	MatchedRuleID *string `json:"matchedRuleId"`
	DurationMs    float64 `json:"durationMs"`
}

func (s *server) evaluate(c *api.Call) (any, error) {
	req, err := readRequest(c.Body)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	decision := c.Check(&req)
	a := answer{Allowed: decision.Allowed, Effect: string(decision.Effect()), DurationMs: time.Since(start).Seconds() * 1000}

	// Decision.Reason is not for clients: it may hold a Go condition's error.
	id, cause := decision.Rule(), decision.Cause()
	switch {
	case id != "":
		a.MatchedRuleID, a.Reason = &id, `Matched rule "`+id+`"`
		if description := s.catalog.Of(c.Engine).descriptions[ruleKey{decision.Policy(), id}]; description != "" {
			a.Reason += ": " + description
		}
	case decision.Allowed:
		a.Reason = "No matching rule — default allow"
	case cause == authz.CauseDefault || cause == authz.CauseOtherwise:
		a.Effect, a.Reason = "default-deny", "No matching rule — default deny"
	default:
		a.Reason = "Denied: " + strings.ReplaceAll(cause.String(), "_", " ")
	}
	return a, nil
}

// readRequest checks in Sentinel's order, and refuses in its words.
func readRequest(body map[string]any) (authz.Request, error) {
	if falsy(body["subject"]) || falsy(body["action"]) || falsy(body["resource"]) {
		return authz.Request{}, api.BadRequest("Missing required fields: subject, action, resource")
	}
	action, actionIsText := body["action"].(string)
	resourceType, resourceIsText := body["resource"].(string)
	if !actionIsText || !resourceIsText {
		return authz.Request{}, api.BadRequest("action and resource must be strings")
	}
	subject, _ := body["subject"].(map[string]any)
	id, idIsText := subject["id"].(string)
	roles, rolesAreList := subject["roles"].([]any)
	if !idIsText || !rolesAreList {
		return authz.Request{}, api.BadRequest("subject must have a string id and a roles array")
	}

	var r jsonbody.Reader
	refuseDelegation(&r, body, subject)
	attrs := r.Object(body["resourceContext"], "resourceContext")
	req := authz.Request{
		Subject: authz.Subject{ID: id, Roles: readRoles(&r, roles), Attrs: jsonbody.Bag(r.Object(subject["attributes"], "subject.attributes"))},
		Action:  action,
		Resource: authz.Resource{
			Type: resourceType, ID: r.ID(attrs["id"], "resourceContext.id"),
			Tenant: r.ID(attrs["tenantId"], "resourceContext.tenantId"), Attrs: jsonbody.Bag(attrs),
		},
		Tenant: r.ID(body["tenantId"], "tenantId"),
	}
	return req, r.Err
}

// refuseDelegation looks wherever a client may put one. Ignored like other unknown keys,
// it would leave the subject with all of its rights.
func refuseDelegation(r *jsonbody.Reader, body, subject map[string]any) {
	has := func(object map[string]any, key string) bool {
		_, ok := object[key]
		return ok
	}
	attributes, _ := subject["attributes"].(map[string]any)
	hasOwnKey := has(body, "usher:delegation") || has(subject, "usher:delegation") || has(attributes, "usher:delegation")
	if hasOwnKey || has(body, "delegation") || has(subject, "delegation") {
		r.Fail("this route takes no delegation; use /v1/check")
	}
}

// falsy is JavaScript's.
func falsy(value any) bool {
	if number, ok := value.(json.Number); ok {
		n, err := number.Float64()
		return err == nil && n == 0
	}
	return value == nil || value == false || value == ""
}

func readRoles(r *jsonbody.Reader, list []any) []authz.Role {
	roles := make([]authz.Role, len(list))
	for i := 0; i < len(list) && r.Err == nil; i++ {
		sent := r.RequiredObject(list[i], "each of subject.roles")
		role := map[string]any{"role": sent["role"]}
		for key, value := range sent {
			switch {
			case key == "tenantId":
				role["tenant"] = value
			case strings.HasPrefix(strings.ToLower(key), "tenant"):
				// Ignored like other unknown keys, it would leave the role held in every tenant.
				r.Fail("subject.roles: the key for a role's tenant is tenantId, not %.100q", key)
			case strings.HasPrefix(strings.ToLower(key), "resource"):
				// Likewise, the role would be held on every resource.
				r.Fail("subject.roles: this route takes no role on a resource, and one has the key %.100q; use /v1/check", key)
			}
		}
		r.Into(&roles[i], role, "subject.roles")
	}
	return roles
}
