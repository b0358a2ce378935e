package authz

import (
	"context"

	"github.com/usher-authz/usher/core/cond"
)

// Explanation shows how a decision was made. It prints as text, and marshals as
// JSON. It names rules and, by default, values: keep it from clients.
type Explanation struct {
	Decision Decision `json:"decision"`
	// Closest says, for a denial, what kept the nearest allow rule from allowing.
	Closest  string `json:"closest,omitempty"`
	Revision string `json:"revision"`
	// Tenant is the tenant of the decision, and Roles are those that count in it.
	Tenant   string        `json:"tenant,omitempty"`
	Roles    []string      `json:"roles"`
	Policies []PolicyTrace `json:"policies"`
	// Assignments say more of the roles that are on the request's resource or on one that
	// it lies in, that came through a group, or that are custom.
	Assignments []AssignmentTrace `json:"assignments,omitempty"`
	// Delegation is the subject's, if it has a valid one.
	Delegation *Delegation `json:"delegation,omitempty"`
}

// AssignmentTrace is one role of the subject in an [Explanation].
type AssignmentTrace struct {
	Role string `json:"role"`
	// Resource is zero for a role that is held across the tenant.
	Resource ResourceRef `json:"resource,omitzero"`
	// Groups are those through which the role came.
	Groups []string `json:"groups,omitempty"`
	// Base is set for a custom role.
	Base string `json:"base,omitempty"`
	// Listed says whether the custom role lists the request's action.
	Listed bool `json:"listed,omitempty"`
}

// PolicyTrace is one policy in an [Explanation].
type PolicyTrace struct {
	ID        string    `json:"id"`
	Name      string    `json:"name,omitempty"`
	Algorithm Algorithm `json:"algorithm"`
	// Targeted says that the policy's targets match, or that it has none.
	Targeted bool `json:"targeted"`
	// Opinion is empty if the policy has none.
	Opinion Effect      `json:"opinion,omitempty"`
	Rules   []RuleTrace `json:"rules"`
}

// RuleTrace is one rule in an [Explanation].
type RuleTrace struct {
	ID          string   `json:"id"`
	Description string   `json:"description,omitempty"`
	Effect      Effect   `json:"effect"`
	Priority    int      `json:"priority,omitempty"`
	Disabled    bool     `json:"disabled,omitempty"`
	Fields      []string `json:"fields,omitempty"`
	Pos         Position `json:"-"`
	// Role, Action, Resource and Tenant say which of the rule's lists match.
	Role     bool `json:"role"`
	Action   bool `json:"action"`
	Resource bool `json:"resource"`
	Tenant   bool `json:"tenant"`
	// Condition is nil if the rule has none, or if it was not reached.
	Condition *CondTrace `json:"condition,omitempty"`
	// Matched says that the rule counts towards its policy's opinion, and Decided
	// that it is the deciding rule.
	Matched bool `json:"matched"`
	Decided bool `json:"decided"`
}

// CondTrace is a group, a comparison, a quantifier or a call in an [Explanation]. A named
// condition is shown in full, with its call as the Name.
type CondTrace struct {
	Op   cond.Op `json:"op"`
	Name string  `json:"name,omitempty"`
	// Text is the text form of anything but a group.
	Text   string  `json:"text,omitempty"`
	Result Outcome `json:"result"`
	// Values holds what the comparison read.
	Values []PathValue `json:"values,omitempty"`
	// Error says why a comparison or a call failed.
	Error string `json:"error,omitempty"`
	// Of holds the members of a group. For a quantifier it holds the body, once for each
	// of the first few elements that gave the Result.
	Of []CondTrace `json:"of,omitempty"`
	// Element is set on such a body. It is the element's path, as in resource.shares.0.
	Element string `json:"element,omitempty"`
}

// PathValue is what a path held.
type PathValue struct {
	Path string `json:"path"`
	// Value is a literal in text form, cut short if it is long, or a remark in
	// parentheses such as (missing).
	Value string `json:"value"`
}

// Outcome is how a condition came out.
type Outcome string

// The outcomes.
const (
	OutcomeTrue   Outcome = "true"
	OutcomeFalse  Outcome = "false"
	OutcomeFailed Outcome = "failed"
)

// ExplainOption changes what [Engine.Explain] shows.
type ExplainOption func(*explainer)

// WithoutValues leaves out the request's attribute values.
func WithoutValues() ExplainOption { return func(x *explainer) { x.hideValues = true } }

// WithAllRules also shows the rules, and the policies, for other actions.
func WithAllRules() ExplainOption { return func(x *explainer) { x.allRules = true } }

// Explain decides req as [Engine.Check] does, and shows why. To show the whole
// tree it also evaluates the conditions that a check would have skipped, Go
// conditions included. It reads every rule, and tells no hook.
func (e *Engine) Explain(ctx context.Context, req Request, opts ...ExplainOption) Explanation {
	x := explainer{question: e.version().ask(ctx, &req), kept: newOutcomes()}
	for _, opt := range opts {
		opt(&x)
	}
	return x.explain()
}
