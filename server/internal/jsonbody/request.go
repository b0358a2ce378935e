package jsonbody

import (
	"iter"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/usher-authz/usher/core/authz"
)

// requestReader is a shortcut: building an object and handing it to
// [authz.Request.UnmarshalJSON] costs more than the rest of a check, HTTP included.
//
// It refuses nothing. It gives up at any fault, and at all that is less usual: a null, a
// delegation, a role on a resource, an escape in a key. The long way then reads the body.
// So a key that the engine gains needs nothing here, but a check that it gains must be
// repeated. The tests say when.
type requestReader struct {
	*reader
	gaveUp bool
}

// usualRequest reports false if the text has to be read the long way.
func (r *reader) usualRequest() (*authz.Request, bool) {
	r.rewind()
	usual := requestReader{reader: r}
	req := usual.request()
	return req, !usual.gaveUp && r.isAtEnd()
}

func (r *requestReader) request() *authz.Request {
	req := new(authz.Request)
	for key := range r.keys() {
		switch string(key) {
		case "subject":
			req.Subject = r.subject()
		case "action":
			req.Action = r.string()
		case "resource":
			req.Resource = r.resource()
		case "tenant":
			req.Tenant = r.id()
		case "env":
			req.Env = r.bag()
		case "related":
			req.Related = r.bag()
		default:
			r.giveUp()
		}
	}
	if req.Action == "" {
		r.giveUp()
	}
	return req
}

func (r *requestReader) subject() (subject authz.Subject) {
	for key := range r.keys() {
		switch string(key) {
		case "id":
			subject.ID = r.id()
		case "type":
			subject.Type = r.string()
		case "roles":
			subject.Roles = r.roles()
		case "attrs":
			subject.Attrs = r.bag()
		default:
			r.giveUp()
		}
	}
	return subject
}

func (r *requestReader) resource() (resource authz.Resource) {
	for key := range r.keys() {
		switch string(key) {
		case "type":
			resource.Type = r.string()
		case "id":
			resource.ID = r.id()
		case "tenant":
			resource.Tenant = r.id()
		case "attrs":
			resource.Attrs = r.bag()
		default:
			r.giveUp()
		}
	}
	return resource
}

func (r *requestReader) roles() []authz.Role {
	const usualCount = 4
	roles := make([]authz.Role, 0, usualCount)
	r.expect('[')
	for !r.gaveUp && r.decoder.PeekKind() != ']' {
		roles = append(roles, r.role())
	}
	r.expect(']')
	return roles
}

func (r *requestReader) role() (role authz.Role) {
	if r.decoder.PeekKind() == '"' {
		return authz.Role{Name: r.name(r.string())}
	}
	for key := range r.keys() {
		switch string(key) {
		case "role":
			role.Name = r.name(r.string())
		case "tenant":
			role.Tenant = r.name(r.id())
		default:
			r.giveUp()
		}
	}
	if role.Name == "" {
		r.giveUp()
	}
	return role
}

// name gives up at a text that is empty or has spaces around it.
func (r *requestReader) name(text string) string {
	if text == "" || text != strings.TrimSpace(text) {
		r.giveUp()
	}
	return text
}

// keys yields the keys of an object as they are written, without their quotes. A key
// lasts until its value is read. The decoder fails at one that is repeated.
func (r *requestReader) keys() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		r.expect('{')
		for !r.gaveUp && r.decoder.PeekKind() == '"' {
			quoted, err := r.decoder.ReadValue()
			if err != nil {
				r.giveUp()
				return
			}
			if !yield(quoted[1 : len(quoted)-1]) {
				return
			}
		}
		r.expect('}')
	}
}

func (r *requestReader) bag() map[string]any {
	value, err := r.value()
	bag, isObject := value.(map[string]any)
	if err != nil || !isObject {
		r.giveUp()
	}
	return bag
}

func (r *requestReader) string() string { return r.expect('"').String() }

// id reads a string or a whole number.
func (r *requestReader) id() string {
	if r.decoder.PeekKind() != '0' {
		return r.string()
	}
	number := r.expect('0').String()
	if !isWhole(number) {
		r.giveUp()
	}
	return number
}

func (r *requestReader) expect(kind jsontext.Kind) jsontext.Token {
	token, err := r.decoder.ReadToken()
	if err != nil || token.Kind() != kind {
		r.giveUp()
		return jsontext.Null
	}
	return token
}

func (r *requestReader) giveUp() { r.gaveUp = true }
