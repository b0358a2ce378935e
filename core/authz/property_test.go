package authz_test

import (
	"context"
	"errors"
	"flag"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

var seeds = flag.Uint64("seeds", 300, "random policy sets for each property")

var ctx = context.Background()

// trial is one random request against one random policy set.
type trial struct {
	*generator
	set    authz.PolicySet
	engine *authz.Engine
	req    authz.Request
}

func (tr trial) scan(req authz.Request) scanner {
	return scanner{set: tr.set, req: req, strict: tr.strict, defined: tr.defined}
}

// forAll runs a property, which returns whether the case was one in which it
// could have failed. Too few of those fail the test too.
func forAll(t *testing.T, requests int, custom bool, property func(trial) (exercised bool)) {
	t.Helper()
	exercised := 0
	for seed := range *seeds {
		g := newGenerator(seed)
		g.custom = custom
		set := g.set()
		engine := g.engine(t, set)
		for i := range requests {
			tr := trial{g, set, engine, g.request()}
			if property(tr) {
				exercised++
			}
			if t.Failed() {
				t.Fatalf("seed %d, request %d: %+v\n%v", seed, i, tr.req, engine.Explain(ctx, tr.req))
			}
		}
	}
	if total := int(*seeds) * requests; exercised < total/50 {
		t.Errorf("only %d of %d cases exercised the property", exercised, total)
	}
}

func TestCheckAgreesWithAPlainScan(t *testing.T) {
	forAll(t, 80, true, func(tr trial) bool {
		got, want := tr.engine.Check(ctx, tr.req), tr.scan(tr.req).decide()
		if got.Allowed != want.allowed || got.Policy() != want.policy || want.rule != "" && got.Rule() != want.rule {
			t.Errorf("Check: %v\nthe scan: %+v", got, want)
		}
		return got.Allowed && got.Rule() != ""
	})
}

func TestAnAllowHoldsHoweverFailedConditionsComeOut(t *testing.T) {
	forAll(t, 40, true, func(tr trial) bool {
		decision := tr.engine.Check(ctx, tr.req)
		if !decision.Allowed {
			return false
		}
		for range 4 {
			scan := tr.scan(tr.req)
			scan.assume = func(*authz.Rule) truth { return truthOf(tr.chance(2)) }
			if !scan.decide().allowed {
				t.Errorf("%v, but another outcome of a failed condition denies", decision)
			}
		}
		return decision.Err() != nil
	})
}

func TestExplainAgreesWithCheck(t *testing.T) {
	forAll(t, 15, true, func(tr trial) bool {
		want, got := tr.engine.Check(ctx, tr.req), tr.engine.Explain(ctx, tr.req)
		if got.Decision.Allowed != want.Allowed || got.Decision.Reason() != want.Reason() {
			t.Errorf("Explain: %v\nCheck: %v", got.Decision, want)
		}
		var decided string
		for _, p := range got.Policies {
			alone, _ := tr.scan(tr.req).deciding()
			if got.Tenant != alone.req.Tenant || !slices.Equal(got.Roles, alone.roles) {
				t.Errorf("Explain shows %q in %q; the scan has %q in %q", got.Roles, got.Tenant, alone.roles, alone.req.Tenant)
			}
			def := &tr.set.Policies[slices.IndexFunc(tr.set.Policies, func(def authz.Policy) bool { return def.ID == p.ID })]
			if opinion, has := alone.opinion(def); has != (p.Opinion != "") || opinion.allowed != (p.Opinion == authz.EffectAllow) {
				t.Errorf("policy %s is shown with opinion %q; the scan gives %+v, %v", p.ID, p.Opinion, opinion, has)
			}
			for _, r := range p.Rules {
				if r.Decided && r.Matched {
					decided += p.ID + "/" + r.ID
				}
				if r.Condition == nil {
					continue
				}
				source := def.Rules[slices.IndexFunc(def.Rules, func(def authz.Rule) bool { return def.ID == r.ID })].Condition
				outcomes := []authz.Outcome{authz.OutcomeFalse, authz.OutcomeFailed, authz.OutcomeTrue}
				if want := outcomes[alone.holds(source, def.Lenient)]; r.Condition.Result != want {
					t.Errorf("%v is shown as %s; the scan gives %s", source, r.Condition.Result, want)
				}
			}
		}
		if want.Rule() != "" && decided != want.Policy()+"/"+want.Rule() {
			t.Errorf("the tree marks %q as deciding; Check says: %v", decided, want)
		}
		if text := got.String(); strings.HasPrefix(text, "ALLOW") != want.Allowed {
			t.Errorf("the text does not start with the answer: %s", text)
		}
		return decided != ""
	})
}

func TestSeveralActionsAgreeWithCheck(t *testing.T) {
	forAll(t, 15, true, func(tr trial) bool {
		actions := tr.some(0, actionNames...)
		want := slices.DeleteFunc(slices.Clone(actions), func(action string) bool {
			tr.req.Action = action
			return !tr.engine.Check(ctx, tr.req).Allowed
		})
		if got := tr.engine.Permitted(ctx, tr.req, actions...); !slices.Equal(got, want) {
			t.Errorf("Permitted(%q) = %q, want %q", actions, got, want)
		}
		if got, action := tr.engine.CheckAny(ctx, tr.req, actions...); got.Allowed != (len(want) > 0) || got.Allowed && action != want[0] {
			t.Errorf("CheckAny(%q) = %v, %q; Check allows %q", actions, got, action, want)
		}
		if got, action := tr.engine.CheckAll(ctx, tr.req, actions...); got.Allowed != (len(want) == len(actions)) || got.Allowed != slices.Contains(want, action) {
			t.Errorf("CheckAll(%q) = %v, %q; Check allows %q", actions, got, action, want)
		}
		return len(want) > 0 && len(want) < len(actions)
	})
}

func TestCouldAllowNeverRefusesWhatCheckAllows(t *testing.T) {
	forAll(t, 60, true, func(tr trial) bool {
		early := tr.req
		early.Resource = authz.Resource{Type: early.Resource.Type, ID: pick(tr.generator, "", early.Resource.ID)}
		if tr.chance(2) {
			early.Env, early.Related = nil, nil
		}
		could := tr.engine.CouldAllow(ctx, early)
		if decision := tr.engine.Check(ctx, tr.req); decision.Allowed && !could {
			t.Errorf("CouldAllow(%+v) is false, yet: %v", early, decision)
		}
		if err := tr.engine.Precheck(ctx, early); (err == nil) != could {
			t.Errorf("Precheck = %v, CouldAllow = %v", err, could)
		}
		return !could
	})
}

// strictly evaluates a formula with the oracle, as a translator of filters would.
func strictly(formula cond.Cond, req authz.Request) bool {
	if req.Tenant == "" {
		req.Tenant = req.Resource.Tenant
	}
	return (&scanner{req: req}).holds(formula, false) == yes
}

func TestFilterSelectsExactlyWhatCheckAllows(t *testing.T) {
	forAll(t, 12, false, func(tr trial) bool {
		tr.req.Resource = authz.Resource{Type: tr.req.Resource.Type}
		filter, err := tr.engine.Filter(ctx, tr.req)
		if err != nil {
			t.Error(err)
		}
		formula, tenantOnly := filter.Cond(), filter.TenantOnly()
		for leaf := range formula.DeepLeaves() {
			if ref, _ := leaf.Value.(cond.Ref); leaf.Op != cond.OpCall && !strings.HasPrefix(leaf.Field, "resource.") || ref != "" && !strings.HasPrefix(string(ref), "resource.") {
				t.Errorf("the filter reads more than the resource: %v", leaf)
			}
		}
		answers := map[bool]bool{}
		for range 15 {
			one := tr.req
			one.Resource = tr.resource(tr.req.Resource.Type)
			want := tr.engine.Check(ctx, one).Allowed
			answers[want] = true
			// Cond gives the bounds of "within" as times only, so it may leave out a resource with Unix seconds.
			scan, mayLeaveOut := tr.scan(one), false
			scan.onUnixSeconds = func() { mayLeaveOut = true }
			scan.decide()
			agrees := func(c cond.Cond) bool { return strictly(c, one) == want || (want && mayLeaveOut) }
			if filter.Match(ctx, one.Resource) != want || !agrees(formula) {
				t.Errorf("Check gives %v on %+v, and the filter does not: %v", want, one.Resource, filter)
			}
			if want = want && one.Resource.Tenant != ""; tenantOnly.Match(ctx, one.Resource) != want || !agrees(tenantOnly.Cond()) {
				t.Errorf("TenantOnly should give %v on %+v: %v", want, one.Resource, tenantOnly)
			}
			if one.Resource.Attrs = nil; filter.Match(ctx, one.Resource) && !tr.engine.Check(ctx, one).Allowed {
				t.Errorf("the filter passes %+v, which is not loaded and which Check denies: %v", one.Resource, filter)
			}
		}
		if filter.Always() && answers[false] || filter.Never() && answers[true] || filter.Decision().Allowed == filter.Never() {
			t.Errorf("Always %v, Never %v, but the answers were %v", filter.Always(), filter.Never(), answers)
		}
		return len(answers) == 2
	})
}

func TestAccessAgreesWithCheck(t *testing.T) {
	forAll(t, 20, false, func(tr trial) bool {
		var roles []string
		tr.req.Subject.ResourceRoles, tr.req.Subject.Delegation = nil, nil
		for i, role := range tr.req.Subject.Roles {
			roles, tr.req.Subject.Roles[i].Tenant = append(roles, role.Name), ""
		}
		tr.req.Resource = tr.resource(tr.req.Resource.Type)
		tr.req.Tenant = tr.req.Resource.Tenant
		formula, err := tr.engine.Access(roles, tr.req.Action, tr.req.Resource.Type)
		if want := tr.engine.Check(ctx, tr.req).Allowed; err != nil || strictly(formula, tr.req) != want {
			t.Errorf("Check gives %v; Access gives %v, %v", want, formula, err)
		}
		return len(formula.Of) > 0
	})
}

func TestFieldsAgreeWithAPlainScan(t *testing.T) {
	forAll(t, 30, true, func(tr trial) bool {
		fields, allowed := tr.engine.Fields(ctx, tr.req), tr.scan(tr.req).decide().allowed
		hidden := false
		for _, name := range fieldNames {
			scan := tr.scan(tr.req)
			scan.field = name
			want := allowed && scan.decide().allowed
			if fields.Allows(name) != want {
				t.Errorf("Allows(%q) should be %v", name, want)
			}
			hidden = hidden || allowed && !want
		}
		return hidden
	})
}

func TestADelegatedSubjectNeverGetsMoreThanItsOwn(t *testing.T) {
	forAll(t, 30, true, func(tr trial) bool {
		d := tr.delegation()
		delegated, own := tr.req, tr.req
		delegated.Subject.Delegation = d
		// Conditions on subject.actor aside: the subject on its own is given the same one.
		attrs := authz.Attrs{}
		if given, ok := tr.req.Subject.Attrs.(authz.Attrs); ok {
			attrs = maps.Clone(given)
		}
		delete(attrs, "actor")
		d.Actor = ""
		own.Subject.Delegation, own.Subject.Attrs, delegated.Subject.Attrs = nil, attrs, attrs

		limited, whole := tr.engine.Fields(ctx, delegated), tr.engine.Fields(ctx, own)
		if limited.Decision().Allowed && !whole.Decision().Allowed {
			t.Errorf("with %+v: %v; without: %v", d, limited.Decision(), whole.Decision())
		}
		for _, name := range fieldNames {
			if limited.Allows(name) && !whole.Allows(name) {
				t.Errorf("only with %+v is field %s permitted", d, name)
			}
		}
		return whole.Decision().Allowed && !limited.Decision().Allowed
	})
}

func TestALackOfScopeIsTheCauseExactlyWhenMoreScopeWouldHelp(t *testing.T) {
	forAll(t, 30, false, func(tr trial) bool {
		d := tr.delegation()
		lifted := *d
		lifted.Scopes, lifted.AnyScope = nil, true
		actions := tr.some(0, actionNames...)
		questions := map[string]func(authz.Request) authz.Decision{
			"Check": func(req authz.Request) authz.Decision { return tr.engine.Check(ctx, req) },
			"CheckAny": func(req authz.Request) authz.Decision {
				decision, _ := tr.engine.CheckAny(ctx, req, actions...)
				return decision
			},
			"CheckAll": func(req authz.Request) authz.Decision {
				decision, _ := tr.engine.CheckAll(ctx, req, actions...)
				return decision
			},
			"Precheck": func(req authz.Request) authz.Decision {
				req.Resource = authz.Resource{Type: req.Resource.Type}
				denied := &authz.DeniedError{Decision: authz.Decision{Allowed: true}}
				errors.As(tr.engine.Precheck(ctx, req), &denied)
				return denied.Decision
			},
			"Filter": func(req authz.Request) authz.Decision {
				filter, _ := tr.engine.Filter(ctx, req)
				return filter.Decision()
			},
		}
		helped := false
		for name, ask := range questions {
			tr.req.Subject.Delegation = d
			got := ask(tr.req)
			tr.req.Subject.Delegation = &lifted
			wouldHelp := !got.Allowed && ask(tr.req).Allowed
			if wouldHelp != (got.Cause() == authz.CauseDelegationScope) {
				t.Errorf("%s with %+v: %v; that more scope would help is %v", name, d, got, wouldHelp)
			}
			helped = helped || wouldHelp
		}
		return helped
	})
}
