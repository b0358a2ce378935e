package importer

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

const (
	duckCycle = "this role inherits in a cycle, which Usher refuses: the roles in it share their permissions and targets instead, " +
		"but subject.roles holds only the one that the subject has, so check conditions on it"
	// maxCycle bounds the roles of one cycle, each of which is named in all their rules.
	maxCycle = 100
)

// breakCycles removes the links inside each cycle of roles, and gives each of
// its roles all the links that lead out of it.
func (d *duck) breakCycles() {
	defs := d.roles.defs
	d.roles.cycles = map[string][]string{}
	for _, cycle := range components(defs) {
		if len(cycle) > maxCycle {
			d.errorf(defs[cycle[0]].Pos, "more than the limit of %d roles inherit in one cycle", maxCycle)
			continue
		}
		var names, parents []string
		for _, i := range cycle {
			names, parents = append(names, defs[i].Name), append(parents, defs[i].Inherits...)
		}
		parents = slices.DeleteFunc(parents, func(parent string) bool { return slices.Contains(names, parent) })
		if len(cycle) > 1 {
			d.warn(defs[cycle[0]].Pos, duckCycle)
			parents = slices.Compact(slices.Sorted(slices.Values(parents)))
		}
		for _, i := range cycle {
			defs[i].Inherits = nil
			if len(parents) > 0 {
				defs[i].Inherits = parents
				d.spell(defs[i].Pos, parents...)
			}
			d.roles.cycles[defs[i].Name] = names
		}
	}
}

// withCycle returns the role, and those that share a cycle with it.
func (d *duck) withCycle(role string) []string {
	if names, ok := d.roles.cycles[role]; ok {
		return names
	}
	return []string{role}
}

// components groups the places in defs of the roles that all reach one another,
// by Tarjan's algorithm. A role that is in no cycle is a group of one.
func components(defs []authz.RoleDef) (groups [][]int) {
	places := map[string]int{}
	for i, def := range defs {
		places[def.Name] = i
	}
	// low is 0 for a role not yet seen, and above any depth for one that has its group.
	low, grouped := make([]int, len(defs)), len(defs)+1
	var stack []int
	var visit func(i int)
	visit = func(i int) {
		stack = append(stack, i)
		depth := len(stack)
		low[i] = depth
		for _, parent := range defs[i].Inherits {
			if j, defined := places[parent]; defined {
				if low[j] == 0 {
					visit(j)
				}
				low[i] = min(low[i], low[j])
			}
		}
		if low[i] == depth {
			groups, stack = append(groups, slices.Sorted(slices.Values(stack[depth-1:]))), stack[:depth-1]
			for _, member := range groups[len(groups)-1] {
				low[member] = grouped
			}
		}
	}
	for i := range defs {
		if low[i] == 0 {
			visit(i)
		}
	}
	return groups
}
