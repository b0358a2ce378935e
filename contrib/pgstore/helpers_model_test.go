package pgstore_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
)

var (
	project7 = authz.ResourceRef{Type: "project", ID: "7"}
	project8 = authz.ResourceRef{Type: "project", ID: "8"}
	billing  = authz.CustomRole{Tenant: "acme", Name: "custom:billing", Base: "admin", Actions: []string{"invoice:*"}}
)

const trackerPolicy = `
version: 1
roles:
  admin: {customizable: true}
  maintainer: {}
parents:
  issue: {project: projectId}
rules:
  - {effect: allow, roles: [admin], actions: ["invoice:read", "invoice:pay", "report:read"]}
  - {effect: allow, roles: [maintainer], actions: ["issue:close"]}
`

func policyOf(t testing.TB, text string) authz.PolicySet {
	t.Helper()
	set, err := policyfile.Parse("policy.yaml", []byte(text))
	pgtest.Must(t, err)
	return set
}

func pushText(t testing.TB, store *pgstore.Store, text string) {
	t.Helper()
	_, err := store.Push(t.Context(), policyOf(t, text), byAnn)
	pgtest.Must(t, err)
}

// newTracker returns an upgraded store with trackerPolicy.
func newTracker(t testing.TB) (*pgstore.Store, string) {
	t.Helper()
	store, url := newStore(t)
	pushText(t, store, trackerPolicy)
	return store, url
}

func inAcme(subject, role string) pgstore.Assignment {
	return pgstore.Assignment{Subject: subject, Role: role, Tenant: "acme"}
}

func forGroup(group, role string) pgstore.Assignment {
	return pgstore.Assignment{Group: group, Role: role, Tenant: "acme"}
}

func acmeGroup(id string, memberOf ...string) pgstore.Group {
	return pgstore.Group{ID: id, Tenant: "acme", MemberOf: memberOf}
}

func mustAll(t testing.TB, errs ...error) {
	t.Helper()
	for i, err := range errs {
		if err != nil {
			t.Fatalf("step %d: %v", i+1, err)
		}
	}
}

// describe writes all that a subject holds, sorted: "role@tenant", "role@tenant/type:id" and "in:group".
func describe(subject authz.Subject) string {
	var parts []string
	for _, role := range subject.Roles {
		parts = append(parts, role.Name+"@"+role.Tenant)
	}
	for role := range subject.ResourceRoles.All() {
		parts = append(parts, fmt.Sprintf("%s@%s/%s:%s", role.Name, role.Tenant, role.Resource.Type, role.Resource.ID))
	}
	attrs, _ := subject.Attrs.(authz.Attrs)
	groups, _ := attrs["groups"].([]any)
	for _, group := range groups {
		parts = append(parts, fmt.Sprint("in:", group))
	}
	slices.Sort(parts)
	return strings.Join(slices.Compact(parts), " ")
}

// has checks a subject against what describe writes.
func has(dir directory.Directory, id, want string) func() error {
	return func() error {
		subject, err := dir.Subject(context.Background(), id)
		if got := describe(subject); err == nil && got != want {
			return fmt.Errorf("%s has %q, want %q", id, got, want)
		}
		return err
	}
}

// decides checks a decision in acme, about an issue of project 7.
func (r replica) decides(id, action string, want bool) func() error {
	return func() error {
		subject, err := r.Subject(context.Background(), id)
		if err != nil {
			return err
		}
		issue := authz.Resource{Type: "issue", ID: "1", Tenant: "acme", Attrs: authz.Attrs{"projectId": 7}}
		decision := r.engine.Check(context.Background(), authz.Request{Subject: subject, Action: action, Resource: issue})
		if decision.Allowed != want {
			return fmt.Errorf("%s, %s: %v", id, action, decision)
		}
		return nil
	}
}

func queryOne[T any](t testing.TB, url, statement string) (value T) {
	t.Helper()
	conn := pgtest.Connect(t, url)
	pgtest.Must(t, conn.QueryRow(t.Context(), statement).Scan(&value))
	pgtest.Must(t, conn.Close(t.Context()))
	return value
}

