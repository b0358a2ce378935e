package directory

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
)

// readFile reads a data file. schemas/data.schema.json lists the same keys.
func readFile(doc *document.Document) *File {
	f := &File{subjectAt: map[entityKey]int{}, resourceAt: map[entityKey]int{}, subjectsWithID: map[string][]int{}}
	f.mentions = newMentions()
	if doc.Root.Get("rules") != nil || doc.Root.Get("policies") != nil {
		doc.Errorf(doc.Root, "this is a policy, not a data file")
	}
	top := doc.Object(doc.Root, "a data file", "version", "subjects", "resources", "$schema")
	doc.Version(top.Get("version"))
	doc.Text(top.Get("$schema"))
	if top.Get("subjects") == nil && top.Get("resources") == nil {
		doc.Errorf(doc.Root, `there are no "subjects" or "resources" here; to have none on purpose, write subjects: []`)
	}
	for _, item := range doc.List(top.Get("subjects")) {
		if doc.Full() {
			break
		}
		f.readSubject(doc, doc.Object(item, "a subject", "id", "type", "roles", "attrs"))
	}
	for _, item := range doc.List(top.Get("resources")) {
		if doc.Full() {
			break
		}
		f.readResource(doc, doc.Object(item, "a resource", "type", "id", "tenant", "attrs"))
	}
	return f
}

func (f *File) readSubject(doc *document.Document, n *document.Node) {
	s := authz.Subject{ID: doc.Name(doc.Need(n, "id")), Type: doc.Name(n.Get("type")), Roles: doc.Roles(n.Get("roles")), Attrs: readAttrs(doc, n)}
	s.Roles = slices.Clip(s.Roles) // Complete shares them, so appending must copy
	key := entityKey{typeOf(s), s.ID}
	if _, twice := f.subjectAt[key]; twice && s.ID != "" {
		doc.Errorf(n.Get("id"), "subject %.100q is listed twice with the type %.100q", s.ID, key.entityType)
	}
	f.subjectAt[key] = len(f.subjects)
	f.subjectsWithID[s.ID] = append(f.subjectsWithID[s.ID], len(f.subjects))
	f.subjects = append(f.subjects, s)
	f.mentions.noteSubject(doc, n, s)
}

func (f *File) readResource(doc *document.Document, n *document.Node) {
	r := authz.Resource{Type: doc.Name(doc.Need(n, "type")), ID: doc.Name(doc.Need(n, "id")), Tenant: doc.Name(n.Get("tenant")), Attrs: readAttrs(doc, n)}
	key := entityKey{r.Type, r.ID}
	if _, twice := f.resourceAt[key]; twice && r.Type != "" && r.ID != "" {
		doc.Errorf(n.Get("id"), "resource %.100q of type %.100q is listed twice", r.ID, r.Type)
	}
	f.resourceAt[key] = len(f.resources)
	f.resources = append(f.resources, r)
	f.mentions.noteResource(doc, n, r)
}

// readAttrs returns a nil interface, not a nil map in one, if n has no attrs.
func readAttrs(doc *document.Document, n *document.Node) any {
	if attrs := doc.Attrs(n.Get("attrs")); attrs != nil {
		return attrs
	}
	return nil
}

// Marshal returns f as a data file in YAML.
func (f *File) Marshal() ([]byte, error) {
	top := document.NewMap()
	top.Set("version", document.NewValue(1))
	top.Set("subjects", document.ListOf(f.subjects, subjectNode))
	if len(f.resources) > 0 {
		top.Set("resources", document.ListOf(f.resources, resourceNode))
	}
	data, err := document.YAML(top)
	if err != nil {
		return nil, fmt.Errorf("directory: %w", err)
	}
	return data, nil
}

func subjectNode(s authz.Subject) document.Node {
	n := document.NewMap()
	n.SetText("id", s.ID)
	n.SetText("type", s.Type)
	if s.Roles != nil {
		n.Set("roles", document.ListOf(s.Roles, roleNode))
	}
	return withAttrs(n, s.Attrs)
}

func roleNode(role authz.Role) document.Node {
	if role.Tenant == "" {
		return document.NewText(role.Name)
	}
	n := document.NewMap()
	n.SetText("role", role.Name)
	n.SetText("tenant", role.Tenant)
	return n
}

func resourceNode(r authz.Resource) document.Node {
	n := document.NewMap()
	n.SetText("type", r.Type)
	n.SetText("id", r.ID)
	n.SetText("tenant", r.Tenant)
	return withAttrs(n, r.Attrs)
}

func withAttrs(n document.Node, attrs any) document.Node {
	if attrs != nil {
		n.Set("attrs", document.NewValue(attrs))
	}
	return n
}
