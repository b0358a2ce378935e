package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// maxGrants limits the roles on resources of one subject or group, and a group's other
// roles. Each lookup reads them all.
const maxGrants = 20_000

// holderKind names the tables of subjects, or those of groups.
type holderKind struct{ name, table, column, assignments, onResources string }

var (
	subjectHolder = holderKind{"subject", "subjects", "subject_id", "assignments", "resource_assignments"}
	groupHolder   = holderKind{"group", "groups", "group_id", "group_assignments", "group_resource_assignments"}
)

// storedID is the spelling under which the holder in a parameter is stored, or else is to be.
func (h holderKind) storedID(parameter string) string {
	stored := `SELECT ` + h.column + ` FROM {schema}.` + h.table + ` WHERE ` + h.column + ` = ANY (` + parameter + `::text[])`
	return `coalesce((` + stored + `), ` + newSpelling(parameter) + `)`
}

// Grant gives a subject or a group a role across a tenant, and adds the subject if it is
// new. Granting it again replaces the expiry. The role is not checked against the policy,
// except that a custom role must be defined in the tenant.
func (s *Store) Grant(ctx context.Context, a Assignment) error { return Writer{store: s}.Grant(ctx, a) }

// GrantOn is [Store.Grant] for a role that holds only on one resource, and on those
// that lie in it. It needs a [Store.Upgrade].
func (s *Store) GrantOn(ctx context.Context, resource authz.ResourceRef, a Assignment) error {
	return Writer{store: s}.GrantOn(ctx, resource, a)
}

// Revoke ends an assignment; a.Expires is ignored. A role that is held everywhere, one
// that is held in a tenant and one that is held on a resource are separate assignments.
// If there is no such one, the error is [ErrNotGranted].
func (s *Store) Revoke(ctx context.Context, a Assignment) error {
	return Writer{store: s}.Revoke(ctx, a)
}

// RevokeOn is [Store.Revoke] for what [Store.GrantOn] gave.
func (s *Store) RevokeOn(ctx context.Context, resource authz.ResourceRef, a Assignment) error {
	return Writer{store: s}.RevokeOn(ctx, resource, a)
}

// RevokeAll ends every role that a subject or a group holds on the place's resources, and
// returns how many there were. Call it when you delete them, so that no grant passes to
// a later resource with the same id. Roles that are held on those resources Everywhere go
// too, bans included. Roles across the tenant stay, and a place with no resources is an error.
func (s *Store) RevokeAll(ctx context.Context, place Place) (int, error) {
	return Writer{store: s}.RevokeAll(ctx, place)
}

// Grant is [Store.Grant] in the transaction.
func (w Writer) Grant(ctx context.Context, a Assignment) error { return w.grant(ctx, grant{a, nil}) }

// GrantOn is [Store.GrantOn] in the transaction.
func (w Writer) GrantOn(ctx context.Context, resource authz.ResourceRef, a Assignment) error {
	return w.grant(ctx, grant{a, &resource})
}

// Revoke is [Store.Revoke] in the transaction.
func (w Writer) Revoke(ctx context.Context, a Assignment) error { return w.revoke(ctx, grant{a, nil}) }

// RevokeOn is [Store.RevokeOn] in the transaction.
func (w Writer) RevokeOn(ctx context.Context, resource authz.ResourceRef, a Assignment) error {
	return w.revoke(ctx, grant{a, &resource})
}

// grant is a row of one of the four tables of assignments.
type grant struct {
	Assignment
	resource *authz.ResourceRef // nil for a role across the tenant
}

func (g grant) String() string {
	if g.resource == nil {
		return g.Assignment.String()
	}
	return ResourceAssignment{g.Assignment, *g.resource}.String()
}

func (g grant) validate() error {
	if g.resource == nil {
		return g.Assignment.validate()
	}
	return cmp.Or(g.Assignment.validate(), checkResource(*g.resource))
}

