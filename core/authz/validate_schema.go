package authz

import (
	"crypto/sha256"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/fingerprint"
	"github.com/usher-authz/usher/core/internal/glob"
	"github.com/usher-authz/usher/core/internal/kinds"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/sorted"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// schemaCheck checks rules against a schema.
type schemaCheck struct {
	*problems
	schema         *Schema
	types, actions []string // sorted
	typesOf        map[string][]string
	// scope holds what is declared for every rule, and attrs that of each resource type.
	scope kinds.Scope
	attrs map[string]kinds.Declared
	// fitting remembers which conditions fit which types, by hashOf. A short call can stand
	// for a large condition, and many rules may repeat it.
	fitting map[[sha256.Size]byte]bool
}

// impliedEnv is what the engine and the guards put in env.
var impliedEnv = AttrKinds{
	"now": KindTime, "ip": KindString, "userAgent": KindString, "method": KindString,
	"time.hour": KindInteger, "time.minute": KindInteger, "time.weekday": KindInteger,
}

// newSchemaCheck checks the schema itself. It returns nil if there is none.
func newSchemaCheck(ps *problems, at *place, s *Schema) *schemaCheck {
	if s == nil {
		return nil
	}
	c := &schemaCheck{problems: ps, schema: s, types: slices.Sorted(maps.Keys(s.Resources)), typesOf: s.typesByAction()}
	c.actions = slices.Sorted(maps.Keys(c.typesOf))
	c.attrs = map[string]kinds.Declared{}
	c.fitting = map[[sha256.Size]byte]bool{}
	for _, name := range c.types {
		at := at.at("resources").at(name)
		c.checkDeclared(at, "resource type", name)
		for i, action := range s.Resources[name].Actions {
			c.checkDeclared(at.at("actions").item(i), "action", action)
		}
		c.attrs[name] = c.checkKinds(at.at("attrs"), s.Resources[name].Attrs)
	}
	c.scope.Subject = c.checkKinds(at.at("subject"), s.Subject)
	c.scope.Env = c.checkKinds(at.at("env"), s.Env)
	c.scope.Related = c.checkKinds(at.at("related"), s.Related)
	for path, kind := range impliedEnv {
		if s.Env != nil && s.Env[path] == "" {
			c.scope.Env[path] = string(kind)
		}
	}
	if s.Subject != nil && s.Subject["actor"] == "" {
		c.scope.Subject["actor"] = string(KindAny) // a delegation supplies it
	}
	return c
}

// typesByAction returns the sorted resource types that declare each action.
func (s *Schema) typesByAction() map[string][]string {
	types := map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(s.Resources)) {
		for _, action := range s.Resources[name].Actions {
			types[action] = append(types[action], name)
		}
	}
	return types
}

func (c *schemaCheck) checkDeclared(at *place, what, name string) {
	isSound := c.checkName(at, what, name)
	if isSound && pattern.HasWildcard(name) {
		c.add(at, "%s %q: a schema declares whole names, not patterns", what, name)
	}
}

// checkKinds checks the declared attributes of one root, and returns them as package
// kinds takes them.
func (c *schemaCheck) checkKinds(at *place, attrs AttrKinds) kinds.Declared {
	if attrs == nil {
		return nil
	}
	declared := kinds.Declared{}
	for _, path := range slices.Sorted(maps.Keys(attrs)) {
		keys, err := attrpath.SplitDeclared(path)
		if err != nil {
			c.add(at.at(path), "%v", err)
		} else if attrpath.Join(keys) != path {
			c.add(at.at(path), "write attribute %s as %s", path, attrpath.Join(keys))
		}
		kind := attrs[path]
		if !kinds.IsValid(string(kind)) {
			element, _ := kind.Element()
			c.add(at.at(path), `unknown kind %q: use %s, or a list such as "[]string"%s`,
				kind, strings.Join(kinds.Scalars, ", "), suggest.Hint(string(element), kinds.Scalars))
		}
		declared[path] = string(kind)
	}
	for _, path := range slices.Sorted(maps.Keys(attrs)) {
		keys, _ := attrpath.SplitDeclared(path) // a malformed one is reported above
		if other := declared.Contradiction(keys); other != "" {
			c.add(at.at(path), "%s is in a list of objects, but %s", path, other)
		}
	}
	return declared
}

// checkScope reports the actions and resources that match nothing in the schema.
func (c *schemaCheck) checkScope(at *place, t Targets) {
	if c.schema.Resources == nil {
		return
	}
	typesKnown := true
	for i, resource := range t.Resources {
		if resource != "*" && matching(c.types, resource, pattern.AnyResource) == nil {
			typesKnown = false
			c.add(at.at("resources").item(i), "resource type %q is not in the schema%s", resource, suggest.Hint(resource, c.types))
		}
	}
	for i, action := range t.Actions {
		isDeclared := action != "*" && c.checkAction(at.at("actions").item(i), action)
		if isDeclared && typesKnown && c.typesFor([]string{action}, t.Resources) == nil {
			c.add(at.at("actions").item(i), "the schema has no action %q on %s", action, strings.Join(t.Resources, " or "))
		}
	}
}

