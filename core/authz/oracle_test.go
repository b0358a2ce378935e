package authz_test

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/usher-authz/usher/core/authz"
)

// The oracle decides by a plain scan over every rule, straight from the manual.
// It shares no code with the engine.

type scanResult struct {
	allowed      bool
	policy, rule string
}

type scanner struct {
	set    authz.PolicySet
	req    authz.Request
	strict bool
	// isPath says that an allow rule covers nothing below its resources.
	isPath bool
	// field, if set, is the top-level field that the decision is about.
	field string
	// assume, if set, replaces each rule's failed condition.
	assume func(*authz.Rule) truth
	// onUnixSeconds, if set, is called when "within" reads a number.
	onUnixSeconds func()

	defined []authz.CustomRole

	// roles is subject.roles, and held is what rules look at.
	roles []string
	held  []heldRole

	// variables holds the element that each quantifier around a condition has come to.
	variables map[string]any
}

func (s scanner) decide() scanResult {
	deciding, ok := s.deciding()
	if !ok {
		return scanResult{}
	}
	result := deciding.byPolicies()
	if result.allowed && !s.hasScope() {
		return scanResult{}
	}
	return result
}

// deciding returns s under the first reading that denies, or else the first. It reports
// false if the request is refused with no look at the rules.
func (s scanner) deciding() (scanner, bool) {
	req := &s.req
	if req.Tenant != "" && req.Resource.Tenant != "" && req.Tenant != req.Resource.Tenant {
		return s, false
	}
	req.Tenant = cmp.Or(req.Tenant, req.Resource.Tenant)
	readings := s.readings()
	if readings == nil || !s.isWithinDelegation() {
		return s, false
	}
	for _, reading := range readings {
		if !reading.byPolicies().allowed {
			return reading, true
		}
	}
	return readings[0], true
}

func (s *scanner) byPolicies() scanResult {
	var opinions []scanResult
	for i := range s.set.Policies {
		if opinion, has := s.opinion(&s.set.Policies[i]); has {
			opinions = append(opinions, opinion)
		}
	}
	if len(opinions) == 0 {
		return scanResult{allowed: s.set.Default == authz.EffectAllow}
	}
	for _, opinion := range opinions {
		if overrides(s.set.Combine, opinion.allowed) {
			return opinion
		}
	}
	return opinions[0]
}

// overrides reports whether a policy's opinion wins over those of later policies.
func overrides(combine authz.Algorithm, allowed bool) bool {
	switch combine {
	case "", authz.DenyOverrides, "all-must-allow":
		return !allowed
	case authz.AllowOverrides, "any-allow":
		return allowed
	case authz.FirstMatch:
		return true
	default:
		panic("the oracle cannot combine policies by " + combine)
	}
}

func (s *scanner) isKnown(name string) bool {
	if s.set.Roles != nil {
		return slices.ContainsFunc(s.set.Roles, func(def authz.RoleDef) bool { return def.Name == name })
	}
	for _, p := range s.set.Policies {
		named := func(r authz.Rule) bool { return slices.Contains(r.Roles, name) }
		if slices.Contains(p.Targets.Roles, name) || slices.ContainsFunc(p.Rules, named) {
			return name != "*"
		}
	}
	return false
}

func (s *scanner) covers(actions, resources []string) bool {
	return fits(actions, s.req.Action, "") && fits(resources, s.req.Resource.Type, `(\..*)?`)
}

var patternCache sync.Map

func fits(patterns []string, name, below string) bool {
	return patterns == nil || slices.ContainsFunc(patterns, func(p string) bool {
		compiled, ok := patternCache.Load(p + below)
		if !ok {
			expr := regexp.QuoteMeta(p)
			if rest, trailing := strings.CutSuffix(expr, `\*`); trailing {
				expr = rest + ".+"
			}
			compiled = regexp.MustCompile("^" + strings.ReplaceAll(expr, `\*`, "[^:.]+") + below + "$")
			patternCache.Store(p+below, compiled)
		}
		return p == "*" || compiled.(*regexp.Regexp).MatchString(name)
	})
}

