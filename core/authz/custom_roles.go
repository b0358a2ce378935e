package authz

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/internal/ident"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/roles"
)

// CustomRole is a role that a tenant defines for itself, by narrowing a declared one.
// It counts only through an assignment in that tenant. It gives what its base gives, on
// the listed actions alone, and its base's denies hold on every action.
type CustomRole struct {
	Tenant string `json:"tenant"`
	// Name starts with "custom:".
	Name string `json:"name"`
	// Base is a role that the policy offers, with [RoleDef.Customizable].
	Base string `json:"base"`
	// Actions are names or patterns. With none, the role gives nothing.
	Actions []string `json:"actions"`
}

// The limits of a definition, which a tenant's own people write.
const (
	maxCustomActions    = 1000
	maxCustomNameLength = 256
)

// Validate reports what is wrong with the form of r, whatever the policy is. Before you
// store a definition, use [Engine.ValidateCustomRole], which checks the base too.
func (r CustomRole) Validate() error {
	var found problems
	r.checkForm(&found)
	return found.err()
}

// checkForm returns what is fit to be held against a policy: whether the base is, and the
// places of the actions that are.
func (r *CustomRole) checkForm(found *problems) (baseIsSound bool, soundActions []int) {
	top := new(place)
	found.checkName(top.at("tenant"), "tenant", r.Tenant)
	nameIsSound := found.checkShortName(top.at("name"), "name", r.Name)
	if nameIsSound && (!roles.IsCustom(r.Name) || r.Name == roles.CustomPrefix || pattern.HasWildcard(r.Name)) {
		found.add(top.at("name"), `the name %q must be %q and then a word without "*", as in "custom:billing"`, r.Name, roles.CustomPrefix)
	}
	baseIsSound = found.checkShortName(top.at("base"), "base", r.Base)
	if len(r.Actions) > maxCustomActions {
		found.add(top.at("actions"), "there are %d actions, and the limit is %d; use a pattern", len(r.Actions), maxCustomActions)
		return baseIsSound, nil
	}
	for i, action := range r.Actions {
		at := top.at("actions").item(i)
		if !found.checkShortName(at, "action", action) {
			continue
		}
		if err := pattern.Check(action); err != nil {
			found.add(at, "%v", err)
			continue
		}
		soundActions = append(soundActions, i)
	}
	return baseIsSound, soundActions
}

// checkShortName is checkName for a name that a tenant writes.
func (ps *problems) checkShortName(at *place, what, text string) (isSound bool) {
	if len(text) > maxCustomNameLength {
		ps.add(at, "the %s is longer than the limit of %d bytes", what, maxCustomNameLength)
		return false
	}
	return ps.checkName(at, what, text)
}

func (r *CustomRole) lists(action string) bool {
	return len(r.Actions) > 0 && pattern.AnyAction(r.Actions, action)
}

// definitions holds one tenant's custom roles by name. It does not change.
type definitions map[string]*CustomRole

// of returns the definition that an assignment in the tenant stands for, or nil.
func (d definitions) of(role Role) *CustomRole {
	if d == nil || role.Tenant == "" {
		return nil
	}
	return d[role.Name]
}

// add checks the form of a role, and keeps a copy.
func (d definitions) add(role CustomRole) error {
	if err := role.Validate(); err != nil {
		return fmt.Errorf("authz: custom role %.100q in tenant %.100q: %w", role.Name, role.Tenant, err)
	}
	if d[role.Name] != nil {
		return fmt.Errorf("authz: custom role %q is defined twice in tenant %.100q", role.Name, role.Tenant)
	}
	role.Actions = slices.Clone(role.Actions)
	d[role.Name] = &role
	return nil
}

// customRoles holds every tenant's definitions. They are data and not policy, so all the
// versions of an engine share them. Reading takes no lock.
type customRoles struct {
	writing  sync.Mutex
	byTenant atomic.Pointer[sync.Map] // of definitions; nil until there is one
}

func (c *customRoles) in(tenant string) definitions {
	byTenant := c.byTenant.Load()
	if byTenant == nil {
		return nil
	}
	stored, _ := byTenant.Load(tenant)
	defined, _ := stored.(definitions)
	return defined
}

// SetCustomRoles replaces the custom roles of one tenant, atomically. It compiles
// nothing, and the roles outlast a change of the policy. Every check that starts after
// it returns sees them, on a snapshot too.
//
// It checks only their form, so that stored roles still load once the policy has
// withdrawn a base; such a role gives nothing. On an error nothing changes.
func (e *Engine) SetCustomRoles(tenant string, list []CustomRole) error {
	if fault := ident.Fault(tenant); fault != "" {
		return errors.New("authz: the tenant of custom roles " + fault)
	}
	defined := definitions{}
	for _, role := range list {
		if role.Tenant != tenant {
			return fmt.Errorf("authz: custom role %.100q is of tenant %.100q, not %.100q", role.Name, role.Tenant, tenant)
		}
		if err := defined.add(role); err != nil {
			return err
		}
	}
	return e.writeCustomRoles(func(c *customRoles) {
		c.byTenant.CompareAndSwap(nil, new(sync.Map))
		if len(defined) == 0 {
			c.byTenant.Load().Delete(tenant)
		} else {
			c.byTenant.Load().Store(tenant, defined)
		}
	})
}

// ReplaceCustomRoles is [Engine.SetCustomRoles] for every tenant at once, as at start-up.
// A tenant that is not in the list is left with none.
func (e *Engine) ReplaceCustomRoles(list []CustomRole) error {
	byTenant := new(sync.Map)
	for _, role := range list {
		defined, _ := byTenant.LoadOrStore(role.Tenant, definitions{})
		if err := defined.(definitions).add(role); err != nil {
			return err
		}
	}
	return e.writeCustomRoles(func(c *customRoles) { c.byTenant.Store(byTenant) })
}

// writeCustomRoles has a lock of its own, so that it need not wait for a policy to compile.
func (e *Engine) writeCustomRoles(change func(*customRoles)) error {
	c := e.version().common
	if e == nil || c.live != e {
		return errors.New("authz: only an engine from New can change its custom roles; a snapshot cannot")
	}
	c.customRoles.writing.Lock()
	defer c.customRoles.writing.Unlock()
	change(&c.customRoles)
	return nil
}

// CustomRoles returns copies of a tenant's custom roles, sorted by name.
func (e *Engine) CustomRoles(tenant string) []CustomRole {
	defined := e.version().customRoles.in(tenant)
	var list []CustomRole
	for _, name := range slices.Sorted(maps.Keys(defined)) {
		role := *defined[name]
		role.Actions = slices.Clone(role.Actions)
		list = append(list, role)
	}
	return list
}