// checkReadable fails on a name that would make the holder's lookups fail.
func (g grant) checkReadable() error {
	var err error
	switch {
	case g.resource != nil:
		_, err = authz.NewResourceRoles(ResourceAssignment{g.Assignment, *g.resource}.role())
	case g.Group != "":
		_, err = indexGroups([]GroupRecord{{Group: Group{ID: g.Group}, Assignments: []Assignment{g.Assignment}}})
	}
	return err
}

func (g grant) holder() (kind holderKind, id string) {
	if g.Group != "" {
		return groupHolder, g.Group
	}
	return subjectHolder, g.Subject
}

// grantRow says where a grant is stored.
type grantRow struct {
	table string
	// key lists the columns of the primary key. The first is the holder's.
	key []string
	// values are the key's, as the parameters from $1 on.
	values []any
}

func (g grant) row() grantRow {
	kind, id := g.holder()
	row := grantRow{
		table:  "{schema}." + kind.assignments,
		key:    []string{kind.column, "tenant", "role"},
		values: []any{spelled(id), spelled(g.Tenant), spelled(g.Role)},
	}
	if g.resource != nil {
		row.table = "{schema}." + kind.onResources
		row.key = append(row.key, "resource_type", "resource_id")
		row.values = append(row.values, spelled(g.resource.Type), spelled(g.resource.ID))
	}
	return row
}

func parameter(number int) string { return fmt.Sprint("$", number) }

// condition finds the row, in any spelling.
func (r grantRow) condition() string {
	var parts []string
	for i, column := range r.key {
		parts = append(parts, column+` = ANY (`+parameter(i+1)+`::text[])`)
	}
	return strings.Join(parts, " AND ")
}

// changeGrant is change for the holder of g.
func (w Writer) changeGrant(ctx context.Context, g grant, work func(session) error) error {
	write := func(db session, touched *changes) error {
		if g.Group != "" {
			touched.Groups = []string{g.Group}
		} else {
			touched.Subjects = []string{g.Subject}
		}
		return work(db)
	}
	switch {
	case g.Group != "":
		return w.changeUpgraded(ctx, "groups", write)
	case g.resource != nil:
		return w.changeUpgraded(ctx, "roles on resources", write)
	default:
		return w.change(ctx, write)
	}
}

// lockHolder locks the subject or group of g, if it exists. Every change of a grant does
// so first, so two cannot deadlock over one holder.
func (db session) lockHolder(ctx context.Context, g grant) error {
	kind, id := g.holder()
	return db.run(ctx, nil, `SELECT to_json(true) FROM {schema}.`+kind.table+` WHERE `+kind.column+` = ANY ($1) FOR NO KEY UPDATE`, spelled(id))
}

func (w Writer) grant(ctx context.Context, g grant) error {
	if err := cmp.Or(g.validate(), g.checkReadable()); err != nil {
		return err
	}
	if g.Expires.UTC().Year() >= 9999 {
		return errors.New("pgstore: the expiry is too far off; leave it out for a role that does not end")
	}
	return w.changeGrant(ctx, g, func(db session) error {
		// Nothing is written before every check has passed, since the app may commit after an error.
		for _, check := range []func(context.Context, grant) error{db.checkDefined, db.checkGroupMayHold, db.checkRoom} {
			if err := check(ctx, g); err != nil {
				return err
			}
		}
		return db.insertGrant(ctx, g)
	})
}

func (db session) checkRoom(ctx context.Context, g grant) error {
	if g.Group == "" && g.resource == nil {
		return nil
	}
	if err := db.lockHolder(ctx, g); err != nil {
		return err
	}
	row := g.row()
	var others int
	err := db.run(ctx, &others, `SELECT to_json(count(*)) FROM `+row.table+` a
		WHERE `+row.key[0]+` = ANY ($1::text[]) AND `+unexpired+` AND NOT (`+row.condition()+`)`, row.values...)
	if err == nil && others >= maxGrants {
		kind, id := g.holder()
		return fmt.Errorf("pgstore: the %s %q has %d such roles, which is the limit; grant one on what the resources lie in", kind.name, id, others)
	}
	return err
}

