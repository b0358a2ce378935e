package authz

import (
	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/catalog"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/glob"
	"github.com/usher-authz/usher/core/internal/index"
	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// version is one compiled policy set. Nothing in it changes once it is installed.
type version struct {
	*common
	// rules holds every enabled rule in order of rank: by policy, and within a
	// policy in the order in which its algorithm tries the rules.
	rules *index.Index[candidate]
	roles *roles.Table
	// declared holds the sorted types that the schema gives each action. It is nil
	// if the schema declares no resources.
	declared       *index.Table[[]string]
	join           algorithm.Join
	allowByDefault bool
	readsPaths     bool

	parents parents.Table
	// scopes holds the names of the scopes by action. It is nil if the set has none.
	scopes *index.Index[string]
	// bases holds the roles that custom roles may narrow. It is nil if there are none.
	bases map[string]func() offer

	set        PolicySet
	revision   string
	generation uint64
	policies   []policy
	// noRule stands in a Decision that no rule made, and leads it to the revision.
	noRule   rule
	snapshot *Engine
	// forPaths is this version with readsPaths set; see decide_paths.go.
	forPaths *version
	// catalog is worked out on first use, since most engines never need it.
	catalog func() *catalog.Catalog
}

// policy is a compiled [Policy].
type policy struct {
	version     *version
	def         *Policy
	choice      algorithm.Choice
	combiner    Combiner // set for algorithm.Custom
	hasTargets  bool
	targetRoles roles.Wanted
	rules       []rule // in list order, disabled ones too
}

// rule is a compiled [Rule].
type rule struct {
	policy  *policy
	def     *Rule // nil in version.noRule
	roles   roles.Wanted
	when    *condition.Node // nil: always
	types   *index.Types    // nil unless def has a long list of resources
	tenants []string        // sorted; nil: all of them
	fields  *glob.List      // nil: all of them
	allows  bool
	// isOtherwise marks a stand-in for "otherwise: deny". It ranks last in its policy,
	// and denies everyone wherever def covers the action and the resource.
	isOtherwise bool
	// isFieldsOnly marks a rule that has no say on the action itself.
	isFieldsOnly bool
}

func (r *rule) holdsIn(tenant string) bool { return r.tenants == nil || sorted.Has(r.tenants, tenant) }

func (r *rule) covers(resourceType string) bool {
	if r.types != nil {
		return r.types.Covers(resourceType)
	}
	return pattern.AnyResource(r.def.Resources, resourceType)
}

// candidate is a rule as the index holds it. What most checks need is copied here,
// to save them the cache miss of reading the rule.
type candidate struct {
	rule *rule
	when *condition.Node
	// resource is the rule's only resource type, or "" if it has no such limit.
	resource string
	// isSimple says that the role mask, the action and resource are the rule's whole scope.
	isSimple bool
	// isFinal says that a match settles the request, whatever other rules say.
	isFinal bool
	allows  bool
}

// isSimplyFor reports whether the candidate is in scope for the type with no look at its
// rule. If it is false, the rule may still be.
func (c *candidate) isSimplyFor(resourceType string) bool {
	return c.isSimple && (c.resource == "" || c.resource == resourceType)
}

type entry = index.Entry[candidate]

// isFinal reports whether one policy's opinion makes those of later policies irrelevant.
func (v *version) isFinal(allows bool) bool { return len(v.policies) == 1 || v.join.IsFinal(!allows) }

// refusal returns a denial that no rule made.
func (v *version) refusal(cause Cause, err error) Decision {
	return Decision{cause: cause, by: &v.noRule, err: err}
}
