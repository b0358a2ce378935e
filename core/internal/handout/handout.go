// Package handout says whether a giver holds all that a change of roles would give to
// someone else. It compares rules, and evaluates no condition. Where it cannot show
// that the giver holds as much, it says no.
//
// It works in one place: a tenant, or a resource in one. The caller passes the rules
// that hold there, and what each person holds there.
package handout

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/roles"
)

// Rule is an enabled rule, or a stand-in for "otherwise: deny".
type Rule struct {
	// Name is how a message calls it.
	Name string
	// Policy is the place of its policy in the set, and Rank its own in that policy.
	Policy, Rank int
	// IsOrdered says that in its policy the first match decides. Elsewhere any rule may
	// both give and take away, as a second allow does under only-one-applicable.
	IsOrdered bool
	Allows    bool
	// IsOtherwise marks a stand-in.
	IsOtherwise bool

	Scope          Scope
	Roles, Targets *roles.Wanted
	When           *condition.Node
	Fields         []string
	// InSomeTenants says that the rule holds in only a part of the place.
	InSomeTenants bool
}

// Scope is some actions on some types. Both lists hold patterns, as [pattern.Meet] takes them.
type Scope struct{ Actions, Types []string }

// Everything is every action on every type.
var Everything = Scope{Actions: []string{"*"}, Types: []string{"*"}}

// Meet returns what lies in both scopes.
func (s Scope) Meet(other Scope) Scope {
	return Scope{Actions: pattern.MeetAll(s.Actions, other.Actions), Types: pattern.MeetAll(s.Types, other.Types)}
}

// Right is one action on one type. Either may be a pattern.
type Right struct{ Action, Type string }

func (r Right) String() string {
	if r.Type == "*" {
		return fmt.Sprintf("%q", r.Action)
	}
	return fmt.Sprintf("%q on %q", r.Action, r.Type)
}

func (s Scope) includes(r Right) bool {
	return pattern.AnyIncludes(s.Actions, r.Action) && pattern.AnyIncludes(s.Types, r.Type)
}

func (s Scope) touches(r Right) bool {
	return pattern.AnyMeets(s.Actions, r.Action) && pattern.AnyMeets(s.Types, r.Type)
}

// Place is where a change takes effect, and what the giver holds there.
type Place struct {
	Rules          []*Rule
	Join           algorithm.Join
	AllowByDefault bool
	// Rights lists the rights in a scope.
	Rights func(Scope) []Right
	// Giver returns what the giver holds for an action or a pattern.
	Giver func(action string) *Holder
	// Delegated reports whether the giver's delegation covers an action or a pattern.
	Delegated func(action string) bool
}

// CheckGift returns why the giver may not give someone what gift holds, within a scope.
func (p *Place) CheckGift(gift *Holder, within Scope) error {
	nobody := new(Holder)
	for _, r := range p.Rules {
		if r.favours(nobody, gift) {
			continue // the gift adds nothing here
		}
		if err := p.checkRule(r, gift, within); err != nil {
			return err
		}
	}
	return nil
}

// CheckOverruling is CheckGift for only those rules by which gift may overrule something that
// holds back one of the hindered.
func (p *Place) CheckOverruling(gift *Holder, hindered []*Holder, within Scope) error {
	nobody := new(Holder)
	for _, obstacle := range p.Rules {
		holdsBack := func(h *Holder) bool { return !obstacle.favours(h, nobody) }
		if !slices.ContainsFunc(hindered, holdsBack) {
			continue
		}
		for _, r := range p.Rules {
			if !p.mayOverrule(r, obstacle) || r.favours(nobody, gift) {
				continue
			}
			if err := p.checkRule(r, gift, within.Meet(obstacle.Scope)); err != nil {
				return fmt.Errorf("%s may no longer hold someone back, and %w", obstacle.Name, err)
			}
		}
	}
	return nil
}

// mayOverrule reports whether doing better under r may undo what obstacle does. An allow is
// an obstacle to those who miss it, and any other allow makes up for that.
func (p *Place) mayOverrule(r, obstacle *Rule) bool {
	if r == obstacle || !r.IsOrdered {
		return true
	}
	return r.Allows && (obstacle.mayAllow() || !p.comesBefore(obstacle, r))
}

// CheckRemoval returns why the giver may not take away what taken holds, from someone who
// then holds left. Where taken was in the way, that person comes to have all that left gives.
func (p *Place) CheckRemoval(taken, left *Holder, within Scope) error {
	nobody := new(Holder)
	for _, obstacle := range p.Rules {
		if obstacle.favours(taken, nobody) || obstacle.favours(taken, left) {
			continue // it was not in the way, or it stays there
		}
		if err := p.CheckAllOf(left, within.Meet(obstacle.Scope)); err != nil {
			return fmt.Errorf("%s would no longer hold someone back, and %w", obstacle.Name, err)
		}
	}
	return nil
}

