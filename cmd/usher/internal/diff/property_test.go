package diff_test

import (
	"encoding/json"
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/diff"
	"github.com/usher-authz/usher/cmd/usher/internal/randpolicy"
	"github.com/usher-authz/usher/core/authz"
)

var seeds = flag.Uint64("seeds", 1000, "how many random pairs of policies to compare")

func prepare(t *testing.T, set authz.PolicySet) *access.Policy {
	t.Helper()
	p, err := access.New(set)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func covers(scope diff.Scope, req authz.Request) bool {
	pattern := func(label string) []string { return []string{strings.TrimSuffix(label, " (others)")} }
	targets := authz.Targets{Actions: pattern(scope.Action), Resources: pattern(scope.Resource)}
	// The type "doc." is below doc, and so is shown as doc.*, which does not match it.
	return targets.Covers(req.Action, req.Resource.Type) || req.Resource.Type == "doc." && targets.Covers(req.Action, "doc.x")
}

// accountsFor reports whether the report names the request's action, type and
// some of its roles, in a change that passes test.
func accountsFor(report diff.Report, known []string, req authz.Request, test func(diff.Outcome) bool) bool {
	across := slices.DeleteFunc(randpolicy.Assigned(req), func(role string) bool { return !slices.Contains(known, role) || access.IsCustom(role) })
	held := slices.Concat(randpolicy.Assigned(req), randpolicy.HeldOtherwise(req))
	fits := func(roles []string) bool {
		return (len(roles) > 0 || len(across) == 0) && !slices.ContainsFunc(roles, func(role string) bool { return !slices.Contains(held, role) })
	}
	fitsOtherwise := func(holdings []access.Holding) bool {
		lacks := func(h access.Holding) bool { return !slices.Contains(held, h.Role) }
		return randpolicy.HeldOtherwise(req) != nil && !slices.ContainsFunc(holdings, lacks)
	}
	return slices.ContainsFunc(report.Gaps, func(gap diff.Gap) bool { return covers(gap.Scope, req) }) ||
		slices.ContainsFunc(report.Changes, func(c diff.Change) bool {
			isNamed := c.Everyone || slices.ContainsFunc(c.Roles, fits) || slices.ContainsFunc(c.OtherWays, fitsOtherwise)
			return covers(c.Scope, req) && test(c.Outcome) && isNamed
		})
}

// aSettingAccountsFor reports whether a setting that bears on the request's subject is
// said to give or take its action, as passes test.
func aSettingAccountsFor(report diff.Report, req authz.Request, test func(diff.Outcome) bool) bool {
	isCustom := slices.ContainsFunc(slices.Concat(randpolicy.Assigned(req), randpolicy.HeldOtherwise(req)), access.IsCustom)
	for _, setting := range report.Settings {
		if setting.Key == "customizable" && isCustom {
			return true // its actions leave out those that a base gets by the default, or by rules for anyone
		}
		for _, effect := range setting.Effects {
			bears := req.Subject.Delegation != nil
			if !strings.HasPrefix(effect.Who, "a delegation") {
				role, _, _ := strings.Cut(effect.Who, " on one ")
				bears = slices.Contains(randpolicy.HeldOtherwise(req), role)
			}
			hasAction := slices.ContainsFunc(effect.Actions, func(action string) bool { return covers(diff.Scope{Action: action, Resource: "*"}, req) })
			if bears && hasAction && test(diff.Outcome{Gains: effect.Gains, Loses: effect.Loses, Fields: &diff.FieldChange{}}) {
				return true
			}
		}
	}
	return false
}

func TestEveryChangeThatCheckShowsIsReported(t *testing.T) {
	var same, witnessed, withGaps uint64
	for seed := range *seeds {
		source := randpolicy.New(seed)
		oldSet := source.Policy()
		newSet := source.Edit(oldSet)
		before, after := prepare(t, oldSet), prepare(t, newSet)
		report, known := diff.Compare(before, after), slices.Concat(before.Roles(), after.Roles())
		oldEngine, newEngine := randpolicy.Engine(oldSet), randpolicy.Engine(newSet)
		shown := false
		// A change to a setting shows only for a rare subject, so it gets more tries.
		for tries := 0; tries < 200 || (tries < 2000 && !shown && report.Settings != nil); tries++ {
			req := source.AnyRequest()
			was, is := oldEngine.Fields(t.Context(), req), newEngine.Fields(t.Context(), req)
			var test func(diff.Outcome) bool
			switch allowed := newEngine.Check(t.Context(), req).Allowed; {
			case allowed != oldEngine.Check(t.Context(), req).Allowed:
				test = func(o diff.Outcome) bool { return allowed && o.Gains || !allowed && o.Loses }
			case slices.ContainsFunc(randpolicy.Fields, func(field string) bool { return was.Allows(field) != is.Allows(field) }):
				test = func(o diff.Outcome) bool { return o.Fields != nil }
			default:
				continue
			}
			shown = true
			if !accountsFor(report, known, req, test) && !aSettingAccountsFor(report, req, test) {
				evidence, _ := json.Marshal([]any{req, oldSet, newSet, report})
				t.Fatalf("seed %d: the answer to %+v changes, and the report does not say so:\n%s", seed, req, evidence)
			}
		}
		switch {
		case len(report.Gaps) > 0:
			withGaps++
		case report.Same():
			same++
		case shown:
			witnessed++
		}
	}
	// A diff that always cried "change" or "cannot tell" would pass the loop above.
	t.Logf("of %d: %d the same, %d with a change that a request showed, %d with gaps", *seeds, same, witnessed, withGaps)
	if unconfirmed := *seeds - same - witnessed; same < *seeds/5 || witnessed < *seeds/5 || unconfirmed > *seeds/5 {
		t.Error("too few reports are exact")
	}
}
