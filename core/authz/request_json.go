package authz

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/strictjson"
	"github.com/usher-authz/usher/core/internal/value"
)

// MarshalJSON writes type, id, tenant and attrs, leaving out what is not set.
func (r Resource) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Type   string `json:"type,omitzero"`
		ID     string `json:"id,omitzero"`
		Tenant string `json:"tenant,omitzero"`
		Attrs  any    `json:"attrs,omitzero"`
	}{r.Type, r.ID, r.Tenant, nilIfEmpty(r.Attrs)})
}

// MarshalJSON writes subject, action, resource, tenant, env and related, leaving
// out what is not set.
func (r Request) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Subject  Subject  `json:"subject,omitzero"`
		Action   string   `json:"action"`
		Resource Resource `json:"resource,omitzero"`
		Tenant   string   `json:"tenant,omitzero"`
		Env      any      `json:"env,omitzero"`
		Related  Attrs    `json:"related,omitzero"`
	}{r.Subject, r.Action, r.Resource, r.Tenant, nilIfEmpty(r.Env), r.Related})
}

func nilIfEmpty(bag any) any {
	if value.IsNil(bag) {
		return nil
	}
	return bag
}

// UnmarshalJSON reads what MarshalJSON writes. Only the action is required.
// Unknown and repeated keys are errors, keys are case-sensitive, numbers stay
// exact as [json.Number], and Subject.Roles stays nil if none were sent.
func (r *Request) UnmarshalJSON(data []byte) error { return unmarshal(data, r, (*jsonReader).request) }

// UnmarshalJSON reads a resource as [Request.UnmarshalJSON] does.
func (r *Resource) UnmarshalJSON(data []byte) error {
	return unmarshal(data, r, (*jsonReader).resource)
}

func unmarshal[T any](data []byte, into *T, read func(*jsonReader, any) T) error {
	tree, err := strictjson.Decode(data)
	if err != nil {
		return err
	}
	var reader jsonReader
	result := read(&reader, tree)
	if reader.err == nil {
		*into = result
	}
	return reader.err
}

// jsonReader turns decoded JSON into the request types, and keeps the first error.
//
// The decision server reads usual requests without it, in server/internal/jsonbody/request.go.
// Whatever is refused or changed here must make that short cut give up.
type jsonReader struct{ err error }

func (r *jsonReader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

func (r *jsonReader) request(data any) Request {
	m := r.object(data, "the request", "subject", "action", "resource", "tenant", "env", "related")
	req := Request{
		Subject: r.subject(m["subject"]), Action: r.text(m["action"], "action"), Resource: r.resource(m["resource"]),
		Tenant: r.id(m["tenant"], "tenant"), Env: r.bag(m["env"], "env"), Related: r.object(m["related"], "related"),
	}
	if req.Action == "" {
		r.fail("%w", errNoAction)
	}
	return req
}

func (r *jsonReader) resource(data any) Resource {
	m := r.object(data, "resource", "type", "id", "tenant", "attrs")
	return Resource{
		Type: r.text(m["type"], "resource.type"), ID: r.id(m["id"], "resource.id"),
		Tenant: r.id(m["tenant"], "resource.tenant"), Attrs: r.bag(m["attrs"], "resource.attrs"),
	}
}

// object reads an object or null. With keys, it may have no others.
func (r *jsonReader) object(data any, what string, keys ...string) Attrs {
	m, ok := data.(Attrs)
	if !ok && data != nil {
		r.fail("%s must be an object", what)
	}
	if keys == nil {
		return m
	}
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if !slices.Contains(keys, key) {
			r.fail("unknown key %.100q in %s%s", key, what, hint(key, keys...))
		}
	}
	return m
}

func (r *jsonReader) bag(data any, what string) any { return nilIfEmpty(r.object(data, what)) }

func (r *jsonReader) text(data any, what string) string {
	text, ok := data.(string)
	if !ok && data != nil {
		r.fail("%s must be a string", what)
	}
	return text
}

// id also takes a whole number, as its digits.
func (r *jsonReader) id(data any, what string) string {
	if number, ok := data.(json.Number); ok && !strings.ContainsAny(string(number), ".eE") {
		return string(number)
	}
	return r.text(data, what)
}
