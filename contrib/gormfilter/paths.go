package gormfilter

import (
	"maps"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// paths is a tree of the keys that a policy reads below a resource. A list and its
// elements share a node.
type paths map[string]paths

// pathsRead returns what the engine's policy may read of a resource of some type.
func pathsRead(engine *authz.Engine, resourceType string) paths {
	set := engine.Policy()
	resource := paths{}
	walker := pathWalker{resource: resource, named: map[string]cond.Cond{}}
	for _, definition := range set.Conditions {
		walker.named[definition.Name] = definition.Condition
	}
	for _, attribute := range engine.Parents(resourceType) {
		walker.addPath("resource."+attribute, nil)
	}
	covers := func(types []string) bool { return authz.Targets{Resources: types}.Covers("any", resourceType) }
	for _, policy := range set.Policies {
		for _, rule := range policy.Rules {
			if !rule.Disabled && covers(policy.Targets.Resources) && covers(rule.Resources) {
				walker.addCondition(rule.Condition, nil)
			}
		}
	}
	return resource
}

type pathWalker struct {
	resource paths
	// named holds the named conditions that have not been added yet.
	named map[string]cond.Cond
}

// addCondition takes the node of the list that each variable in scope runs over.
func (w pathWalker) addCondition(c cond.Cond, variables map[string]paths) {
	if called, ok := w.named[c.Func]; ok {
		delete(w.named, c.Func)
		w.addCondition(called, nil)
	}
	if other, ok := c.Value.(cond.Ref); ok {
		w.addPath(string(other), variables)
	}
	node := w.addPath(c.Field, variables)
	if c.Var != "" {
		inner := map[string]paths{}
		maps.Copy(inner, variables)
		inner[c.Var] = node
		variables = inner
	}
	for _, member := range c.Of {
		w.addCondition(member, variables)
	}
}

// addPath returns the path's node, or nil if it does not lie below the resource.
func (w pathWalker) addPath(path string, variables map[string]paths) paths {
	keys, err := cond.SplitPath(path)
	if err != nil {
		return nil // a group or a call, which has no path
	}
	root, keys := keys[0], keys[1:]
	node := variables[root]
	if root == "resource" {
		node = w.resource
		if len(keys) > 0 && keys[0] == "attrs" {
			keys = keys[1:]
		}
	}
	if node == nil {
		return nil
	}
	for _, key := range keys {
		if isIndex(key) {
			continue
		}
		if node[key] == nil {
			node[key] = paths{}
		}
		node = node[key]
	}
	return node
}

func isIndex(key string) bool { return key != "" && strings.Trim(key, "0123456789") == "" }
