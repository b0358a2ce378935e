package jwtauth

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// Claim is the path to a value in a token, with one element for each level:
// Claim{"realm_access", "roles"}. An element is never split, so dots and
// slashes need no escaping: Claim{"https://example.com/roles"}.
type Claim []string

func (c Claim) String() string { return fmt.Sprintf("claim %q", strings.Join(c, " > ")) }

func (c Claim) isValid() bool { return len(c) > 0 && !slices.Contains(c, "") }

// Claims says where a token keeps what a Subject needs. A roles claim that a
// token lacks gives no roles. One of the wrong shape makes the token invalid:
// skipping it could silence a deny rule.
//
// Entra ID leaves "groups" out for a user who has too many. If Claims reads such a claim,
// the token is refused with 403, for the same reason.
type Claims struct {
	// ID holds the subject's id, as text or a whole number. Nil means Claim{"sub"}.
	ID Claim
	// Tenant holds the one tenant that the token was issued for: a name, or a
	// list or object with a single name in it. It becomes the subject's
	// attribute "tenant".
	Tenant Claim
	// Roles hold a role or a list of roles, held in Tenant alone. A token that
	// has such roles and no tenant is invalid.
	Roles []Claim
	// RolesByTenant hold roles in several tenants, as {"acme": ["admin"]} or as
	// [{"role": "admin", "tenant": "acme"}]. Every role must have a tenant.
	// An entry that names a "resource" makes the token invalid, since the role would
	// otherwise hold across the whole tenant.
	RolesByTenant []Claim
	// GlobalRoles hold a role or a list of roles, held in every tenant. No other
	// claim gives a global role. A service without tenants uses these.
	GlobalRoles []Claim
	// ResourceRoles hold roles on resources, as [{"role": "maintainer", "tenant": "acme",
	// "resource": {"type": "project", "id": "7"}}]. An entry with no tenant is held in
	// Tenant, and makes a token that has none invalid. So does any other key.
	// A null or blank value makes the token invalid too. "role" may be a list, and "id"
	// a whole number.
	ResourceRoles []Claim
	// GlobalResourceRoles are like ResourceRoles, but an entry with no tenant is held in
	// every tenant. A service without tenants uses these.
	GlobalResourceRoles []Claim
	// Attrs names the claims that conditions read as subject.NAME. One that a
	// token lacks, or that is null, stays missing. Numbers stay exact.
	Attrs map[string]Claim

	// Delegation, if set, limits the subject to the token's scopes and tenant, and names
	// who acts for it. If it is nil, a read-only token has every right of its subject.
	Delegation *Delegation

	// Split names the roles, attributes and scopes above that hold a list in one string.
	// The claims "scope" and "scp" are always split at spaces. In any other claim
	// a string is one value, so "Domain Admins" is one role.
	Split []Split

	// Custom reads claims of a shape that the fields above cannot describe. It
	// gets the claims of a verified token, with numbers as json.Number, and the
	// subject that those fields gave, whose Attrs are an [authz.Attrs]. It may
	// change the subject, which must have an ID afterwards. A role that it adds
	// with no Tenant is held in every tenant. It may change the subject's
	// Delegation too, but one that it drops is put back.
	//
	// The claims are as the token has them: nothing is split, and Custom itself must notice
	// a claim that the issuer left out. Return an error for a shape that you do not expect,
	// since skipping a role could silence a deny rule.
	//
	// It runs on every request, also for a cached token, and gets copies of its own.
	//
	// Its error makes the token invalid, unless it wraps guard.ErrForbidden,
	// guard.ErrUnavailable or a context's error. It must be safe for concurrent use.
	Custom func(ctx context.Context, claims map[string]any, subject *authz.Subject) error
}

const (
	// tenantAttr is the attribute that receives Claims.Tenant.
	tenantAttr = "tenant"
	// actorAttr is the attribute that a delegation hides.
	actorAttr = "actor"
)

// splittable lists the claims of roles, attributes and scopes.
func (c Claims) splittable() []Claim {
	return slices.Concat(c.Roles, c.RolesByTenant, c.GlobalRoles, c.ResourceRoles, c.GlobalResourceRoles,
		slices.Collect(maps.Values(c.Attrs)), c.Delegation.scopeClaims())
}

// all lists the claims that are set.
func (c Claims) all() []Claim {
	all := c.splittable()
	for _, claim := range []Claim{c.ID, c.Tenant} {
		if claim != nil {
			all = append(all, claim)
		}
	}
	return all
}

func (c Claims) validate() error {
	var problems []error
	if slices.ContainsFunc(c.all(), func(claim Claim) bool { return !claim.isValid() }) {
		problems = append(problems, errors.New("a claim in Claims has an empty name"))
	}
	if len(c.Roles) > 0 && c.Tenant == nil {
		problems = append(problems, errors.New("Claims.Roles needs Claims.Tenant; roles that hold in every tenant go in Claims.GlobalRoles"))
	}
	_, namesTenant := c.Attrs[tenantAttr]
	if namesTenant && c.Tenant != nil {
		problems = append(problems, errors.New(`Claims.Attrs may not name "tenant", which Claims.Tenant fills`))
	}
	_, namesActor := c.Attrs[actorAttr]
	if namesActor && c.Delegation != nil {
		problems = append(problems, errors.New(`Claims.Attrs may not name "actor", which Claims.Delegation fills`))
	}
	for _, split := range c.Split {
		problems = append(problems, c.validateSplit(split))
	}
	return errors.Join(problems...)
}

// validateSplit refuses a Split that would do nothing, since a misspelt one would
// leave the real claim in one piece.
func (c Claims) validateSplit(split Split) error {
	if split.At == "" {
		return fmt.Errorf("Claims.Split has no separator for %v", split.Claim)
	}
	isRead := slices.ContainsFunc(c.splittable(), func(claim Claim) bool { return slices.Equal(claim, split.Claim) })
	if !isRead {
		return fmt.Errorf("Claims.Split names %v, which is none of the roles, attributes and scopes in Claims", split.Claim)
	}
	return nil
}
