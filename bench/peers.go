package main

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/casbin/casbin/v3"
	"github.com/casbin/casbin/v3/model"
	stringadapter "github.com/casbin/casbin/v3/persist/string-adapter"
	"github.com/cedar-policy/cedar-go"
	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage/inmem"

	"github.com/usher-authz/usher/core/authz"
)

// The cheap comparisons come first and the role look-up last, as Casbin advises.
const casbinModel = `
[request_definition]
r = sub, dom, obj, act, owner, status
[policy_definition]
p = sub, obj, act, scope, eft
[role_definition]
g = _, _, _
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = r.obj == p.obj && keyMatch(r.act, p.act) && (p.scope == "any" || r.owner == r.sub && r.status != "finalized") && g(r.sub, p.sub, r.dom)
`

func casbinRules(rules []ruleSpec) string {
	var csv strings.Builder
	for _, r := range rules {
		scope, effect := "any", "allow"
		if r.ownerOnly {
			scope = "own"
		}
		if r.deny {
			effect = "deny"
		}
		fmt.Fprintf(&csv, "p, %s, %s, %s, %s, %s\n", roleName(r.role), r.resourceType, r.action(), scope, effect)
	}
	return csv.String()
}

func newCasbin(csv string) *casbin.CachedEnforcer {
	return must(casbin.NewCachedEnforcer(must(model.NewModelFromString(casbinModel)), stringadapter.NewAdapter(csv)))
}

func (w *workload) casbin() *casbin.CachedEnforcer {
	var links strings.Builder
	for _, tenant := range w.tenants() {
		for role := range roleCount {
			if inheritsPrevious(role) {
				fmt.Fprintf(&links, "g, %s, %s, %s\n", roleName(role), roleName(role-1), tenant)
			}
		}
	}
	for _, subject := range w.subjects {
		for _, role := range subject.Roles {
			fmt.Fprintf(&links, "g, %s, %s, %s\n", subject.ID, role.Name, role.Tenant)
		}
	}
	return newCasbin(casbinRules(w.rules) + links.String())
}

// casbinDeciders returns the plain enforcer, and the cached one with every answer in its cache.
func (w *workload) casbinDeciders() (plain, cached decider) {
	enforcer := w.casbin()
	args := make([][]any, requestCount)
	for i, req := range w.requests {
		doc := documentOf(&req)
		args[i] = []any{req.Subject.ID, req.Tenant, req.Resource.Type, req.Action, doc.OwnerID, doc.Status}
	}
	// Filling the cache asks the plain enforcer, so this checks both.
	cached = agreeing("Casbin", func(i int) bool { return must(enforcer.Enforce(args[i]...)) }, w.handWritten())
	return func(i int) bool { return must(enforcer.Enforcer.Enforce(args[i]...)) }, cached
}

func entity(kind, id string) cedar.EntityUID {
	return cedar.NewEntityUID(cedar.EntityType(kind), cedar.String(id))
}

// cedar has a group for each role in each tenant, and an action group for each wildcard.
func (w *workload) cedar() decider {
	var text strings.Builder
	for _, r := range w.rules {
		effect, test, condition := "permit", "==", ""
		if r.deny {
			effect = "forbid"
		}
		if r.verb == "*" {
			test = "in"
		}
		if r.ownerOnly {
			condition = ` && context.owner == principal && context.status != "finalized"`
		}
		fmt.Fprintf(&text, "%s (principal, action %s Action::%q, resource is %s) when { principal in context.tenant.%s%s };\n",
			effect, test, r.action(), r.resourceType, roleName(r.role), condition)
	}
	policies := must(cedar.NewPolicySetFromBytes("bench.cedar", []byte(text.String())))

	entities := w.cedarEntities()
	requests := make([]cedar.Request, requestCount)
	for i, req := range w.requests {
		doc, action := documentOf(&req), entity("Action", req.Action)
		entities[action] = cedar.Entity{UID: action, Parents: cedar.NewEntityUIDSet(entity("Action", req.Resource.Type+":*"))}
		requests[i] = cedar.Request{
			Principal: entity("User", req.Subject.ID), Action: action, Resource: entity(req.Resource.Type, req.Resource.ID),
			Context: cedar.NewRecord(cedar.RecordMap{
				"tenant": entity("Tenant", req.Tenant), "owner": entity("User", doc.OwnerID), "status": cedar.String(doc.Status),
			}),
		}
	}
	return agreeing("cedar-go", func(i int) bool {
		decision, _ := cedar.Authorize(policies, entities, requests[i])
		return decision == cedar.Allow
	}, w.handWritten())
}

