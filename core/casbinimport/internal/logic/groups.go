package logic

import (
	"slices"

	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
)

// All holds when every member does.
func All(members ...*Formula) *Formula {
	members = flatten(OpAll, members)
	for i, member := range members {
		if !member.IsChoice() {
			continue
		}
		if simpler, ok := applyChoice(members, i); ok {
			return All(simpler...)
		}
	}
	return group(OpAll, members, False)
}

// applyChoice uses what one member says of a field's value on the others. It reports
// false if none of them changes.
func applyChoice(members []*Formula, at int) ([]*Formula, bool) {
	choice := members[at]
	isOnField := func(leaf *Formula) bool { return leaf.Op == OpIn && leaf.Field == choice.Field }
	for i, other := range members {
		switch {
		case i == at:
		case isOnField(other):
			left := slices.DeleteFunc(slices.Clone(choice.Set), func(item textset.Item) bool { return other.Set.Has(item.Text) == other.Negated })
			members[at] = In(choice.Field, left)
			return slices.Delete(members, i, i+1), true
		case len(choice.Set) == 1 && other.Has(isOnField):
			members[i] = other.given(choice.Field, choice.Set[0].Text)
			return members, true
		}
	}
	return nil, false
}

// given returns what is left of f when the field has this value.
func (f *Formula) given(field Field, value string) *Formula {
	given := func(member *Formula) *Formula { return member.given(field, value) }
	switch {
	case f.Op == OpAll:
		return All(each(f.Of, given)...)
	case f.Op == OpAny:
		return Any(each(f.Of, given)...)
	case f.Op == OpIn && f.Field == field:
		return Const(f.Set.Has(value) != f.Negated)
	default:
		return f
	}
}

// Any holds when some member does. The sets of one field become one.
func Any(members ...*Formula) *Formula {
	members = flatten(OpAny, members)
	var joined []*Formula
	sets := map[Field][]textset.Set{}
	for _, member := range members {
		if !member.IsIn() || sets[member.Field] == nil {
			joined = append(joined, member)
		}
		if member.IsIn() {
			sets[member.Field] = append(sets[member.Field], member.Set)
		}
	}
	for i, member := range joined {
		if member.IsIn() && len(sets[member.Field]) > 1 {
			joined[i] = In(member.Field, textset.Union(sets[member.Field]...).Reduced())
		}
	}
	return group(OpAny, joined, True)
}

// flatten returns a new list of the members, with groups of the same op opened and without repeats.
func flatten(op Op, members []*Formula) []*Formula {
	var flat []*Formula
	seen := map[string]bool{}
	for _, member := range members {
		for _, part := range member.Members(op) {
			if !seen[part.Key] {
				seen[part.Key] = true
				flat = append(flat, part)
			}
		}
	}
	return flat
}

// group takes the constant that settles the group if it is a member.
func group(op Op, members []*Formula, decisive *Formula) *Formula {
	switch {
	case slices.Contains(members, decisive):
		return decisive
	case len(members) == 0:
		return Const(op == OpAll)
	case len(members) == 1:
		return members[0]
	}
	f := &Formula{Op: op, Of: members}
	keys := make([]string, len(members))
	for i, member := range members {
		keys[i] = member.Key
		f.Size += member.Size
	}
	f.Key = KeyOf(string('0'+rune(op)), keys)
	return f
}
