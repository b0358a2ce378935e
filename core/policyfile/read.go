package policyfile

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
)

// The keys of the format. schemas/policy.schema.json lists the same.
var (
	setKeys = []string{"version", "default", "combine", "roles", "schema", "conditions", "parents", "scopes", "policies", "$schema"}
	// policyKeys may also stand at the top. A listed policy has a version too.
	policyKeys = []string{"id", "name", "description", "algorithm", "otherwise", "lenient", "targets", "rules"}
	topKeys    = slices.Concat(setKeys, policyKeys)
	listedKeys = slices.Concat(policyKeys, []string{"version"})
	ruleKeys   = []string{
		"id", "description", "effect", "roles", "anyone", "actions", "resources", "tenants",
		"when", "priority", "fields", "message", "tags", "disabled",
	}
)

// reader adds one document to the loader's set.
type reader struct {
	*document.Document
	*loader
}

func (r reader) file(id string) {
	top := r.Object(r.Root, "a policy file", topKeys...)
	if top == nil {
		r.incomplete = true
		return
	}
	if r.set.Pos == (authz.Position{}) {
		r.set.Pos = r.Pos(top)
	}
	r.Version(top.Get("version"))
	r.Text(top.Get("$schema"))
	if top.Len() == len(present(top, "version", "$schema")) { // in a folder too: it may be cut short
		r.Errorf(top, "%s", noPolicies)
	}
	r.setSettings(top)
	r.addRoles(top.Get("roles"))
	r.addSchema(top.Get("schema"))
	r.addConditions(top.Get("conditions"))
	r.addParents(top.Get("parents"))
	r.addScopes(top.Get("scopes"))

	listed, own := top.Get("policies"), present(top, policyKeys...)
	r.hasPolicies = r.hasPolicies || listed != nil || len(own) > 0
	if listed == nil {
		if len(own) > 0 {
			r.addPolicy(top, authz.Policy{ID: id})
		}
		return
	}
	for _, key := range own {
		n := top.Get(key)
		r.ErrorAt(n, r.KeyPos(n), `%q belongs to a policy; beside "policies" it has no effect, so move it into one of them`, key)
	}
	for _, item := range r.List(listed) {
		if n := r.Object(item, "a policy", listedKeys...); n != nil && !r.Full() {
			r.addPolicy(n, authz.Policy{Version: r.Text(n.Get("version"))})
		}
	}
}

// present returns those of the keys that n has.
func present(n *document.Node, keys ...string) []string {
	return slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return n.Get(key) == nil })
}

// addPolicy fills in p, which holds what depends on where the policy stands.
func (r reader) addPolicy(n *document.Node, p authz.Policy) {
	if id := n.Get("id"); id != nil {
		p.ID = r.Name(id)
	}
	p.Name, p.Description = r.Text(n.Get("name")), r.Text(n.Get("description"))
	p.Algorithm = r.algorithmName(n.Get("algorithm"))
	p.OtherwiseDeny = r.Keyword(n.Get("otherwise"), "abstain", "deny") == "deny"
	p.Lenient = r.Bool(n.Get("lenient"))
	targets := r.Object(n.Get("targets"), "targets", "actions", "resources", "roles")
	p.Targets = authz.Targets{Actions: r.Names(targets.Get("actions")), Resources: r.Names(targets.Get("resources")), Roles: r.Names(targets.Get("roles"))}
	p.Pos = r.Pos(n)

	items := r.List(r.Need(n, "rules"))
	r.rules += len(items)
	if r.rules > maxRules {
		return
	}
	p.Rules = slices.Grow(p.Rules, len(items))
	for i := 0; i < len(items) && !r.Full(); i++ {
		p.Rules = append(p.Rules, r.rule(items[i]))
	}
	r.set.Policies = append(r.set.Policies, p)
	r.origins.policies = append(r.origins.policies, origin{r.Document, n})
}

func (r reader) rule(item *document.Node) authz.Rule {
	n := r.Object(item, "a rule", ruleKeys...)
	return authz.Rule{
		ID:          r.Name(n.Get("id")),
		Description: r.Text(n.Get("description")),
		Effect:      r.effect(n.Get("effect")),
		Roles:       r.Names(n.Get("roles")),
		Anyone:      r.Bool(n.Get("anyone")) || n.Get("anyone").Faulty(),
		Actions:     r.Names(n.Get("actions")),
		Resources:   r.Names(n.Get("resources")),
		Tenants:     r.Names(n.Get("tenants")),
		Condition:   r.when(n.Get("when")),
		Priority:    r.Int(n.Get("priority")),
		Fields:      r.Names(n.Get("fields")),
		Message:     r.Text(n.Get("message")),
		Tags:        r.Names(n.Get("tags")),
		Disabled:    r.Bool(n.Get("disabled")),
		Pos:         r.Pos(item),
	}
}

// effect passes an unknown word on, for Validate to report.
func (r reader) effect(n *document.Node) authz.Effect {
	switch word := r.Name(n); strings.ToLower(word) {
	case "allow", "permit":
		return authz.EffectAllow
	case "deny":
		return authz.EffectDeny
	default:
		return authz.Effect(word)
	}
}

// algorithmName reads a built-in name in any case, and a custom one exactly.
func (r reader) algorithmName(n *document.Node) authz.Algorithm {
	name := r.Name(n)
	if slices.Contains(r.custom, authz.Algorithm(name)) {
		return authz.Algorithm(name)
	}
	return authz.Algorithm(strings.ToLower(name))
}
