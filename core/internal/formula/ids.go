package formula

import (
	"slices"

	"github.com/usher-authz/usher/core/cond"
)

// withIDListsMerged joins, in place, the members that test one path against lists of
// ids: "x in A or x in B" is x in both together, and so is "x not in A and x not in B".
func withIDListsMerged(members []cond.Cond, op cond.Op) []cond.Cond {
	var places map[string]int // of the first such member, by path
	var more map[int][]any    // the ids of the later ones, by that place
	merged := members[:0]
	for _, member := range members {
		if member.Op != op || !isIDList(member.Value) {
			merged = append(merged, member)
			continue
		}
		if first, isRepeat := places[member.Field]; isRepeat {
			more[first] = append(more[first], member.Value.([]any)...)
			continue
		}
		if places == nil {
			places, more = map[string]int{}, map[int][]any{}
		}
		places[member.Field] = len(merged)
		merged = append(merged, member)
	}
	for place, ids := range more {
		merged[place].Value = union(merged[place].Value.([]any), ids)
	}
	return merged
}

func idTestMergedBy(group cond.Op) cond.Op {
	if group == cond.OpAny {
		return cond.OpIn
	}
	return cond.OpNotIn
}

func isIDList(literal any) bool {
	list, _ := literal.([]any)
	for _, element := range list {
		if _, isID := element.(cond.ID); !isID {
			return false
		}
	}
	return len(list) > 0
}

// union returns the ids of both lists, sorted and once each.
func union(a, b []any) []any {
	ids := make([]cond.ID, 0, len(a)+len(b))
	for _, id := range slices.Concat(a, b) {
		ids = append(ids, id.(cond.ID))
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	list := make([]any, len(ids))
	for i, id := range ids {
		list[i] = id
	}
	return list
}
