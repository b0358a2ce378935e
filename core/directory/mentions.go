package directory

import (
	"cmp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/roles"
	"github.com/usher-authz/usher/core/internal/spelling"
)

// maxMentions bounds the different roles, and the different resource types, whose
// places a file remembers.
const maxMentions = 10_000

// mentions holds where a data file first writes each name that a policy must know.
type mentions struct {
	roles, types  map[string]authz.Position
	subjectAttrs  spelling.Keys
	resourceAttrs map[string]*spelling.Keys // by type
	// customRoles has the assignments of custom roles, which roles leaves out.
	customRoles map[authz.Role]authz.Position
	// definitions has the place of each of File.customRoles.
	definitions []authz.Position
}

func newMentions() *mentions {
	return &mentions{
		roles:         map[string]authz.Position{},
		types:         map[string]authz.Position{},
		customRoles:   map[authz.Role]authz.Position{},
		resourceAttrs: map[string]*spelling.Keys{},
	}
}

// noteDefinitions takes in the groups and the custom roles at the top of a file.
func (m *mentions) noteDefinitions(doc *document.Document, top *document.Node) {
	for _, group := range top.Get("groups").Items() {
		m.noteRoles(doc, group.Get("roles"))
	}
	for _, role := range top.Get("customRoles").Items() {
		m.definitions = append(m.definitions, doc.Pos(role))
	}
}

func (m *mentions) noteSubject(doc *document.Document, n *document.Node) {
	m.noteRoles(doc, n.Get("roles"))
	m.subjectAttrs.Add(doc, n.Get("attrs"))
}

func (m *mentions) noteRoles(doc *document.Document, n *document.Node) {
	for _, item := range n.Items() {
		name := cmp.Or(item.Get("role"), item)
		if roles.IsCustom(name.Text()) {
			noteFirst(m.customRoles, authz.Role{Name: name.Text(), Tenant: item.Get("tenant").Text()}, doc, name)
		} else {
			noteFirst(m.roles, name.Text(), doc, name)
		}
		if resourceType := item.Get("resource").Get("type"); resourceType != nil {
			noteFirst(m.types, resourceType.Text(), doc, resourceType)
		}
	}
}

func noteFirst[K comparable](places map[K]authz.Position, key K, doc *document.Document, n *document.Node) {
	if _, seen := places[key]; !seen && len(places) < maxMentions {
		places[key] = doc.Pos(n)
	}
}

// noteResource takes in a resource, and the node that it was read from.
func (m *mentions) noteResource(doc *document.Document, n *document.Node, r authz.Resource) {
	if m.resourceAttrs[r.Type] == nil {
		if r.Type == "" || len(m.resourceAttrs) == maxMentions {
			return
		}
		noteFirst(m.types, r.Type, doc, n.Get("type"))
		m.resourceAttrs[r.Type] = new(spelling.Keys)
	}
	m.resourceAttrs[r.Type].Add(doc, n.Get("attrs"))
}
