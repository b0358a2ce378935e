package directorytest

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

func find(_ context.Context, id string) (authz.Subject, error) {
	for _, subject := range subjects() {
		if subject.ID == id {
			return subject, nil
		}
	}
	return authz.Subject{}, directory.ErrNotFound
}

func spoil(change func(*authz.Subject)) directory.Func {
	return func(ctx context.Context, id string) (authz.Subject, error) {
		subject, err := find(ctx, id)
		if id == "ann" {
			change(&subject)
		}
		return subject, err
	}
}

func TestASoundDirectoryPasses(t *testing.T) {
	Run(t, func(*testing.T, []authz.Subject) directory.Directory { return directory.Func(find) })
}

func withResourceRoles(change func(*authz.Subject)) directory.Func {
	return func(ctx context.Context, id string) (authz.Subject, error) {
		subject, err := find(ctx, id)
		if subject.ResourceRoles != nil {
			change(&subject)
		}
		return subject, err
	}
}

func TestADirectoryWithoutRolesOnResourcesPasses(t *testing.T) {
	dir := withResourceRoles(func(s *authz.Subject) { s.ResourceRoles = nil })
	Run(t, func(*testing.T, []authz.Subject) directory.Directory { return dir })
}

func TestEachFaultBreaksItsRule(t *testing.T) {
	shared := slices.Grow(subjects()[0].Roles, 1)
	for _, tc := range []struct {
		fault  string
		dir    directory.Func
		breaks []string
	}{
		{"drops a role's tenant", spoil(func(s *authz.Subject) { s.Roles[1].Tenant = "" }), []string{"known", "cancelled", "concurrent"}},
		{"loses a role on a resource", withResourceRoles(func(s *authz.Subject) {
			s.ResourceRoles, _ = authz.NewResourceRoles(onResources[1:]...)
		}), []string{"resources"}},
		{"takes a role on a resource for one in the tenant", withResourceRoles(func(s *authz.Subject) {
			s.Roles = slices.Clip(append(s.Roles, authz.Role{Name: "owner", Tenant: "acme"}))
		}), []string{"known", "concurrent"}},
		{"rounds numbers", spoil(func(s *authz.Subject) { s.Attrs.(authz.Attrs)["serial"] = float64(1 << 53) }), []string{"attributes"}},
		{"shares spare capacity", spoil(func(s *authz.Subject) { s.Roles = shared }), []string{"append"}},
		{"trims ids", func(ctx context.Context, id string) (authz.Subject, error) {
			return find(ctx, strings.TrimSpace(id))
		}, []string{"unknown", "concurrent"}},
		{"calls a failure not found", func(ctx context.Context, id string) (authz.Subject, error) {
			if err := ctx.Err(); err != nil {
				return authz.Subject{}, errors.Join(err, directory.ErrNotFound)
			}
			return find(ctx, id)
		}, []string{"cancelled"}},
	} {
		var broken []string
		for _, rule := range rules {
			if rule.check(t.Context(), tc.dir) != nil {
				broken = append(broken, rule.name)
			}
		}
		if !slices.Equal(broken, tc.breaks) {
			t.Errorf("a directory that %s breaks %q, want %q", tc.fault, broken, tc.breaks)
		}
	}
}
