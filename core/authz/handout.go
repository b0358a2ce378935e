package authz

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/internal/handout"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

// RoleChange is what an admin page is about to do. Of each Subject in it only the roles
// are read, and the attribute "groups".
//
// To add a member to a group, call directory.Groups.Expand with an empty subject and that
// group alone, and put the result in Give. To remove a member, put it in TakeAway.
type RoleChange struct {
	// Give holds the roles that someone gains, and TakeAway those that someone loses.
	Give, TakeAway Subject
	// Remaining is all that the person holds after the change, through groups too. It matters only
	// if the roles in TakeAway have deny rules. If it is nil, as when a group loses a role, the
	// check assumes that the person may hold any role.
	Remaining *Subject
	// GroupTenant is the tenant of the group that someone joins or leaves. Take it from your
	// own record of the group, and leave it empty for a group with rights in every tenant.
	//
	// Conditions can read subject.groups in any tenant. So without GroupTenant, the giver must
	// be in the group, or have a global role and hold in every tenant what those conditions
	// give. With it, only that tenant is compared.
	GroupTenant string
	// Define holds custom roles that are new, or that replace those of the same name.
	Define []CustomRole
	// Loaded may hold the resources that the roles are on, with their attributes. Set it so
	// that the giver's roles on their parents count. For example, a project's maintainer can
	// give a role on an issue only if that issue is in Loaded.
	Loaded []Resource
}

// CheckRoleChange returns nil if the giver, by, holds at least as much as the change gives.
// Both of these must be true, in the role's tenant or on its resource:
//
//   - For each rule that the role has, the giver has that rule, or a wider one with no
//     condition or the same condition. Under only-one-applicable and custom algorithms,
//     the giver must have the very same rules.
//   - No deny stops the giver that would not stop the receiver. So a blocked admin cannot
//     make a new admin.
//
// Taking a role away counts as giving all that its denies held back. The giver's delegation
// limits what the giver holds. Even a change that gives nothing is refused in a tenant where
// the giver has no role.
//
// It does not say whether by may manage roles at all: guard that with an action of your
// own. It compares conditions as they are written, calls none, and tells no hook. Where
// it cannot be sure, it refuses. docs/roles.md lists what it cannot notice.
//
// A refusal matches [ErrDenied], and its text names rules, so keep it from clients. A guard's
// Refuse answers it with 403. Any other error is a fault in the change, such as a role that
// does not exist. Wrap that error in guard.ErrBadRequest, or Refuse answers 500.
func (e *Engine) CheckRoleChange(by Subject, change RoleChange) error {
	c := &roleChange{version: e.version(), RoleChange: change, by: by, held: assignmentsOf(&by)}
	c.definedByTenant = map[string]definitions{}
	if err := c.checkForm(); err != nil {
		return err
	}
	if err := c.checkRights(); err != nil {
		return err
	}
	if c.readsPaths || !slices.ContainsFunc(c.catalog().Types(), isPath) {
		return nil
	}
	c.version = c.forPaths // a guard's RequirePath may give the giver less
	return c.checkRights()
}

