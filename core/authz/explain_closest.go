package authz

import (
	"fmt"
)

// nearMiss is the allow rule that came closest to allowing.
type nearMiss struct {
	rule     *rule
	trace    RuleTrace
	targeted bool
	distance int
}

// consider weighs what would have to change: the data is nearer than a role,
// and a role nearer than the rule's own scope.
func (m *nearMiss) consider(r *rule, trace RuleTrace, targeted bool) {
	if !r.allows || !trace.Action {
		return
	}
	// Each obstacle weighs more than all those before it together.
	obstacles := []bool{!trace.Matched, !trace.Role, !trace.Tenant, !targeted, trace.Disabled, !trace.Resource}
	distance := 0
	for place, isInTheWay := range obstacles {
		if isInTheWay {
			distance += 1 << place
		}
	}
	if m.rule == nil || distance < m.distance {
		*m = nearMiss{r, trace, targeted, distance}
	}
}

func (x *explainer) closest(e Explanation) string {
	if e.Decision.cause == CauseDelegationScope {
		return x.needsScope()
	}
	m := x.nearest
	if m.rule == nil {
		return fmt.Sprintf("no rule allows %s%s", plain(x.req.Action), x.actionHint())
	}
	def := m.rule.def
	var why string
	switch {
	case !m.trace.Resource:
		why = fmt.Sprintf("is for %s, not %s", plainList(def.Resources, " or "), plain(x.req.Resource.Type))
	case m.trace.Disabled:
		why = "is disabled"
	case !m.targeted:
		why = fmt.Sprintf("is in policy %s, whose targets do not match", plain(m.rule.policy.def.ID))
	case !m.trace.Role:
		why = x.needsRole(def.Roles, e)
	case x.doubtAbout(m.rule) != nil:
		d := x.doubtAbout(m.rule)
		why = "cannot be decided: " + d.link.Failure(d.found).Error()
	case !m.trace.Tenant:
		why = "holds only in " + plainList(def.Tenants, " and ")
	case m.rule.isFieldsOnly:
		why = "grants no field"
	case m.trace.Condition != nil && m.trace.Condition.Result != OutcomeTrue:
		why = x.needsCondition(m.rule.when, *m.trace.Condition)
	case e.Decision.Rule() != "":
		why = fmt.Sprintf("matches, but rule %s denies", plain(e.Decision.Rule()))
	case e.Decision.Policy() != "":
		why = fmt.Sprintf("matches, but policy %s denies", plain(e.Decision.Policy()))
	default:
		why = "matches, but its policy's algorithm passed over it"
	}
	return "rule " + plain(def.ID) + " " + why
}

func (x *explainer) actionHint() string {
	if x.covers(x.req.Action, x.req.Resource.Type) {
		return ""
	}
	return hint(x.req.Action, x.catalog().Actions(x.req.Resource.Type)...)
}
