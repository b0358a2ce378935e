package directory

import (
	"cmp"
	"context"
	"errors"

	"github.com/usher-authz/usher/core/authz"
)

// Found says which parts of a request [Complete] found stored.
type Found struct {
	Subject, Resource bool
	// OtherType is set if the subject was not found, but its id is stored under
	// this other type.
	OtherType string
}

// Complete fills in req from dir, as the decision server and the command line do.
// It finds the subject by its id and, if req has one, its type. A subject that is
// stored without a type is a "user". If dir is a [*File], it finds the resource too.
//
//   - Roles in req, even an empty list, replace all the stored ones: those on
//     resources, and those that came through groups, too.
//   - A delegation in req is kept. If dir gives one too, both limit the subject,
//     as in [ForGuard].
//   - Attributes in req, which must be [authz.Attrs] or nil, replace the stored
//     ones key by key.
//   - A stored resource keeps its tenant.
//
// So req must come from a caller that is trusted to give roles. What is not stored
// stays as it is in req. With an error, such as [ErrAmbiguous], the request is
// zero. The result shares memory with dir and req, and is read-only.
func Complete(ctx context.Context, dir Directory, req authz.Request) (authz.Request, Found, error) {
	if dir == nil {
		return authz.Request{}, Found{}, errors.New("directory: Complete needs a directory")
	}
	var found Found
	subject, err := findSubject(ctx, dir, req.Subject)
	switch {
	case errors.Is(err, ErrNotFound):
	case err != nil:
		return authz.Request{}, Found{}, err
	case req.Subject.Type != "" && req.Subject.Type != typeOf(subject):
		found.OtherType = typeOf(subject)
	default:
		found.Subject = true
		req.Subject, err = completeSubject(subject, req.Subject)
		if err != nil {
			return authz.Request{}, Found{}, err
		}
	}

	if resource, ok := findResource(dir, req.Resource); ok {
		found.Resource = true
		req.Resource, err = completeResource(resource, req.Resource)
		if err != nil {
			return authz.Request{}, Found{}, err
		}
	}
	return req, found, nil
}

// findSubject may return a subject of another type than the one that was sent.
func findSubject(ctx context.Context, dir Directory, sent authz.Subject) (authz.Subject, error) {
	if sent.ID == "" {
		return authz.Subject{}, ErrNotFound
	}
	if file, ok := dir.(*File); ok {
		return file.findSubject(sent.Type, sent.ID)
	}
	return dir.Subject(ctx, sent.ID)
}

func findResource(dir Directory, sent authz.Resource) (authz.Resource, bool) {
	if file, ok := dir.(*File); ok {
		return file.findResource(sent.Type, sent.ID)
	}
	return authz.Resource{}, false
}

// completeSubject starts from sent, so that a field with no rule here is kept.
func completeSubject(stored, sent authz.Subject) (authz.Subject, error) {
	sent.Type = typeOf(stored)
	if sent.Roles == nil && sent.ResourceRoles == nil {
		sent.Roles = stored.Roles
		sent.ResourceRoles = stored.ResourceRoles
		sent.RoleGroups = stored.RoleGroups
	}
	sent.Delegation = withinBoth(sent.Delegation, stored.Delegation)
	var err error
	sent.Attrs, err = overlay(stored.Attrs, sent.Attrs)
	return sent, err
}

func completeResource(stored, sent authz.Resource) (authz.Resource, error) {
	sent.Tenant = cmp.Or(stored.Tenant, sent.Tenant)
	var err error
	sent.Attrs, err = overlay(stored.Attrs, sent.Attrs)
	return sent, err
}
