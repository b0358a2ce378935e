package authz

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/glob"
	"github.com/usher-authz/usher/core/internal/ident"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// Validate reports, as an [*InvalidError], everything for which [New] would
// refuse s, except what depends on which Go conditions are registered. custom names
// the algorithms that will be registered with [WithAlgorithm].
func (s PolicySet) Validate(custom ...Algorithm) error {
	v := validator{algorithms: custom}
	v.checkSet(s)
	return v.err()
}

// validator collects everything that is wrong with a policy set.
type validator struct {
	problems
	// algorithms names the custom ones.
	algorithms []Algorithm
	// funcs is nil if calls are not to be checked.
	funcs condition.Funcs
	// keepsCanonical says to put each condition into canonical form, in place.
	keepsCanonical bool

	roles      map[string]int // places in the set's Roles; nil if none are declared
	schema     *schemaCheck
	conditions condition.Normalizer
	named      *condition.Named // nil if the set has no named conditions
	// namedAreFaulty says that a problem was found in a named condition.
	namedAreFaulty bool
}

func (v *validator) checkSet(s PolicySet) {
	top := &place{pos: s.Pos}
	if s.Default != "" {
		v.checkEffect(top.at("default"), s.Default)
	}
	v.checkCombine(top.at("combine"), s.Combine)
	v.checkRoles(top.at("roles"), s.Roles)
	v.schema = newSchemaCheck(&v.problems, top.at("schema"), s.Schema)
	v.checkNamedConditions(top.at("conditions"), s.Conditions)
	v.checkParents(top.at("parents"), s.Parents)
	v.checkDelegationScopes(top.at("scopes"), s.Scopes)

	ids := map[string]bool{}
	for i := range s.Policies {
		policy := &s.Policies[i]
		at := top.at("policies").item(i).in(policy.Pos)
		v.checkID(at.at("id"), "policy", policy.ID, ids)
		v.checkPolicy(at, policy)
	}
}

func (v *validator) checkCombine(at *place, combine Algorithm) {
	if joinOf(combine) != nil {
		return
	}
	names := algorithm.JoinNames()
	last := len(names) - 1
	v.add(at, "combine must be %s or %s, not %q%s",
		strings.Join(names[:last], ", "), names[last], combine, suggest.Hint(string(combine), names))
}

func (v *validator) checkAlgorithm(at *place, name Algorithm) {
	if algorithm.Named(name) != nil || slices.Contains(v.algorithms, name) {
		return
	}
	known := algorithm.Names()
	for _, custom := range v.algorithms {
		known = append(known, string(custom))
	}
	v.add(at, "unknown algorithm %q%s", name, suggest.Hint(string(name), known))
}

func (v *validator) checkPolicy(at *place, p *Policy) {
	v.checkAlgorithm(at.at("algorithm"), p.Algorithm)
	v.checkScope(at.at("targets"), p.Targets)
	ids := make(map[string]bool, len(p.Rules))
	for i := 0; i < len(p.Rules) && !v.full(); i++ {
		rule := &p.Rules[i]
		at := at.at("rules").item(i).inRule(rule)
		v.checkID(at.at("id"), "rule", rule.ID, ids)
		v.checkRule(at, p, rule)
	}
}

func (v *validator) checkRule(at *place, p *Policy, r *Rule) {
	v.checkEffect(at.at("effect"), r.Effect)
	if r.Actions == nil {
		v.add(at, `a rule needs actions; "*" stands for all of them`)
	}
	scoped := v.checkScope(at, Targets{Actions: r.Actions, Resources: r.Resources, Roles: r.Roles})
	v.checkNames(at.at("tenants"), "tenant", r.Tenants, func(tenant string) string {
		if tenant == "*" {
			return `tenants has no wildcard; leave it out to mean every tenant`
		}
		return ""
	})
	if len(r.Tags) > 0 {
		v.checkNames(at.at("tags"), "tag", r.Tags, func(string) string { return "" })
	}
	v.checkFields(at.at("fields"), r)

	switch {
	case r.Anyone && r.Roles != nil:
		v.add(at.at("anyone"), "a rule is for anyone or for its roles, not both")
	case r.Effect == EffectAllow && !r.Anyone && r.Roles == nil && r.Condition.IsZero():
		v.add(at, "this rule allows everyone; give it roles or a condition, or say anyone: true")
	}
	when := v.checkCondition(at.at("when"), r)
	if v.schema != nil && scoped {
		v.schema.checkRule(at, p, r, when)
	}
}

// checkScope reports whether the actions and resources are sound.
func (v *validator) checkScope(at *place, t Targets) bool {
	v.checkNames(at.at("roles"), "role", t.Roles, func(role string) string {
		if role == "*" {
			return ""
		}
		return v.roleFault(role)
	})
	before := len(v.list)
	v.checkNames(at.at("actions"), "action", t.Actions, patternFault)
	v.checkNames(at.at("resources"), "resource", t.Resources, patternFault)
	if v.schema != nil && len(v.list) == before {
		v.schema.checkScope(at, t)
	}
	return len(v.list) == before
}

func patternFault(p string) string {
	if err := pattern.Check(p); err != nil {
		return err.Error()
	}
	return ""
}

func (v *validator) checkFields(at *place, r *Rule) {
	if r.Fields == nil {
		return
	}
	var globs glob.List
	before := len(v.list)
	v.checkNames(at, "field", r.Fields, func(text string) string {
		if err := globs.Add(text); err != nil {
			return err.Error()
		}
		return ""
	})
	if len(v.list) == before && r.Effect == EffectDeny && globs.Include == nil {
		v.add(at, `these fields hide nothing: a deny rule lists the fields to hide, without "!"`)
	}
}

func (v *validator) checkEffect(at *place, effect Effect) {
	switch effect {
	case EffectAllow, EffectDeny:
	case "":
		v.add(at, "a rule needs an effect: allow or deny")
	default:
		v.add(at, "%q is neither allow nor deny%s", effect, hint(effect, EffectAllow, EffectDeny))
	}
}

func (v *validator) checkID(at *place, what, id string, seen map[string]bool) {
	if id == "" {
		return
	}
	isSound := v.checkName(at, what+" id", id)
	if isSound && seen[id] {
		v.add(at, "%s id %q is used twice", what, id)
	}
	seen[id] = true
}

// checkNames checks a list in which nil means "any". fault returns "" for a sound name.
func (v *validator) checkNames(at *place, what string, names []string, fault func(string) string) {
	if names != nil && len(names) == 0 {
		v.add(at, "the list of %ss is empty; name at least one", what)
	}
	for i, name := range names {
		isSound := v.checkName(at.item(i), what, name)
		if !isSound {
			continue
		}
		if message := fault(name); message != "" {
			v.add(at.item(i), "%s", message)
		}
	}
}

// checkName reports a name that cannot be one, and returns whether it can.
func (ps *problems) checkName(at *place, what, name string) bool {
	fault := ident.Fault(name)
	if fault != "" {
		if name == "" {
			what = "the " + what
		}
		ps.add(at, "%s %s", what, fault)
	}
	return fault == ""
}

func hint[S ~string](word S, known ...S) string {
	names := make([]string, len(known))
	for i, name := range known {
		names[i] = string(name)
	}
	return suggest.Hint(string(word), names)
}

func listOrNone(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}
