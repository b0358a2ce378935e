package pgstore

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/authz"
)

// maxNameBytes lets a subject, a tenant, a role and a resource fit in one index entry.
const maxNameBytes = 512

// Assignment is a role that a subject or a group holds. It needs exactly one of Tenant
// and Everywhere, so a tenant that came out blank never widens a role.
type Assignment struct {
	Subject    string `json:"subject,omitempty"`
	Role       string `json:"role"`
	Tenant     string `json:"tenant,omitempty"`
	Everywhere bool   `json:"everywhere,omitempty"`
	// Expires is when the role ends, by the database's clock. Zero is never.
	Expires time.Time `json:"expires,omitzero"`
	// Group, in place of Subject, gives the role to every member of that group.
	Group string `json:"group,omitempty"`
}

// String returns the role and its place, such as `"admin" in tenant "acme"`.
func (a Assignment) String() string {
	return fmt.Sprintf("%q %s", a.Role, describeTenant(a.Tenant, a.Everywhere))
}

func describeTenant(tenant string, everywhere bool) string {
	if everywhere {
		return "everywhere"
	}
	return fmt.Sprintf("in tenant %q", tenant)
}

func (a Assignment) validate() error {
	if err := cmp.Or(a.checkHolder(), checkName("role", a.Role)); err != nil {
		return err
	}
	if a.Role == "*" || a.Tenant == "*" {
		return errors.New(`pgstore: "*" is no wildcard in an assignment; name one role, and one tenant or everywhere`)
	}
	return checkTenant("an assignment", a.Tenant, a.Everywhere)
}

func (a Assignment) checkHolder() error {
	switch {
	case a.Group == "":
		return checkName("subject", a.Subject)
	case a.Subject != "":
		return errors.New("pgstore: an assignment needs exactly one of Subject and Group")
	default:
		return checkName("group", a.Group)
	}
}

func checkTenant(what, tenant string, everywhere bool) error {
	switch {
	case everywhere == (tenant != ""):
		return fmt.Errorf("pgstore: %s needs exactly one of Tenant and Everywhere", what)
	case everywhere:
		return nil
	case tenant == "*":
		return fmt.Errorf(`pgstore: "*" is no wildcard in %s; name one tenant or everywhere`, what)
	default:
		return checkName("tenant", tenant)
	}
}

// ResourceAssignment is an assignment that holds only on one resource, and on those that
// lie in it. See [Store.GrantOn].
type ResourceAssignment struct {
	Assignment
	Resource authz.ResourceRef `json:"resource"`
}

// String returns the role and its place, such as `"maintainer" on project 7 in tenant "acme"`.
func (a ResourceAssignment) String() string {
	return fmt.Sprintf("%q on %v %s", a.Role, a.Resource, describeTenant(a.Tenant, a.Everywhere))
}

func (a ResourceAssignment) role() authz.ResourceRole {
	return authz.ResourceRole{Name: a.Role, Tenant: a.Tenant, Resource: a.Resource}
}

func checkResource(resource authz.ResourceRef) error {
	return cmp.Or(checkName("resource's type", resource.Type), checkName("resource's id", resource.ID))
}

// Profile is all that is stored of a subject but its roles.
type Profile struct {
	ID   string `json:"id"`
	Type string `json:"type,omitempty"`
	// Attrs are stored as JSON. Numbers come back exact, as json.Number.
	Attrs authz.Attrs `json:"attrs,omitempty"`
}

func (p Profile) validate() error {
	if err := checkName("subject", p.ID); err != nil || p.Type == "" {
		return err
	}
	return checkName("subject's type", p.Type)
}

func checkName(what, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return fmt.Errorf("pgstore: the %s is blank", what)
	case len(name) > maxNameBytes:
		return fmt.Errorf("pgstore: the %s %.40q… is longer than %d bytes", what, name, maxNameBytes)
	case !isText(name):
		return fmt.Errorf("pgstore: the %s %q is not UTF-8 text", what, name)
	case name != strings.TrimSpace(name):
		return fmt.Errorf("pgstore: the %s %q has spaces around it", what, name)
	}
	return nil
}

// isText reports whether PostgreSQL can hold s.
func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }
