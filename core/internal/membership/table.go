// Package membership checks groups, and works out what their members hold. Package
// directory exports it, and data files and test files read into it.
package membership

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/ident"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// The limits, which directory.Groups and docs/directory.md state.
const (
	maxDepth   = 32      // groups in a chain
	maxReached = 10_000  // groups of one subject
	maxRoles   = 100_000 // roles that they give it
)

// Group has the fields of directory.Group.
type Group struct {
	ID, Tenant    string
	MemberOf      []string
	Roles         []authz.Role
	ResourceRoles []authz.ResourceRole
}

// Table holds groups. It is safe for concurrent use. A nil Table has none.
type Table struct {
	groups  []Group
	placeOf map[string]int
	// roles counts the roles of all groups.
	roles   int
	indexes indexes
}

// Fault is a mistake in a group.
type Fault struct {
	// Group is its place in the list. Key is "id", "tenant" or one of the lists
	// "groups", "roles" and "resourceRoles", and Item is a place in that list.
	Group   int
	Key     string
	Item    int
	Message string
}

// New returns a table of copies of the groups. If there are faults, it must not be expanded.
func New(groups []Group) (*Table, []Fault) {
	t := &Table{groups: make([]Group, len(groups)), placeOf: make(map[string]int, len(groups))}
	c := checker{Table: t, depths: make([]int, len(groups))}
	for i, group := range groups {
		group.MemberOf = slices.Clone(group.MemberOf)
		group.Roles = slices.Clone(group.Roles)
		group.ResourceRoles = slices.Clone(group.ResourceRoles)
		t.groups[i] = group
		t.roles += len(group.Roles) + len(group.ResourceRoles)
		if t.Has(group.ID) {
			c.add(i, "id", 0, "is listed twice")
		} else {
			t.placeOf[group.ID] = i
		}
	}
	for i := 0; i < len(groups) && len(c.faults) < maxFaults; i++ {
		c.checkNames(i)
		c.checkRoles(i)
		c.checkParents(i)
		c.depthOf(i, nil)
	}
	return t, c.faults
}

// Groups returns the groups in their order. They are read-only.
func (t *Table) Groups() []Group { return t.groups }

// Has reports whether there is a group with this id.
func (t *Table) Has(id string) bool {
	if t == nil {
		return false
	}
	_, ok := t.placeOf[id]
	return ok
}

// Unknown says that there is no such group, and names one that is close to it.
func (t *Table) Unknown(id string) string {
	const mostCompared = 1000
	var known []string
	for i := 0; t != nil && i < min(len(t.groups), mostCompared); i++ {
		known = append(known, t.groups[i].ID)
	}
	return fmt.Sprintf("there is no group %.100q%s", id, suggest.Hint(id, known))
}

const maxFaults = 100

type checker struct {
	*Table
	faults []Fault
	// depths has, for each group, the length of the longest chain from it, or 0.
	depths []int
}

func (c *checker) add(group int, key string, item int, format string, args ...any) {
	if len(c.faults) < maxFaults {
		message := fmt.Sprintf("group %.100q ", c.groups[group].ID) + fmt.Sprintf(format, args...)
		c.faults = append(c.faults, Fault{Group: group, Key: key, Item: item, Message: message})
	}
}

func (c *checker) checkNames(i int) {
	group := &c.groups[i]
	if fault := ident.Fault(group.ID); fault != "" {
		c.add(i, "id", 0, "has a faulty id: it %s", fault)
	}
	if fault := ident.Fault(group.Tenant); fault != "" && group.Tenant != "" {
		c.add(i, "tenant", 0, "has a faulty tenant: %s", fault)
	}
}

func (c *checker) checkRoles(i int) {
	for j, role := range c.groups[i].Roles {
		c.checkRole(i, "roles", j, role)
	}
	for j, role := range c.groups[i].ResourceRoles {
		c.checkRole(i, "resourceRoles", j, authz.Role{Name: role.Name, Tenant: role.Tenant})
	}
	if _, err := authz.NewResourceRoles(c.groups[i].ResourceRoles...); err != nil {
		isFaulty := func(role authz.ResourceRole) bool {
			_, err := authz.NewResourceRoles(role)
			return err != nil
		}
		j := slices.IndexFunc(c.groups[i].ResourceRoles, isFaulty)
		c.add(i, "resourceRoles", j, "has a faulty %s", strings.TrimPrefix(err.Error(), "authz: "))
	}
}

func (c *checker) checkRole(i int, key string, item int, role authz.Role) {
	tenant := c.groups[i].Tenant
	switch {
	case ident.Fault(role.Name) != "":
		c.add(i, key, item, "has a role whose name %s", ident.Fault(role.Name))
	case role.Tenant != "" && ident.Fault(role.Tenant) != "":
		c.add(i, key, item, "has a role whose tenant %s", ident.Fault(role.Tenant))
	case tenant != "" && role.Tenant != tenant:
		c.add(i, key, item, "is of tenant %.100q, so its role %.100q must have that tenant too", tenant, role.Name)
	}
}

func (c *checker) checkParents(i int) {
	group := &c.groups[i]
	for j, id := range group.MemberOf {
		switch {
		case len(c.faults) == maxFaults:
			return
		case !c.Has(id):
			c.add(i, "groups", j, "is in an unknown group: %s", c.Unknown(id))
		case group.Tenant != "" && c.groups[c.placeOf[id]].Tenant != group.Tenant:
			c.add(i, "groups", j, "is of tenant %.100q, so it cannot be in %.100q, which is not", group.Tenant, id)
		}
	}
}

// depthOf returns the length of the longest chain from a group, and reports cycles and
// chains that are too long. chain has the ids of the groups that led to this one.
func (c *checker) depthOf(i int, chain []string) int {
	if c.depths[i] > 0 {
		return c.depths[i]
	}
	chain = append(chain, c.groups[i].ID)
	depth := 1
	for j, id := range c.groups[i].MemberOf {
		start := slices.Index(chain, id)
		switch {
		case !c.Has(id):
		case start >= 0:
			c.add(i, "groups", j, "is in a cycle: %.500s is in %.100s", strings.Join(chain[start:], " is in "), id)
		case len(chain) == maxDepth || len(chain)+c.depths[c.placeOf[id]] > maxDepth:
			c.add(i, "groups", j, "is in a chain of more than %d groups, which is the limit", maxDepth)
		default:
			depth = max(depth, 1+c.depthOf(c.placeOf[id], chain))
		}
	}
	c.depths[i] = depth
	return depth
}
