// Package catalog lists the actions and resource types that a policy names, and
// says which actions go with a type.
package catalog

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/sorted"
)

// Entry is some actions, named together with some resource types. Either list may
// hold patterns, and nil Resources are all types.
type Entry struct{ Actions, Resources []string }

// Catalog is immutable. Do not change the slices that it returns.
type Catalog struct {
	types, actions []string // sorted
	// byResource holds the lists of actions that are named with each resource or
	// pattern. The resources of one entry share its list.
	byResource map[string][][]string
	patterns   []string // the keys of byResource that are not plain names
	// coversBelow says that a type's actions go with the types below it by dots too.
	coversBelow bool
}

// OfSchema returns the catalog of declared types, each of which has just its own actions.
func OfSchema(entries []Entry) *Catalog { return build(entries, false) }

// OfRules returns the catalog of what rules and targets name.
func OfRules(entries []Entry) *Catalog { return build(entries, true) }

func build(entries []Entry, coversBelow bool) *Catalog {
	c := &Catalog{byResource: map[string][][]string{}, coversBelow: coversBelow}
	for _, entry := range entries {
		actions := slices.DeleteFunc(slices.Clone(entry.Actions), pattern.HasWildcard)
		c.actions = append(c.actions, actions...)
		resources := entry.Resources
		if resources == nil {
			resources = []string{"*"}
		}
		for _, resource := range resources {
			c.byResource[resource] = append(c.byResource[resource], actions)
		}
	}
	for resource := range c.byResource {
		if pattern.HasWildcard(resource) {
			c.patterns = append(c.patterns, resource)
		} else {
			c.types = append(c.types, resource)
		}
	}
	c.types = sorted.Set(c.types)
	c.actions = sorted.Set(c.actions)
	return c
}

// Types returns the resource types that are named in full, sorted.
func (c *Catalog) Types() []string { return c.types }

// Actions returns the sorted actions that are named in full for a type. For "" it
// returns those of all types.
func (c *Catalog) Actions(resourceType string) []string {
	if resourceType == "" {
		return c.actions
	}
	lists := slices.Clone(c.byResource[resourceType])
	above := resourceType
	for c.coversBelow && strings.Contains(above, ".") {
		above = above[:strings.LastIndexByte(above, '.')]
		lists = append(lists, c.byResource[above]...)
	}
	for _, p := range c.patterns {
		if pattern.AnyResource([]string{p}, resourceType) {
			lists = append(lists, c.byResource[p]...)
		}
	}
	return sorted.Set(slices.Concat(lists...))
}
