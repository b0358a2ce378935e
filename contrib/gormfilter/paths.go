package gormfilter

import (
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
		walker.addPath("resource." + attribute)
	}
	covers := func(types []string) bool { return authz.Targets{Resources: types}.Covers("any", resourceType) }
	for _, policy := range set.Policies {
		for _, rule := range policy.Rules {
			if !rule.Disabled && covers(policy.Targets.Resources) && covers(rule.Resources) {
				walker.addCondition(rule.Condition)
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

func (w pathWalker) addCondition(c cond.Cond) {
	for leaf := range c.DeepLeaves() {
		if called, ok := w.named[leaf.Func]; ok {
			delete(w.named, leaf.Func)
			w.addCondition(called)
		}
		if other, ok := leaf.Value.(cond.Ref); ok {
			w.addPath(string(other))
		}
		w.addPath(leaf.Field)
	}
}

// addPath passes over a path that does not lie below the resource.
func (w pathWalker) addPath(path string) {
	keys, err := cond.SplitPath(path)
	if err != nil || keys[0] != "resource" { // a call has no path
		return
	}
	keys = keys[1:]
	if len(keys) > 0 && keys[0] == "attrs" {
		keys = keys[1:]
	}
	node := w.resource
	for _, key := range keys {
		if isIndex(key) {
			continue
		}
		if node[key] == nil {
			node[key] = paths{}
		}
		node = node[key]
	}
}

func isIndex(key string) bool { return key != "" && strings.Trim(key, "0123456789") == "" }
