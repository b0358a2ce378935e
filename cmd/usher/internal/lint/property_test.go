package lint_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/lint"
	"github.com/usher-authz/usher/cmd/usher/internal/randpolicy"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

var seeds = flag.Uint64("seeds", 1000, "how many random policies to lint")

func check(t *testing.T, set authz.PolicySet, opts lint.Options) lint.Report {
	t.Helper()
	p, err := access.New(set)
	if err != nil {
		t.Fatal(err)
	}
	return lint.Check(p, opts)
}

// alone returns an engine that knows the roles of set, and in which one rule has
// the given effect on what it matches; everything else gets the opposite answer.
func alone(set authz.PolicySet, id string, effect authz.Effect) *authz.Engine {
	set = set.Clone()
	for policy, rule := range set.Rules() {
		policy.Algorithm, policy.OtherwiseDeny = "", false
		rule.Effect, rule.Fields, rule.Disabled = effect, nil, rule.ID != id
	}
	if set.Default = authz.EffectDeny; effect == authz.EffectDeny {
		set.Default = authz.EffectAllow
	}
	return randpolicy.Engine(set)
}

// prevails reports whether a rule that matches the request had its way.
func prevails(d authz.Decision, id string, effect authz.Effect, req authz.Request) bool {
	// A delegation can deny what the rules allow, and so can the other reading of a custom role.
	isCustom := slices.ContainsFunc(slices.Concat(randpolicy.Assigned(req), randpolicy.HeldOtherwise(req)), access.IsCustom)
	if effect == authz.EffectDeny && (isCustom || req.Subject.Delegation != nil) {
		return d.Rule() == id
	}
	return d.Effect() == effect
}

func TestClaimsHoldForEveryRequest(t *testing.T) {
	claims, exercised := map[lint.Code]uint64{}, uint64(0)
	for seed := range *seeds {
		source := randpolicy.New(seed)
		set := source.Policy()
		engine, effects := randpolicy.Engine(set), map[string]authz.Effect{}
		for _, rule := range set.Rules() {
			effects[rule.ID] = rule.Effect
		}
		for _, finding := range check(t, set, lint.Options{}).Findings {
			if finding.Code != lint.NeverHolds && finding.Code != lint.Overridden {
				continue
			}
			claims[finding.Code]++
			effect := effects[finding.Rule]
			if finding.Code == lint.NeverHolds {
				effect = authz.EffectAllow // as an allow, it matches just when it holds
			}
			isolated, matched := alone(set, finding.Rule, effect), false
			for range 300 {
				req := source.AnyRequest()
				isPlain := randpolicy.HeldOtherwise(req) == nil
				if !isPlain && strings.Contains(finding.Message, ", unless a role is held") {
					continue
				}
				if isolated.Check(t.Context(), req).Rule() == "" {
					continue
				}
				matched = true
				if finding.Code == lint.NeverHolds || prevails(engine.Check(t.Context(), req), finding.Rule, effect, req) {
					evidence, _ := json.Marshal(set)
					t.Fatalf("seed %d: %s, yet see %+v in\n%s", seed, finding.Message, req, evidence)
				}
			}
			if matched {
				exercised++
			}
		}
	}
	t.Logf("claims: %v; %d overridden rules matched some request", claims, exercised)
	if claims[lint.NeverHolds] < *seeds/20 || exercised < *seeds/20 {
		t.Error("too few claims were put to the test")
	}
}

func TestAnActorGainsOnlyWhereANoteSaysSo(t *testing.T) {
	witnessed := uint64(0)
	for seed := range *seeds / 3 {
		source := randpolicy.New(seed)
		set := source.Policy()
		rule := &set.Policies[0].Rules[0]
		onActor := []cond.Cond{cond.Defined("subject.actor"), cond.Not(cond.Defined("subject.actor")), cond.Eq("subject.actor", 1)}
		rule.Condition = onActor[source.IntN(len(onActor))]
		engine := randpolicy.Engine(set)
		isNoted := slices.ContainsFunc(check(t, set, lint.Options{}).Notes, func(f lint.Finding) bool { return f.Code == lint.ActorGains })
		for range 100 {
			inPerson := source.AnyRequest()
			inPerson.Subject.Delegation = nil
			delegated := inPerson
			delegated.Subject.Delegation = &authz.Delegation{AnyScope: true, AnyTenant: true, AnyResource: true, Actor: fmt.Sprint(source.IntN(2))}
			if !engine.Check(t.Context(), delegated).Allowed || engine.Check(t.Context(), inPerson).Allowed {
				continue
			}
			if !isNoted {
				evidence, _ := json.Marshal([]any{delegated, set})
				t.Fatalf("seed %d: the actor gains, and no note says so:\n%s", seed, evidence)
			}
			witnessed++
			break
		}
	}
	if witnessed < *seeds/50 {
		t.Errorf("an actor gained under only %d policies", witnessed)
	}
}
