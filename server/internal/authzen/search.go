package authzen

import (
	"cmp"
	"net/http"
	"sort"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

var errNotListable = &api.Error{Status: http.StatusNotImplemented, Message: "This server's directory cannot be searched"}

// found is an entity, or an action.
type found struct {
	Type string `json:"type,omitempty"`
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
}

func (f found) key() string { return cmp.Or(f.ID, f.Name) }

type searchReply struct {
	Page    *pageReply `json:"page,omitempty"`
	Results []found    `json:"results"`
}

// candidates are what a search tries, sorted by key.
type candidates struct {
	count int
	// fill puts the i-th candidate into req, and returns it.
	fill func(i int, req *authz.Request) found
}

func searchSubjects(c *api.Call) (any, error) {
	subjectType, err := soughtType(c, "subject")
	if err != nil {
		return nil, err
	}
	subjects := c.Data.Subjects(subjectType)
	return search(c, "subject", subjectType, func(*authz.Request) candidates {
		return candidates{len(subjects), func(i int, req *authz.Request) found {
			req.Subject = subjects[i]
			req.Subject.Type = subjectType
			return found{Type: subjectType, ID: req.Subject.ID}
		}}
	})
}

func searchResources(c *api.Call) (any, error) {
	resourceType, err := soughtType(c, "resource")
	if err != nil {
		return nil, err
	}
	resources := c.Data.Resources(resourceType)
	return search(c, "resource", resourceType, func(*authz.Request) candidates {
		return candidates{len(resources), func(i int, req *authz.Request) found {
			req.Resource = resources[i]
			return found{Type: resourceType, ID: req.Resource.ID}
		}}
	})
}

func searchActions(c *api.Call) (any, error) {
	return search(c, "action", "", func(asked *authz.Request) candidates {
		actions := c.Engine.Actions(asked.Resource.Type)
		return candidates{len(actions), func(i int, req *authz.Request) found {
			req.Action = actions[i]
			return found{Name: req.Action}
		}}
	})
}

// soughtType reads all that counts of the entity that is sought.
func soughtType(c *api.Call, part string) (string, error) {
	var r jsonbody.Reader
	entityType := r.RequiredText(r.RequiredObject(c.Body[part], part)["type"], part+".type")
	if r.Err == nil && !c.Data.Listable() {
		return "", errNotListable
	}
	return entityType, r.Err
}

func search(c *api.Call, sought, entityType string, list func(*authz.Request) candidates) (any, error) {
	q := ask(c, sought)
	if err := q.fault(); err != nil {
		return nil, err
	}
	page, err := readPage(c.Body, sought, entityType)
	if err != nil {
		return nil, err
	}
	results := []found{}
	if q.unknownSubject || q.unknownResource {
		return page.reply(results, ""), nil
	}
	all := list(&q.req)
	start := sort.Search(all.count, func(i int) bool { return all.fill(i, &q.req).key() >= page.From })
	next := ""
	resultBytes := 0
	for i := start; i < all.count && next == "" && c.Context.Err() == nil; i++ {
		// Permitted tells no hook, so the audit log gets the results and not every miss.
		candidate := all.fill(i, &q.req)
		switch {
		case len(c.Engine.Permitted(c.Context, q.req, q.req.Action)) == 0:
		case len(results) == page.Limit:
			next = candidate.key()
		case c.Check(&q.req).Allowed:
			results = append(results, candidate)
			resultBytes += len(candidate.Type) + len(candidate.key())
		}
	}
	if err := c.Context.Err(); err != nil {
		return nil, err // a list that ran out of time must not pass for the whole
	}
	return page.reply(results, next), c.ReserveText(resultBytes)
}