func (db session) insertGrant(ctx context.Context, g grant) error {
	row := g.row()
	everywhere, expires := parameter(len(row.key)+1), parameter(len(row.key)+2)+"::timestamptz"
	kind, _ := g.holder()
	holder := `SELECT ` + kind.storedID("$1") + ` WHERE ` + expires + ` IS NULL OR ` + expires + ` > statement_timestamp()`
	if kind == subjectHolder { // this adds the subject, or locks it
		holder = `INSERT INTO {schema}.subjects (subject_id) ` + holder + `
			ON CONFLICT (subject_id) DO UPDATE SET type = subjects.type RETURNING subject_id`
	}
	values := []string{`(SELECT id FROM holder)`}
	for i := 1; i < len(row.key); i++ {
		values = append(values, newSpelling(parameter(i+1)))
	}
	key, newKey := strings.Join(row.key, ", "), strings.Join(values, ", ")

	var expiry any
	if !g.Expires.IsZero() {
		expiry = g.Expires
	}
	var granted bool
	err := db.run(ctx, &granted, `
		WITH holder (id) AS (`+holder+`), other_spellings AS (
			DELETE FROM `+row.table+` WHERE EXISTS (SELECT FROM holder) AND `+row.condition()+` AND (`+key+`) <> (`+newKey+`)
		)
		INSERT INTO `+row.table+` (`+key+`, everywhere, expires_at) SELECT `+newKey+`, `+everywhere+`, `+expires+` FROM holder
		ON CONFLICT (`+key+`) DO UPDATE SET expires_at = excluded.expires_at
		RETURNING to_json(true)`, append(row.values, g.Everywhere, expiry)...)
	if err == nil && !granted {
		return fmt.Errorf("pgstore: the expiry %s has already passed", g.Expires.Format(time.RFC3339))
	}
	return err
}

func (w Writer) revoke(ctx context.Context, g grant) error {
	if err := g.validate(); err != nil {
		return err
	}
	return w.changeGrant(ctx, g, func(db session) error {
		if err := db.lockHolder(ctx, g); err != nil {
			return err
		}
		row := g.row()
		var revoked bool
		err := db.run(ctx, &revoked, `DELETE FROM `+row.table+` WHERE `+row.condition()+` RETURNING to_json(true)`, row.values...)
		if err == nil && !revoked {
			_, id := g.holder()
			return fmt.Errorf("%w: %q was not granted %v", ErrNotGranted, id, g)
		}
		return err
	})
}

// RevokeAll is [Store.RevokeAll] in the transaction.
func (w Writer) RevokeAll(ctx context.Context, place Place) (int, error) {
	if err := place.validate(); err != nil {
		return 0, err
	}
	if len(place.Resources) == 0 {
		return 0, errors.New("pgstore: name the resources whose roles are to be revoked")
	}
	var revoked int
	err := w.changeUpgraded(ctx, "roles on resources", func(db session, touched *changes) error {
		tenants, types, ids := place.arguments()
		there := ` a USING ` + resourcesIn("$2", "$3") + ` WHERE a.tenant = ANY ($1::text[]) AND ` + onThatResource
		err := db.run(ctx, touched, `
			WITH of_subjects AS (DELETE FROM {schema}.resource_assignments`+there+` RETURNING subject_id),
				of_groups AS (DELETE FROM {schema}.group_resource_assignments`+there+` RETURNING group_id)
			SELECT json_build_object('subjects', ARRAY(TABLE of_subjects), 'groups', ARRAY(TABLE of_groups))`, tenants, types, ids)
		revoked = len(touched.Subjects) + len(touched.Groups)
		return err
	})
	if err != nil {
		return 0, err
	}
	return revoked, nil
}
