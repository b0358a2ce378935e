package directory

import (
	"cmp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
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
}

func newMentions() *mentions {
	return &mentions{
		roles:         map[string]authz.Position{},
		types:         map[string]authz.Position{},
		resourceAttrs: map[string]*spelling.Keys{},
	}
}

// noteSubject takes in a subject, and the node that it was read from.
func (m *mentions) noteSubject(doc *document.Document, n *document.Node, s authz.Subject) {
	for i, role := range s.Roles {
		if _, seen := m.roles[role.Name]; seen || len(m.roles) == maxMentions {
			continue
		}
		item := n.Get("roles")
		if item.Kind() == document.List {
			item = item.At(i)
		}
		m.roles[role.Name] = doc.Pos(cmp.Or(item.Get("role"), item))
	}
	m.subjectAttrs.Add(doc, n.Get("attrs"))
}

// noteResource takes in a resource, and the node that it was read from.
func (m *mentions) noteResource(doc *document.Document, n *document.Node, r authz.Resource) {
	if _, seen := m.types[r.Type]; !seen {
		if r.Type == "" || len(m.types) == maxMentions {
			return
		}
		m.types[r.Type] = doc.Pos(n.Get("type"))
		m.resourceAttrs[r.Type] = new(spelling.Keys)
	}
	m.resourceAttrs[r.Type].Add(doc, n.Get("attrs"))
}
