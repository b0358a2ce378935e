package index

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/pattern"
)

const (
	// A group of up to scanLength entries is scanned. A role is tested with one
	// AND, so filing by role pays only for longer groups.
	scanLength     = 8
	roleScanLength = 32
	// directLength bounds the copies of wildcard rules that each action keeps.
	directLength = 8
	// A rule is filed under every combination of its keys only while that takes
	// at most copiesPerKey entries for each key, which keeps memory linear.
	copiesPerKey = 8
)

// Keys say where a rule is filed. A nil list, other than Actions, means anywhere.
type Keys struct {
	Actions, Resources, Tenants []string
	Roles                       []int32
}

// Rule is the input of [Build].
type Rule[T any] struct {
	Keys
	Roles uint64
	Item  T
}

// placed is a rule on its way into a group.
type placed struct {
	rank   int32
	copies int32 // in how many groups the rule stands
}

type builder[T any] struct{ rules []Rule[T] }

// Build indexes rules, which are in order of rank. Patterns must be valid, and
// no name empty.
func Build[T any](rules []Rule[T]) *Index[T] {
	b := builder[T]{rules}
	named, wildcards := byAction(rules)
	x := &Index[T]{onlyPrefixes: true}
	for _, a := range wildcards {
		*x.wildcards.add(a.name) = b.group(a.rules, byTenant)
		x.onlyPrefixes = x.onlyPrefixes && strings.IndexByte(a.name, '*') == len(a.name)-1
	}
	for _, a := range wildcards {
		prefix := strings.TrimSuffix(a.name, "*")
		if prefix != "" && x.onlyPrefixes {
			*x.prefixes.Add(prefix) = x.merged(a.name, new(group[T]))
			x.longestPrefix = max(x.longestPrefix, len(prefix))
		}
	}
	x.ready.Grow(len(named))
	for _, a := range named {
		own := b.group(a.rules, byTenant)
		entries := x.merged(a.name, own)
		*x.ready.Add(a.name) = entries
		if entries == nil {
			groups := []*group[T]{own}
			x.wildcards.matchAction(a.name, func(g *group[T]) { groups = append(groups, g) })
			*x.large.Add(a.name) = groups
		}
	}
	x.everything = x.merged("*", new(group[T]))
	x.ready.Spread()
	x.prefixes.Spread()
	return x
}

type actionRules struct {
	name  string
	rules []placed
}

// byAction keeps the order of the rules, so that the build walks memory in order.
func byAction[T any](rules []Rule[T]) (named, wildcards []actionRules) {
	places := make(map[string]int, len(rules))
	for rank := range rules {
		for _, name := range rules[rank].Actions {
			list := &named
			if pattern.HasWildcard(name) {
				list = &wildcards
			}
			i, seen := places[name]
			if !seen {
				i = len(*list)
				places[name] = i
				*list = append(*list, actionRules{name: name})
			}
			(*list)[i].rules = appendOnce((*list)[i].rules, placed{int32(rank), int32(len(rules[rank].Actions))})
		}
	}
	return named, wildcards
}

// merged joins an action's own entries with those of the wildcards that match
// it. It returns nil unless all of them make a short list.
func (x *Index[T]) merged(name string, own *group[T]) []Entry[T] {
	all, short := own.entries, own.split == nil
	x.wildcards.matchAction(name, func(g *group[T]) {
		short = short && g.split == nil
		switch {
		case short && all == nil:
			all = g.entries
		case short && len(all)+len(g.entries) <= directLength:
			all = inOrder(slices.Concat(all, g.entries))
		default:
			short = false
		}
	})
	switch {
	case !short:
		return nil
	case all == nil:
		return []Entry[T]{}
	default:
		return all
	}
}

type key int

const (
	byTenant key = iota
	byResource
	byRole
)

// group files list by the first key, from the given one on, that narrows it.
func (b builder[T]) group(list []placed, from key) *group[T] {
	if len(list) == 0 {
		return nil
	}
	for k := from; k <= byRole && len(list) > scanLength; k++ {
		if s := b.split(list, k); s != nil {
			return &group[T]{split: s}
		}
	}
	entries := make([]Entry[T], len(list))
	for i, p := range list {
		entries[i] = Entry[T]{Roles: b.rules[p.rank].Roles, Rank: int(p.rank), Item: b.rules[p.rank].Item}
	}
	return &group[T]{entries: entries}
}

func (b builder[T]) split(list []placed, k key) *split[T] {
	s := new(split[T])
	var others []placed
	switch k {
	case byTenant:
		others = partition(b, list, func(keys *Keys) []string { return keys.Tenants }, func(tenant string, part []placed) {
			*s.byTenant.Add(tenant) = b.group(part, k+1)
		})
	case byResource:
		s.byResource = new(trie[group[T]])
		others = partition(b, list, func(keys *Keys) []string { return keys.Resources }, func(p string, part []placed) {
			*s.byResource.add(p) = b.group(part, k+1)
		})
	case byRole:
		if len(list) <= roleScanLength {
			return nil
		}
		byID := map[int32][]Entry[T]{}
		others = partition(b, list, func(keys *Keys) []int32 { return keys.Roles }, func(id int32, part []placed) {
			byID[id] = b.group(part, k+1).entries // role is the last key
		})
		s.byRole = newRoleGroups(byID)
	}
	if len(others) == len(list) {
		return nil
	}
	s.others = b.group(others, k+1)
	return s
}

// partition hands each key's share of list to file, and returns the rest. If no
// key would narrow the list, it files nothing.
func partition[T any, K comparable](b builder[T], list []placed, keysOf func(*Keys) []K, file func(K, []placed)) (others []placed) {
	parts := map[K][]placed{}
	for _, p := range list {
		all := &b.rules[p.rank].Keys
		keys := keysOf(all)
		copies := int(p.copies) * len(keys)
		mostCopies := copiesPerKey * (len(all.Actions) + len(all.Resources) + len(all.Tenants) + len(all.Roles))
		if copies == 0 || copies > mostCopies {
			others = append(others, p)
			continue
		}
		for _, k := range keys {
			parts[k] = appendOnce(parts[k], placed{p.rank, int32(copies)})
		}
	}
	if len(parts) == 1 && len(others) == 0 {
		return list
	}
	for k, part := range parts {
		file(k, part)
	}
	return others
}

// appendOnce ignores a key that a rule lists twice.
func appendOnce(list []placed, p placed) []placed {
	if len(list) > 0 && list[len(list)-1].rank == p.rank {
		return list
	}
	return append(list, p)
}
