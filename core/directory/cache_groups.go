package directory

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/membership"
)

// InvalidateGroups is [Cache.Invalidate] for the members of the groups, however deeply
// nested. Call it after a group's roles, or the groups that it is in, have changed. For a
// subject that joins a group, call Invalidate.
//
// It goes by the attribute that [Groups.Expand] sets, and forgets a subject whose groups
// it cannot tell. So its cost depends on the cache's size, and not on the groups'.
func (c *Cache) InvalidateGroups(ids ...string) {
	if len(ids) == 0 {
		return
	}
	changed := map[string]bool{}
	for _, id := range ids {
		changed[id] = true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.loading) // their groups are not known yet
	for id, e := range c.entries {
		if e.err == nil && mayBeInOneOf(changed, e.subject) {
			c.remove(id)
		}
	}
}

func mayBeInOneOf(groups map[string]bool, subject authz.Subject) bool {
	attrs, _ := subject.Attrs.(authz.Attrs)
	reached, isKnown := attrs[membership.Attribute].([]any)
	return !isKnown || slices.ContainsFunc(reached, func(group any) bool {
		id, isID := group.(string)
		return !isID || groups[id]
	})
}
