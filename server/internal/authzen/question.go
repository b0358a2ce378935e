package authzen

import (
	"cmp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
	"github.com/usher-authz/usher/server/internal/stored"
)

// question is a request in the making. Each of its four parts is read, and can
// be at fault, by itself, so that a batch can replace any of them.
type question struct {
	req    authz.Request
	faults [len(parts)]error
	// misplaced is about a delegation in the wrong place. No item of a batch replaces it.
	misplaced error
	// unknownSubject and unknownResource say that an entity is neither among the
	// stored ones nor described by properties.
	unknownSubject, unknownResource bool
	miss                            *stored.Miss
}

var parts = [...]string{"subject", "action", "resource", "context"}

// ask reads every part of the body but the one that a search seeks.
func ask(c *api.Call, sought string) question {
	q := question{misplaced: checkDelegationsPlace(c.Body)}
	for i, part := range parts {
		if part != sought {
			q.faults[i] = q.read(c, part, c.Body[part])
		} else if part == "subject" {
			q.faults[i] = checkSoughtSubject(c.Body[part])
		}
	}
	return q
}

// with returns q with the parts that item has in place of its own.
func (q question) with(c *api.Call, item map[string]any) question {
	q.misplaced = cmp.Or(q.misplaced, checkDelegationsPlace(item))
	for i, part := range parts {
		if value := item[part]; value != nil {
			q.faults[i] = q.read(c, part, value)
		}
	}
	return q
}

func (q *question) fault() error { return cmp.Or(q.misplaced, cmp.Or(q.faults[:]...)) }

func (q *question) read(c *api.Call, part string, value any) error {
	switch part {
	case "subject":
		return q.readSubject(c, value)
	case "action":
		return q.readAction(value)
	case "resource":
		return q.readResource(c, value)
	default:
		return q.readContext(value)
	}
}

func (q *question) readAction(value any) error {
	var r jsonbody.Reader
	action := r.RequiredObject(value, "action")
	q.req.Action, q.req.Related = r.RequiredText(action["name"], "action.name"), nil
	if properties := r.Object(action["properties"], "action.properties"); properties != nil {
		q.req.Related = authz.Attrs{"params": properties}
	}
	return r.Err
}

func (q *question) readResource(c *api.Call, value any) error {
	var r jsonbody.Reader
	entity := r.RequiredObject(value, "resource")
	properties := r.Object(entity["properties"], "resource.properties")
	q.req.Resource = authz.Resource{
		Type: r.RequiredText(entity["type"], "resource.type"), ID: r.RequiredText(entity["id"], "resource.id"),
		Tenant: r.ID(properties["tenant"], "resource.properties.tenant"), Attrs: jsonbody.Bag(properties),
	}
	if r.Err != nil {
		return r.Err
	}
	missing, err := c.Data.Resource(c.Context, &q.req.Resource)
	q.unknownResource = missing && len(properties) == 0
	return err
}

func (q *question) readContext(value any) error {
	var r jsonbody.Reader
	env := r.Object(value, "context")
	q.req.Env, q.req.Tenant = jsonbody.Bag(env), r.ID(env["tenant"], "context.tenant")
	return r.Err
}