func (w *workload) cedarEntities() cedar.EntityMap {
	entities := cedar.EntityMap{}
	group := func(tenant, role string) cedar.EntityUID { return entity("Role", tenant+"/"+role) }
	for _, tenant := range w.tenants() {
		groups := cedar.RecordMap{}
		for role := range roleCount {
			members := cedar.Entity{UID: group(tenant, roleName(role))}
			if inheritsPrevious(role) {
				members.Parents = cedar.NewEntityUIDSet(group(tenant, roleName(role-1)))
			}
			entities[members.UID], groups[cedar.String(roleName(role))] = members, members.UID
		}
		entities[entity("Tenant", tenant)] = cedar.Entity{UID: entity("Tenant", tenant), Attributes: cedar.NewRecord(groups)}
	}
	for _, subject := range w.subjects {
		var groups []cedar.EntityUID
		for _, role := range subject.Roles {
			groups = append(groups, group(role.Tenant, role.Name))
		}
		entities[entity("User", subject.ID)] = cedar.Entity{UID: entity("User", subject.ID), Parents: cedar.NewEntityUIDSet(groups...)}
	}
	return entities
}

// The rules are data keyed by action, so that OPA looks them up and does not scan.
const regoModule = `
package bench

default allow := false

allow if {
	some rule in matching
	not rule.deny
	holds(rule)
	not denied
}

denied if {
	some rule in matching
	rule.deny
}

matching contains rule if {
	some key in [input.action, concat(":", [input.resource.type, "*"])]
	some rule in data.rules[key]
	some held in input.subject.roles
	held.tenant == input.tenant
	data.holds[held.role][rule.role]
}

holds(rule) if not rule.ownerOnly

holds(rule) if {
	input.resource.attrs.ownerId == input.subject.id
	input.resource.attrs.status != "finalized"
}
`

func (w *workload) regoData() []byte {
	rules, holds := map[string][]authz.Attrs{}, map[string]map[string]bool{}
	for _, r := range w.rules {
		rules[r.action()] = append(rules[r.action()], authz.Attrs{"role": roleName(r.role), "deny": r.deny, "ownerOnly": r.ownerOnly})
	}
	for role := range roleCount {
		holds[roleName(role)] = map[string]bool{}
		for held := role - role%chainLength; held <= role; held++ {
			holds[roleName(role)][roleName(held)] = true
		}
	}
	return must(json.Marshal(authz.Attrs{"rules": rules, "holds": holds}))
}

// opa uses a prepared query, a store that returns parsed values, and input that
// is parsed before the clock starts.
func (w *workload) opa() decider {
	var data authz.Attrs
	check(json.Unmarshal(w.regoData(), &data))
	store := inmem.NewFromObjectWithOpts(data, inmem.OptReturnASTValuesOnRead(true))
	query := must(rego.New(rego.Query("data.bench.allow"), rego.Module("bench.rego", regoModule), rego.Store(store)).PrepareForEval(ctx))
	inputs := make([]ast.Value, requestCount)
	for i, req := range w.requests {
		inputs[i] = must(ast.InterfaceToValue(req))
	}
	return agreeing("OPA", func(i int) bool { return must(query.Eval(ctx, rego.EvalParsedInput(inputs[i]))).Allowed() }, w.handWritten())
}
