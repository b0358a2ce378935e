package authzen

import (
	"cmp"
	"errors"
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

// candidates puts each entity that a search tries into req in turn, from the one with
// the key from on, and calls try with it until that returns false.
type candidates func(req *authz.Request, from string, try func(found) bool) error

// inMemory returns candidates that are sorted by key. fill puts the i-th into req, and returns it.
func inMemory(count int, fill func(i int, req *authz.Request) found) candidates {
	return func(req *authz.Request, from string, try func(found) bool) error {
		i := sort.Search(count, func(i int) bool { return fill(i, req).key() >= from })
		for i < count && try(fill(i, req)) {
			i++
		}
		return nil
	}
}

func searchSubjects(c *api.Call) (any, error) {
	subjectType, err := soughtType(c, "subject", c.Data.CanSearchSubjects())
	if err != nil {
		return nil, err
	}
	if !c.Data.Listable() {
		return search(c, "subject", subjectType, listedSubjects(c, subjectType))
	}
	count, subjectAt := c.Data.Subjects(subjectType)
	return search(c, "subject", subjectType, inMemory(count, func(i int, req *authz.Request) found {
		req.Subject = subjectAt(i)
		return found{Type: subjectType, ID: req.Subject.ID}
	}))
}

func searchResources(c *api.Call) (any, error) {
	resourceType, err := soughtType(c, "resource", c.Data.Listable())
	if err != nil {
		return nil, err
	}
	resources := c.Data.Resources(resourceType)
	return search(c, "resource", resourceType, inMemory(len(resources), func(i int, req *authz.Request) found {
		req.Resource = resources[i]
		return found{Type: resourceType, ID: req.Resource.ID}
	}))
}

func searchActions(c *api.Call) (any, error) {
	return search(c, "action", "", func(req *authz.Request, from string, try func(found) bool) error {
		actions := c.Engine.Actions(req.Resource.Type)
		return inMemory(len(actions), func(i int, req *authz.Request) found {
			req.Action = actions[i]
			return found{Name: req.Action}
		})(req, from, try)
	})
}

// soughtType reads all that counts of the entity that is sought.
func soughtType(c *api.Call, part string, canSearch bool) (string, error) {
	var r jsonbody.Reader
	entityType := r.RequiredText(r.RequiredObject(c.Body[part], part)["type"], part+".type")
	if r.Err == nil && !canSearch {
		return "", errNotListable
	}
	return entityType, r.Err
}

func search(c *api.Call, sought, entityType string, each candidates) (any, error) {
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
	next := ""
	resultBytes := 0
	err = each(&q.req, page.From, func(candidate found) bool {
		// Permitted tells no hook, so the audit log gets the results and not every miss.
		switch {
		case len(c.Engine.Permitted(c.Context, q.req, q.req.Action)) == 0:
		case len(results) == page.Limit:
			next = candidate.key()
		case c.Check(&q.req).Allowed:
			results = append(results, candidate)
			resultBytes += len(candidate.Type) + len(candidate.key())
		}
		return next == "" && c.Context.Err() == nil
	})
	var paused *pause
	if errors.As(err, &paused) {
		next, err = paused.next, nil
	}
	if err := cmp.Or(c.Context.Err(), err); err != nil {
		return nil, err // a list that ran out of time must not pass for the whole
	}
	return page.reply(results, next), c.ReserveText(resultBytes)
}
