package native

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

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
	rules := p.rulesInFilter(req)
	formulas := p.countFormulas(req, rules)
	var weight float64
	for _, rule := range rules {
		times := formulas.with(rule)
		weight += times * float64(rule.formula)
		for i := 0; i < len(rule.copies) && weight <= float64(limit); i++ {
			weight += times * float64(weighAt(req, rule.copies[i]))
		}
	}
	if weight > float64(limit) {
		return &api.Error{Status: http.StatusUnprocessableEntity, Message: fmt.Sprintf(
			"The filter could take more than %d MiB to make; name one tenant, or give the subject fewer roles or shorter lists", limit>>20)}
	}
	return c.Reserve(int64(weight))
}

// rulesInFilter returns the rules that may leave a comparison in req's filter.
func (p policyWeights) rulesInFilter(req *authz.Request) []*ruleWeight {
	anywhere := p.oneFormula(req.Subject.Roles)
	var rules []*ruleWeight
	for _, rule := range p.rulesFor(req.Action) {
		covers := rule.scope.Covers(req.Action, req.Resource.Type) && rule.targets.Covers(req.Action, req.Resource.Type)
		forOtherTenants := rule.tenants != nil && req.Tenant != "" && !slices.Contains(rule.tenants, req.Tenant)
		if covers && !forOtherTenants && rule.formula > 0 && anywhere.with(rule) > 0 {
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

func (f formulaCount) withOneOf(roles []string) float64 {
	if roles == nil || slices.Contains(roles, "*") {
		return f.all
	}
	var count float64
	for _, role := range roles {
		count += f.byRole[role]
	}
	return min(count, f.all)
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
func (p policyWeights) countFormulas(req *authz.Request, rules []*ruleWeight) formulaCount {
	if req.Tenant != "" || req.Resource.Tenant != "" {
		return p.oneFormula(req.Subject.Roles)
	}
	rolesIn := map[string][]string{}
	for _, role := range req.Subject.Roles {
		rolesIn[role.Tenant] = append(rolesIn[role.Tenant], role.Name)
	}
	globalRoles := rolesIn[""]
	delete(rolesIn, "")

	isSetApart := tenantsSetApart(rules)
	all, byRole := 1.0, map[string]float64{}
	seen := map[string]bool{}
	for tenant, roles := range rolesIn {
		share := 1.0
		if !isSetApart(tenant) {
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
		if rule.readsTenant {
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

// weighAt weighs the value of req that a path leads to.
func weighAt(req *authz.Request, keys []string) int64 {
	var value any = req.Related
	switch keys[0] {
	case "action":
		return weighText(req.Action)
	case "tenant":
		return weighText(req.Tenant) + weighText(req.Resource.Tenant)
	case "env":
		value, keys = req.Env, keys[1:]
	case "subject":
		value, keys = req.Subject.Attrs, keys[1:]
		switch strings.Join(keys, ".") {
		case "id":
			return weighText(req.Subject.ID)
		case "type":
			return weighText(req.Subject.Type)
		case "roles":
			return weighRoles(req.Subject.Roles)
		}
		if len(keys) > 0 && keys[0] == "attrs" {
			keys = keys[1:]
		}
	}
	for _, key := range keys {
		bag, ok := value.(authz.Attrs)
		if !ok {
			break // the whole stands for its part
		}
		value = bag[key]
	}
	return weighValue(value)
}

func weighRoles(roles []authz.Role) (weight int64) {
	for _, role := range roles {
		weight += weighText(role.Name)
	}
	return weight
}
