// Package directory says where a subject's roles and attributes come from when
// a request carries only its id.
//
// A [Directory] is one method. [File] implements it over a data file, and
// [Cache] puts memory in front of any other. [Groups] turns memberships into roles.
// Package directorytest holds the contract that an implementation must pass.
package directory

import (
	"context"
	"errors"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// ErrNotFound means that the directory knows no subject with that id.
var ErrNotFound = errors.New("subject not found")

// Directory finds subjects by id.
type Directory interface {
	// Subject returns the subject with exactly this id, and the roles that it
	// holds now in every tenant, on resources and through groups too. For an id
	// that it does not know, the empty one too, the error wraps [ErrNotFound].
	// Any other error means that the lookup failed. With an error the Subject is zero.
	//
	// It must be safe for concurrent use, and must give up when ctx ends. The
	// result may be shared with other callers: all that it holds is
	// read-only, and Roles has no spare capacity, so appending to it is safe.
	Subject(ctx context.Context, id string) (authz.Subject, error)
}

// Expiring is a [Directory] whose answers can run out, as when a role was
// granted until a set time. A [Cache] keeps no answer past that time.
//
// A Cache calls only SubjectUntil. A type that embeds an Expiring to change its
// answers must therefore override both methods.
type Expiring interface {
	Directory
	// SubjectUntil is Subject, and also says when the answer stops being true,
	// by this machine's clock. The zero time means that no end is known.
	SubjectUntil(ctx context.Context, id string) (subject authz.Subject, until time.Time, err error)
}

// Func makes a [Directory] of a function.
type Func func(ctx context.Context, id string) (authz.Subject, error)

// Subject calls f.
func (f Func) Subject(ctx context.Context, id string) (authz.Subject, error) {
	return f(ctx, id)
}
