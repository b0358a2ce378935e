package policytest

import (
	"cmp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/membership"
	"github.com/usher-authz/usher/core/internal/roles"
)

// A definition is a custom role, with where it is written.
type definition struct {
	authz.CustomRole
	pos authz.Position
}

// heldNames are the names in groups, roles on resources, custom roles and delegations.
type heldNames struct {
	roles, types, scopes []word
	customRoles          []assignment
}

type assignment struct {
	role   word
	tenant string
}

// definitions reads the file's groups and custom roles.
func (r *reader) definitions(top *document.Node) {
	r.groups = r.Groups(top.Get("groups"))
	for _, group := range top.Get("groups").Items() {
		r.noteRoles(group.Get("roles"), &r.suite.held.roles)
	}
	list := top.Get("customRoles")
	for i, role := range r.CustomRoles(list) {
		r.suite.customRoles = append(r.suite.customRoles, definition{role, r.Pos(list.At(i))})
	}
}

func (r *reader) subject(entry *document.Node) {
	name := r.KeyName(entry)
	n := r.Object(entry, "a subject", subjectKeys...)
	subject := authz.Subject{ID: r.id(n), Type: r.Name(n.Get("type")), Attrs: r.attrs(n), Delegation: r.Delegation(n.Get("delegation"))}
	subject.Roles, subject.ResourceRoles = r.SubjectRoles(n.Get("roles"))
	r.noteRoles(n.Get("roles"), &r.suite.roles)
	r.noteDelegation(n.Get("delegation"))
	r.noteKeys(n.Get("attrs"), fixture{part: subjectAttrs})
	r.subjects = append(r.subjects, name)
	r.suite.subjects[name] = r.withGroups(subject, n)
}

// withGroups expands the subject's groups as a data file does.
func (r *reader) withGroups(subject authz.Subject, n *document.Node) authz.Subject {
	memberOf := r.MemberOf(n, r.groups)
	if r.groups == nil || len(r.Problems()) > 0 {
		return subject
	}
	expanded, ids, err := r.groups.Expand(subject, memberOf)
	if err != nil {
		r.Errorf(n, "%v", err)
	}
	attrs, _ := subject.Attrs.(authz.Attrs)
	expanded.Attrs = overlay(attrs, authz.Attrs{membership.Attribute: ids})
	return expanded
}

// noteRoles keeps the names in a list of roles until the policy is known. Those of
// declared roles that are held across a tenant go into across.
func (r *reader) noteRoles(list *document.Node, across *[]word) {
	held := &r.suite.held
	for _, item := range list.Items() {
		role := r.wordAt(cmp.Or(item.Get("role"), item))
		resource := item.Get("resource")
		switch {
		case roles.IsCustom(role.text):
			held.customRoles = append(held.customRoles, assignment{role, item.Get("tenant").Text()})
		case resource != nil:
			held.roles = append(held.roles, role)
		default:
			*across = append(*across, word{role.text, r.Pos(list)})
		}
		r.noteType(resource)
	}
}

func (r *reader) noteDelegation(n *document.Node) {
	for _, scope := range n.Get("scopes").Items() {
		r.suite.held.scopes = append(r.suite.held.scopes, r.wordAt(scope))
	}
	for _, resource := range n.Get("resources").Items() {
		r.noteType(resource)
	}
}

func (r *reader) noteType(resource *document.Node) {
	if resourceType := resource.Get("type"); resourceType != nil {
		r.suite.held.types = append(r.suite.held.types, r.wordAt(resourceType))
	}
}

func (r *reader) wordAt(n *document.Node) word { return word{n.Text(), r.Pos(n)} }