func (s *scanner) hasSay(r *authz.Rule) bool {
	switch {
	case r.Fields == nil:
		return true
	case s.field == "":
		return r.Effect == authz.EffectAllow
	default:
		named := slices.Contains(r.Fields, s.field) || slices.Contains(r.Fields, "*")
		return named && !slices.Contains(r.Fields, "!"+s.field)
	}
}

func (s *scanner) opinion(p *authz.Policy) (scanResult, bool) {
	targeted := s.hasRole(p.Targets.Roles)
	if !s.covers(p.Targets.Actions, p.Targets.Resources) || targeted == no {
		return scanResult{}, false
	}
	var matched []authz.Rule
	var covered, failed bool
	for i := range p.Rules {
		r := &p.Rules[i]
		if r.Disabled || !s.hasSay(r) || !s.covers(r.Actions, r.Resources) {
			continue
		}
		covered = true
		namesInFull := fits(r.Resources, s.req.Resource.Type, "") && fits(p.Targets.Resources, s.req.Resource.Type, "")
		if s.isPath && r.Effect == authz.EffectAllow && !namesInFull {
			continue
		}
		result := min(targeted, s.hasRole(r.Roles))
		if result == no || r.Tenants != nil && !slices.Contains(r.Tenants, s.req.Tenant) {
			continue
		}
		if !r.Condition.IsZero() {
			result = min(result, s.holds(r.Condition, p.Lenient))
		}
		if result == broken && s.assume != nil {
			result = s.assume(r)
		}
		failed = failed || result == broken
		if result == yes || result == broken && r.Effect == authz.EffectDeny {
			matched = append(matched, *r)
		}
	}
	needsAll := p.Algorithm == authz.OnlyOneApplicable || p.Algorithm == middleWins
	switch {
	case needsAll && failed, p.Algorithm == authz.OnlyOneApplicable && len(matched) > 1:
		return scanResult{policy: p.ID}, true
	case len(matched) == 0:
		return scanResult{policy: p.ID}, p.OtherwiseDeny && covered
	case p.Algorithm == middleWins && pickMiddle(matched) < 0:
		return scanResult{}, false
	}
	winner := pickWinner(p.Algorithm, matched)
	return scanResult{winner.Effect == authz.EffectAllow, p.ID, winner.ID}, true
}

func pickWinner(algorithm authz.Algorithm, matched []authz.Rule) authz.Rule {
	prefer := func(rules []authz.Rule, effect authz.Effect) authz.Rule {
		return rules[max(0, slices.IndexFunc(rules, func(r authz.Rule) bool { return r.Effect == effect }))]
	}
	switch algorithm {
	case authz.DenyOverrides, "all-must-allow":
		return prefer(matched, authz.EffectDeny)
	case authz.AllowOverrides, "any-allow":
		return prefer(matched, authz.EffectAllow)
	case authz.FirstMatch, authz.OnlyOneApplicable:
		return matched[0]
	case authz.LastMatch:
		return matched[len(matched)-1]
	case middleWins:
		return matched[pickMiddle(matched)]
	case "", authz.Priority, "highest-priority":
		top := slices.MaxFunc(matched, func(a, b authz.Rule) int { return a.Priority - b.Priority }).Priority
		return prefer(slices.DeleteFunc(matched, func(r authz.Rule) bool { return r.Priority < top }), authz.EffectDeny)
	default:
		panic("the oracle does not know the algorithm " + algorithm)
	}
}

// middleWins is a custom algorithm that depends on order and can abstain.
const middleWins authz.Algorithm = "middle-wins"

func pickMiddle(matched []authz.Rule) int {
	if len(matched) == 2 {
		return -1
	}
	return len(matched) / 2
}
