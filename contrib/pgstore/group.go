package pgstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// ErrNoGroup means that there is no group with that id.
var ErrNoGroup = errors.New("pgstore: no such group")

const (
	// maxOuterGroups limits the groups that one group is put in.
	maxOuterGroups = 100
	// maxChain is the longest chain of groups in groups that package directory expands.
	maxChain = 32
	// groupsAttribute lists the groups that a subject reaches.
	groupsAttribute = "groups"
)

// Group is a set of subjects and other groups, which all get the roles that it is granted.
// Like an [Assignment], it needs exactly one of Tenant and Everywhere.
type Group struct {
	// ID is unique across tenants. So use your own key, and never a name that a tenant chose.
	ID string `json:"id"`
	// Tenant must also be that of the group's roles, and of the groups that it is in.
	Tenant string `json:"tenant,omitempty"`
	// Everywhere makes a group of no tenant, which may be given roles in any.
	Everywhere bool `json:"everywhere,omitempty"`
	// MemberOf has the ids of the groups that this one is in.
	MemberOf []string `json:"memberOf,omitempty"`
}

func (g Group) validate() error {
	for _, id := range append([]string{g.ID}, g.MemberOf...) {
		if err := checkName("group", id); err != nil {
			return err
		}
	}
	if len(g.MemberOf) > maxOuterGroups {
		return fmt.Errorf("pgstore: the group %q would be in %d groups, and the limit is %d", g.ID, len(g.MemberOf), maxOuterGroups)
	}
	return checkTenant("a group", g.Tenant, g.Everywhere)
}

func noGroup(id string) error { return fmt.Errorf("%w: %q", ErrNoGroup, id) }

// SetGroup adds a group, or replaces the groups that it is in. Its members and roles
// stay, and its tenant cannot change. An unknown group is [ErrNoGroup]; a cycle, or a
// chain of more than 32 groups, is an error too. It needs a [Store.Upgrade].
//
// From the first group on, every subject has the attribute "groups": the ids of all that
// it reaches, perhaps none. So that group is refused while a subject has such an
// attribute of its own.
func (s *Store) SetGroup(ctx context.Context, g Group) error {
	return Writer{store: s}.SetGroup(ctx, g)
}

// DeleteGroup removes a group with its roles. Its members stay, and lose what they had
// through it. If there is none, the error is [ErrNoGroup].
func (s *Store) DeleteGroup(ctx context.Context, id string) error {
	return Writer{store: s}.DeleteGroup(ctx, id)
}

// Groups returns a page of groups, in the byte order of their ids. A page that is
// shorter than the limit is the last.
func (s *Store) Groups(ctx context.Context, q Query) ([]GroupRecord, error) {
	return s.listGroups(ctx, selection{Query: q})
}

// GroupsIn is [Store.Groups] for the groups of one tenant.
func (s *Store) GroupsIn(ctx context.Context, tenant string, q Query) ([]GroupRecord, error) {
	if err := checkName("tenant", tenant); err != nil {
		return nil, err
	}
	return s.listGroups(ctx, selection{Query: q, tenant: tenant})
}

var selectGroups = versioned{
	`SELECT NULL::json FROM (SELECT $1::text[], $2::text[], $3::text[], $4::text[]) unused LIMIT $5`,
	`SELECT json_agg(` + groupRecordJSON + ` ORDER BY h.group_id) FROM (
		SELECT * FROM {schema}.groups WHERE ($1::text[] IS NULL OR ` + equals("tenant", "$1") + `) AND ` + onPage(groupHolder) + `) h`,
}

func (s *Store) listGroups(ctx context.Context, page selection) ([]GroupRecord, error) {
	args, err := page.arguments()
	if err != nil {
		return nil, err
	}
	groups, err := inspect[[]GroupRecord](ctx, s, selectGroups, args...)
	foundRecords{Groups: groups}.putInUTC()
	return groups, err
}

// SetGroup is [Store.SetGroup] in the transaction. Transactions that put a group in
// another take turns, so that no two of them make a cycle together.
func (w Writer) SetGroup(ctx context.Context, g Group) error {
	g.MemberOf = slices.Compact(slices.Sorted(slices.Values(g.MemberOf)))
	if err := g.validate(); err != nil {
		return err
	}
	return w.changeUpgraded(ctx, "groups", func(db session, touched *changes) error {
		isFirst, err := db.checkFirstGroup(ctx)
		if err != nil {
			return err
		}
		if err := db.checkNesting(ctx, g); err != nil {
			return err
		}
		touched.Groups, touched.Everyone = []string{g.ID}, isFirst
		return db.writeGroup(ctx, g)
	})
}

func (db session) writeGroup(ctx context.Context, g Group) error {
	var written bool
	err := db.run(ctx, &written, `
		INSERT INTO {schema}.groups (group_id, tenant, everywhere) VALUES (`+groupHolder.storedID("$1")+`, `+newSpelling("$2")+`, $3)
		ON CONFLICT (group_id) DO UPDATE SET tenant = groups.tenant WHERE groups.tenant = ANY ($2::text[])
		RETURNING to_json(true)`, spelled(g.ID), spelled(g.Tenant), g.Everywhere)
	if err != nil {
		return err
	}
	if !written {
		return fmt.Errorf("pgstore: the group %q exists, and not %s; a group's tenant cannot change", g.ID, describeTenant(g.Tenant, g.Everywhere))
	}
	return db.run(ctx, nil, `
		WITH dropped AS (DELETE FROM {schema}.group_nesting WHERE group_id = ANY ($1::text[]) AND member_of <> ALL ($2::text[]))
		INSERT INTO {schema}.group_nesting (group_id, member_of)
		SELECT `+groupHolder.storedID("$1")+`, group_id FROM {schema}.groups WHERE group_id = ANY ($2::text[])
		ON CONFLICT DO NOTHING RETURNING to_json(true)`, spelled(g.ID), spelledList(g.MemberOf))
}

// DeleteGroup is [Store.DeleteGroup] in the transaction.
func (w Writer) DeleteGroup(ctx context.Context, id string) error {
	if err := checkName("group", id); err != nil {
		return err
	}
	return w.changeUpgraded(ctx, "groups", func(db session, touched *changes) error {
		touched.Groups = []string{id}
		var deleted bool
		err := db.run(ctx, &deleted, `DELETE FROM {schema}.groups WHERE group_id = ANY ($1) RETURNING to_json(true)`, spelled(id))
		if err == nil && !deleted {
			return noGroup(id)
		}
		return err
	})
}
