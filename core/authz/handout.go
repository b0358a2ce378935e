package authz

import (
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/internal/handout"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

// RoleChange is what an admin page is about to do. Of each Subject in it only the roles
// are read, and the attribute "groups". So joining a group is giving what a directory
// makes of a subject that is in that group alone.
type RoleChange struct {
	// Give holds the roles that someone gains, and TakeAway those that someone loses.
	Give, TakeAway Subject
	// Left, if set, is all that this someone holds after the change. It matters only if
	// TakeAway carries denies. If it is nil, as for a group, they may hold any role.
	Left *Subject
	// Define holds custom roles that are new, or that replace those of the same name.
	Define []CustomRole
	// Loaded may hold the resources on which the roles are, with their attributes. Only
	// then does a role on what they lie in count: on a project, for one of its issues.
	Loaded []Resource
}

// CheckRoleChange returns nil if by holds at least as much as the change gives to anyone:
// each rule that a given role has, or a wider one, in that tenant or on that resource, and
// no deny that the receiver would be spared. Taking a role away counts as giving all that
// its denies held back. A delegation of by limits what it holds.
//
// It does not say whether by may manage roles at all: guard that with an action of your
// own. It compares conditions as they are written, calls none, and tells no hook. Where
// it cannot be sure, it refuses.
//
// A refusal matches [ErrDenied], and its text names rules, so keep it from clients. Any
// other error says that the change is at fault, as with a role that does not exist.
func (e *Engine) CheckRoleChange(by Subject, change RoleChange) error {
	c := &roleChange{version: e.version(), RoleChange: change, by: by}
	if err := c.checkForm(); err != nil {
		return err
	}
	for _, step := range []func() error{c.checkGiving, c.checkTakingAway, c.checkDefining} {
		if err := step(); err != nil {
			return fmt.Errorf("%w: %w", ErrDenied, err)
		}
	}
	return nil
}

// roleChange is one call of CheckRoleChange.
type roleChange struct {
	*version
	RoleChange
	by Subject
}

// assignmentsOf returns all of a subject's roles. One across a tenant has a zero Resource.
func assignmentsOf(s *Subject) []ResourceRole {
	var all []ResourceRole
	for _, role := range s.Roles {
		all = append(all, ResourceRole{Name: role.Name, Tenant: role.Tenant})
	}
	return slices.AppendSeq(all, s.ResourceRoles.All())
}

var groupsKey = value.Keys([]string{"groups"})

// groupsOf returns the attribute "groups". If that is neither missing nor a list of
// strings, the subject may be in any group.
func groupsOf(s *Subject) handout.Names {
	list := value.Read(s.Attrs, groupsKey)
	if list.Kind != value.List {
		return handout.Names{Any: list.Kind != value.Missing && list.Kind != value.Null}
	}
	var groups handout.Names
	for i := range list.Len() {
		group := list.Index(i)
		if group.Kind == value.String {
			groups.Always = append(groups.Always, group.Str())
		} else {
			groups.Any = true
		}
	}
	return groups
}

func hasGroups(s *Subject) bool {
	groups := groupsOf(s)
	return groups.Any || groups.Always != nil
}

func (c *roleChange) checkForm() error {
	given := assignmentsOf(&c.Give)
	changesRoles := given != nil || assignmentsOf(&c.TakeAway) != nil
	changesGroups := hasGroups(&c.Give) || hasGroups(&c.TakeAway)
	if !changesRoles && !changesGroups && len(c.Define) == 0 {
		return errors.New("authz: the change of roles is empty")
	}
	for _, role := range c.Define {
		if err := c.snapshot.ValidateCustomRole(role); err != nil {
			return err
		}
	}
	for _, role := range given {
		if err := c.checkExists(role); err != nil {
			return fmt.Errorf("authz: %w", err)
		}
	}
	return nil
}

// checkExists refuses a role that gives nothing today, since it might give anything later.
func (c *roleChange) checkExists(role ResourceRole) error {
	known := c.roles.Names()
	switch {
	case c.definitionAfter(role) != nil || slices.Contains(known, role.Name):
		return nil
	case roles.IsCustom(role.Name):
		return fmt.Errorf("%w: custom role %.200q is not defined in tenant %.200q", ErrUnknownName, role.Name, role.Tenant)
	default:
		return fmt.Errorf("%w: role %.200q is not in the policy%s", ErrUnknownName, role.Name, suggest.Hint(role.Name, known))
	}
}

// definitionBefore returns the custom role that an assignment stands for, or nil.
func (c *roleChange) definitionBefore(role ResourceRole) *CustomRole {
	return c.customRoles.in(role.Tenant).of(Role{Name: role.Name, Tenant: role.Tenant})
}

func (c *roleChange) definitionAfter(role ResourceRole) *CustomRole {
	for i := range c.Define {
		if c.Define[i].Tenant == role.Tenant && c.Define[i].Name == role.Name {
			return &c.Define[i]
		}
	}
	return c.definitionBefore(role)
}

// deniesEverything reports whether an assignment is of a custom role that is not defined.
func (c *roleChange) deniesEverything(role ResourceRole) bool {
	return c.bases != nil && roles.IsCustom(role.Name) && c.definitionBefore(role) == nil
}

func (c *roleChange) checkGiving() error {
	for _, role := range assignmentsOf(&c.Give) {
		if err := c.checkGift(role, c.definitionAfter(role)); err != nil {
			return fmt.Errorf("giving %s: %w", describeAssignment(role), err)
		}
	}
	if !hasGroups(&c.Give) {
		return nil
	}
	// Conditions may read groups in any tenant.
	everywhere := c.siteOf(ResourceRole{})
	if err := everywhere.CheckGift(&handout.Holder{Groups: groupsOf(&c.Give)}, everywhere.scope); err != nil {
		return fmt.Errorf("joining a group: %w", err)
	}
	return nil
}

// checkGift takes the definition of the role, if it is a custom one.
func (c *roleChange) checkGift(role ResourceRole, custom *CustomRole) error {
	site := c.siteOf(role)
	if site.refusal != nil {
		return site.refusal
	}
	within := site.scope
	if custom != nil {
		within.Actions = custom.Actions
	}
	return site.CheckGift(c.holderOfOne(role, custom), within)
}

func (c *roleChange) checkTakingAway() error {
	for _, role := range assignmentsOf(&c.TakeAway) {
		if err := c.checkRemoval(role); err != nil {
			return fmt.Errorf("taking away %s: %w", describeAssignment(role), err)
		}
	}
	if !hasGroups(&c.TakeAway) {
		return nil
	}
	everywhere := c.siteOf(ResourceRole{})
	taken := &handout.Holder{Groups: groupsOf(&c.TakeAway)}
	if err := everywhere.CheckRemoval(taken, everywhere.left(), everywhere.scope); err != nil {
		return fmt.Errorf("leaving a group: %w", err)
	}
	return nil
}

func (c *roleChange) checkRemoval(role ResourceRole) error {
	if c.deniesEverything(role) {
		role.Resource = ResourceRef{} // it denies across its tenant
	}
	site := c.siteOf(role)
	switch {
	case site.refusal != nil:
		return site.refusal
	case c.deniesEverything(role):
		return site.CheckAllOf(site.left(), site.scope)
	default:
		return site.CheckRemoval(c.holderOfOne(role, c.definitionBefore(role)), site.left(), site.scope)
	}
}

func (c *roleChange) checkDefining() error {
	for i := range c.Define {
		if err := c.checkDefinition(&c.Define[i]); err != nil {
			return fmt.Errorf("defining %s in %s: %w", plain(c.Define[i].Name), plain(c.Define[i].Tenant), err)
		}
	}
	return nil
}

// checkDefinition takes a definition for a gift across the tenant, since anyone there may
// hold the role. A new base also takes the old one away from them.
func (c *roleChange) checkDefinition(custom *CustomRole) error {
	role := ResourceRole{Name: custom.Name, Tenant: custom.Tenant}
	if err := c.checkGift(role, custom); err != nil {
		return err
	}
	old := c.definitionBefore(role)
	if old == nil || old.Base == custom.Base {
		return nil
	}
	site := c.siteOf(role)
	return site.CheckRemoval(c.holderOfOne(role, old), c.holderOfAnything(custom.Base), site.scope)
}

func describeAssignment(role ResourceRole) string {
	text := plain(role.Name)
	if role.Resource != (ResourceRef{}) {
		text += " on " + role.Resource.String()
	}
	if role.Tenant == "" {
		return text + " in every tenant"
	}
	return text + " in " + plain(role.Tenant)
}