func (c *roleChange) checkRights() error {
	c.rulesByTenant = map[string][]*handout.Rule{}
	for _, step := range []func() error{c.checkGiving, c.checkTakingAway, c.checkDefining, c.checkTenants} {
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
	// held is all the roles of by.
	held []ResourceRole
	// rulesByTenant holds what rulesIn gave for each tenant so far, since a group may bring
	// thousands of roles in one.
	rulesByTenant map[string][]*handout.Rule
	// definedByTenant holds the custom roles as they were first read, so that an edit cannot
	// come between two steps.
	definedByTenant map[string]definitions
}

// assignmentsOf returns all of a subject's roles. One across a tenant has a zero Resource.
func assignmentsOf(s *Subject) []ResourceRole {
	var all []ResourceRole
	for _, role := range s.Roles {
		all = append(all, ResourceRole{Name: role.Name, Tenant: role.Tenant})
	}
	return slices.AppendSeq(all, s.ResourceRoles.All())
}

var (
	groupsKey = value.Keys([]string{"groups"})
	actorKey  = value.Keys([]string{"actor"})
)

// actorOf returns what conditions read as subject.actor.
func actorOf(s *Subject) handout.Names {
	switch {
	case s.Delegation == nil:
		return handout.Names{Any: value.Read(s.Attrs, actorKey).Kind != value.Missing}
	case s.Delegation.Actor == "":
		return handout.Names{}
	default:
		return handout.Names{Always: []string{s.Delegation.Actor}}
	}
}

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
	for i, role := range c.Define {
		if err := c.snapshot.ValidateCustomRole(role); err != nil {
			return err
		}
		if c.definitionAfter(ResourceRole{Name: role.Name, Tenant: role.Tenant}) != &c.Define[i] {
			return fmt.Errorf("authz: custom role %q is defined twice in tenant %.100q", role.Name, role.Tenant)
		}
	}
	for _, role := range given {
		if err := c.checkExists(role); err != nil {
			return fmt.Errorf("authz: %w", err)
		}
		if err := c.checkHasType(role.Resource); err != nil {
			return fmt.Errorf("authz: %w", err)
		}
	}
	return nil
}

// checkHasType refuses a resource whose type the schema lacks. No rule could be compared
// there, so anyone could give any role on it.
func (c *roleChange) checkHasType(resource ResourceRef) error {
	if c.declared == nil || resource == (ResourceRef{}) {
		return nil
	}
	types := c.catalog().Types()
	if slices.Contains(types, resource.Type) {
		return nil
	}
	return fmt.Errorf("%w: resource type %.200q is not in the schema%s", ErrUnknownName, resource.Type, suggest.Hint(resource.Type, types))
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
	if !roles.IsCustom(role.Name) {
		return nil
	}
	defined, wasRead := c.definedByTenant[role.Tenant]
	if !wasRead {
		defined = c.customRoles.in(role.Tenant)
		c.definedByTenant[role.Tenant] = defined
	}
	return defined.of(Role{Name: role.Name, Tenant: role.Tenant})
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
	site := c.siteOf(ResourceRole{Tenant: c.GroupTenant})
	if err := site.CheckGift(&handout.Holder{Groups: groupsOf(&c.Give)}, site.scope); err != nil {
		return fmt.Errorf("joining %s: %w", c.describeGroup(), cmp.Or(site.refusal, err))
	}
	return nil
}

// checkGift takes the definition of the role, if it is a custom one.
func (c *roleChange) checkGift(role ResourceRole, custom *CustomRole) error {
	site := c.siteOf(role)
	if site.refusal != nil {
		return site.refusal
	}
	gift := c.holderOfOne(role, custom)
	if custom == nil {
		return site.CheckGift(gift, site.scope)
	}
	listed := handout.Scope{Actions: custom.Actions, Types: site.scope.Types}
	if err := site.CheckGift(gift, listed); err != nil {
		return err
	}
	// In the second reading the base counts on every action. There it may lift what the base
	// of another custom role denies.
	return site.CheckOverruling(gift, c.holdersOfBases(), site.scope)
}

func (c *roleChange) holdersOfBases() []*handout.Holder {
	var holders []*handout.Holder
	for base := range c.bases {
		holders = append(holders, c.holderOfOne(ResourceRole{Name: base}, nil))
	}
	return holders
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
	site := c.siteOf(ResourceRole{Tenant: c.GroupTenant})
	taken := &handout.Holder{Groups: groupsOf(&c.TakeAway)}
	if err := site.CheckRemoval(taken, site.left(), site.scope); err != nil {
		return fmt.Errorf("leaving %s: %w", c.describeGroup(), cmp.Or(site.refusal, err))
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
	return text + " " + describeTenant(role.Tenant)
}
