package authz

import (
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/pattern"
)

// Effect is what a rule does when it matches.
type Effect string

// The two effects.
const (
	EffectAllow Effect = "allow"
	EffectDeny  Effect = "deny"
)

// Algorithm says how matching rules, or the opinions of policies, become one.
type Algorithm string

// The built-in algorithms. The names "highest-priority", "all-must-allow" and
// "any-allow" are accepted for Priority, DenyOverrides and AllowOverrides.
const (
	Priority          Algorithm = "priority"            // the highest priority wins; deny wins a tie
	DenyOverrides     Algorithm = "deny-overrides"      // deny if any denies, else allow
	AllowOverrides    Algorithm = "allow-overrides"     // allow if any allows, else deny
	FirstMatch        Algorithm = "first-match"         // the first in list order
	LastMatch         Algorithm = "last-match"          // the last in list order
	OnlyOneApplicable Algorithm = "only-one-applicable" // the only one; deny if there are several
)

// Canonical returns the constant that an alternative name stands for, and
// [Priority] for the empty name. Any other name is returned as it is.
func (a Algorithm) Canonical() Algorithm {
	if builtIn := algorithm.Named(a); builtIn != nil {
		return Algorithm(builtIn.Name)
	}
	return a
}

// PolicySet is everything that an [Engine] decides by. The zero value denies
// every request.
type PolicySet struct {
	// Default applies when no policy has an opinion. Empty means deny.
	Default Effect
	// Combine joins the opinions of the policies: [DenyOverrides] (also when
	// empty), [AllowOverrides] or [FirstMatch].
	Combine Algorithm
	// Roles declares the roles. If it is not nil, rules may name only these.
	Roles []RoleDef
	// Schema, if set, declares what rules and requests may name.
	Schema   *Schema
	Policies []Policy

	// Conditions are named once, and called from rules.
	Conditions []ConditionDef
	// Parents gives, for a resource type, each type that it lies in, and the attribute
	// that holds the id of that one or a list of ids: Parents["issue"]["project"] is
	// "projectId". A type with no entry has that of the nearest type above it by dots.
	// Nothing is transitive, so list each ancestor on which roles are held.
	Parents map[string]map[string]string
	// Scopes gives the actions or patterns that each scope of a [Delegation] covers. If
	// it is nil, a scope is itself read as an action or a pattern.
	Scopes map[string][]string

	// Revision labels the set in decisions and audit records. If it is empty,
	// the engine uses a hash of the content. It is not part of a policy file.
	Revision string
	// Pos is where a file set Default, or else where the document starts.
	Pos Position
}

// RoleDef declares a role. Whoever holds it also holds the roles that it
// inherits, with their allows and their denies.
type RoleDef struct {
	Name        string
	Description string
	Inherits    []string
	Pos         Position
	// Customizable offers the role as the base of tenants' own roles. See [CustomRole].
	Customizable bool
}

// Policy is a list of rules with one algorithm. It allows, denies, or has no
// opinion.
type Policy struct {
	// ID is unique in the set. If it is empty, the engine assigns "policy-N".
	ID          string
	Name        string
	Description string
	// Version is the author's own label; the engine does not read it.
	Version string
	// Algorithm picks among the matching rules. Empty means [Priority].
	Algorithm Algorithm
	// OtherwiseDeny makes the policy deny, rather than have no opinion, when no
	// rule matches but an enabled one covers the action and the resource.
	OtherwiseDeny bool
	// Lenient makes a missing key read as null instead of failing.
	Lenient bool
	Targets Targets
	Rules   []Rule
	Pos     Position
}

// Targets limit the requests on which a policy has an opinion. Each list
// matches as a rule's does: nil is no limit, and empty is an error.
type Targets struct {
	Actions   []string
	Resources []string
	Roles     []string
}

// Rule allows or denies actions. Write one as a literal, or start from [Allow]
// or [Deny]. In its lists nil means "any", and an empty list is an error, so a
// list that came out empty by accident never widens a rule.
type Rule struct {
	// ID is unique in its policy. If it is empty, the engine assigns "rule-N".
	ID          string
	Description string
	Effect      Effect

	// Roles are the roles of which the subject must hold one. "*" is any known
	// role that is held in the request's tenant.
	Roles []string
	// Anyone confirms that an allow rule with neither Roles nor a Condition is
	// meant for everyone.
	Anyone bool
	// Actions are names or patterns such as "invoice:*". They are required.
	Actions []string
	// Resources are resource types or patterns. Each also covers what lies
	// below it by dots.
	Resources []string
	Tenants   []string
	Condition cond.Cond
	Priority  int

	// Fields are globs, such as "*" and "!salary", that limit the rule to some
	// fields of the resource. A deny rule with Fields hides them and does not
	// deny the action. See [Engine.Fields].
	Fields []string
	// Message is shown to the client when this rule denies.
	Message  string
	Tags     []string
	Disabled bool
	Pos      Position
}

// Covers reports whether the rule's Actions and Resources match, whatever its
// roles, tenants and condition. A malformed pattern matches nothing.
func (r Rule) Covers(action, resourceType string) bool {
	return r.Actions != nil && Targets{Actions: r.Actions, Resources: r.Resources}.Covers(action, resourceType)
}

// Covers reports whether Actions and Resources match, whatever the Roles.
func (t Targets) Covers(action, resourceType string) bool {
	return pattern.AnyAction(t.Actions, action) && pattern.AnyResource(t.Resources, resourceType)
}

// Position is a place in a policy file. Lines and columns count from 1; the
// zero Position means that the value was not read from a file.
type Position struct {
	File         string
	Line, Column int
}

// String returns "file:line:column", without the parts that are not known.
func (p Position) String() string {
	var parts []string
	if p.File != "" {
		parts = append(parts, p.File)
	}
	if p.Line > 0 {
		parts = append(parts, strconv.Itoa(p.Line))
	}
	if p.Line > 0 && p.Column > 0 {
		parts = append(parts, strconv.Itoa(p.Column))
	}
	return strings.Join(parts, ":")
}
