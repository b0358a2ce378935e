package playground

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// longestText bounds each text that is made from a policy, which may repeat its parts.
const longestText = 4000

// The states of a node besides an effect and an outcome.
const stateSkipped = "skipped"

type verdict struct {
	Allowed bool   `json:"allowed"`
	Reason  string `json:"reason"`
	Message string `json:"message"`
	Closest string `json:"closest"`
	// Line is that of the deciding rule, or 0.
	Line int `json:"line"`
}

func verdictOf(e authz.Explanation) verdict {
	v := verdict{Allowed: e.Decision.Allowed, Reason: clip(e.Decision.Reason(), longestText), Message: e.Decision.Message(), Closest: clip(e.Closest, longestText)}
	for _, policy := range e.Policies {
		for _, rule := range policy.Rules {
			if rule.Decided {
				v.Line = rule.Pos.Line
			}
		}
	}
	return v
}

// node is one line of a tree on the page.
type node struct {
	// Kind is subject, policy, rule, condition (a named one), comparison, or empty for plain words.
	Kind     string            `json:"kind"`
	State    string            `json:"state"`
	Label    string            `json:"label"`
	Detail   string            `json:"detail"`
	Values   []authz.PathValue `json:"values"`
	Effect   authz.Effect      `json:"effect"`
	Line     int               `json:"line"`
	Decisive bool              `json:"decisive"`
	Folded   bool              `json:"folded"`
	Children []node            `json:"children"`
}

// definitions finds a traced rule in its policy set.
type definitions map[[2]string]*authz.Rule

func definitionsOf(set authz.PolicySet) definitions {
	rules := definitions{}
	for policy, rule := range set.Rules() {
		rules[[2]string{policy.ID, rule.ID}] = rule
	}
	return rules
}

func (d definitions) of(policy authz.PolicyTrace, rule authz.RuleTrace) *authz.Rule {
	return d[[2]string{policy.ID, rule.ID}]
}

func treeOf(e authz.Explanation, set authz.PolicySet, req authz.Request) []node {
	rules := definitionsOf(set)
	var tree []node
	for _, policy := range e.Policies {
		n := node{Kind: "policy", State: cmp.Or(string(policy.Opinion), stateSkipped), Label: policy.ID, Detail: string(policy.Algorithm)}
		switch {
		case !policy.Targeted:
			n.Detail, n.Folded = "its targets do not match", true
		case policy.Opinion == "":
			n.Detail += ", no opinion"
		}
		for _, rule := range policy.Rules {
			n.Children = append(n.Children, ruleNode(rule, rules.of(policy, rule), e, req))
		}
		tree = append(tree, n)
	}
	return tree
}

func ruleNode(rule authz.RuleTrace, def *authz.Rule, e authz.Explanation, req authz.Request) node {
	n := node{
		Kind: "rule", State: stateSkipped, Label: rule.ID, Detail: "does not match", Effect: rule.Effect,
		Line: rule.Pos.Line, Decisive: rule.Decided, Children: scopeNodes(rule, def, e, req),
	}
	switch {
	case rule.Decided:
		n.State, n.Detail = string(rule.Effect), "matches, and decides"
	case rule.Matched:
		n.State, n.Detail = string(rule.Effect), "matches"
	case rule.Disabled:
		n.Detail = "is disabled"
	case rule.Fields != nil && rule.Effect == authz.EffectDeny:
		n.Detail = "only hides fields"
	}
	if rule.Priority != 0 {
		n.Detail += fmt.Sprintf(" (priority %d)", rule.Priority)
	}
	n.Folded = rule.Disabled || !rule.Resource
	if rule.Condition != nil {
		n.Children = append(n.Children, conditionNode(*rule.Condition))
	}
	return n
}

// scopeNodes show the rule's roles, and any other of its lists that does not match.
func scopeNodes(rule authz.RuleTrace, def *authz.Rule, e authz.Explanation, req authz.Request) []node {
	var nodes []node
	add := func(matches bool, what string, wanted []string, detail string) {
		label := what + " " + strings.Join(wanted, " or ")
		nodes = append(nodes, node{State: fmt.Sprint(matches), Label: clip(label, longestText), Detail: clip(detail, longestText)})
	}
	if def.Roles != nil {
		held := "the subject has " + cmp.Or(strings.Join(rolesThatCount(e), ", "), "no role")
		if e.Tenant != "" {
			held += " in " + e.Tenant
		}
		add(rule.Role, "role", def.Roles, held)
	}
	if !rule.Resource {
		add(false, "resource", def.Resources, "the request is for "+cmp.Or(req.Resource.Type, "none"))
	}
	if def.Tenants != nil {
		add(rule.Tenant, "tenant", def.Tenants, "the request is in "+cmp.Or(e.Tenant, "none"))
	}
	return nodes
}

// conditionNode puts the element that a quantifier's body is about, and the call of a
// named condition, on lines of their own.
func conditionNode(trace authz.CondTrace) node {
	state := string(trace.Result)
	if element := trace.Element; element != "" {
		trace.Element = ""
		return node{State: state, Label: "for " + element, Children: []node{conditionNode(trace)}}
	}
	if call := trace.Name; strings.HasSuffix(call, "()") {
		trace.Name = ""
		return node{Kind: "condition", State: state, Label: call, Children: []node{conditionNode(trace)}}
	}
	n := node{Kind: "comparison", State: state, Label: clip(trace.Text, longestText), Values: trace.Values, Detail: cmp.Or(trace.Error, trace.Name)}
	if trace.Op.IsGroup() {
		n.Kind, n.Label = "", string(trace.Op)+" of"
		if len(trace.Of) == 0 {
			n.Label = fmt.Sprint(trace.Op != cond.OpAny)
		}
	}
	for _, member := range trace.Of {
		n.Children = append(n.Children, conditionNode(member))
	}
	return n
}
