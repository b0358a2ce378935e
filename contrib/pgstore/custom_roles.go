package pgstore

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

const (
	customPrefix = "custom:"
	// maxCustomRoles limits the custom roles of one tenant.
	maxCustomRoles = 1000
)

var errDefinedTwice = errors.New("it is stored twice, as in two encodings")

// selectCustomRoles makes a list of [authz.CustomRole], and may be followed by a WHERE.
const selectCustomRoles = `SELECT json_agg(json_build_object('tenant', tenant, 'name', name, 'base', base, 'actions', actions)
	ORDER BY tenant, name) FROM {schema}.custom_roles`

// SetCustomRole defines a tenant's custom role, or replaces its definition for all who
// hold it. It is checked against the latest stored policy, and a fault in it is an
// [*authz.InvalidError] that the tenant's admin may be shown. It needs a [Store.Upgrade].
func (s *Store) SetCustomRole(ctx context.Context, role authz.CustomRole) error {
	return Writer{store: s}.SetCustomRole(ctx, role)
}

// DeleteCustomRole removes a definition, and revokes the role from every subject and group
// that holds it in the tenant. If there is no such definition, the error is [ErrNotGranted].
func (s *Store) DeleteCustomRole(ctx context.Context, tenant, name string) error {
	return Writer{store: s}.DeleteCustomRole(ctx, tenant, name)
}

// CustomRoles returns a tenant's custom roles, by name.
func (s *Store) CustomRoles(ctx context.Context, tenant string) ([]authz.CustomRole, error) {
	if err := checkName("tenant", tenant); err != nil {
		return nil, err
	}
	return inspect[[]authz.CustomRole](ctx, s, versioned{
		`SELECT NULL::json FROM (SELECT $1::text[]) unused`,
		selectCustomRoles + ` WHERE tenant = ANY ($1)`,
	}, spelled(tenant))
}

// takeTenantsTurn orders the changes to a tenant's custom roles, and the grants of them.
// So no grant outlives its definition.
func (db session) takeTenantsTurn(ctx context.Context, tenant string) error {
	return db.takeTurn(ctx, "custom roles of "+tenant)
}

// thatCustomRole finds the name $2 in the tenant $1.
const thatCustomRole = `tenant = ANY ($1::text[]) AND name = ANY ($2::text[])`

// SetCustomRole is [Store.SetCustomRole] in the transaction.
func (w Writer) SetCustomRole(ctx context.Context, role authz.CustomRole) error {
	if err := role.Validate(); err != nil {
		return err
	}
	if err := checkTenant("a custom role", role.Tenant, false); err != nil {
		return err
	}
	actions, err := json.Marshal(append([]string{}, role.Actions...))
	if err != nil {
		return fmt.Errorf("pgstore: %w", err)
	}
	return w.changeUpgraded(ctx, "custom roles", func(db session, touched *changes) error {
		if err := db.checkDefinition(ctx, role); err != nil {
			return err
		}
		touched.Tenants = []string{role.Tenant}
		newKey := newSpelling("$1") + `, ` + newSpelling("$2")
		return db.run(ctx, nil, `
			WITH other_spellings AS (DELETE FROM {schema}.custom_roles WHERE `+thatCustomRole+` AND (tenant, name) <> (`+newKey+`))
			INSERT INTO {schema}.custom_roles (tenant, name, base, actions)
			VALUES (`+newKey+`, $3, ARRAY(SELECT json_array_elements_text($4::json)))
			ON CONFLICT (tenant, name) DO UPDATE SET base = excluded.base, actions = excluded.actions
			RETURNING to_json(true)`, spelled(role.Tenant), spelled(role.Name), role.Base, jsonText(actions))
	})
}

// checkDefinition fails unless the stored policy and the tenant's limit allow the role.
func (db session) checkDefinition(ctx context.Context, role authz.CustomRole) error {
	policy, err := db.validator(ctx)
	if err != nil {
		return err
	}
	if err := policy.engine.ValidateCustomRole(role); err != nil {
		return err
	}
	if err := db.takeTenantsTurn(ctx, role.Tenant); err != nil {
		return err
	}
	var others int
	err = db.run(ctx, &others, `SELECT to_json(count(*)) FROM {schema}.custom_roles WHERE tenant = ANY ($1) AND name <> ALL ($2)`,
		spelled(role.Tenant), spelled(role.Name))
	if err == nil && others >= maxCustomRoles {
		return fmt.Errorf("pgstore: the tenant %q has %d custom roles, which is the limit", role.Tenant, others)
	}
	return err
}

// DeleteCustomRole is [Store.DeleteCustomRole] in the transaction.
func (w Writer) DeleteCustomRole(ctx context.Context, tenant, name string) error {
	if err := cmp.Or(checkName("tenant", tenant), checkName("role", name)); err != nil {
		return err
	}
	return w.changeUpgraded(ctx, "custom roles", func(db session, touched *changes) error {
		if err := db.takeTenantsTurn(ctx, tenant); err != nil {
			return err
		}
		const assigned = ` WHERE tenant = ANY ($1::text[]) AND role = ANY ($2::text[]) AND EXISTS (TABLE definition)`
		err := db.run(ctx, touched, `
			WITH definition AS (DELETE FROM {schema}.custom_roles WHERE `+thatCustomRole+` RETURNING tenant),
				of_subjects AS (DELETE FROM {schema}.assignments`+assigned+` RETURNING subject_id),
				of_subjects_on AS (DELETE FROM {schema}.resource_assignments`+assigned+` RETURNING subject_id),
				of_groups AS (DELETE FROM {schema}.group_assignments`+assigned+` RETURNING group_id),
				of_groups_on AS (DELETE FROM {schema}.group_resource_assignments`+assigned+` RETURNING group_id)
			SELECT json_build_object('tenants', ARRAY(TABLE definition),
				'subjects', ARRAY(TABLE of_subjects UNION TABLE of_subjects_on),
				'groups', ARRAY(TABLE of_groups UNION TABLE of_groups_on))`, spelled(tenant), spelled(name))
		if err == nil && len(touched.Tenants) == 0 {
			return fmt.Errorf("%w: the tenant %q has no custom role %q", ErrNotGranted, tenant, name)
		}
		return err
	})
}

// checkDefined fails if g is for a custom role that its tenant has not defined, which
// would deny its holder everything there. Under a policy that offers no base, such a name
// is an ordinary role.
func (db session) checkDefined(ctx context.Context, g grant) error {
	if !strings.HasPrefix(g.Role, customPrefix) {
		return nil
	}
	if db.version > firstVersion {
		if err := db.takeTenantsTurn(ctx, g.Tenant); err != nil {
			return err
		}
		var isDefined bool
		err := db.run(ctx, &isDefined, `SELECT to_json(true) FROM {schema}.custom_roles WHERE `+thatCustomRole, spelled(g.Tenant), spelled(g.Role))
		if err != nil || isDefined {
			return err
		}
	}
	policy, err := db.validator(ctx)
	switch {
	case errors.Is(err, errNothingPushed):
		return nil
	case err != nil:
		return err
	case len(policy.bases) == 0:
		return nil
	case g.Everywhere:
		return fmt.Errorf("pgstore: the custom role %q can be held only in the tenant that defines it", g.Role)
	default:
		return cmp.Or(db.needUpgraded("custom roles"), fmt.Errorf("pgstore: the tenant %q has no custom role %q; define it first", g.Tenant, g.Role))
	}
}
