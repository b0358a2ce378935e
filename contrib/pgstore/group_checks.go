package pgstore

import (
	"context"
	"fmt"
	"slices"
)

// This file refuses the writes that would make a subject's groups unsound. What plain SQL
// gets past it fails the lookups of the subjects concerned.

// checkFirstGroup reports whether the store has never had a group. It then fails if a
// subject has the attribute that groups are about to take.
func (db session) checkFirstGroup(ctx context.Context) (isFirst bool, err error) {
	var inUse bool
	if err := db.run(ctx, &inUse, `SELECT to_json(`+usesGroups+`)`); err != nil || inUse {
		return false, err
	}
	var owner string
	err = db.run(ctx, &owner, `SELECT to_json(subject_id) FROM {schema}.subjects WHERE attrs -> $1::text IS NOT NULL LIMIT 1`, groupsAttribute)
	if err == nil && owner != "" {
		return true, fmt.Errorf("pgstore: the subject %q has an attribute %q of its own; rename that attribute, in the policy too, before you add the first group",
			owner, groupsAttribute)
	}
	return true, err
}

// checkAttrs fails if p has the attribute that groups have taken.
func (db session) checkAttrs(ctx context.Context, p Profile) error {
	if _, hasOwn := p.Attrs[groupsAttribute]; !hasOwn || db.version == firstVersion {
		return nil
	}
	var inUse bool
	err := db.run(ctx, &inUse, `SELECT to_json(`+usesGroups+`)`)
	if err == nil && inUse {
		return fmt.Errorf("pgstore: %q cannot have an attribute %q of its own, since that lists the store's groups", p.ID, groupsAttribute)
	}
	return err
}

// checkNesting fails unless g may be in the groups that it names.
func (db session) checkNesting(ctx context.Context, g Group) error {
	var above []GroupRecord
	if len(g.MemberOf) > 0 {
		if err := db.takeTurn(ctx, "groups"); err != nil {
			return err
		}
		start := `SELECT group_id FROM {schema}.groups WHERE group_id = ANY ($1::text[])`
		err := db.run(ctx, &above, `SELECT json_agg(json_build_object(`+groupFields+`) ORDER BY h.group_id)
			FROM {schema}.groups h WHERE h.group_id = ANY (`+groupsAbove(start)+`)`, spelledList(g.MemberOf))
		if err != nil {
			return err
		}
	}
	above = slices.DeleteFunc(above, func(stored GroupRecord) bool { return stored.ID == g.ID })
	groups := append([]GroupRecord{{Group: g}}, above...)
	memberOf := map[string][]string{}
	for _, group := range groups {
		memberOf[group.ID] = group.MemberOf
	}
	for _, id := range g.MemberOf {
		if _, exists := memberOf[id]; !exists {
			return noGroup(id)
		}
	}
	if _, err := indexGroups(groups); err != nil || len(g.MemberOf) == 0 {
		return err
	}
	return db.checkChain(ctx, g.ID, longestChain(g.ID, memberOf, map[string]int{}))
}

// longestChain counts the groups from id outwards, id included. They must have no cycle.
func longestChain(id string, memberOf map[string][]string, known map[string]int) int {
	if known[id] == 0 {
		longest := 0
		for _, outer := range memberOf[id] {
			longest = max(longest, longestChain(outer, memberOf, known))
		}
		known[id] = longest + 1
	}
	return known[id]
}

// checkChain fails if the groups inside id would make a chain through it too long.
func (db session) checkChain(ctx context.Context, id string, outwards int) error {
	var inwards int
	err := db.run(ctx, &inwards, `
		WITH RECURSIVE inside (id, depth) AS (
			SELECT group_id, 1 FROM {schema}.group_nesting WHERE member_of = ANY ($1::text[])
			UNION SELECT unnest(ARRAY(SELECT group_id FROM {schema}.group_nesting WHERE member_of = id)), depth + 1
				FROM inside WHERE depth < $2::integer)
		SELECT to_json(coalesce(max(depth), 0)) FROM inside`, spelled(id), maxChain)
	if err == nil && inwards+outwards > maxChain {
		return fmt.Errorf("pgstore: the group %q would be in a chain of %d groups, and the limit is %d", id, inwards+outwards, maxChain)
	}
	return err
}

// findGroup returns a group without its MemberOf, and keeps it from being deleted.
func (db session) findGroup(ctx context.Context, id string) (Group, error) {
	var found Group
	err := db.run(ctx, &found, `SELECT json_build_object('id', group_id, 'tenant', tenant, 'everywhere', everywhere)
		FROM {schema}.groups WHERE group_id = ANY ($1) FOR KEY SHARE`, spelled(id))
	if err == nil && found.ID == "" {
		return Group{}, noGroup(id)
	}
	return found, err
}

// checkGroupMayHold fails if g is for a group that is unknown, or of another tenant.
func (db session) checkGroupMayHold(ctx context.Context, g grant) error {
	if g.Group == "" {
		return nil
	}
	group, err := db.findGroup(ctx, g.Group)
	if err == nil && !group.Everywhere && group.Tenant != g.Tenant {
		return fmt.Errorf("pgstore: the group %q cannot hold %v: a group of a tenant holds roles only in that tenant", g.Group, g)
	}
	return err
}
