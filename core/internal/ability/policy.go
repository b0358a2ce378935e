package ability

import (
	"cmp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/document"
)

// labels are what notes, or the same keys in JSON, say about an item.
type labels struct {
	id, name, description string
	tags                  []string
	priority              *int
	disabled              bool
}

// policy is an Ability policy, which becomes one Usher rule.
type policy struct {
	labels
	pos    authz.Position
	effect authz.Effect
	action string
	// mode joins the ordinary groups. It is empty if the policy has no "if".
	mode   cond.Op
	groups []group
}

type group struct {
	labels
	pos    authz.Position
	mode   cond.Op
	except bool
	rules  []rule
}

// rule is an Ability rule: one comparison, or a constant.
type rule struct {
	cond.Cond
	pos      authz.Position
	disabled bool
}

// fault is why a policy cannot be read.
type fault struct {
	pos     authz.Position
	message string
}

func (b *builder) add(p policy) *fault {
	condition, err := b.condition(p)
	if err != nil {
		return err
	}
	r := authz.Rule{
		Description: p.description, Effect: p.effect, Actions: []string{p.action}, Condition: condition,
		Anyone: p.effect == authz.EffectAllow && condition.IsZero(), Priority: defaultPriority,
		Tags: p.tags, Disabled: p.disabled, Pos: p.pos,
	}
	if p.priority != nil {
		r.Priority = *p.priority
		b.defaultMatters = b.defaultMatters || (r.Priority <= 0 && r.Priority != defaultPriority)
	}
	id := p.id
	if id == "" && document.NameFault(p.name) == "" {
		id = p.name
	}
	r.ID = b.claimID(cmp.Or(id, string(p.effect)+"-"+strings.ReplaceAll(p.action, "*", "any")))
	if p.id != "" && r.ID != p.id {
		b.warn(p.pos, repeatedID)
	}
	if p.name != "" && p.name != id {
		r.Description = strings.TrimSuffix(p.name+": "+p.description, ": ")
	}
	b.rules = append(b.rules, r)
	return nil
}

// condition joins the groups. It is the zero Cond if the policy always matches.
func (b *builder) condition(p policy) (cond.Cond, *fault) {
	if p.mode == "" {
		b.warn(p.pos, noCondition)
		return cond.Cond{}, nil
	}
	var ordinary, exceptions []cond.Cond
	skipped := false
	for _, g := range p.groups {
		if g.disabled {
			b.warn(g.pos, disabledLeftOut)
			skipped = skipped || !g.except
			continue
		}
		c, ok := b.groupCondition(g)
		switch {
		case !ok && !p.disabled:
			return cond.Cond{}, &fault{g.pos, "every rule of this group is disabled, so it would always hold; disable the group or the policy instead"}
		case g.except:
			exceptions = append(exceptions, c)
		default:
			ordinary = append(ordinary, c)
		}
	}
	switch {
	case ordinary == nil && (p.mode == cond.OpAny || len(p.groups) == 0):
		b.warn(p.pos, neverMatches)
		return cond.Any(), nil
	case ordinary == nil && p.disabled && skipped:
		return cond.Any(), nil
	case ordinary == nil && (skipped || exceptions == nil) && !p.disabled:
		return cond.Cond{}, &fault{p.pos, "every group of this policy is disabled, so it would always match; disable the policy instead"}
	}
	c := join(p.mode, ordinary)
	if exceptions != nil {
		c = join(cond.OpAll, []cond.Cond{c, cond.None(flatten(cond.OpAny, exceptions)...)})
	}
	if c.Op == cond.OpAll && len(c.Of) == 0 && c.Name == "" {
		return cond.Cond{}, nil
	}
	return c, nil
}

// groupCondition is not ok for an "all" whose rules are all disabled, which the
// library takes for true. The condition is then false.
func (b *builder) groupCondition(g group) (c cond.Cond, ok bool) {
	var members []cond.Cond
	for _, r := range g.rules {
		if r.disabled {
			b.warn(r.pos, disabledLeftOut)
		} else {
			members = append(members, r.Cond)
		}
	}
	if len(g.rules) == 0 {
		b.warn(g.pos, emptyGroup)
	}
	if members == nil {
		return cond.Any().Named(g.name), g.mode == cond.OpAny || len(g.rules) == 0
	}
	if g.name != "" {
		return cond.Cond{Op: g.mode, Name: g.name, Of: flatten(g.mode, members)}, true
	}
	return join(g.mode, members), true
}

// join makes a group with no needless nesting.
func join(mode cond.Op, members []cond.Cond) cond.Cond {
	members = flatten(mode, members)
	if len(members) == 1 {
		return members[0]
	}
	return cond.Cond{Op: mode, Of: members}
}

func flatten(mode cond.Op, members []cond.Cond) []cond.Cond {
	var flat []cond.Cond
	for _, member := range members {
		if member.Op == mode && member.Name == "" {
			flat = append(flat, member.Of...)
		} else {
			flat = append(flat, member)
		}
	}
	return slices.Clip(flat)
}
