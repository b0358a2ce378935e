package directorytest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
)

var rules = []struct {
	name, says string
	check      func(context.Context, directory.Directory) error
}{
	{"known", "a subject must come back with its id, its type, and each role in its own tenant", checkKnown},
	{"resources", "each role on a resource must come back with its tenant, its type and its id, and for its own subject alone", checkResourceRoles},
	{"attributes", "conditions must read attributes as they were stored", checkAttributes},
	{"unknown", "only the exact id may find a subject; any other must give ErrNotFound and a zero Subject", checkUnknown},
	{"cancelled", "a lookup that is cut short must give the context's error, never ErrNotFound", checkCancelled},
	{"append", "appending to one caller's Roles must not change another's", checkAppend},
	{"concurrent", "lookups must be safe for concurrent use", checkConcurrent},
}

func checkKnown(ctx context.Context, dir directory.Directory) error {
	for _, want := range subjects() {
		got, err := dir.Subject(ctx, want.ID)
		if err != nil {
			return fmt.Errorf("%q: %w", want.ID, err)
		}
		if err := compare(got, want); err != nil {
			return err
		}
		if expiring, ok := dir.(directory.Expiring); ok {
			got, _, err := expiring.SubjectUntil(ctx, want.ID)
			if err := cmp.Or(err, compare(got, want)); err != nil {
				return fmt.Errorf("SubjectUntil: %w", err)
			}
		}
	}
	return nil
}

func compare(got, want authz.Subject) error {
	sorted := func(roles []authz.Role) []authz.Role {
		return slices.SortedFunc(slices.Values(roles), func(a, b authz.Role) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Tenant, b.Tenant))
		})
	}
	if got.ID != want.ID || got.Type != want.Type || !slices.Equal(sorted(got.Roles), sorted(want.Roles)) {
		return fmt.Errorf("got %q of type %q with %q, want %q of type %q with %q", got.ID, got.Type, got.Roles, want.ID, want.Type, want.Roles)
	}
	return nil
}

var errNoResourceRoles = errors.New("the directory returns no roles on resources; to have this checked, store Subject.ResourceRoles")

func checkResourceRoles(ctx context.Context, dir directory.Directory) error {
	var skipped error
	for _, want := range subjects() {
		got, err := dir.Subject(ctx, want.ID)
		if err != nil {
			return fmt.Errorf("%q: %w", want.ID, err)
		}
		gotRoles, wantRoles := describe(got.ResourceRoles), describe(want.ResourceRoles)
		switch {
		case slices.Equal(gotRoles, wantRoles):
		case gotRoles == nil:
			skipped = errNoResourceRoles
		default:
			return fmt.Errorf("%q has %q, want %q", want.ID, gotRoles, wantRoles)
		}
	}
	return skipped
}

// describe returns a sorted line for each role.
func describe(roles *authz.ResourceRoles) []string {
	var lines []string
	for role := range roles.All() {
		lines = append(lines, fmt.Sprintf("%s in (%s) on %s", role.Name, role.Tenant, role.Resource))
	}
	slices.Sort(lines)
	return lines
}

func checkAttributes(ctx context.Context, dir directory.Directory) error {
	ann, err := dir.Subject(ctx, "ann")
	if err != nil {
		return err
	}
	for _, text := range aboutAnn {
		engine, err := authz.New(authz.Rules(authz.Allow("read").When(cond.MustParse(text))))
		if err != nil {
			return err
		}
		if err := engine.Enforce(ctx, authz.Request{Subject: authz.Subject{Attrs: ann.Attrs}, Action: "read"}); err != nil {
			return fmt.Errorf("%s is not true of %v: %w", text, ann.Attrs, err)
		}
	}
	return nil
}

func checkUnknown(ctx context.Context, dir directory.Directory) error {
	for _, id := range append(slices.Clone(unknownIDs), strings.Repeat("ann", 5000)) {
		if got, err := dir.Subject(ctx, id); !errors.Is(err, directory.ErrNotFound) || !reflect.ValueOf(got).IsZero() {
			return fmt.Errorf("%.40q gave %+v and the error %q", id, got, fmt.Sprint(err))
		}
	}
	return nil
}

// checkCancelled accepts an answer too: a directory in memory need not look at ctx.
func checkCancelled(ctx context.Context, dir directory.Directory) error {
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	want := subjects()[0]
	got, err := dir.Subject(cancelled, want.ID)
	switch {
	case err == nil:
		return compare(got, want)
	case !errors.Is(err, context.Canceled) || errors.Is(err, directory.ErrNotFound) || !reflect.ValueOf(got).IsZero():
		return fmt.Errorf("got %+v and the error %q", got, err.Error())
	}
	if _, err := dir.Subject(ctx, want.ID); err != nil {
		return fmt.Errorf("the next lookup failed too: %w", err)
	}
	return nil
}

func checkAppend(ctx context.Context, dir directory.Directory) error {
	for _, subject := range subjects() {
		first, firstErr := dir.Subject(ctx, subject.ID)
		second, secondErr := dir.Subject(ctx, subject.ID)
		if err := cmp.Or(firstErr, secondErr); err != nil {
			return err
		}
		first.Roles = append(first.Roles, authz.Role{Name: "guest"})
		second.Roles = append(second.Roles, authz.Role{Name: "root"})
		if first.Roles[len(first.Roles)-1].Name != "guest" {
			return fmt.Errorf("two results for %q share spare capacity; return slices.Clip(roles)", subject.ID)
		}
	}
	return nil
}

func checkConcurrent(ctx context.Context, dir directory.Directory) error {
	results := make(chan error, 8)
	for range cap(results) {
		go func() { results <- cmp.Or(checkKnown(ctx, dir), checkUnknown(ctx, dir)) }()
	}
	var err error
	for range cap(results) {
		err = cmp.Or(err, <-results)
	}
	return err
}
