package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/core/authz"
)

// subjectFlags give what the subject of one request holds: its roles, and a delegation.
type subjectFlags struct {
	roles, rolesOn    []string
	scopes, resources []string
	tenant, actor     string
}

func (f *subjectFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&f.roles, "role", nil, "a `ROLE` that the subject holds everywhere, or ROLE@TENANT (repeatable)")
	flags.StringArrayVar(&f.rolesOn, "role-on", nil, "a role on one resource: `ROLE@TENANT=TYPE/ID`, or ROLE=TYPE/ID (repeatable)")
	flags.StringArrayVar(&f.scopes, "scope", nil, "limit the subject to this `SCOPE`, as a token does (repeatable)")
	flags.StringVar(&f.tenant, "delegation-tenant", "", "limit the subject to this `TENANT`")
	flags.StringArrayVar(&f.resources, "delegation-resource", nil, "limit the subject to `TYPE/ID` and what lies in it (repeatable)")
	flags.StringVar(&f.actor, "actor", "", "`ID` of who acts for the subject")
}

// layOver replaces all of the subject's roles if a flag gives any, and each part of its
// delegation that a flag gives.
func (f *subjectFlags) layOver(cmd *cobra.Command, subject *authz.Subject) error {
	if f.roles != nil || f.rolesOn != nil {
		if err := f.setRoles(subject); err != nil {
			return err
		}
	}
	for _, flag := range []string{"delegation-tenant", "actor"} {
		if cmd.Flags().Changed(flag) && !isName(cmd.Flag(flag).Value.String()) {
			return fmt.Errorf("--%s is blank, or has spaces around it", flag)
		}
	}
	if f.scopes == nil && f.resources == nil && f.tenant == "" && f.actor == "" {
		return nil
	}
	if subject.Delegation == nil {
		subject.Delegation = &authz.Delegation{AnyScope: true, AnyTenant: true, AnyResource: true}
	}
	return f.setLimits(subject.Delegation)
}

func (f *subjectFlags) setRoles(subject *authz.Subject) error {
	subject.Roles = []authz.Role{}
	for _, text := range f.roles {
		role, ok := parseRole(text)
		if !ok {
			return fmt.Errorf("--role %q: write ROLE or ROLE@TENANT, and one --role for each", text)
		}
		subject.Roles = append(subject.Roles, role)
	}
	var onResources []authz.ResourceRole
	for _, text := range f.rolesOn {
		roleText, resourceText, _ := strings.Cut(text, "=")
		role, isRole := parseRole(roleText)
		resource, isResource := parseResource(resourceText)
		if !isRole || !isResource {
			return fmt.Errorf("--role-on %q: write ROLE@TENANT=TYPE/ID, as in maintainer@acme=project/7", text)
		}
		onResources = append(onResources, authz.ResourceRole{Name: role.Name, Tenant: role.Tenant, Resource: resource})
	}
	var err error
	subject.ResourceRoles, err = authz.NewResourceRoles(onResources...)
	return err
}

func (f *subjectFlags) setLimits(d *authz.Delegation) error {
	for _, scope := range f.scopes {
		if scope == "" || strings.ContainsAny(scope, " ,") {
			return errors.New("--scope takes one scope; repeat the flag for more")
		}
	}
	if f.scopes != nil {
		d.Scopes, d.AnyScope = f.scopes, false
	}
	if f.tenant != "" {
		d.Tenant, d.AnyTenant = f.tenant, false
	}
	if f.actor != "" {
		d.Actor = f.actor
	}
	if f.resources != nil {
		d.Resources, d.AnyResource = nil, false
	}
	for _, text := range f.resources {
		resource, ok := parseResource(text)
		if !ok {
			return fmt.Errorf("--delegation-resource %q: write TYPE/ID, as in project/7", text)
		}
		d.Resources = append(d.Resources, resource)
	}
	return nil
}

// parseRole reads ROLE or ROLE@TENANT.
func parseRole(text string) (authz.Role, bool) {
	name, tenant, hasTenant := strings.Cut(text, "@")
	isSound := isName(name) && (!hasTenant || isName(tenant)) && !strings.Contains(text, ",")
	return authz.Role{Name: name, Tenant: tenant}, isSound
}

// parseResource reads TYPE/ID. The id may hold more slashes.
func parseResource(text string) (authz.ResourceRef, bool) {
	resourceType, id, _ := strings.Cut(text, "/")
	return authz.ResourceRef{Type: resourceType, ID: id}, isName(resourceType) && isName(id)
}

func isName(text string) bool { return text != "" && text == strings.TrimSpace(text) }
