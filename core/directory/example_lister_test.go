package directory_test

import (
	"context"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// sortedIDs stands for a table of your own, in the order of its ids.
type sortedIDs []string

func (ids sortedIDs) Subject(_ context.Context, id string) (authz.Subject, error) {
	if !slices.Contains(ids, id) {
		return authz.Subject{}, directory.ErrNotFound
	}
	return authz.Subject{ID: id}, nil
}

func (ids sortedIDs) ListSubjects(_ context.Context, query directory.ListQuery) ([]authz.Subject, error) {
	var page []authz.Subject
	for _, id := range ids {
		if id > query.After && len(page) < query.Limit {
			page = append(page, authz.Subject{ID: id})
		}
	}
	return page, nil
}

func ExampleLister() {
	var lister directory.Lister = sortedIDs{"ann", "bob", "cy"}

	for _, after := range []string{"", "bob"} {
		page, _ := lister.ListSubjects(context.Background(), directory.ListQuery{After: after, Limit: 2})
		for _, subject := range page {
			fmt.Printf("after %q: %s\n", after, subject.ID)
		}
	}
	// Output:
	// after "": ann
	// after "": bob
	// after "bob": cy
}
