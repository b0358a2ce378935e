package authzen

import (
	"maps"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

const (
	// delegationKey is the property of a subject that holds its delegation.
	delegationKey = ownPrefix + "delegation"
	// ownPrefix starts the properties that are no attributes.
	ownPrefix = "usher:"
)

func (q *question) readSubject(c *api.Call, value any) error {
	var r jsonbody.Reader
	entity := r.RequiredObject(value, "subject")
	subject := authz.Subject{Type: r.RequiredText(entity["type"], "subject.type"), ID: r.RequiredText(entity["id"], "subject.id")}
	var attrs map[string]any
	subject.Delegation, attrs = readDelegation(&r, entity)
	subject.Roles, subject.ResourceRoles = readRoles(&r, attrs["roles"])
	subject.Attrs = jsonbody.Bag(attrs)
	q.req.Subject = subject
	if r.Err != nil {
		return r.Err
	}
	var err error
	q.miss, err = c.Data.Subject(c.Context, &q.req.Subject)
	q.unknownSubject = q.miss != nil && len(attrs) == 0
	return err
}

// readRoles returns two nils only if no roles were sent. One role stands for a list of one.
func readRoles(r *jsonbody.Reader, value any) ([]authz.Role, *authz.ResourceRoles) {
	if value == nil {
		return nil, nil
	}
	var holder authz.Subject
	r.Into(&holder, map[string]any{"roles": value}, "subject.properties.roles")
	return holder.Roles, holder.ResourceRoles
}

// readDelegation returns a subject's delegation, and its other properties. AuthZEN ignores
// unknown keys, but here that would lift a limit. So one that is misspelt or misplaced is a fault.
func readDelegation(r *jsonbody.Reader, entity map[string]any) (*authz.Delegation, map[string]any) {
	refuseKey(r, entity, "delegation", "subject")
	properties := r.Object(entity["properties"], "subject.properties")
	for key := range properties {
		isOurs := len(key) >= len(ownPrefix) && strings.EqualFold(key[:len(ownPrefix)], ownPrefix)
		if isOurs && key != delegationKey {
			r.Fail("subject.properties has the unknown key %.100q; the only one that starts with %q is %q", key, ownPrefix, delegationKey)
		}
	}
	sent, isSent := properties[delegationKey]
	if !isSent {
		return nil, properties
	}
	delegation := new(authz.Delegation)
	r.Into(delegation, sent, "subject.properties."+delegationKey)
	others := maps.Clone(properties) // a search makes its page's token from the body
	delete(others, delegationKey)
	return delegation, others
}

// checkDelegationsPlace refuses a delegation anywhere in a request, or in an item of a batch,
// but in subject.properties. It also looks in unknown keys, such as a misspelt "properties".
func checkDelegationsPlace(request map[string]any) error {
	var r jsonbody.Reader
	refuseKey(&r, request, "delegation", "the request")
	refuseKey(&r, request, delegationKey, "the request")
	for name, part := range request {
		refuseKey(&r, part, delegationKey, name)
		members, _ := part.(map[string]any)
		for key, member := range members {
			if name != "subject" || key != "properties" {
				refuseKey(&r, member, delegationKey, name, key)
			}
		}
	}
	return r.Err
}

// refuseKey fails if the value at path is an object with this key for a delegation.
func refuseKey(r *jsonbody.Reader, value any, key string, path ...string) {
	object, _ := value.(map[string]any)
	if _, isSent := object[key]; isSent {
		r.Fail("%.100s has the key %q; a delegation goes in subject.properties, as %q", strings.Join(path, "."), key, delegationKey)
	}
}

// checkSoughtSubject refuses a delegation where only the subject's type counts.
func checkSoughtSubject(value any) error {
	entity, _ := value.(map[string]any)
	if _, isObject := entity["properties"].(map[string]any); !isObject {
		entity = maps.Clone(entity)
		delete(entity, "properties") // the standard has them ignored, whatever they are
	}
	var r jsonbody.Reader
	if delegation, _ := readDelegation(&r, entity); delegation != nil {
		r.Fail("a subject search takes no delegation, since that belongs to one subject")
	}
	return r.Err
}
