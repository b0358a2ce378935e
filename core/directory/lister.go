package directory

import (
	"context"

	"github.com/usher-authz/usher/core/authz"
)

// Lister is a [Directory] that can page through its subjects. The decision server needs
// one, or a [File], to search for subjects.
type Lister interface {
	Directory
	// ListSubjects returns a page of subjects, each as Subject would return it, in a
	// fixed order of their ids. A page that is shorter than the limit is the last.
	ListSubjects(ctx context.Context, query ListQuery) ([]authz.Subject, error)
}

// ListQuery asks a [Lister] for a page.
type ListQuery struct {
	// After is the last id of the page before, or empty for the first page.
	After string
	// Limit is the size of the page, and at least 1.
	Limit int

	// HoldersOnly lets the lister leave out the subjects that hold no role across Tenant,
	// and none in it on one of Resources. Roles with no tenant count in every tenant, and
	// so do the roles of a subject's groups. A lister may ignore it. Tenant and Resources
	// mean nothing without it.
	HoldersOnly bool
	Tenant      string
	Resources   []authz.ResourceRef
}
