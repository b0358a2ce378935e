package playground

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server/internal/stored"
)

// maxChoices is how many options of one group a picker has.
const maxChoices = 200

// unnamedAction stands in when a policy has only patterns for actions.
const unnamedAction = "anything"

// picks are the values of the four pickers.
type picks struct {
	// Subject is the valueOf an id, a role and a type. A stored subject has an id,
	// and a type if it shares the id with another. Anyone else has at most a role.
	Subject string `json:"subject"`
	Tenant  string `json:"tenant"`
	Action  string `json:"action"`
	// Resource is the valueOf a type and, for a stored resource, its id.
	Resource string `json:"resource"`
}

// valueOf joins up to three names into the value of a picker.
func valueOf(names ...string) string {
	escaped := make([]string, len(names))
	for i, name := range names {
		escaped[i] = url.PathEscape(name)
	}
	return strings.Join(escaped, "/")
}

func splitValue(value string) (first, second, third string) {
	var names [3]string
	for i, escaped := range strings.SplitN(value, "/", len(names)) {
		names[i], _ = url.PathUnescape(escaped) // only values from valueOf get here
	}
	return names[0], names[1], names[2]
}

// body returns the picks as the JSON of a request.
func (p picks) body() map[string]any {
	id, role, subjectType := splitValue(p.Subject)
	subject := map[string]any{"id": id, "type": subjectType}
	if role != "" {
		subject = map[string]any{"id": "some " + role, "roles": []any{role}}
	}
	resourceType, resourceID, _ := splitValue(p.Resource)
	return map[string]any{
		"subject": subject, "tenant": p.Tenant, "action": p.Action,
		"resource": map[string]any{"type": resourceType, "id": resourceID},
	}
}

type choice struct {
	Value string `json:"value"`
	Label string `json:"label"`
	Group string `json:"group"`
}

// choices has at least one choice for each picker.
type choices struct {
	Subject  []choice `json:"subject"`
	Tenant   []choice `json:"tenant"`
	Action   []choice `json:"action"`
	Resource []choice `json:"resource"`
}

func choicesOf(ctx context.Context, engine *authz.Engine, file *directory.File) choices {
	var c choices
	var tenants []string
	for _, subject := range first(file.Subjects(), maxChoices) {
		var roles []string
		for _, role := range assignments(subject) {
			roles = append(roles, roleText(role.Name, role.Resource))
			tenants = append(tenants, role.Tenant)
		}
		value, name := valueOf(subject.ID, ""), subject.ID
		if _, err := file.Subject(ctx, subject.ID); errors.Is(err, directory.ErrAmbiguous) {
			value, name = valueOf(subject.ID, "", stored.TypeOf(subject)), stored.TypeOf(subject)+" "+subject.ID
		}
		label := name + " · " + cmp.Or(strings.Join(slices.Compact(roles), ", "), "no roles")
		c.Subject = append(c.Subject, choice{value, label, "In data.yaml"})
	}
	for _, role := range first(engine.Roles(), maxChoices) {
		c.Subject = append(c.Subject, choice{valueOf("", role), "some " + role, "Anyone else"})
	}
	c.Subject = append(c.Subject, choice{valueOf("", ""), "a stranger", "Anyone else"})

	for _, resource := range first(file.Resources(), maxChoices) {
		tenants = append(tenants, resource.Tenant)
		c.Resource = append(c.Resource, choice{valueOf(resource.Type, resource.ID), resource.Type + " " + resource.ID, "In data.yaml"})
	}
	for _, resourceType := range first(engine.ResourceTypes(), maxChoices) {
		c.Resource = append(c.Resource, choice{valueOf(resourceType, ""), "some " + resourceType, "Not loaded"})
	}
	c.Resource = append(c.Resource, choice{valueOf("", ""), "no resource", "Not loaded"})

	for _, rule := range engine.Policy().Rules() {
		tenants = append(tenants, rule.Tenants...)
	}
	for _, tenant := range first(slices.Compact(slices.Sorted(slices.Values(append(tenants, "")))), maxChoices) {
		c.Tenant = append(c.Tenant, choice{Value: tenant, Label: cmp.Or(tenant, "not given")})
	}
	for _, action := range first(engine.Actions(""), maxChoices) {
		c.Action = append(c.Action, choice{Value: action, Label: action})
	}
	if c.Action == nil {
		c.Action = []choice{{Value: unnamedAction, Label: unnamedAction}}
	}
	return c
}

// settle replaces each pick that is not on offer, as after an edit, by one that is.
func (c choices) settle(p picks, engine *authz.Engine) picks {
	among := func(offered []choice, wanted ...string) string {
		for _, value := range wanted {
			if slices.ContainsFunc(offered, func(o choice) bool { return o.Value == value }) {
				return value
			}
		}
		return offered[0].Value
	}
	p.Subject, p.Tenant, p.Resource = among(c.Subject, p.Subject), among(c.Tenant, p.Tenant), among(c.Resource, p.Resource)
	resourceType, _, _ := splitValue(p.Resource)
	p.Action = among(c.Action, slices.Insert(engine.Actions(resourceType), 0, p.Action)...)
	return p
}
