package access

import (
	"iter"
	"slices"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/logic"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// Cell is what one policy set says of an action on a resource type.
type Cell struct {
	Policy       *Policy
	Action, Type Name
	// Undeclared says that the schema lacks the pair, which is therefore denied.
	Undeclared bool
	// Rules are the enabled rules that cover the pair, in order.
	Rules []Rule

	// readsOpenName says that a condition may tell apart the names that the cell stands for.
	readsOpenName bool
}

// owned is a rule with the number of the policy set that it came from.
type owned struct {
	Rule
	owner int
}

// Cells covers every action on every type. For each pair it yields one cell for
// each of the policies. Pairs that every policy's schema refuses are left out.
func Cells(policies ...*Policy) iter.Seq[[]Cell] { return Split{}.Cells(policies...) }

// Split holds names and patterns that tell cells apart, besides those of the rules.
type Split struct{ Actions, Types []string }

// Cells is [Cells], where each cell lies wholly inside or outside each of the patterns.
func (s Split) Cells(policies ...*Policy) iter.Seq[[]Cell] {
	var rules []owned
	actions := newPatterns(false)
	if s.Actions != nil {
		actions.add(s.Actions, targetsOnly)
	}
	declared := map[string][]string{} // the types that the schemas give each action
	for owner, p := range policies {
		for _, rule := range p.Rules {
			actions.add(rule.Actions, len(rules))
			if targets := rule.Policy.Targets.Actions; targets != nil {
				actions.add(targets, targetsOnly)
			}
			actions.pinTested(rule.Condition, "action")
			rules = append(rules, owned{rule, owner})
		}
		if p.HasTypes() {
			for name, resourceType := range p.Set.Schema.Resources {
				for _, action := range resourceType.Actions {
					actions.pinned[action] = true
					declared[action] = append(declared[action], name)
				}
			}
		}
	}
	return func(yield func([]Cell) bool) {
		for _, action := range actions.classes() {
			covering := pick(rules, actions.usersOf(action.Text), func(t authz.Targets) bool {
				return authz.Targets{Actions: t.Actions}.Covers(action.Text, "")
			})
			types := typesOf(covering, declared[action.Text])
			if s.Types != nil {
				types.add(s.Types, targetsOnly)
			}
			for _, name := range types.classes() {
				inCell := pick(covering, types.usersOf(name.Text), func(t authz.Targets) bool { return t.Covers(action.Text, name.Text) })
				cells := cellsOf(policies, action, name, inCell)
				if slices.ContainsFunc(cells, func(c Cell) bool { return !c.Undeclared }) && !yield(cells) {
					return
				}
			}
		}
	}
}

// targetsOnly is the number of a list that tells names apart but selects no rule.
const targetsOnly = -1

func pick(rules []owned, numbers []int, targeted func(authz.Targets) bool) (picked []owned) {
	for _, number := range numbers {
		if number != targetsOnly && targeted(rules[number].Policy.Targets) {
			picked = append(picked, rules[number])
		}
	}
	return picked
}

func typesOf(rules []owned, declared []string) *patterns {
	types, read := newPatterns(true), false
	for i, rule := range rules {
		types.add(rule.Resources, i)
		types.add(rule.Policy.Targets.Resources, targetsOnly)
		readHere := types.pinTested(rule.Condition, "resource.type")
		read = read || readHere
	}
	for _, name := range declared {
		types.pinned[name] = true
	}
	// A condition can tell a type from those below it.
	for pattern := range types.users {
		if read && !strings.Contains(pattern, "*") {
			types.pinned[pattern] = true
		}
	}
	return types
}

// pinTested pins the names that c tests path for, and reports whether c reads it.
func (p *patterns) pinTested(c cond.Cond, path string) (reads bool) {
	for leaf := range c.DeepLeaves() {
		reads = reads || logic.Reads(leaf, path)
		for _, name := range logic.Names(leaf, path) {
			p.pinned[name] = true
		}
	}
	return reads
}

func cellsOf(policies []*Policy, action, resourceType Name, rules []owned) []Cell {
	cells := make([]Cell, len(policies))
	for i, p := range policies {
		undeclared := p.HasTypes() && p.engine.Knows(action.Text, resourceType.Text) != nil
		cells[i] = Cell{Policy: p, Action: action, Type: resourceType, Undeclared: undeclared}
	}
	for _, rule := range rules {
		if cell := &cells[rule.owner]; !cell.Undeclared {
			cell.Rules = append(cell.Rules, rule.Rule)
		}
	}
	for i, cell := range cells {
		cells[i].readsOpenName = cell.Compares(cell.mayDifferByName)
	}
	return cells
}

// CustomAlgorithm returns the name of an algorithm in the cell that is not built
// in, or "". Formulas say nothing of such a cell.
func (c Cell) CustomAlgorithm() authz.Algorithm {
	for _, rule := range c.Rules {
		if c.Policy.isCustom(rule.Policy) {
			return rule.Policy.Algorithm
		}
	}
	return ""
}

// MayAllow reports whether the default or a rule is for allowing in the cell. If not,
// nobody has access there.
func (c Cell) MayAllow() bool {
	allows := func(r Rule) bool { return r.Effect == authz.EffectAllow && !r.FieldsOnly() }
	return !c.Undeclared && (c.Policy.Set.Default == authz.EffectAllow || slices.ContainsFunc(c.Rules, allows))
}

// Compares reports whether a rule of the cell has a comparison that passes test.
func (c Cell) Compares(test func(leaf cond.Cond) bool) bool {
	for _, rule := range c.Rules {
		for leaf := range rule.Condition.DeepLeaves() {
			if test(leaf) {
				return true
			}
		}
	}
	return false
}
