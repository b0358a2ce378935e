package playground

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/native"
)

const maxGridRoles, maxGridRows = 16, 60

// grid says what each role, held alone, may do.
type grid struct {
	Roles []string  `json:"roles"`
	Rows  []gridRow `json:"rows"`
	Note  string    `json:"note"`
}

type gridRow struct {
	Type   string `json:"type"`
	Action string `json:"action"`
	// Cells holds always, never or conditional for each role.
	Cells []string `json:"cells"`
}

func gridOf(ctx context.Context, engine *authz.Engine) grid {
	set := engine.Policy()
	roles := engine.Roles()
	for i, role := range set.Roles {
		roles[i] = role.Name // the declared order usually goes from least to most
	}
	rows := rowsOf(engine)
	g := grid{Roles: first(roles, maxGridRoles)}
	if len(roles) > maxGridRoles || len(rows) > maxGridRows {
		g.Note = fmt.Sprintf("Only the first %d roles and %d actions are shown; usher matrix prints them all.", maxGridRoles, maxGridRows)
	}
	var cost int64
	for _, row := range first(rows, maxGridRows) {
		asked := authz.Request{Action: row.Action, Resource: authz.Resource{Type: row.Type}}
		cost += int64(len(g.Roles)) * analysisCost(set, asked, 0, 0)
		if cost > analysisBudget {
			g.Note = "The grid stops short: " + errTooInvolved.Error()
			break
		}
		for _, role := range g.Roles {
			when, err := engine.Access([]string{role}, row.Action, row.Type)
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return grid{Note: err.Error()}
			}
			row.Cells = append(row.Cells, native.KindOf(when))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// rowsOf stops once there are more rows than the grid shows.
func rowsOf(engine *authz.Engine) (rows []gridRow) {
	types := first(engine.ResourceTypes(), maxChoices)
	if len(types) == 0 {
		types = []string{""}
	}
	for i := 0; i < len(types) && len(rows) <= maxGridRows; i++ {
		for _, action := range engine.Actions(types[i]) {
			rows = append(rows, gridRow{Type: types[i], Action: action})
		}
	}
	return rows
}

func (g grid) has(ref cellRef) bool {
	return slices.Contains(g.Roles, ref.Role) &&
		slices.ContainsFunc(g.Rows, func(row gridRow) bool { return row.Action == ref.Action && row.Type == ref.Type })
}

type cellRef struct {
	Role   string `json:"role"`
	Action string `json:"action"`
	Type   string `json:"type"`
}

// cell is why one cell of the grid is as it is.
type cell struct {
	cellRef
	Access string `json:"access"`
	When   string `json:"when"`
	Tree   []node `json:"tree"`
}

// cellOf explains a cell that the grid has.
func cellOf(ctx context.Context, engine *authz.Engine, ref cellRef) *cell {
	when, _ := engine.Access([]string{ref.Role}, ref.Action, ref.Type) // it gave no error for the grid
	c := &cell{cellRef: ref, Access: native.KindOf(when)}
	if c.Access == "conditional" {
		c.When = clip(when.String(), longestText)
	}
	rules := definitionsOf(engine.Policy())
	e := engine.Explain(ctx, authz.Request{
		Subject: authz.Subject{Roles: []authz.Role{{Name: ref.Role}}}, Action: ref.Action, Resource: authz.Resource{Type: ref.Type},
	})
	for _, policy := range e.Policies {
		for _, rule := range policy.Rules {
			if rule.Resource {
				c.Tree = append(c.Tree, cellRuleNode(rule, rules.of(policy, rule), policy, ref.Role))
			}
		}
	}
	return c
}

func cellRuleNode(rule authz.RuleTrace, def *authz.Rule, policy authz.PolicyTrace, role string) node {
	n := node{Kind: "rule", State: stateSkipped, Label: rule.ID, Effect: rule.Effect, Line: rule.Pos.Line}
	roles := clip(strings.Join(def.Roles, " or "), longestText)
	switch {
	case rule.Disabled:
		n.Detail = "is disabled"
	case !policy.Targeted:
		n.Detail = "is in policy " + policy.ID + ", whose targets do not match"
	case !rule.Role:
		n.Detail = "is only for " + roles
	case rule.Fields != nil && rule.Effect == authz.EffectDeny:
		n.Detail = "only hides fields"
	default:
		n.State, n.Detail = string(rule.Effect), "applies to "+audience(def.Roles, role, roles)
		if def.Tenants != nil {
			n.State, n.Detail = "conditional", n.Detail+", in "+clip(strings.Join(def.Tenants, " and "), longestText)
		}
		if !def.Condition.IsZero() {
			n.State, n.Detail = "conditional", n.Detail+", when "+clip(def.Condition.String(), longestText)
		}
	}
	return n
}

// audience says how a rule with the named roles comes to apply to role.
func audience(named []string, role, listed string) string {
	switch {
	case named == nil:
		return "everyone"
	case slices.Contains(named, "*"):
		return "every role"
	case slices.Contains(named, role):
		return role
	default:
		return listed + ", which " + role + " inherits"
	}
}
