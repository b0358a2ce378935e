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

// keepSubject is keep for the strings of a subject. Its names share one allocation.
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
	var buffer strings.Builder
	buffer.Grow(size)
	copyOf := func(s string) string {
		start := buffer.Len()
		buffer.WriteString(s)
		return buffer.String()[start:]
	}
	subject.ID = copyOf(subject.ID)
	subject.Type = copyOf(subject.Type)
	for i := range subject.Roles {
		role := &subject.Roles[i]
		role.Name = copyOf(role.Name)
		role.Tenant = copyOf(role.Tenant)
	}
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
