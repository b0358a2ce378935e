package native

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
)

// For a filter that names no tenant, the engine builds one formula for each of the
// subject's tenants, and one for all others. It keeps the formulas that differ.

// repeatShare is how much a formula counts if it repeats an earlier one. It is not
// kept, but counting it as nothing would let one request take minutes to build.
const repeatShare = 1.0 / 64

// reserveFilter claims the memory for req's filter, or refuses one that would not
// fit even alone.
func (p policyWeights) reserveFilter(c *api.Call, req *authz.Request) error {
	limit := 2 * c.Memory.Largest() // the estimate is from above
	held := holdingsOf(c.Engine, req)
	rules := p.rulesInFilter(req, held)
	formulas := p.countFormulas(req, held, rules)
	ids := p.weighIDs(held, formulas.all)
	weight := weighDelegation(req.Subject.Delegation)
	for i := 0; i < len(rules) && weight <= float64(limit); i++ {
		rule := rules[i]
		oneReading := ids.in(rule) + formulas.with(rule)*rule.when.formula.weigh(req, float64(limit))
		weight += held.readings * oneReading
	}
	if weight > float64(limit) {
		return &api.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf(
			"The filter could take more than %d MiB to make; name one tenant, or give the subject fewer roles or shorter lists", limit>>20)}
	}
	return c.Reserve(int64(weight))
}

// rulesInFilter returns the rules that may leave a comparison in req's filter.
func (p policyWeights) rulesInFilter(req *authz.Request, held holdings) []*ruleWeight {
	anywhere := p.oneFormula(held.roles)
	var rules []*ruleWeight
	for _, rule := range p.rulesFor(req.Action) {
		covers := rule.scope.Covers(req.Action, req.Resource.Type) && rule.targets.Covers(req.Action, req.Resource.Type)
		forOtherTenants := rule.tenants != nil && req.Tenant != "" && !slices.Contains(rule.tenants, req.Tenant)
		leavesSomething := !rule.disabled && (!rule.when.formula.isEmpty() || len(held.ids) > 0)
		if covers && !forOtherTenants && leavesSomething && anywhere.with(rule) > 0 {
			rules = append(rules, rule)
		}
	}
	return rules
}

// formulaCount counts a filter's formulas from above.
type formulaCount struct {
	all float64
	// byRole has those in which the subject may hold a role, also by inheritance.
	byRole map[string]float64
}

// with returns in how many of the formulas the rule may be.
func (f formulaCount) with(rule *ruleWeight) float64 {
	count := min(f.withOneOf(rule.scope.Roles), f.withOneOf(rule.targets.Roles))
	if rule.tenants != nil {
		return min(count, float64(len(rule.tenants)+1))
	}
	return count
}

func (f formulaCount) withOneOf(roles []string) float64 { return shareOf(roles, f.byRole, f.all) }

// shareOf returns how much of a total belongs to one of the roles, from above.
func shareOf(roles []string, byRole map[string]float64, total float64) float64 {
	if roles == nil || slices.Contains(roles, "*") {
		return total
	}
	var share float64
	for _, role := range roles {
		share += byRole[role]
	}
	return min(share, total)
}

// oneFormula counts a single formula, in which all the roles are held.
func (p policyWeights) oneFormula(roles []authz.Role) formulaCount {
	byRole := map[string]float64{}
	for _, role := range roles {
		byRole[role.Name] = 1
	}
	return formulaCount{all: 1, byRole: p.withInherited(byRole)}
}

// countFormulas counts the formulas that rules make for req. Tenants with the same
// roles have the same formula, unless a rule tells them apart.
func (p policyWeights) countFormulas(req *authz.Request, held holdings, rules []*ruleWeight) formulaCount {
	if req.Tenant != "" || req.Resource.Tenant != "" {
		return p.oneFormula(held.roles)
	}
	rolesIn := map[string][]string{}
	for _, role := range held.roles {
		rolesIn[role.Tenant] = append(rolesIn[role.Tenant], role.Name)
	}
	globalRoles := rolesIn[""]
	delete(rolesIn, "")

	isSetApart := tenantsSetApart(rules)
	all, byRole := 1.0, map[string]float64{}
	seen := map[string]bool{}
	for tenant, roles := range rolesIn {
		share := 1.0
		if !isSetApart(tenant) && !held.setApart[tenant] {
			slices.Sort(roles)
			key := fmt.Sprintf("%q", roles)
			if seen[key] {
				share = repeatShare
			}
			seen[key] = true
		}
		all += share
		for _, role := range roles {
			byRole[role] += share
		}
	}
	for _, role := range globalRoles {
		byRole[role] = all
	}
	return formulaCount{all: all, byRole: p.withInherited(byRole)}
}

// tenantsSetApart returns a test for the tenants that rules may treat in a way of their own.
func tenantsSetApart(rules []*ruleWeight) func(tenant string) bool {
	named := map[string]bool{}
	for _, rule := range rules {
		if rule.when.readsTenant {
			return func(string) bool { return true }
		}
		for _, tenant := range rule.tenants {
			named[tenant] = true
		}
	}
	return func(tenant string) bool { return named[tenant] }
}

// withInherited adds the count of each role to every role that it inherits.
func (p policyWeights) withInherited(direct map[string]float64) map[string]float64 {
	counts := map[string]float64{}
	for role, count := range direct {
		reached := map[string]bool{}
		pending := []string{role}
		for i := 0; i < len(pending); i++ {
			next := pending[i]
			if !reached[next] {
				reached[next] = true
				counts[next] += count
				pending = append(pending, p.inherits[next]...)
			}
		}
	}
	return counts
}
