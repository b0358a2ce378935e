package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

const (
	requestCount = 4096
	subjectCount = 1000
	tenantCount  = 50
	roleCount    = 20
	chainLength  = 5 // each role but a chain's first inherits the one before it
)

var verbs = []string{"read", "list", "create", "update", "delete", "approve", "export", "archive", "share", "comment"}

// ruleSpec is a rule in terms that every contender can be given.
type ruleSpec struct {
	role         int
	resourceType string
	verb         string // "*" for all
	deny         bool
	ownerOnly    bool // resource.ownerId == subject.id and resource.status != "finalized"
}

func (r ruleSpec) action() string { return r.resourceType + ":" + r.verb }

// actions returns the action, or all that its wildcard stands for.
func (r ruleSpec) actions() (actions []string) {
	for _, verb := range verbs {
		if r.verb == verb || r.verb == "*" {
			actions = append(actions, r.resourceType+":"+verb)
		}
	}
	return actions
}

type workload struct {
	rules    []ruleSpec
	subjects []authz.Subject
	requests []authz.Request // half of them allowed
}

func roleName(i int) string { return fmt.Sprint("role", i) }

func tenantName(i int) string { return fmt.Sprint("tenant", i) }

func typeName(i int) string { return fmt.Sprint("resource", i) }

func inheritsPrevious(role int) bool { return role%chainLength != 0 }

func newRules(n int, conditions bool) []ruleSpec {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	rules := make([]ruleSpec, n)
	for i := range rules {
		r := ruleSpec{role: random.IntN(roleCount), resourceType: typeName(i / 10), verb: verbs[random.IntN(len(verbs))], deny: random.IntN(10) == 0}
		if random.IntN(10) == 0 {
			r.verb = "*"
		}
		r.ownerOnly = random.IntN(2) == 0 && conditions && !r.deny
		rules[i] = r
	}
	return rules
}

func newWorkload(rules []ruleSpec) *workload {
	random := rand.New(rand.NewPCG(2, uint64(len(rules))))
	w := &workload{rules: rules}
	for i := range subjectCount {
		subject := authz.Subject{ID: fmt.Sprint("user", i)}
		for range 3 {
			subject.Roles = append(subject.Roles, authz.Role{Name: roleName(random.IntN(roleCount)), Tenant: tenantName(random.IntN(tenantCount))})
		}
		w.subjects = append(w.subjects, subject)
	}
	reference := newHandWritten(rules)
	for len(w.requests) < requestCount {
		if req := w.randomRequest(random); reference.allowed(&req) == (len(w.requests)%2 == 0) {
			w.requests = append(w.requests, req)
		}
	}
	random.Shuffle(requestCount, func(i, j int) { w.requests[i], w.requests[j] = w.requests[j], w.requests[i] })
	return w
}

// randomRequest shares no string with the policy, so that no comparison can be
// settled by its pointers.
func (w *workload) randomRequest(random *rand.Rand) authz.Request {
	subject := w.subjects[random.IntN(subjectCount)]
	tenant := subject.Roles[random.IntN(len(subject.Roles))].Tenant
	resourceType := typeName(random.IntN(len(w.rules) / 10))
	owner, status := subject.ID, "open"
	if random.IntN(2) == 0 {
		owner = w.subjects[random.IntN(subjectCount)].ID
	}
	if random.IntN(4) == 0 {
		status = "finalized"
	}
	return authz.Request{
		Subject: subject,
		Action:  resourceType + ":" + verbs[random.IntN(len(verbs))],
		Tenant:  strings.Clone(tenant),
		Resource: authz.Resource{
			Type: resourceType, ID: "1", Tenant: strings.Clone(tenant),
			Attrs: authz.Attrs{"ownerId": strings.Clone(owner), "status": strings.Clone(status)},
		},
	}
}

// tenants returns, once each, those in which roles are held or requests are made.
func (w *workload) tenants() []string {
	var names []string
	for _, subject := range w.subjects {
		for _, role := range subject.Roles {
			names = append(names, role.Tenant)
		}
	}
	for _, req := range w.requests {
		names = append(names, req.Tenant)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// document is the resource's attributes as a struct.
type document struct {
	OwnerID string `json:"ownerId"`
	Status  string `json:"status"`
}

func documentOf(req *authz.Request) *document {
	attrs := req.Resource.Attrs.(authz.Attrs)
	return &document{OwnerID: attrs["ownerId"].(string), Status: attrs["status"].(string)}
}

// withStructs returns the same workload with a *document for each map.
func (w *workload) withStructs() *workload {
	structs := &workload{rules: w.rules, subjects: w.subjects}
	for _, req := range w.requests {
		req.Resource.Attrs = documentOf(&req)
		structs.requests = append(structs.requests, req)
	}
	return structs
}
