package authz

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/parents"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/value"
)

// This file explains what a subject holds: its roles, and its delegation.

// traceAssignments returns the assignments that count for the request, and of which there
// is more to say than a name.
func (x *explainer) traceAssignments() []AssignmentTrace {
	subject := &x.req.Subject
	var traces []AssignmentTrace
	add := func(role Role, on ResourceRef, groups ...string) {
		i := slices.IndexFunc(traces, func(t AssignmentTrace) bool { return t.Role == role.Name && t.Resource == on })
		if i < 0 {
			i = len(traces)
			traces = append(traces, x.traceAssignment(role, on))
		}
		for _, group := range groups {
			if group != "" && !slices.Contains(traces[i].Groups, group) {
				traces[i].Groups = append(traces[i].Groups, group)
			}
		}
	}
	for _, role := range subject.Roles {
		isNotable := subject.RoleGroups[role] != nil || x.definitionOf(role) != nil
		if isNotable && roles.CountsIn(role, x.req.Tenant) {
			add(role, ResourceRef{}, subject.RoleGroups[role]...)
		}
	}
	for held := range subject.ResourceRoles.All() {
		role := Role{Name: held.Name, Tenant: held.Tenant}
		if roles.CountsIn(role, x.req.Tenant) && x.isWithin([]ResourceRef{held.Resource}) {
			add(role, held.Resource, held.Group)
		}
	}
	return traces
}

func (x *explainer) traceAssignment(role Role, on ResourceRef) AssignmentTrace {
	trace := AssignmentTrace{Role: role.Name, Resource: on}
	if custom := x.definitionOf(role); custom != nil {
		trace.Base = custom.Base
		trace.Listed = custom.lists(x.req.Action)
	}
	return trace
}

func (x *explainer) definitionOf(role Role) *CustomRole {
	if x.holdings == nil || role.Tenant != x.req.Tenant {
		return nil
	}
	return x.holdings.defined.of(role)
}

func (t AssignmentTrace) text() string {
	text := plain(t.Role)
	if t.Resource != (ResourceRef{}) {
		text += " on " + t.Resource.String()
	}
	if t.Groups != nil {
		text += ", through group " + plainList(t.Groups, " and ")
	}
	switch {
	case t.Base == "":
		return text
	case t.Listed:
		return fmt.Sprintf("%s (narrows %s, and lists the action)", text, plain(t.Base))
	default:
		return fmt.Sprintf("%s (narrows %s, and does not list the action)", text, plain(t.Base))
	}
}

// needsRole says which roles a rule wants, where they could be held, and what is held.
func (x *explainer) needsRole(wanted []string, e Explanation) string {
	needed := "role " + plainList(wanted, " or ")
	if slices.Contains(wanted, "*") {
		needed = "a known role"
	}
	var places []string
	if e.Tenant != "" {
		places = append(places, "in "+plain(e.Tenant))
	}
	places = append(places, x.placesOfResource()...)
	if places != nil {
		needed += " " + strings.Join(places, " or ")
	}
	return fmt.Sprintf("needs %s; the subject has %s", needed, x.heldText(e))
}

// placesOfResource returns, as in "on project 7", what the resource lies in. It names the
// resource itself only if its type is one on which roles are seen to be held.
func (x *explainer) placesOfResource() []string {
	const most = 5
	links := x.parents.Of(x.req.Resource.Type)
	if x.rolesAreHeldOn(x.req.Resource.Type) {
		links = append([]parents.Link{parents.Own(x.req.Resource.Type)}, links...)
	}
	var places []string
	for _, link := range links {
		for _, id := range x.idsAt(link) {
			places = append(places, "on "+plain(link.Type)+" "+id)
		}
	}
	if len(places) > most {
		return append(places[:most], "on another of its ancestors")
	}
	return places
}

func (x *explainer) rolesAreHeldOn(resourceType string) bool {
	for _, attributes := range x.set.Parents {
		if _, isParent := attributes[resourceType]; isParent {
			return true
		}
	}
	held := x.req.Subject.ResourceRoles
	return held != nil && held.index.On(resourceType) != nil
}

// idsAt returns the ids that a link holds, as they are to be shown.
func (x *explainer) idsAt(link parents.Link) []string {
	held := x.read(link.Path)
	elements := []value.Value{held}
	if held.Kind == value.List {
		elements = make([]value.Value, held.Len())
		for i := range elements {
			elements[i] = held.Index(i)
		}
	}
	var ids []string
	for _, element := range elements {
		switch {
		case !element.HasText() && !element.Kind.IsNumber():
		case x.hideValues:
			return []string{"(" + link.Path.Path + ")"}
		case element.HasText():
			ids = append(ids, plain(element.Str()))
		default:
			ids = append(ids, describe(&element))
		}
	}
	return ids
}

func (x *explainer) heldText(e Explanation) string {
	var held []string
	for _, name := range e.Roles {
		isTraced := slices.ContainsFunc(e.Assignments, func(t AssignmentTrace) bool {
			return t.Role == name && t.Resource == ResourceRef{}
		})
		if !isTraced {
			held = append(held, plain(name))
		}
	}
	for _, assignment := range e.Assignments {
		assignment.Groups = nil // the list of roles shows them
		held = append(held, assignment.text())
	}
	return cmp.Or(strings.Join(held, ", "), "none")
}

func (x *explainer) needsScope() string {
	scopes := x.snapshot.ScopesFor(x.req.Action)
	if scopes == nil {
		return "the policy allows it, but has no scope that covers " + plain(x.req.Action)
	}
	return "the policy allows it, but the delegation needs the scope " + plainList(scopes, " or ")
}

// unreadableLink says why it cannot be told whether the request is about one of the
// delegation's resources. It returns "" if it can be.
func (x *explainer) unreadableLink() string {
	own := parents.Own(x.req.Resource.Type)
	for _, link := range append([]parents.Link{own}, x.parents.Of(own.Type)...) {
		held := x.read(link.Path)
		for _, resource := range x.req.Subject.Delegation.Resources {
			if resource.Type == link.Type && value.HasID(&held, resource.ID) == value.Failed {
				return fmt.Sprintf("the delegation is for %v, and %s", resource, link.Fault(held.Kind))
			}
		}
	}
	return ""
}

// validDelegation returns a copy of the subject's delegation, or nil.
func (x *explainer) validDelegation() *Delegation {
	given := x.req.Subject.Delegation
	if given == nil || given.check() != nil {
		return nil
	}
	own := *given
	own.Scopes = slices.Clone(own.Scopes)
	own.Resources = slices.Clone(own.Resources)
	return &own
}

func (d *Delegation) text() string {
	var parts []string
	if d.Actor != "" {
		parts = append(parts, "actor "+plain(d.Actor))
	}
	if !d.AnyScope {
		parts = append(parts, "scopes "+cmp.Or(plainList(d.Scopes, ", "), "(none)"))
	}
	if !d.AnyTenant {
		parts = append(parts, "tenant "+plain(d.Tenant))
	}
	if !d.AnyResource {
		names := make([]string, len(d.Resources))
		for i, resource := range d.Resources {
			names[i] = resource.String()
		}
		parts = append(parts, "resources "+cmp.Or(strings.Join(names, ", "), "(none)"))
	}
	return cmp.Or(strings.Join(parts, "; "), "no limits")
}
