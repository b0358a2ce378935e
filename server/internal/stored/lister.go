package stored

import (
	"context"
	"fmt"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// CanSearchSubjects reports whether the subjects can be had, from Subjects if the data
// is Listable, and otherwise from ListSubjects.
func (d *Data) CanSearchSubjects() bool {
	_, isLister := d.directory.(directory.Lister)
	return d.listable || isLister
}

// ListSubjects returns a page of the subjects of a [directory.Lister], of every type.
func (d *Data) ListSubjects(ctx context.Context, l directory.ListQuery) ([]authz.Subject, error) {
	lister, isLister := d.directory.(directory.Lister)
	if !isLister {
		return nil, fmt.Errorf("%w: the directory cannot list its subjects", ErrLookup)
	}
	subjects, err := lister.ListSubjects(ctx, l)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrLookup, err)
	}
	return subjects, nil
}
