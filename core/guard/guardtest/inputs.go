package guardtest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// ledgerOf is a related object that follows the invoice. Like a careless look-up, it
// answers for an invoice that was not loaded too.
var ledgerOf = guard.Related("ledger", func(_ context.Context, _ guard.Call, invoice authz.Resource) (any, error) {
	return authz.Attrs{"secret": invoice.ID == "frozen"}, nil
})

func testRelatedWithoutItsResource(t *testing.T, stack Stack) {
	openLedger := guard.Related("ledger", func(context.Context, guard.Call, authz.Resource) (any, error) {
		return authz.Attrs{"secret": false}, nil
	})
	for _, deny := range []struct {
		when    string
		lenient bool
	}{
		{"ledger.secret == true", false},
		{"ledger.secret == true", true},
		{"ledger is defined and ledger.secret == true", false},
		{"ledger.secret is defined and ledger.secret == true", false},
	} {
		policy := policyOf(authz.Allow("invoice:read").To("viewer"), authz.Deny("invoice:read").When(cond.MustParse(deny.when)))
		policy.Policies[0].Lenient = deny.lenient
		a := newApp(t, stack, policy)
		inGroup := func(name string, shared []guard.Option, own ...guard.Option) {
			g := require("invoice:read", own...)
			g.Shared = shared
			a.route(name, g)
		}
		loads := []guard.Option{byID, guard.Load(a.load), ledgerOf}
		inGroup("get", loads)
		inGroup("list", loads, guard.List())
		inGroup("listbyid", []guard.Option{byID, ledgerOf}, guard.List())
		inGroup("noload", loads, guard.NoLoad())
		inGroup("again", loads, guard.List(), openLedger)
		inGroup("apart", []guard.Option{openLedger}, guard.List())
		a.start()
		as := func(route, id string) request { return request{route: route, id: id, who: "vic", tenant: "acme"} }

		a.grants("a related object follows a loaded resource", as("get", "1"))
		a.refuses("a deny rule reads a related object", as("get", "frozen"), denied)
		for _, route := range []string{"list", "listbyid", "noload"} {
			a.refuses("a related object must not be made from a resource that was dropped: "+deny.when, as(route, "1"), denied)
		}
		a.grants("a related object that is added after List is supplied", as("again", "1"))
		a.grants("a related object that came with no resource is supplied", as("apart", "1"))
		report := a.reports("Verify must report a related object that was dropped", "list needs_input", "listbyid needs_input", "noload needs_input")
		a.check(strings.Contains(report, `add guard.Related("ledger", …) after that option`), "a problem must name its cure", report)
	}
}

func testVerifyInputs(t *testing.T, stack Stack) {
	allow := func(action, when string) authz.Rule { return authz.Allow(action).When(cond.MustParse(when)) }
	disabled := allow("defaults", "env.off == true")
	disabled.Disabled = true
	policy := policyOf(
		allow("related", "ledger.secret == false"),
		allow("env", `subject.channel == env.channel`),
		allow("second", "env.time.second < 30"),
		allow("asks", "(ledger is not defined or ledger.secret == false) and (env.beta is not defined or env.beta == true)"),
		allow("asksother", "env.beta is defined and ledger.secret == false"),
		allow("defaults", `env.ip == "::1" or env.userAgent == env.method or env.time.hour == env.time.minute or env.time.weekday == 0 or env.now within "1h"`),
		disabled,
	)
	policy.Policies = append(policy.Policies,
		authz.Policy{ID: "lenient", Lenient: true, Rules: []authz.Rule{allow("lenient", "ledger.secret != true and env.beta != true")}},
		authz.Policy{ID: "elsewhere", Targets: authz.Targets{Resources: []string{"memo"}}, Rules: []authz.Rule{allow("*", "env.off == true")}},
	)
	a := newApp(t, stack, policy)
	for _, action := range []string{"related", "env", "second", "asks", "asksother", "defaults", "lenient"} {
		a.route(action, require(action))
	}
	supply := func(context.Context, guard.Call) (any, error) { return nil, nil }
	a.route("list", require("related", guard.List()))
	a.route("loaded", a.loaded("related"))
	a.route("withrelated", require("related", ledgerOf))
	a.route("withenv", require("env", guard.Env("channel", supply)))
	a.route("withtime", require("second", guard.Env("time", supply)))
	a.route("wrongkind", require("related", guard.Env("ledger", supply)))
	report := a.start().reports("Verify must report what a rule needs and a route does not supply",
		"asksother needs_input", "env needs_input", "list needs_input", "loaded needs_input", "related needs_input", "second needs_input", "wrongkind needs_input")
	a.check(strings.Contains(report, `guard.Env("channel"`) && strings.Contains(report, "ledger.secret"), "a problem must name its cause and its cure", report)
}

// reports checks that Verify finds exactly the given problems, each a route's name and
// a kind, and returns the text of its error.
func (a *app) reports(rule string, want ...string) string {
	a.t.Helper()
	err := a.server.Verify()
	var report *guard.VerifyError
	if !errors.As(err, &report) {
		a.t.Fatalf("%s, in a *guard.VerifyError; got %v", rule, err)
	}
	var found []string
	for _, problem := range report.Problems {
		found = append(found, fmt.Sprint(a.stack.routeName(problem.Pattern), " ", problem.Kind))
	}
	a.check(slices.Equal(slices.Compact(found), want), rule, report)
	return report.Error()
}

// routeName returns the name that a pattern was made from.
func (s Stack) routeName(pattern string) string {
	pattern = strings.TrimSuffix(pattern, "/"+s.ID)
	return pattern[strings.LastIndexByte(pattern, '/')+1:]
}

func testVerifyInsideConditions(t *testing.T, stack Stack) {
	policy := policyOf(
		authz.Allow("invoice:edit").When(cond.Call("reachable")),
		authz.Allow("invoice:pin").When(cond.MustParse(`any(g in subject.groups: g.id == resource.group)`)),
		authz.Allow("invoice:count").When(cond.MustParse(`all(d in env.devices: d.trusted is defined)`)),
		authz.Allow("invoice:read").When(cond.MustParse(`any(g in subject.groups: g.level > 1)`)),
	)
	policy.Conditions = []authz.ConditionDef{
		{Name: "mine", Condition: cond.MustParse("resource.owner == subject.id")},
		{Name: "reachable", Condition: cond.MustParse("mine() or plan.open == true")},
	}
	a := newApp(t, stack, policy)
	a.route("body", require("invoice:pin"))
	a.route("list", require("invoice:count"))
	a.route("named", require("invoice:edit"))
	a.route("variable", require("invoice:read"))
	a.start().reports("Verify must see inside named conditions, any and all",
		"body needs_loader", "list needs_input", "named needs_input", "named needs_loader")
}