// checkAction reports an action or a pattern that matches nothing in the schema.
func (c *schemaCheck) checkAction(at *place, action string) (isDeclared bool) {
	if c.schema.Resources == nil || action == "*" || matching(c.actions, action, pattern.AnyAction) != nil {
		return true
	}
	c.add(at, "action %q is not in the schema%s", action, suggest.Hint(action, c.actions))
	return false
}

// matching returns those of the sorted names that p matches. It looks only at those that
// start as p does.
func matching(names []string, p string, matches func([]string, string) bool) (found []string) {
	prefix, _, _ := strings.Cut(p, "*")
	first, _ := slices.BinarySearch(names, prefix)
	for _, name := range names[first:] {
		if !strings.HasPrefix(name, prefix) {
			break
		}
		if matches([]string{p}, name) {
			found = append(found, name)
		}
	}
	return found
}

// typesFor returns the declared types to which these lists can apply.
func (c *schemaCheck) typesFor(actions, resources []string) (types []string) {
	if resources != nil {
		for _, resource := range resources {
			types = append(types, matching(c.types, resource, pattern.AnyResource)...)
		}
		types = slices.DeleteFunc(types, func(name string) bool { return !c.offers(name, actions) })
	} else {
		for _, p := range actions {
			for _, action := range matching(c.actions, p, pattern.AnyAction) {
				types = append(types, c.typesOf[action]...)
			}
		}
	}
	if len(types) == 0 {
		return nil
	}
	return sorted.Set(types)
}

func (c *schemaCheck) offers(resourceType string, actions []string) bool {
	return slices.ContainsFunc(c.schema.Resources[resourceType].Actions, func(action string) bool { return pattern.AnyAction(actions, action) })
}

// checkRule checks the attributes that a rule's condition and fields name. when is the
// condition with its named conditions expanded.
func (c *schemaCheck) checkRule(at *place, p *Policy, r *Rule, when cond.Cond) {
	if when.IsZero() && r.Fields == nil {
		return
	}
	types := slices.DeleteFunc(c.typesFor(r.Actions, r.Resources), func(name string) bool {
		return !pattern.AnyResource(p.Targets.Resources, name) || !c.offers(name, p.Targets.Actions)
	})
	scope := c.scope
	scope.Resource = c.attrsOf(types)
	key, hasKey := hashOf(types, &r.Condition)
	if !hasKey || !c.fitting[key] {
		c.fitting[key] = c.checkCondition(at.at("when"), scope, when)
	}
	for i, text := range r.Fields {
		path, err := glob.ParsePath(strings.TrimPrefix(text, "!"))
		if err != nil || slices.Contains([]string{"*", "id", "type", "tenant"}, path[0].Key) {
			continue
		}
		if !scope.Resource.Has(path[0].Key) {
			c.add(at.at("fields").item(i), "field %q is not an attribute of %s in the schema%s",
				path[0].Key, strings.Join(types, " or "), suggest.Hint(path[0].Key, slices.Collect(maps.Keys(scope.Resource))))
		}
	}
}

// hashOf reports false if the condition has no fingerprint.
func hashOf(types []string, written *cond.Cond) (hash [sha256.Size]byte, ok bool) {
	var b fingerprint.Bytes
	b.Lists(types)
	if !b.Condition(written) {
		return hash, false
	}
	return sha256.Sum256(b), true
}

func (c *schemaCheck) checkCondition(at *place, scope kinds.Scope, when cond.Cond) (fits bool) {
	faults := scope.Check(when)
	for _, fault := range faults {
		c.add(at, "%s", fault)
	}
	return faults == nil
}

// scopeOfAllTypes is for a named condition, which a rule on any type may call.
func (c *schemaCheck) scopeOfAllTypes() kinds.Scope {
	scope := c.scope
	scope.Resource = c.attrsOf(c.types)
	return scope
}

// attrsOf unites the attributes of types. It returns nil if one declares none.
func (c *schemaCheck) attrsOf(types []string) (united kinds.Declared) {
	if len(types) == 1 {
		return c.attrs[types[0]]
	}
	for _, name := range types {
		attrs := c.attrs[name]
		if attrs == nil {
			return nil
		}
		if united == nil {
			united = kinds.Declared{}
		}
		for path, kind := range attrs {
			if other, seen := united[path]; seen && other != kind {
				kind = string(KindAny)
			}
			united[path] = kind
		}
	}
	return united
}