// awaitLockWaiter returns once some statement in the database waits for a lock.
func awaitLockWaiter(t testing.TB, url string) {
	t.Helper()
	watching := pgtest.Connect(t, url)
	pgtest.Eventually(t, func() error {
		const waiter = `SELECT true FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`
		return watching.QueryRow(t.Context(), waiter).Scan(new(bool))
	})
}

// writes are the methods that a Store and a Writer share.
type writes interface {
	Grant(context.Context, pgstore.Assignment) error
	GrantOn(context.Context, authz.ResourceRef, pgstore.Assignment) error
	Revoke(context.Context, pgstore.Assignment) error
	RevokeOn(context.Context, authz.ResourceRef, pgstore.Assignment) error
	RevokeAll(context.Context, pgstore.Place) (int, error)
	SetGroup(context.Context, pgstore.Group) error
	DeleteGroup(context.Context, string) error
	AddMembers(context.Context, string, ...string) error
	RemoveMembers(context.Context, string, ...string) error
	SetCustomRole(context.Context, authz.CustomRole) error
	DeleteCustomRole(context.Context, string, string) error
}

func errorOf[T any](_ T, err error) error { return err }

// writeEveryKind runs each write of version 2 under trackerPolicy, with name in every
// place that takes one. It returns what describe must then write of the subject name.
func writeEveryKind(t testing.TB, w writes, name string) string {
	t.Helper()
	ctx := t.Context()
	kept, gone := authz.ResourceRef{Type: name, ID: name}, authz.ResourceRef{Type: name, ID: "gone"}
	custom, outer := "custom:"+name, "outer "+name
	own := pgstore.Assignment{Subject: name, Role: custom, Tenant: name}
	shared := pgstore.Assignment{Group: outer, Role: name, Tenant: name}
	mustAll(t,
		w.SetCustomRole(ctx, authz.CustomRole{Tenant: name, Name: custom, Base: "admin", Actions: []string{"report:read"}}),
		w.SetCustomRole(ctx, authz.CustomRole{Tenant: name, Name: custom + "2", Base: "admin"}),
		w.DeleteCustomRole(ctx, name, custom+"2"),
		w.SetGroup(ctx, pgstore.Group{ID: outer, Tenant: name}),
		w.SetGroup(ctx, pgstore.Group{ID: name, Tenant: name, MemberOf: []string{outer}}),
		w.SetGroup(ctx, pgstore.Group{ID: name + "2", Everywhere: true}),
		w.DeleteGroup(ctx, name+"2"),
		w.AddMembers(ctx, name, name, name+"2", name),
		w.AddMembers(ctx, name),
		w.RemoveMembers(ctx, name, name+"2"),
		w.Grant(ctx, shared), w.Revoke(ctx, shared), w.Grant(ctx, shared),
		w.GrantOn(ctx, kept, own), w.RevokeOn(ctx, kept, own), w.GrantOn(ctx, kept, own),
		w.GrantOn(ctx, gone, shared),
		errorOf(w.RevokeAll(ctx, pgstore.Place{Tenant: name, Resources: []authz.ResourceRef{gone}})),
	)
	want := []string{fmt.Sprintf("%s@%s/%[2]s:%[2]s", custom, name), name + "@" + name, "in:" + name, "in:" + outer}
	slices.Sort(want)
	return strings.Join(want, " ")
}

// readEveryKind fails unless each read of version 2 finds what writeEveryKind left.
func readEveryKind(t testing.TB, store *pgstore.Store, name string) {
	t.Helper()
	ctx := t.Context()
	place := pgstore.Place{Tenant: name, Resources: []authz.ResourceRef{{Type: name, ID: name}}}
	holders, holdersErr := store.Holders(ctx, place, pgstore.HolderQuery{Role: "custom:" + name})
	groups, groupsErr := store.GroupsIn(ctx, name, pgstore.Query{ID: name})
	members, membersErr := store.GroupMembers(ctx, name, pgstore.Query{})
	roles, rolesErr := store.CustomRoles(ctx, name)
	mustAll(t, holdersErr, groupsErr, membersErr, rolesErr)
	if len(holders) != 1 || len(holders[0].OnResources) != 1 || len(groups) != 1 || len(members) != 1 || len(roles) != 1 {
		t.Errorf("want one of each:\n%+v\n%+v\n%+v\n%+v", holders, groups, members, roles)
	}
}
