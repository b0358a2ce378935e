// Package index finds the rules that may apply to a request, in the order in
// which they are to be tried, without looking at unrelated ones.
//
// Rules are filed by action. A group too long to scan is filed again by tenant,
// then by resource type, then by role. The index is exact about the action; for
// the rest it may return more than applies, and the caller checks.
package index

import (
	"cmp"
	"slices"
	"sync"
)

// Entry is one rule in the index.
type Entry[T any] struct {
	// Roles is a mask: the rule can apply only to a subject that shares a bit.
	Roles uint64
	// Rank orders the entries, and is unique.
	Rank int
	Item T
}

// Index is immutable, and safe for concurrent use.
type Index[T any] struct {
	// ready holds, for the actions that rules name in full, every entry that
	// matches, wildcard rules included. It holds nil where those are too many,
	// and the groups that hold them are then in large.
	ready Table[[]Entry[T]]
	large Table[[]*group[T]]
	// For an action that no rule names in full, prefixes holds the entries of "a:*"
	// under "a:", and everything holds those of "*". They are used only if
	// onlyPrefixes says that every star is at the end of its pattern.
	prefixes      Table[[]Entry[T]]
	everything    []Entry[T]
	longestPrefix int
	onlyPrefixes  bool

	wildcards trie[group[T]]
	buffers   sync.Pool // of *[]Entry[T]
}

// group is a list of entries to scan or, if they were too many, a split of them.
type group[T any] struct {
	entries []Entry[T]
	split   *split[T]
}

// split files entries by one key: exactly one of its first three fields is used.
type split[T any] struct {
	byTenant   Table[*group[T]]
	byResource *trie[group[T]]
	byRole     *roleGroups[T]
	others     *group[T] // the entries that this key does not narrow
}

// Direct returns the entries for an action if they are one short, ready list.
// If it returns nil, use [Index.Gather].
func (x *Index[T]) Direct(name string) []Entry[T] {
	if entries := x.ready.Get(name); entries != nil {
		return *entries
	}
	if !x.onlyPrefixes {
		return nil
	}
	// The longest prefix has the entries of the shorter ones too.
	for n := min(len(name)-1, x.longestPrefix); n > 0; n-- {
		if name[n-1] == ':' || name[n-1] == '.' {
			if entries := x.prefixes.Get(name[:n]); entries != nil {
				return *entries
			}
		}
	}
	return x.everything
}

// Query is what a request offers to narrow the search.
type Query struct {
	Action, Resource, Tenant string
	// AnyTenant and AnyRole ask for the rules of every tenant, and of every role.
	AnyTenant, AnyRole bool
	// Held is the mask of the subject's roles.
	Held uint64
	// RoleIDs(i), for each i below Assignments, returns some of the subject's roles.
	Assignments int
	RoleIDs     func(i int) []int32
}

// Found is the result of a search.
type Found[T any] struct {
	// Entries are in order of rank, and good until [Index.Release].
	Entries []Entry[T]
	buffer  *[]Entry[T]
}

// Find returns the entries that may apply to q.
func (x *Index[T]) Find(q *Query) Found[T] {
	if entries := x.Direct(q.Action); entries != nil {
		return Found[T]{Entries: entries}
	}
	return x.Gather(q)
}

// Gather returns the entries that may apply to q, for an action on which
// [Index.Direct] gave nil.
func (x *Index[T]) Gather(q *Query) Found[T] {
	var found Found[T]
	if groups := x.large.Get(q.Action); groups != nil {
		for _, g := range *groups {
			x.gather(g, q, &found)
		}
	} else {
		x.wildcards.matchAction(q.Action, func(g *group[T]) { x.gather(g, q, &found) })
	}
	if found.buffer != nil {
		found.Entries = inOrder(*found.buffer)
	}
	return found
}

// Release lets the memory of found be used again.
func (x *Index[T]) Release(found Found[T]) {
	if found.buffer != nil {
		*found.buffer = (*found.buffer)[:0]
		x.buffers.Put(found.buffer)
	}
}

func (x *Index[T]) gather(g *group[T], q *Query, found *Found[T]) {
	for ; g != nil; g = g.split.others {
		s := g.split
		switch {
		case s == nil:
			x.collect(g.entries, q.Held, found)
			return
		case s.byResource != nil:
			s.byResource.matchResource(q.Resource, func(g *group[T]) { x.gather(g, q, found) })
		case s.byRole != nil && q.AnyRole:
			for _, own := range s.byRole.slots {
				x.collect(own.entries, q.Held, found)
			}
		case s.byRole != nil:
			for i := range q.Assignments {
				for _, id := range q.RoleIDs(i) {
					if entries := s.byRole.get(id); entries != nil {
						x.collect(entries, q.Held, found)
					}
				}
			}
		case q.AnyTenant:
			for i := range s.byTenant.slots {
				x.gather(s.byTenant.slots[i].value, q, found)
			}
		default:
			if own := s.byTenant.Get(q.Tenant); own != nil {
				x.gather(*own, q, found)
			}
		}
	}
}

// collect uses a single list in place, and copies only once there is a second.
func (x *Index[T]) collect(entries []Entry[T], held uint64, found *Found[T]) {
	for len(entries) > 0 && entries[0].Roles&held == 0 {
		entries = entries[1:]
	}
	switch {
	case len(entries) == 0:
		return
	case found.Entries == nil:
		found.Entries = entries
		return
	case found.buffer == nil:
		found.buffer, _ = x.buffers.Get().(*[]Entry[T])
		if found.buffer == nil {
			found.buffer = new([]Entry[T])
		}
		*found.buffer = appendHeld(*found.buffer, found.Entries, held)
	}
	*found.buffer = appendHeld(*found.buffer, entries, held)
}

func appendHeld[T any](dst, entries []Entry[T], held uint64) []Entry[T] {
	for i := range entries {
		if entries[i].Roles&held != 0 {
			dst = append(dst, entries[i])
		}
	}
	return dst
}

// inOrder sorts entries in place, and drops the repeats of a rule that was
// reached by several of its keys.
func inOrder[T any](entries []Entry[T]) []Entry[T] {
	for i := 1; i < len(entries); i++ {
		if entries[i-1].Rank >= entries[i].Rank {
			slices.SortFunc(entries, func(a, b Entry[T]) int { return cmp.Compare(a.Rank, b.Rank) })
			return slices.CompactFunc(entries, func(a, b Entry[T]) bool { return a.Rank == b.Rank })
		}
	}
	return entries
}
