package guard

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// On a stack such as fiber, a request's strings lie in buffers that the next request
// overwrites, while hooks and grants keep theirs. A Source copies the strings that it
// returns, but a callback can get round it, through Call.Native or a context value. From
// then on, what callbacks return is copied too.

// noteVolatileRead records that a callback could see strings that the [Source] has not copied.
func (p *Pass) noteVolatileRead() {
	if p.description.Volatile {
		p.sawVolatile.Store(true)
	}
}

// keep returns s in a form that outlives the request.
func (p *Pass) keep(s string) string {
	if p.sawVolatile.Load() {
		return strings.Clone(s)
	}
	return s
}

// keepSubject is keep for the strings of a subject. Its id and its roles share one allocation.
// Its roles on resources need none: authz.NewResourceRoles has copied them.
func (p *Pass) keepSubject(subject *authz.Subject) {
	if !p.sawVolatile.Load() {
		return
	}
	subject.Attrs = p.keepValue(subject.Attrs)
	subject.Roles = slices.Clone(subject.Roles)

	size := len(subject.ID) + len(subject.Type)
	for _, role := range subject.Roles {
		size += len(role.Name) + len(role.Tenant)
	}
	var c copier
	c.buffer.Grow(size)
	c.replace(&subject.ID, &subject.Type)
	for i := range subject.Roles {
		c.replace(&subject.Roles[i].Name, &subject.Roles[i].Tenant)
	}
	subject.RoleGroups = c.roleGroups(subject.RoleGroups)
	subject.Delegation = c.delegation(subject.Delegation)
}

// copier copies strings into one buffer.
type copier struct{ buffer strings.Builder }

// replace sets each string to a copy of itself.
func (c *copier) replace(texts ...*string) {
	for _, text := range texts {
		start := c.buffer.Len()
		c.buffer.WriteString(*text)
		*text = c.buffer.String()[start:]
	}
}

func (c *copier) list(texts []string) []string {
	texts = slices.Clone(texts)
	for i := range texts {
		c.replace(&texts[i])
	}
	return texts
}

func (c *copier) roleGroups(groups map[authz.Role][]string) map[authz.Role][]string {
	if groups == nil {
		return nil
	}
	copied := make(map[authz.Role][]string, len(groups))
	for role, names := range groups {
		c.replace(&role.Name, &role.Tenant)
		copied[role] = c.list(names)
	}
	return copied
}

func (c *copier) delegation(delegation *authz.Delegation) *authz.Delegation {
	if delegation == nil {
		return nil
	}
	copied := *delegation
	c.replace(&copied.Tenant, &copied.Actor)
	copied.Scopes = c.list(copied.Scopes)
	copied.Resources = slices.Clone(copied.Resources)
	for i := range copied.Resources {
		c.replace(&copied.Resources[i].Type, &copied.Resources[i].ID)
	}
	return &copied
}

// keepValue is keep for a string, a list of strings, or a map of those. Whatever
// lies deeper, or in a struct, is the callback's to copy.
func (p *Pass) keepValue(value any) any {
	if !p.sawVolatile.Load() {
		return value
	}
	attrs, ok := value.(authz.Attrs)
	if !ok {
		return cloneText(value)
	}
	attrs = maps.Clone(attrs)
	for name, attr := range attrs {
		attrs[name] = cloneText(attr)
	}
	return attrs
}

func cloneText(value any) any {
	switch v := value.(type) {
	case string:
		return strings.Clone(v)
	case []string:
		v = slices.Clone(v)
		for i := range v {
			v[i] = strings.Clone(v[i])
		}
		return v
	default:
		return value
	}
}
