package policyfile_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/policyfile"
)

func TestAbilityStrategyClasses(t *testing.T) {
	// Each action tells some strategies from the others.
	const text = `
permit permission.permitFirst
deny permission.permitFirst
deny permission.denyFirst
permit permission.denyFirst
permit permission.twice
permit permission.twice
`
	for name, want := range map[authz.Algorithm]string{
		"DenyOverridesStrategy":       "twice",
		"AllMustPermitStrategy":       "twice",
		"PermitOverridesStrategy":     "permitFirst denyFirst twice",
		"AnyPermitStrategy":           "permitFirst denyFirst twice",
		"FirstMatchStrategy":          "permitFirst twice",
		"PriorityStrategy":            "permitFirst twice",
		"SequentialLastMatchStrategy": "denyFirst twice",
		"OnlyOneApplicableStrategy":   "",
		"sequentiallastmatchstrategy": "denyFirst twice",
		"PermitOverrides":             "permitFirst denyFirst twice",
		"priority":                    "twice",
		"any-allow":                   "permitFirst denyFirst twice",
	} {
		engine, err := authz.New(mustParse(t, "p.ability", text, policyfile.Algorithm(name)))
		must(t, err)
		var allowed []string
		for _, action := range []string{"permitFirst", "denyFirst", "twice"} {
			if engine.Check(t.Context(), authz.Request{Action: action}).Allowed {
				allowed = append(allowed, action)
			}
		}
		if got := strings.Join(allowed, " "); got != want {
			t.Errorf("%s allows %q, want %q", name, got, want)
		}
	}
}

func TestAnUnknownAbilityAlgorithmListsTheNames(t *testing.T) {
	_, err := policyfile.Parse("p.ability", []byte("deny permission.a"), policyfile.Algorithm("DenyOverideStrategy"))
	for _, want := range []string{"p.ability: unknown algorithm", "last-match", "AnyPermitStrategy", `did you mean "DenyOverridesStrategy"?`} {
		wantError(t, err, want)
	}
}

func TestACustomAlgorithmMayHaveTheNameOfAClass(t *testing.T) {
	set := mustParse(t, "p.ability", "deny permission.a", policyfile.Algorithm("AnyPermit"), policyfile.CustomAlgorithms("AnyPermit"))
	if got := set.Policies[0].Algorithm; got != "AnyPermit" {
		t.Errorf("got %s", got)
	}
}
