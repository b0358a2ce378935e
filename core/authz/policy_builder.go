package authz

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
)

// Allow starts a rule that allows the actions. It needs [Rule.To], [Rule.When]
// or [Rule.ToAnyone]. Each builder method returns a changed copy, and mistakes
// are reported when the rule is loaded.
func Allow(actions ...string) Rule { return Rule{Effect: EffectAllow, Actions: extend(nil, actions)} }

// Deny starts a rule that denies the actions: to everyone, unless it is narrowed.
func Deny(actions ...string) Rule { return Rule{Effect: EffectDeny, Actions: extend(nil, actions)} }

// To adds roles, of which the subject must hold one.
func (r Rule) To(roles ...string) Rule {
	r.Roles = extend(r.Roles, roles)
	return r
}

// ToAnyone confirms that the rule is for everyone, whatever their roles.
func (r Rule) ToAnyone() Rule {
	r.Anyone = true
	return r
}

// On adds resource types to which the rule is limited.
func (r Rule) On(resourceTypes ...string) Rule {
	r.Resources = extend(r.Resources, resourceTypes)
	return r
}

// In adds tenants to which the rule is limited.
func (r Rule) In(tenants ...string) Rule {
	r.Tenants = extend(r.Tenants, tenants)
	return r
}

// When adds a condition. If it is called again, both must hold.
func (r Rule) When(c cond.Cond) Rule {
	switch {
	case !r.Condition.IsZero():
		c = cond.All(r.Condition, c)
	case c.IsZero():
		c = cond.All(c) // fails to load, rather than leaving the rule unconditional
	}
	r.Condition = c
	return r
}

// Named sets the rule's ID.
func (r Rule) Named(id string) Rule {
	r.ID = id
	return r
}

// WithPriority sets the rule's priority. The default is 0, and higher wins.
func (r Rule) WithPriority(priority int) Rule {
	r.Priority = priority
	return r
}

// WithFields adds globs that limit the rule to some fields. See [Engine.Fields].
func (r Rule) WithFields(globs ...string) Rule {
	r.Fields = extend(r.Fields, globs)
	return r
}

// WithMessage sets what the client is told when this rule denies.
func (r Rule) WithMessage(message string) Rule {
	r.Message = message
	return r
}

// extend never returns nil, which would mean "any".
func extend(list, more []string) []string {
	if joined := slices.Concat(list, more); joined != nil {
		return joined
	}
	return []string{}
}

// Rules returns a set with one policy, "default", under the [Priority] algorithm.
func Rules(rules ...Rule) PolicySet {
	return PolicySet{Policies: []Policy{{ID: "default", Rules: slices.Clip(rules)}}}
}