// CheckAllOf returns why the giver lacks something that holder may do within a scope.
func (p *Place) CheckAllOf(holder *Holder, within Scope) error {
	for _, r := range p.Rules {
		if !r.mayAllow() || !r.mayApplyTo(holder) {
			continue
		}
		if err := p.checkRule(r, holder, within); err != nil {
			return err
		}
	}
	if !p.AllowByDefault {
		return nil
	}
	return p.checkRule(byDefault, holder, within)
}

// byDefault stands for "default: allow". Every deny comes before it.
var byDefault = &Rule{
	Name: "the default", IsOrdered: true, Allows: true,
	Scope: Everything, Roles: &roles.Everyone, Targets: &roles.Everyone,
}

func (p *Place) checkRule(r *Rule, receiver *Holder, within Scope) error {
	for _, right := range p.Rights(r.Scope.Meet(within)) {
		if !p.Delegated(right.Action) {
			return fmt.Errorf("%s gives %v, which is outside the scopes of the subject's delegation", r.Name, right)
		}
		c := claim{Place: p, rule: r, right: right, giver: p.Giver(right.Action), receiver: receiver}
		if err := c.check(); err != nil {
			return err
		}
	}
	return nil
}

// claim is that the giver has a right wherever a rule gives it to the receiver.
type claim struct {
	*Place
	rule            *Rule
	right           Right
	giver, receiver *Holder
}

// check looks for a rule by which the giver has the right, with nothing in the way of it.
func (c *claim) check() error {
	var inTheWay *Rule
	if c.rule.favours(c.giver, c.receiver) {
		inTheWay = c.obstacleTo(c.rule)
		if inTheWay == nil {
			return nil
		}
	}
	for _, own := range c.Rules {
		if !c.standsIn(own) {
			continue
		}
		inTheWay = c.obstacleTo(own)
		if inTheWay == nil {
			return nil
		}
	}
	if inTheWay != nil {
		return fmt.Errorf("%s gives %v, which %s may deny to the subject", c.rule.Name, c.right, inTheWay.Name)
	}
	return fmt.Errorf("%s gives %v, which the subject does not have", c.rule.Name, c.right)
}

// standsIn reports whether own matches for the giver wherever the claim's rule does for
// the receiver.
func (c *claim) standsIn(own *Rule) bool {
	theirs := c.rule
	if !own.Allows || !own.IsOrdered || !theirs.IsOrdered || own.InSomeTenants || !own.mustApplyTo(c.giver) {
		return false
	}
	hasSameCondition := theirs.Allows && own.When == theirs.When && c.giver.doesAsWell(c.receiver, own.When, true)
	hasSameFields := theirs.Allows && slices.Equal(own.Fields, theirs.Fields)
	return (own.When == nil || hasSameCondition) && (own.Fields == nil || hasSameFields) && own.Scope.includes(c.right)
}

// obstacleTo returns a rule that may keep own from deciding for the giver, and that would
// not keep the claim's rule from deciding for the receiver. It returns nil if there is none.
func (c *claim) obstacleTo(own *Rule) *Rule {
	laterRulesMatter := own.Fields != nil && c.mayOpenOtherFields()
	for _, r := range c.Rules {
		isBefore := c.comesBefore(r, own)
		if r == own || (!isBefore && !laterRulesMatter) || !c.mayHurtGiver(r, own) {
			continue
		}
		hurtsBoth := r.favours(c.giver, c.receiver) && (!isBefore || c.comesBefore(r, c.rule))
		if !hurtsBoth && r.Scope.touches(c.right) {
			return r
		}
	}
	return nil
}

// mayOpenOtherFields reports whether an allow with fields can give fields that it does not
// cover. It can if it overrules what denied the action, and would not deny those fields.
// The rules after it then decide them.
func (c *claim) mayOpenOtherFields() bool {
	return slices.ContainsFunc(c.Rules, func(r *Rule) bool {
		return r.Fields != nil && (r.IsOtherwise || !r.IsOrdered) && r.Scope.touches(c.right)
	})
}

func (c *claim) mayHurtGiver(r, own *Rule) bool {
	if r.mayDeny() {
		return r.mayApplyTo(c.giver)
	}
	// An allow that the giver misses, where others would not, may leave it to a deny.
	ownDecidesThatPolicy := own != byDefault && own.Allows && own.Policy == r.Policy
	return !ownDecidesThatPolicy && !r.favours(c.giver, new(Holder))
}

// comesBefore reports whether a denial by r stands when other allows.
func (p *Place) comesBefore(r, other *Rule) bool {
	switch {
	case other == byDefault || !other.Allows || !other.IsOrdered:
		return true // other does not allow by itself, so anything may decide
	case r.Policy == other.Policy:
		return r.Rank < other.Rank
	case p.Join.AllowIsFinal && p.Join.DenyIsFinal:
		return r.Policy < other.Policy
	default:
		return p.Join.DenyIsFinal
	}
}
