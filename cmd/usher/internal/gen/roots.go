package gen

import (
	"slices"
	"strconv"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// roots holds the attributes of each part of a request.
type roots struct {
	subject, env, related attribute
	// resources is by type. Under "" are those of rules that name no whole type.
	resources map[string]*attribute
	// closed is set when a schema lists the resource types.
	closed bool
}

// bagsOf takes attributes from the schema and, in the parts that the schema
// leaves open, from the conditions and the parents. The set has no named conditions.
func bagsOf(set authz.PolicySet, types []string) []*bag {
	r := roots{resources: map[string]*attribute{"": {}}}
	for _, name := range types {
		r.resources[name] = &attribute{}
	}
	if schema := set.Schema; schema != nil {
		r.subject.declare(schema.Subject)
		r.env.declare(schema.Env)
		delete(r.env.members, "now")
		r.related.declare(schema.Related)
		r.closed = schema.Resources != nil
		for name, declared := range schema.Resources {
			r.resources[name].declare(declared.Attrs)
		}
	}
	all := r.comparisonsOf(set, types)
	children := sortedKeys(set.Parents)
	for _, name := range types {
		for _, attribute := range set.Parents[access.NearestType(children, name)] {
			r.lookUp(access.ParentPath(attribute), r.resources[name])
		}
	}
	// "in" takes a list or a single value on its left, so it has the last word.
	slices.SortStableFunc(all, func(a, b comparison) int { return a.lateness() - b.lateness() })
	// A kind travels along comparisons of two paths, one step in each round.
	for changed := true; changed; {
		changed = false
		for _, c := range all {
			changed = c.infer() || changed
		}
	}
	for _, c := range all {
		c.settle()
	}
	return r.bags()
}

// comparisonsOf looks up the sides of each leaf of the rules, once for each type that it is for.
func (r *roots) comparisonsOf(set authz.PolicySet, types []string) []comparison {
	type reading struct {
		leaf     cond.Cond
		resource *attribute
	}
	var readings []reading
	for policy, rule := range set.Rules() {
		if rule.Condition.IsZero() {
			continue
		}
		normal, _ := rule.Condition.Normalize() // the set is valid
		for _, resource := range r.resourcesOf(set.Schema, policy, rule, types) {
			for leaf := range normal.DeepLeaves() {
				if leaf.Op != cond.OpCall {
					readings = append(readings, reading{leaf, resource})
				}
			}
		}
	}
	// Lists get their elements first, so that an index into one finds the element.
	for _, read := range readings {
		if read.leaf.Op.IsQuantifier() {
			r.lookUp(read.leaf.Field, read.resource).each()
		}
	}
	var all []comparison
	for _, read := range readings {
		all = append(all, r.comparisonOf(read.leaf, read.resource))
	}
	return all
}

func (r *roots) resourcesOf(schema *authz.Schema, policy *authz.Policy, rule *authz.Rule, types []string) []*attribute {
	named := rule.Resources
	if named == nil {
		named = policy.Targets.Resources
	}
	var found []*attribute
	if !r.closed && (named == nil || slices.ContainsFunc(named, isPattern)) {
		found = append(found, r.resources[""])
	}
	for _, name := range types {
		covered := authz.Targets{Resources: named}.Covers("", name)
		if covered && r.closed {
			covered = slices.ContainsFunc(schema.Resources[name].Actions, func(action string) bool { return rule.Covers(action, name) })
		}
		if covered {
			found = append(found, r.resources[name])
		}
	}
	if found == nil {
		return []*attribute{{}} // the rule's other paths still count
	}
	return found
}

func (r *roots) bags() []*bag {
	var tops []*bag
	for _, name := range sortedKeys(r.resources) {
		top := &bag{name: exported(name), about: "the attributes of the resource type " + strconv.Quote(name), attr: r.resources[name]}
		if name == "" {
			top.name, top.about = "Resource", "the attributes of a resource of any type"
		}
		tops = append(tops, top)
	}
	tops = append(tops,
		&bag{name: "Subject", about: "the attributes of a subject", attr: &r.subject},
		&bag{name: "Env", about: "the environment of a request", attr: &r.env})
	for _, root := range sortedKeys(r.related.members) {
		tops = append(tops, &bag{name: "Related" + camel(root), about: "the related object " + strconv.Quote(root), attr: r.related.members[root]})
	}
	var all []*bag
	for _, top := range tops {
		top.attr, _ = top.attr.object()
		if top.attr != nil {
			all = append(all, top.withNested()...)
		}
	}
	return all
}

// fixed returns a stand-in for something whose kind is not ours to choose.
func fixed(kind authz.Kind) *attribute { return &attribute{kind: kind, declared: true} }

// lookUp returns the attribute that path reads.
func (r *roots) lookUp(path string, resource *attribute) *attribute {
	keys, _ := cond.SplitPath(path) // the path is normalized
	switch keys[0] {
	case "action", "tenant":
		return builtIn(authz.KindString, keys[1:])
	case "env":
		if keys[1] == "now" {
			return fixed(authz.KindTime) // left out, since a zero field would stop the engine's clock
		}
		return r.env.read(keys[1:])
	case "subject", "resource":
	default:
		return r.related.read(keys)
	}
	top := resource
	if keys[0] == "subject" {
		top = &r.subject
	}
	switch key := keys[1]; {
	case key == "attrs":
		return top.read(keys[2:])
	case key == "roles" && top == &r.subject:
		return builtIn(authz.ListOf(authz.KindString), keys[2:])
	case key == "actor" && top == &r.subject && r.subject.declared && r.subject.members[key] == nil:
		return builtIn(authz.KindString, keys[2:])
	case key == "id" || key == "type" || (key == "tenant" && top == resource):
		return builtIn(authz.KindString, keys[2:])
	default:
		return top.read(keys[1:])
	}
}

func builtIn(kind authz.Kind, below []string) *attribute {
	if len(below) > 0 {
		return fixed("")
	}
	return fixed(kind)
}

// read returns the attribute at keys, and adds it unless a schema lists a's
// attributes. An index or a length says that what holds it is not an object.
func (a *attribute) read(keys []string) *attribute {
	open := !a.declared
	for i, key := range keys {
		_, notIndex := strconv.ParseUint(key, 10, 31)
		switch {
		case a.element != nil && notIndex == nil:
			a = a.element
			continue
		case a.members[key] != nil:
		case !open || a.declared:
			return fixed("")
		case i > 0 && notIndex == nil:
			a.learn(authz.ListOf(authz.KindAny))
			return fixed("")
		case i > 0 && key == "length" && i == len(keys)-1:
			return fixed(authz.KindInteger)
		}
		a = a.at(keys[i : i+1])
	}
	return a
}

func (r *roots) comparisonOf(leaf cond.Cond, resource *attribute) comparison {
	c := comparison{op: leaf.Op, left: r.lookUp(leaf.Field, resource), right: fixed(kindOf(leaf.Value))}
	if leaf.Op.IsQuantifier() {
		c.right = c.left.each()
	}
	if ref, ok := leaf.Value.(cond.Ref); ok {
		c.right = r.lookUp(string(ref), resource)
	}
	if leaf.Reversed {
		c.left, c.right = c.right, c.left
	}
	return c
}
