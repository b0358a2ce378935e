package spelling

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
)

// Policy is the attributes that a policy set knows: those in its schema or, for a
// part that the schema leaves out, those that its conditions read.
type Policy struct {
	Subject, Env, Related *Attributes

	byType    map[string]*Attributes
	otherType *Attributes
}

// Resource returns the attributes of a resource type.
func (p *Policy) Resource(resourceType string) *Attributes {
	if declared := p.byType[resourceType]; declared != nil {
		return declared
	}
	return p.otherType
}

// Of returns the attributes that set knows.
func Of(set authz.PolicySet) *Policy {
	var schema authz.Schema
	if set.Schema != nil {
		schema = *set.Schema
	}
	read := pathsRead(set)
	p := &Policy{
		Subject:   newAttributes(attrpath.SubjectAttrs, schema.Subject, read),
		Env:       newAttributes(attrpath.Env, schema.Env, read),
		Related:   newAttributes(attrpath.Related, schema.Related, read),
		otherType: newAttributes(attrpath.ResourceAttrs, nil, read),
		byType:    map[string]*Attributes{},
	}
	for name, resourceType := range schema.Resources {
		if resourceType.Attrs != nil {
			p.byType[name] = newAttributes(attrpath.ResourceAttrs, resourceType.Attrs, read)
			p.byType[name].resourceType = name
		}
	}
	// Conditions may read keys of env that the schema implies and does not list.
	for _, keys := range read[attrpath.Env] {
		if p.Env.declared && !declares(schema.Env, keys) {
			p.Env.add(keys)
		}
	}
	return p
}

// pathsRead returns, by root, the keys of each path that a condition reads.
func pathsRead(set authz.PolicySet) map[attrpath.Root][][]string {
	texts := map[string]bool{}
	for _, rule := range set.Inlined().Rules() {
		for leaf := range rule.Condition.DeepLeaves() {
			texts[leaf.Field] = true
			if ref, ok := leaf.Value.(cond.Ref); ok {
				texts[string(ref)] = true
			}
		}
	}
	read := map[attrpath.Root][][]string{}
	for text := range texts {
		if path, err := attrpath.Parse(text); err == nil {
			read[path.Root] = append(read[path.Root], path.Keys)
		}
	}
	return read
}

// declares reports whether kinds lists the path, or one above it.
func declares(kinds authz.AttrKinds, keys []string) bool {
	for i := range keys {
		if _, listed := kinds[attrpath.Join(keys[:i+1])]; listed {
			return true
		}
	}
	return false
}

// Attributes are the known keys of one part of a request.
type Attributes struct {
	root attrpath.Root
	// declared says that the keys come from a schema, and so are all that there are.
	declared bool
	// resourceType is set for the declared attributes of a type.
	resourceType string
	// below holds the keys of each object by its joined path, which is "" at the top.
	// Below any other path, nothing is checked.
	below map[string]map[string]bool
}

func newAttributes(root attrpath.Root, kinds authz.AttrKinds, read map[attrpath.Root][][]string) *Attributes {
	a := &Attributes{root: root, declared: kinds != nil, below: map[string]map[string]bool{"": {}}}
	if !a.declared {
		for _, keys := range read[root] {
			a.add(keys)
		}
	}
	for path := range kinds {
		keys, err := attrpath.SplitDeclared(path)
		if err == nil {
			a.add(keys)
		}
	}
	for path, kind := range kinds {
		if kind == authz.KindAny {
			delete(a.below, path)
		}
	}
	return a
}

func (a *Attributes) add(keys []string) {
	for i, name := range keys {
		if !isShort(keys[:i]) {
			return
		}
		parent := attrpath.Join(keys[:i])
		if a.below[parent] == nil {
			a.below[parent] = map[string]bool{}
		}
		a.below[parent][name] = true
	}
}

// keysOf returns the known keys of the object at a path, or nil if they are not checked.
func (a *Attributes) keysOf(path []string) map[string]bool {
	path = slices.Clone(path)
	for i := range path {
		if a.below[attrpath.Join(path[:i])][attrpath.EachElement] {
			path[i] = attrpath.EachElement
		}
	}
	return a.below[attrpath.Join(path)]
}

// isImplied reports whether every schema has this key of env. The engine is asked,
// so that the list is kept in one place.
func (a *Attributes) isImplied(keys []string) bool {
	if a.root != attrpath.Env {
		return false
	}
	path := attrpath.Path{Root: a.root, Keys: keys}
	set := authz.Rules(authz.Deny("any").When(cond.Defined(path.String())))
	set.Schema = &authz.Schema{Env: authz.AttrKinds{}}
	return set.Validate() == nil
}

// hasDotted reports whether the key spells a whole known path, as a schema writes
// it. In attributes, "address.city" is one key with a dot in it.
func (a *Attributes) hasDotted(given key) bool {
	parts, err := attrpath.Split(given.name)
	if err != nil || len(parts) < 2 {
		return false
	}
	keys := slices.Concat(given.parent, parts)
	last := len(keys) - 1
	return a.below[attrpath.Join(keys[:last])][keys[last]]
}

// lacks says that the policy does not know the path.
func (a *Attributes) lacks(keys []string) string {
	path := attrpath.Path{Root: a.root, Keys: keys}
	switch {
	case a.resourceType != "":
		return fmt.Sprintf("the schema has no %s on %q", path, a.resourceType)
	case a.declared:
		return fmt.Sprintf("the schema has no %s", path)
	default:
		return fmt.Sprintf("no condition reads %s", path)
	}
}
