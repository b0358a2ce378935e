package playground

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// subjectNodes show what the subject holds, if there is more to say than the names of roles.
func subjectNodes(e authz.Explanation, req authz.Request) []node {
	subject := node{Kind: "subject", State: stateSkipped, Label: req.Subject.ID}
	for _, assignment := range e.Assignments {
		subject.Children = append(subject.Children, assignmentNode(assignment))
	}
	if e.Delegation != nil {
		subject.Children = append(subject.Children, delegationNode(e.Delegation, e.Decision.Cause()))
	}
	if subject.Children == nil {
		return nil
	}
	return []node{subject}
}

func assignmentNode(a authz.AssignmentTrace) node {
	var details []string
	if a.Groups != nil {
		details = append(details, "through group "+strings.Join(a.Groups, " and "))
	}
	switch {
	case a.Base == "":
	case a.Listed:
		details = append(details, "narrows "+a.Base+", and lists the action")
	default:
		details = append(details, "narrows "+a.Base+", and does not list the action")
	}
	gives := a.Base == "" || a.Listed
	return node{State: fmt.Sprint(gives), Label: "holds " + roleText(a.Role, a.Resource), Detail: strings.Join(details, "; ")}
}

// delegationNode marks the limit that refused the request, if one did. The engine stops at
// the first obstacle, so nothing is known of the others.
func delegationNode(d *authz.Delegation, cause authz.Cause) node {
	n := node{State: stateSkipped, Label: "delegation"}
	if d.Actor != "" {
		n.Detail = d.Actor + " acts for it"
	}
	limit := func(what string, names []string, refusal authz.Cause) {
		child := node{State: stateSkipped, Label: what + " " + cmp.Or(strings.Join(names, ", "), "(none)")}
		if cause == refusal {
			child.State, n.State = "false", "false"
		}
		n.Children = append(n.Children, child)
	}
	if !d.AnyScope {
		limit("scopes", d.Scopes, authz.CauseDelegationScope)
	}
	if !d.AnyTenant {
		limit("tenant", []string{d.Tenant}, authz.CauseDelegationTenant)
	}
	if !d.AnyResource {
		var names []string
		for _, resource := range d.Resources {
			names = append(names, resource.String())
		}
		limit("resources", names, authz.CauseDelegationResource)
	}
	return n
}

// rolesThatCount returns the roles across the tenant, and those on the resource or on
// what it lies in.
func rolesThatCount(e authz.Explanation) []string {
	roles := append([]string{}, e.Roles...)
	for _, a := range e.Assignments {
		if a.Resource != (authz.ResourceRef{}) {
			roles = append(roles, roleText(a.Role, a.Resource))
		}
	}
	return roles
}

// roleText takes a zero resource for a role that is held across a tenant.
func roleText(name string, on authz.ResourceRef) string {
	if on == (authz.ResourceRef{}) {
		return name
	}
	return name + " on " + on.String()
}

// fieldNodes show what is left of the resource's attributes, if an allowed request is not
// permitted all of them.
func fieldNodes(ctx context.Context, engine *authz.Engine, req authz.Request) []node {
	fields := engine.Fields(ctx, req)
	picked, err := fields.Pick(req.Resource.Attrs)
	if err != nil || !fields.Decision().Allowed {
		return nil // the error says that the resource is not loaded
	}
	// Both were read from JSON or YAML, so they can be written.
	whole, _ := json.Marshal(req.Resource.Attrs)
	permitted, _ := json.Marshal(picked)
	if len(permitted) == len(whole) {
		return nil
	}
	return []node{{State: "conditional", Label: "only these fields are permitted", Detail: clip(string(permitted), longestText)}}
}
