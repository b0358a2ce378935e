package playground

import (
	"context"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// weighData expands one subject at a time, since groups make many roles out of little text.
func weighData(file *directory.File) error {
	for subjectType, id := range file.SubjectKeys() {
		req, _, err := directory.Complete(context.Background(), file, authz.Request{Subject: authz.Subject{Type: subjectType, ID: id}})
		if err != nil {
			return err
		}
		if err := weighRequest(req); err != nil {
			return err
		}
	}
	for _, resource := range file.Resources() {
		if err := weighRequest(authz.Request{Resource: resource}); err != nil {
			return err
		}
	}
	return nil
}

func weighRequest(req authz.Request) error {
	if len(assignments(req.Subject)) > maxRolesHeld {
		return overLimit("roles for a subject", maxRolesHeld)
	}
	if sizeOfRequest(req) > maxRequestBytes {
		return overLimit("bytes of names and values in a subject, a resource or a request", maxRequestBytes)
	}
	return nil
}

func sizeOfRequest(req authz.Request) int {
	size := sizeOf([]any{
		req.Subject.ID, req.Subject.Type, req.Subject.Attrs, req.Action, req.Tenant, req.Env, req.Related,
		req.Resource.ID, req.Resource.Type, req.Resource.Tenant, req.Resource.Attrs,
	})
	for _, role := range assignments(req.Subject) {
		size += len(role.Name) + len(role.Tenant) + len(role.Resource.Type) + len(role.Resource.ID)
	}
	if d := req.Subject.Delegation; d != nil {
		size += len(d.Tenant) + len(d.Actor)
		for _, scope := range d.Scopes {
			size += sizeOf(scope)
		}
		for _, resource := range d.Resources {
			size += sizeOf(resource.Type + resource.ID)
		}
	}
	return size
}

// sizeOf counts no value as less than a word, so it bounds the length of lists too.
func sizeOf(value any) (size int) {
	const word = 8
	switch value := value.(type) {
	case []any:
		for _, member := range value {
			size += sizeOf(member)
		}
	case authz.Attrs:
		for key, member := range value {
			size += len(key) + sizeOf(member)
		}
	default:
		size = len(fmt.Sprint(value))
	}
	return max(size, word)
}

// assignments returns all of a subject's roles. Those across a tenant have no Resource.
func assignments(subject authz.Subject) []authz.ResourceRole {
	var all []authz.ResourceRole
	for _, role := range subject.Roles {
		all = append(all, authz.ResourceRole{Name: role.Name, Tenant: role.Tenant})
	}
	return slices.AppendSeq(all, subject.ResourceRoles.All())
}

// longestListIn returns the length of the longest list that a condition can read in a
// request, or in one of the resources that its filter is tried on.
func longestListIn(req authz.Request, file *directory.File) int {
	bags := []any{req.Subject.Attrs, req.Resource.Attrs, req.Env, req.Related}
	for _, resource := range file.Resources() {
		if resource.Type == req.Resource.Type {
			bags = append(bags, resource.Attrs)
		}
	}
	longest := 0
	for _, bag := range bags {
		longest = max(longest, longestList(bag))
	}
	return longest
}

func longestList(value any) (longest int) {
	switch value := value.(type) {
	case []any:
		longest = len(value)
		for _, element := range value {
			longest = max(longest, longestList(element))
		}
	case authz.Attrs:
		for _, member := range value {
			longest = max(longest, longestList(member))
		}
	}
	return longest
}
