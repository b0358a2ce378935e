package directory

import (
	"cmp"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/membership"
)

// readFile reads a data file. schemas/data.schema.json lists the same keys.
func readFile(doc *document.Document) *File {
	f := &File{subjectAt: map[entityKey]int{}, resourceAt: map[entityKey]int{}, subjectsWithID: map[string][]int{}}
	f.mentions = newMentions()
	if doc.Root.Get("rules") != nil || doc.Root.Get("policies") != nil {
		doc.Errorf(doc.Root, "this is a policy, not a data file")
	}
	top := doc.Object(doc.Root, "a data file", "version", "subjects", "resources", "groups", "customRoles", "$schema")
	doc.Version(top.Get("version"))
	doc.Text(top.Get("$schema"))
	if cmp.Or(top.Get("subjects"), top.Get("resources"), top.Get("groups"), top.Get("customRoles")) == nil {
		doc.Errorf(doc.Root, `there are no "subjects" or "resources" here; to have none on purpose, write subjects: []`)
	}
	if table := doc.Groups(top.Get("groups")); table != nil {
		f.groups = &Groups{table: table}
	}
	f.customRoles = doc.CustomRoles(top.Get("customRoles"))
	f.mentions.noteDefinitions(doc, top)
	for _, item := range doc.List(top.Get("subjects")) {
		if doc.Full() {
			break
		}
		f.readSubject(doc, doc.Object(item, "a subject", "id", "type", "roles", "groups", "attrs"))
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
	s := authz.Subject{ID: doc.Name(doc.Need(n, "id")), Type: doc.Name(n.Get("type")), Attrs: readAttrs(doc, n)}
	s.Roles, s.ResourceRoles = doc.SubjectRoles(n.Get("roles"))
	s.Roles = slices.Clip(s.Roles) // Complete shares them, so appending must copy
	key := entityKey{typeOf(s), s.ID}
	if _, twice := f.subjectAt[key]; twice && s.ID != "" {
		doc.Errorf(n.Get("id"), "subject %.100q is listed twice with the type %.100q", s.ID, key.entityType)
	}
	f.subjectAt[key] = len(f.subjects)
	f.subjectsWithID[s.ID] = append(f.subjectsWithID[s.ID], len(f.subjects))
	f.subjects = append(f.subjects, member{Subject: s, memberOf: doc.MemberOf(n, f.groupTable())})
	f.mentions.noteSubject(doc, n)
}

func (f *File) groupTable() *membership.Table {
	if f.groups == nil {
		return nil
	}
	return f.groups.table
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
