package directory

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// ForGuard returns a function for guard.Config.Subject that looks the caller up
// in dir. authenticate proves who is calling, and returns the id or a subject. Of
// a subject only the id and the Delegation are used, so a token's roles cannot
// outlive a revocation, and a read-only token stays read-only. If rules read a
// token's attributes, use [ForGuardKeeping].
//
// If dir gives a delegation too, as a table of API keys may, the subject gets what
// the two have in common: the scopes and the resources that both list. If they name
// different tenants or actors, it may do nothing.
//
// Scopes are compared as they are written, so "issue:*" and "issue:read" have nothing in
// common. A limit or an actor that only one delegation sets holds as it is. The caller's
// delegation is added after the lookup, so no [Cache] holds it.
//
// No id is unauthenticated, an id that dir does not know is forbidden, and a
// failed lookup refuses the request too. ForGuard panics on a nil argument.
func ForGuard[Caller string | authz.Subject](
	dir Directory, authenticate func(context.Context, guard.Call) (Caller, error),
) func(context.Context, guard.Call) (authz.Subject, error) {
	if dir == nil || authenticate == nil {
		panic("directory: ForGuard needs a directory and a function that authenticates")
	}
	return func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		caller, err := authenticate(ctx, call)
		if err != nil {
			return authz.Subject{}, err
		}
		return lookUpCaller(ctx, dir, asSubject(caller))
	}
}

// ForGuardKeeping is [ForGuard], except that the named attributes come from the
// subject that authenticate returns, such as the time of a sign-in. They come from
// there alone: if the caller lacks one it is missing, whatever dir has under that
// name. They are never stored in a [Cache], so no other request sees them.
//
// The subject's Attrs are then an [authz.Attrs], or an [authz.Getter] if those of
// dir are one. ForGuardKeeping panics on a nil argument, no names or an empty name.
func ForGuardKeeping(
	dir Directory, authenticate func(context.Context, guard.Call) (authz.Subject, error), attrs ...string,
) func(context.Context, guard.Call) (authz.Subject, error) {
	if dir == nil || authenticate == nil {
		panic("directory: ForGuardKeeping needs a directory and a function that authenticates")
	}
	if len(attrs) == 0 || slices.Contains(attrs, "") {
		panic("directory: ForGuardKeeping needs the names of the attributes to keep")
	}
	attrs = slices.Clone(attrs)
	return func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		caller, err := authenticate(ctx, call)
		if err != nil {
			return authz.Subject{}, err
		}
		subject, err := lookUpCaller(ctx, dir, caller)
		if err != nil {
			return authz.Subject{}, err
		}
		subject.Attrs, err = keepAttrs(subject.Attrs, caller.Attrs, attrs)
		if err != nil {
			return authz.Subject{}, fmt.Errorf("directory: keeping attributes of %.100q: %w", caller.ID, err)
		}
		return subject, nil
	}
}

func asSubject[Caller string | authz.Subject](caller Caller) authz.Subject {
	if id, ok := any(caller).(string); ok {
		return authz.Subject{ID: id}
	}
	return any(caller).(authz.Subject)
}

// lookUpCaller returns what dir knows of the caller, within the caller's delegation,
// or an error that tells a guard how to refuse.
func lookUpCaller(ctx context.Context, dir Directory, caller authz.Subject) (authz.Subject, error) {
	if caller.ID == "" {
		return authz.Subject{}, guard.ErrUnauthenticated
	}
	subject, err := dir.Subject(ctx, caller.ID)
	if errors.Is(err, ErrNotFound) {
		return authz.Subject{}, fmt.Errorf("%w: %w", guard.ErrForbidden, err)
	}
	if err != nil {
		return authz.Subject{}, fmt.Errorf("directory: looking up %.100q: %w", caller.ID, err)
	}
	subject.Delegation = withinBoth(caller.Delegation, subject.Delegation)
	return subject, nil
}
