package lint

import (
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// An outsider holds no role in the tenant, and passes no test of belonging to it.
type outsider struct {
	policy *access.Policy
	// exists is false for a policy with neither roles nor tenants: it has no inside.
	exists bool
	// namedByID says that the outsider may be the one whose id a condition asks
	// for, as is an owner who has left the tenant.
	namedByID bool
}

func (l *linter) outsider() outsider {
	tenants := l.MultiTenant || slices.ContainsFunc(l.Rules, func(r access.Rule) bool {
		for leaf := range r.Condition.DeepLeaves() {
			if slices.ContainsFunc(logic.Paths(leaf), isTenant) {
				return true
			}
		}
		return r.Tenants != nil
	})
	return outsider{policy: l.Policy, exists: tenants || len(l.Roles()) > 0, namedByID: tenants}
}

func isTenant(path string) bool { return path == "tenant" || path == "resource.tenant" }

// suspects leaves out a rule that says that it is for anyone, unless it also
// names tenants: those say where the action happens, not who asks.
func (o outsider) suspects(r access.Rule) bool {
	return o.exists && r.Effect == authz.EffectAllow && !r.FieldsOnly() &&
		r.Roles == nil && r.Policy.Targets.Roles == nil && (!r.Anyone || r.Tenants != nil)
}

// getsIn reports whether granted can be true while the rules' tests of belonging are not.
func (o outsider) getsIn(m *logic.Model, granted sat.Formula, rules ...access.Rule) bool {
	facts := []sat.Formula{granted}
	subject := o.policy.Subject(m, access.Just())
	for _, rule := range rules {
		if !logic.Understands(rule.Condition) {
			return false // it may be the very test that keeps outsiders out
		}
		for leaf := range rule.Condition.Leaves() {
			if !slices.ContainsFunc(slices.Collect(leaf.DeepLeaves()), o.testsBelonging) {
				continue
			}
			if leaf.Op == cond.OpAllElements {
				if hasNegation(leaf) {
					return false // it may be a test that every outsider passes, and is denied by
				}
				continue // it holds for an outsider whose list is empty
			}
			facts = append(facts, m.Truth(positiveUnlessUnary(leaf), subject.Reading(rule.Policy)).True.Not())
		}
	}
	return m.Possible(facts...)
}

// homeKey matches the attributes that say where a subject belongs, such as
// subject.orgId and user.tenant_ids.
var homeKey = regexp.MustCompile(`(?i)\.(tenant|org|organi[sz]ation)s?(_?ids?|\.id)?$`)

func (o outsider) testsBelonging(leaf cond.Cond) bool {
	leaf = positiveUnlessUnary(leaf)
	paths := logic.Paths(leaf)
	ofSubject := func(path string) bool {
		return !isTenant(path) && !strings.HasPrefix(path, "resource.") && !strings.HasPrefix(path, "env.")
	}
	switch {
	case leaf.Op == cond.OpCall || logic.Reads(leaf, logic.RolesPath):
		return true
	case !slices.Contains([]cond.Op{cond.OpEq, cond.OpIn, cond.OpContains}, leaf.Op):
		return false
	case slices.Contains(paths, "subject.id") && (!o.namedByID || len(paths) == 1):
		return true
	default:
		return slices.ContainsFunc(paths, func(path string) bool {
			return ofSubject(path) && (homeKey.MatchString(path) || slices.ContainsFunc(paths, isTenant))
		})
	}
}

func hasNegation(c cond.Cond) bool {
	return c.Op == cond.OpNone || logic.Positive(c).Op != c.Op || slices.ContainsFunc(c.Of, hasNegation)
}

func positiveUnlessUnary(leaf cond.Cond) cond.Cond {
	if leaf.Op.IsUnary() {
		return leaf
	}
	return logic.Positive(leaf)
}

func (l *linter) reportOutsider(rule access.Rule) {
	message := "can allow someone who holds no role in the tenant"
	fix := `add roles: ["*"] to require one; if it is meant for everybody, say anyone: true`
	if rule.Tenants != nil {
		message += ": tenants limits where the action happens, not who asks"
		fix = `say roles: ["*"] to require one`
	}
	l.reportRule(OpenToOutsiders, rule, message, fix)
}
