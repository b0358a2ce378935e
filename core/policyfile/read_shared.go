package policyfile

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
)

// The files of a folder share the settings, the roles, the schema, the named conditions,
// the parents and the scopes. Each part may be stated in several files, as long as they agree.

// claim reports whether n is the first to state the part at path. If it is not,
// and does not agree with the first, that is a problem.
func (r reader) claim(n *document.Node, agrees func() bool, path ...string) (isFirst bool) {
	first, taken := r.origins.shared[joinPath(path...)]
	switch {
	case !taken:
		r.origins.shared[joinPath(path...)] = origin{r.Document, n}
	case !first.node.Faulty() && !agrees():
		r.ErrorAt(n, r.KeyPos(n), "%q contradicts %v; the files of a folder must agree", strings.Join(path, "."), first.doc.KeyPos(first.node))
	}
	return !taken
}

func (r reader) setSettings(top *document.Node) {
	if n := top.Get("default"); n != nil {
		effect := r.effect(n)
		if r.claim(n, func() bool { return effect == r.set.Default }, "default") {
			r.set.Default, r.set.Pos = effect, r.KeyPos(n)
		}
	}
	if n := top.Get("combine"); n != nil {
		combine := r.algorithmName(n)
		if r.claim(n, func() bool { return combine.Canonical() == r.set.Combine.Canonical() }, "combine") {
			r.set.Combine = combine
		}
	}
}

func (r reader) addRoles(n *document.Node) {
	if n.Kind() == document.List || n.Kind() == document.Scalar {
		r.Errorf(n, `at the top of a file, "roles" declares roles, as in viewer: {} or manager: {inherits: [viewer]}`)
	}
	entries := r.Entries(n)
	if entries != nil && r.set.Roles == nil {
		r.set.Roles = make([]authz.RoleDef, 0, len(entries))
	}
	for _, entry := range entries {
		def := r.Object(entry, "a role", "description", "inherits", "customizable")
		role := authz.RoleDef{
			Name:         r.KeyName(entry),
			Description:  r.Text(def.Get("description")),
			Inherits:     r.Names(def.Get("inherits")),
			Customizable: r.Bool(def.Get("customizable")),
			Pos:          r.KeyPos(entry),
		}
		agrees := func() bool {
			first := r.set.Roles[r.roleIndex[role.Name]]
			return sameNames(role.Inherits, first.Inherits) && role.Customizable == first.Customizable
		}
		if role.Name != "" && r.claim(entry, agrees, "roles", role.Name) {
			r.roleIndex[role.Name] = len(r.set.Roles)
			r.set.Roles = append(r.set.Roles, role)
		}
	}
}

func (r reader) addConditions(n *document.Node) {
	if n.Kind() == document.List || n.Kind() == document.Scalar {
		r.Errorf(n, `"conditions" gives each condition a name, as in mine: resource.ownerId == subject.id`)
	}
	for _, entry := range r.Entries(n) {
		def := authz.ConditionDef{Name: r.KeyName(entry), Condition: r.condition(entry), Pos: r.KeyPos(entry)}
		agrees := func() bool {
			first := r.set.Conditions[r.conditionIndex[def.Name]]
			return def.Condition.String() == first.Condition.String()
		}
		if def.Name != "" && r.claim(entry, agrees, "conditions", def.Name) {
			r.conditionIndex[def.Name] = len(r.set.Conditions)
			r.set.Conditions = append(r.set.Conditions, def)
		}
	}
}

func (r reader) addParents(n *document.Node) {
	entries := r.Entries(n)
	if entries != nil && r.set.Parents == nil {
		r.set.Parents = map[string]map[string]string{}
	}
	for _, entry := range entries {
		child := r.KeyName(entry)
		attributes := map[string]string{}
		for _, parent := range r.Entries(entry) {
			attributes[r.KeyName(parent)] = r.Name(parent)
		}
		agrees := func() bool { return maps.Equal(attributes, r.set.Parents[child]) }
		if child != "" && r.claim(entry, agrees, "parents", child) {
			r.set.Parents[child] = attributes
		}
	}
}

func (r reader) addScopes(n *document.Node) {
	entries := r.Entries(n)
	if entries != nil && r.set.Scopes == nil {
		r.set.Scopes = map[string][]string{}
	}
	for _, entry := range entries {
		name := r.KeyName(entry)
		actions := r.Names(entry)
		agrees := func() bool { return sameNames(actions, r.set.Scopes[name]) }
		if name != "" && r.claim(entry, agrees, "scopes", name) {
			r.set.Scopes[name] = actions
		}
	}
}

func sameNames(a, b []string) bool {
	set := func(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
	return slices.Equal(set(a), set(b))
}

func (r reader) addSchema(n *document.Node) {
	n = r.Object(n, "the schema", "resources", "subject", "env", "related")
	if n == nil {
		return
	}
	if r.set.Schema == nil {
		r.set.Schema = &authz.Schema{}
	}
	schema := r.set.Schema
	r.addResourceTypes(n.Get("resources"))
	r.addKinds(n.Get("subject"), &schema.Subject)
	r.addKinds(n.Get("env"), &schema.Env)
	r.addKinds(n.Get("related"), &schema.Related)
}

func (r reader) addResourceTypes(n *document.Node) {
	schema, entries := r.set.Schema, r.Entries(n)
	if entries != nil && schema.Resources == nil {
		schema.Resources = map[string]authz.ResourceType{}
	}
	for _, entry := range entries {
		def, name := r.Object(entry, "a resource type", "description", "actions", "attrs"), r.KeyName(entry)
		t := authz.ResourceType{Description: r.Text(def.Get("description")), Actions: r.Names(def.Get("actions")), Attrs: r.kinds(def.Get("attrs"))}
		agrees := func() bool {
			first := schema.Resources[name]
			return sameNames(t.Actions, first.Actions) && maps.Equal(t.Attrs, first.Attrs) && (t.Attrs == nil) == (first.Attrs == nil)
		}
		if name != "" && r.claim(entry, agrees, "schema", "resources", name) {
			schema.Resources[name] = t
		}
	}
}

func (r reader) addKinds(n *document.Node, into *authz.AttrKinds) {
	kinds := r.kinds(n)
	if kinds == nil {
		return
	}
	if *into == nil {
		*into = authz.AttrKinds{}
	}
	for _, entry := range r.Entries(n) {
		path := entry.Key()
		if path != "" && r.claim(entry, func() bool { return kinds[path] == (*into)[path] }, "schema", n.Key(), path) {
			(*into)[path] = kinds[path]
		}
	}
}

func (r reader) kinds(n *document.Node) authz.AttrKinds {
	entries := r.Entries(n)
	if entries == nil {
		return nil
	}
	kinds := make(authz.AttrKinds, len(entries))
	for _, entry := range entries {
		if entry.Kind() > document.Scalar {
			r.Errorf(entry, `a kind is one word: write a list as "[]string", and a nested attribute by its path, as in address.city`)
		}
		kind := authz.Kind(strings.ToLower(r.Name(entry)))
		if entry.Faulty() {
			kind = authz.KindAny // so that the conditions that read it bring no further problems
		}
		if path := r.KeyName(entry); path != "" {
			kinds[path] = kind
		}
	}
	return kinds
}
