package access

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// Way is how a role bears on one request, under one reading of custom roles. Any
// subject comes to a set of roles, each in some of these ways. So what is proved for
// all such sets holds for roles on resources, and for each reading.
type Way string

// The ways to hold a role.
const (
	// Across is a role across the tenant. It counts for rules, and is in subject.roles.
	Across Way = "tenant"
	// Here counts for rules, and is not in subject.roles. It is a role on the resource or
	// on one that it lies in, or the base of a custom role that lists the action.
	Here Way = "resource"
	// InDoubt is a role on a resource, where the test of whether it counts fails.
	InDoubt Way = "failed"
	// ByName is in subject.roles, and counts for no rule, as is a custom role's own name.
	ByName Way = "name"
)

// AllWays lists every way to hold a role.
var AllWays = []Way{Across, Here, InDoubt, ByName}

// Holding is a role, held in one way.
type Holding struct {
	Role string `json:"role"`
	Way  Way    `json:"way"`
}

// String returns the role, and how it is held unless that is across the tenant.
func (h Holding) String() string {
	switch h.Way {
	case Here:
		return h.Role + " (on a resource, or as a base)"
	case InDoubt:
		return h.Role + " (on a resource whose id cannot be read)"
	case ByName:
		return h.Role + " (as a tenant defines it)"
	default:
		return h.Role
	}
}

// Held returns the roles, each held in one way.
func Held(way Way, roles ...string) []Holding {
	holdings := make([]Holding, len(roles))
	for i, role := range roles {
		holdings[i] = Holding{role, way}
	}
	return holdings
}

// IsCustom reports whether a tenant may define a role of that name.
func IsCustom(role string) bool { return strings.HasPrefix(role, "custom:") }

// Assigned says whether the subject has a holding in the request's tenant.
type Assigned func(Holding) sat.Formula

// AnyRoles leaves open which roles the subject holds in these ways. It holds none in others.
func AnyRoles(m *logic.Model, ways ...Way) Assigned {
	return func(h Holding) sat.Formula {
		if !slices.Contains(ways, h.Way) || (h.Way == ByName && !IsCustom(h.Role)) {
			return sat.False
		}
		return m.Var(string(h.Way) + " role " + h.Role)
	}
}

// Only gives the subject these holdings and no others.
func Only(holdings ...Holding) Assigned {
	return func(h Holding) sat.Formula { return sat.Of(slices.Contains(holdings, h)) }
}

// And gives the subject one more holding.
func (a Assigned) And(more Holding) Assigned {
	return func(h Holding) sat.Formula {
		if h == more {
			return sat.True
		}
		return a(h)
	}
}

// Just gives the subject these roles across the tenant, and no others.
func Just(roles ...string) Assigned { return Only(Held(Across, roles...)...) }

// WaysIn returns the ways that the cells may tell apart. In most cells, a role that
// counts is like one across the tenant, and one in doubt is like none.
func WaysIn(cells ...Cell) []Way {
	readsRoles := func(leaf cond.Cond) bool { return logic.Reads(leaf, logic.RolesPath) }
	for _, cell := range cells {
		if cell.Compares(readsRoles) || slices.ContainsFunc(cell.Rules, Rule.DeniesByRole) {
			return AllWays
		}
	}
	return []Way{Across}
}

// DeniesByRole reports whether a role can lose a subject something through the rule. It
// is then so too when the test of that role fails.
func (r Rule) DeniesByRole() bool {
	if r.Policy.OtherwiseDeny && r.Policy.Targets.Roles != nil {
		return true
	}
	isForSome := r.Roles != nil || r.Policy.Targets.Roles != nil
	return isForSome && (r.Effect == authz.EffectDeny || isTallied(r.Policy))
}
