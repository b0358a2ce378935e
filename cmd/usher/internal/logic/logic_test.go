package logic_test

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/randpolicy"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

var seeds = flag.Uint64("seeds", 1500, "how many random sets of comparisons to try")

func reading(m *logic.Model, lenient bool) logic.Reading {
	return logic.Reading{Lenient: lenient, Holds: func(role string) sat.Formula { return m.Var(role) }}
}

// Whatever outcomes the engine gives some comparisons on one request, the model
// must hold them to be possible together.
func TestRealOutcomesArePossible(t *testing.T) {
	for seed := range *seeds {
		source := randpolicy.New(seed)
		var conditions []cond.Cond
		var engines []*authz.Engine
		for len(conditions) < 4 {
			c, err := source.Condition(0).Normalize()
			if err != nil || len(conditions) > 0 && c.Field != conditions[0].Field && source.IntN(10) > 0 {
				continue
			}
			set := authz.Rules(authz.Allow("*").When(c))
			set.Policies[0].Lenient = len(conditions)%2 == 1
			conditions, engines = append(conditions, c), append(engines, randpolicy.Engine(set))
		}
		m, tried := logic.New(conditions...), []sat.Formula{}
		for range 100 {
			req, outcomes := source.AnyRequest(), sat.True
			req.Subject.Roles = slices.DeleteFunc(req.Subject.Roles, func(r authz.Role) bool { return strings.HasPrefix(r.Name, "custom:") })
			req.Subject.ResourceRoles = nil
			if d := req.Subject.Delegation; d != nil {
				*d = authz.Delegation{AnyScope: true, AnyTenant: true, AnyResource: true, Actor: d.Actor}
			}
			for i, c := range conditions {
				switch truth, decision := m.Truth(c, reading(m, i%2 == 1)), engines[i].Check(t.Context(), req); {
				case decision.Allowed:
					outcomes = m.And(outcomes, truth.True, truth.False.Not())
				case decision.Err() == nil:
					outcomes = m.And(outcomes, truth.True.Not(), truth.False)
				default:
					outcomes = m.And(outcomes, truth.True.Not(), truth.False.Not())
				}
			}
			if !slices.Contains(tried, outcomes) && !m.Possible(outcomes) {
				t.Fatalf("seed %d: the model rules out what %v give for %+v", seed, conditions, req)
			}
			tried = append(tried, outcomes)
		}
	}
}

func TestWhatCanBeTrue(t *testing.T) {
	for text, want := range map[string]bool{
		`hour < 6 and hour >= 22`:                                     false,
		`hour < 6 or hour >= 22`:                                      true,
		`x > 5 and x < 6`:                                             true,
		`x > 5 and x <= 5`:                                            false,
		`x > 1 and x < 1.0000000000000002`:                            true, // for a decimal
		`x >= 5 and x <= 5.0`:                                         true,
		`x == "a" and x == "b"`:                                       false,
		`x == true and x != "a"`:                                      false, // the second fails
		`x == 1 and x == "a"`:                                         true,  // for an enum
		`x == 1 and x == "a" and x == "b"`:                            false,
		`x > "2045-01-02" and x < "2045-01-01T09:00Z"`:                false,
		`x != 1 and x != "a"`:                                         true, // for null
		`not (x < 6 or x >= 6)`:                                       true, // for null
		`x is null and x > 0`:                                         false,
		`x is not defined and x==1`:                                   false,
		`x in ["a"] and x in ["b"]`:                                   true, // for a list
		`x in ["a"] and x == "b"`:                                     false,
		`x in []`:                                                     false,
		`x in ["a"] and x not in ["a", "b"]`:                          false,
		`x contains "a" and x not contains "a"`:                       false,
		`x == "ab" and x starts with "b"`:                             false,
		`x starts with "a" and x ends with "b"`:                       true,
		`x == y and y != x`:                                           false,
		`x < y and y <= x`:                                            false,
		`f() and not f()`:                                             false,
		`subject.id == 1 and subject.id == "1"`:                       true,
		`subject.id in ["a"] and subject.id in ["b"]`:                 false,
		`x > 9007199254740992 and x < 9007199254740994`:               true,
		`x > "2026-01-02T00:00:00Z" and x < "2026-01-01T00:00:00Z"`:   false,
		`x >= "2026-01-01T00:00:00Z" and x != "2026-01-01T00:00:00Z"`: true,
	} {
		c, err := cond.MustParse(text).Normalize()
		if err != nil {
			t.Fatal(err)
		}
		m := logic.New(c)
		if got := m.Possible(m.Truth(c, reading(m, false)).True); got != want {
			t.Errorf("%s: possible = %v, want %v", text, got, want)
		}
	}
}
