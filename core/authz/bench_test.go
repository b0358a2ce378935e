package authz_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// These benchmarks are for comparing a change with what was there before:
//
//	go test ./core/authz -run '^$' -bench . -count 10
//
// The module bench/ sets a check beside a hand-written one and beside other libraries.

const (
	benchTypes    = 100
	benchRoles    = 20
	benchTenants  = 50
	benchRequests = 4096 // enough that the processor cannot learn their branches
)

var benchVerbs = []string{"read", "list", "create", "update", "delete", "approve", "export", "archive", "share", "comment"}

// benchEngine has 1,000 rules. A tenth deny, and half of the others have the condition.
func benchEngine(b *testing.B, when string) *authz.Engine {
	random := rand.New(rand.NewPCG(1, 1))
	var rules []authz.Rule
	for i := range benchTypes * len(benchVerbs) {
		resourceType := fmt.Sprint("type", i%benchTypes)
		action := resourceType + ":" + benchVerbs[i/benchTypes]
		rule := authz.Allow(action).On(resourceType)
		for range 8 {
			rule = rule.To(fmt.Sprint("role", random.IntN(benchRoles)))
		}
		if random.IntN(10) == 0 {
			rule.Effect = authz.EffectDeny
		} else if when != "" && random.IntN(2) == 0 {
			rule = rule.When(cond.MustParse(when))
		}
		rules = append(rules, rule)
	}
	return mustEngine(b, authz.Rules(rules...))
}

type benchDocument struct {
	OwnerID string `json:"ownerId"`
	Status  string `json:"status"`
	Amount  int    `json:"amount"`
}

func asMap(d benchDocument) any {
	return authz.Attrs{"ownerId": d.OwnerID, "status": d.Status, "amount": d.Amount}
}

func asStruct(d benchDocument) any { return &d }

// newBenchRequests gives each subject three roles, and asks in the tenant of one of them.
func newBenchRequests(attrs func(benchDocument) any) []authz.Request {
	random := rand.New(rand.NewPCG(2, 2))
	requests := make([]authz.Request, benchRequests)
	for i := range requests {
		subject := authz.Subject{ID: fmt.Sprint("user", random.IntN(2))}
		for range 3 {
			role := authz.Role{Name: fmt.Sprint("role", random.IntN(benchRoles)), Tenant: fmt.Sprint("tenant", random.IntN(benchTenants))}
			subject.Roles = append(subject.Roles, role)
		}
		resourceType := fmt.Sprint("type", random.IntN(benchTypes))
		document := benchDocument{OwnerID: fmt.Sprint("user", random.IntN(2)), Status: "open", Amount: random.IntN(12000)}
		requests[i] = authz.Request{
			Subject:  subject,
			Action:   resourceType + ":" + benchVerbs[random.IntN(len(benchVerbs))],
			Tenant:   subject.Roles[random.IntN(3)].Tenant,
			Resource: authz.Resource{Type: resourceType, ID: "1", Attrs: attrs(document)},
		}
	}
	return requests
}

const (
	onText    = `resource.ownerId == subject.id and resource.status != "final"`
	onNumbers = `resource.amount <= 10000 and resource.ownerId != subject.id`
)

// askEach asks the requests in turn, and fails unless both answers occur.
func askEach(b *testing.B, requests []authz.Request, ask func(*authz.Request) bool) {
	answers := map[bool]int{}
	for i := range requests {
		answers[ask(&requests[i])]++
	}
	if len(answers) != 2 {
		b.Fatalf("the workload gives only one answer: %v", answers)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		ask(&requests[i%benchRequests])
	}
}

func BenchmarkCheck(b *testing.B) {
	for _, workload := range []struct {
		name, when string
		attrs      func(benchDocument) any
	}{
		{"roles", "", asMap},
		{"text/map", onText, asMap},
		{"text/struct", onText, asStruct},
		{"numbers/map", onNumbers, asMap},
		{"numbers/struct", onNumbers, asStruct},
	} {
		b.Run(workload.name, func(b *testing.B) {
			engine := benchEngine(b, workload.when)
			askEach(b, newBenchRequests(workload.attrs), func(req *authz.Request) bool { return engine.Check(ctx, *req).Allowed })
		})
	}
}

func BenchmarkCouldAllow(b *testing.B) {
	engine := benchEngine(b, onText)
	askEach(b, newBenchRequests(asMap), func(req *authz.Request) bool { return engine.CouldAllow(ctx, *req) })
}

func BenchmarkFilter(b *testing.B) {
	engine := benchEngine(b, onText)
	askEach(b, newBenchRequests(asMap), func(req *authz.Request) bool {
		filter, err := engine.Filter(ctx, *req)
		return err == nil && !filter.Never()
	})
}
