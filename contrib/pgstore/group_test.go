package pgstore_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
)

func TestASubjectGetsTheRolesOfItsGroups(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	mustAll(t,
		store.SetGroup(ctx, acmeGroup("all")), store.SetGroup(ctx, acmeGroup("web", "all")), store.AddMembers(ctx, "web", "ann"),
		store.Grant(ctx, forGroup("all", "admin")), store.GrantOn(ctx, project7, forGroup("web", "maintainer")),
	)
	r := readyReplica(t, url, listenOnly)
	mustAll(t, r.decides("ann", "issue:close", true)(), r.decides("ann", "invoice:pay", true)())

	records, err := store.Subjects(ctx, pgstore.Query{})
	pgtest.Must(t, err)
	text, err := json.Marshal(records[0])
	pgtest.Must(t, err)
	var sent pgstore.Record
	pgtest.Must(t, json.Unmarshal(text, &sent))
	if len(sent.Assignments) != 0 {
		t.Errorf("ann's own assignments are %v", sent.Assignments)
	}
	looked, err := r.Subject(ctx, "ann")
	pgtest.Must(t, err)
	for _, ann := range []authz.Subject{looked, sent.Subject()} {
		got := []any{ann.RoleGroups, slices.Collect(ann.ResourceRoles.All()), ann.Attrs, ann.Delegation}
		want := []any{
			map[authz.Role][]string{{Name: "admin", Tenant: "acme"}: {"all"}},
			[]authz.ResourceRole{{Name: "maintainer", Tenant: "acme", Resource: project7, Group: "web"}},
			authz.Attrs{"groups": []any{"all", "web"}},
			(*authz.Delegation)(nil),
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}
}

func TestAGroupStaysInItsTenant(t *testing.T) {
	t.Parallel()
	store, _ := newStore(t)
	ctx := t.Context()
	mustAll(t,
		store.SetGroup(ctx, acmeGroup("web")),
		store.SetGroup(ctx, pgstore.Group{ID: "sales", Tenant: "globex"}),
		store.SetGroup(ctx, pgstore.Group{ID: "support", Everywhere: true, MemberOf: []string{"web", "sales"}}),
		store.Grant(ctx, pgstore.Assignment{Group: "sales", Role: "admin", Tenant: "globex"}),
		store.AddMembers(ctx, "support", "ann"), store.AddMembers(ctx, "sales", "ann"), store.Grant(ctx, annAdmin),
	)
	const onlyThere = "only in that tenant"
	wantError(t, store.Grant(ctx, pgstore.Assignment{Group: "web", Role: "admin", Tenant: "globex"}), nil, onlyThere)
	wantError(t, store.GrantOn(ctx, project7, pgstore.Assignment{Group: "web", Role: "admin", Everywhere: true}), nil, onlyThere)
	wantError(t, store.SetGroup(ctx, acmeGroup("web", "sales")), nil, "tenant")
	wantError(t, store.SetGroup(ctx, acmeGroup("ops", "support")), nil, "tenant")
	wantError(t, store.SetGroup(ctx, pgstore.Group{ID: "web", Everywhere: true}), nil, "tenant cannot change")

	members, err := store.Members(ctx, "acme", pgstore.Query{})
	pgtest.Must(t, err)
	if got := describe(members[0].Subject()); got != "admin@acme in:support in:web" || len(members[0].MemberOf) != 1 {
		t.Errorf("acme is shown %q: %+v", got, members)
	}
}

func TestTheLongestChainOfGroups(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ctx := t.Context()
	// Two chains of 16: a1 is in a2, and so on.
	pgtest.Exec(t, url, `
		INSERT INTO usher.groups SELECT c || i, 'acme' FROM generate_series(1, 16) i, unnest('{a,b}'::text[]) c;
		INSERT INTO usher.group_nesting SELECT c || i, c || i + 1 FROM generate_series(1, 15) i, unnest('{a,b}'::text[]) c`)
	mustAll(t, store.SetGroup(ctx, acmeGroup("a16", "b1")), store.AddMembers(ctx, "a1", "ann"), errorOf(store.Subject(ctx, "ann")))
	pgtest.Must(t, store.SetGroup(ctx, acmeGroup("between", "b1")))
	wantError(t, store.SetGroup(ctx, acmeGroup("a16", "between")), nil, "a chain of 33 groups, and the limit is 32")
	wantError(t, store.SetGroup(ctx, acmeGroup("a0", "a1")), nil, "32")
	wantError(t, store.SetGroup(ctx, acmeGroup("b16", "a1")), nil, "cycle")
	wantError(t, store.SetGroup(ctx, acmeGroup("self", "self")), nil, "cycle")
}

func TestTwoWritersCannotMakeACycle(t *testing.T) {
	t.Parallel()
	for level, want := range map[pgx.TxIsoLevel]string{pgx.ReadCommitted: "cycle", pgx.RepeatableRead: "could not serialize"} {
		t.Run(string(level), func(t *testing.T) {
			t.Parallel()
			store, url := newStore(t)
			ctx := t.Context()
			mustAll(t,
				store.SetGroup(ctx, acmeGroup("a")), store.SetGroup(ctx, acmeGroup("c")),
				store.SetGroup(ctx, acmeGroup("b", "c")), store.SetGroup(ctx, acmeGroup("d", "a")),
			)
			first, err := pgtest.Connect(t, url).Begin(ctx)
			pgtest.Must(t, err)
			second, err := pgtest.Connect(t, url).BeginTx(ctx, pgx.TxOptions{IsoLevel: level})
			pgtest.Must(t, err)
			pgtest.Must(t, store.InTx(first).SetGroup(ctx, acmeGroup("a", "b")))
			refused := make(chan error, 1)
			go func() { refused <- store.InTx(second).SetGroup(ctx, acmeGroup("c", "d")) }()
			awaitLockWaiter(t, url)
			pgtest.Must(t, first.Commit(ctx))
			wantError(t, <-refused, nil, want)
		})
	}
}

func TestUnsoundRowsFailOnlyTheLookupsThatReachThem(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	mustAll(t, store.SetGroup(ctx, acmeGroup("all")), store.SetGroup(ctx, acmeGroup("web", "all")),
		store.AddMembers(ctx, "web", "ann"), store.Grant(ctx, annAdmin), store.Grant(ctx, inAcme("bob", "admin")))
	r := readyReplica(t, url, syncOnly)
	for _, tc := range []struct{ damage, repair, want string }{
		{`INSERT INTO usher.group_nesting VALUES ('all', 'web')`, `DELETE FROM usher.group_nesting WHERE group_id = 'all'`, "cycle"},
		{`INSERT INTO usher.group_assignments VALUES ('all', '', true, 'admin')`, `DELETE FROM usher.group_assignments`, "tenant"},
		{`UPDATE usher.subjects SET attrs = '{"groups": []}' WHERE subject_id = 'ann'`, `UPDATE usher.subjects SET attrs = NULL`, "of its own"},
		{`INSERT INTO usher.resource_assignments VALUES ('ann', '', true, 'banned', 'project', ' 7')`, `DELETE FROM usher.resource_assignments`, "spaces"},
	} {
		pgtest.Must(t, r.decides("ann", "invoice:pay", true)())
		pgtest.Exec(t, url, tc.damage)
		r.sync(t)
		wantError(t, errorOf(r.Subject(ctx, "ann")), nil, tc.want)
		pgtest.Must(t, r.decides("bob", "invoice:pay", true)())
		records, err := store.Subjects(ctx, pgstore.Query{ID: "ann"})
		pgtest.Must(t, err)
		if d := r.engine.Check(ctx, authz.Request{Subject: records[0].Subject(), Action: "invoice:pay", Tenant: "acme"}); d.Allowed {
			t.Errorf("after %s, the record's subject is %v", tc.damage, d)
		}
		pgtest.Exec(t, url, tc.repair)
		r.sync(t)
	}
}

func TestADenyOnTheGroupsAttribute(t *testing.T) {
	t.Parallel()
	store, url := newFirstVersion(t)
	ctx := t.Context()
	pushText(t, store, `
version: 1
rules:
  - {effect: allow, roles: [admin], actions: [read]}
  - {effect: deny, actions: [read], when: 'subject.groups contains "banned"'}`)
	own := pgstore.Profile{ID: "eve", Attrs: authz.Attrs{"groups": []string{"banned"}}}
	mustAll(t, store.Grant(ctx, annAdmin), store.Grant(ctx, inAcme("eve", "admin")), store.SetSubject(ctx, own))
	r := readyReplica(t, url, syncOnly)
	wantAllowed := func(ann, eve bool) {
		t.Helper()
		r.sync(t)
		mustAll(t, r.decides("ann", "read", ann)(), r.decides("eve", "read", eve)())
	}
	wantAllowed(false, false) // ann has no such attribute, so the deny fails

	mustAll(t, store.Upgrade(ctx), store.SetSubject(ctx, own))
	wantAllowed(false, false)
	wantError(t, store.SetGroup(ctx, acmeGroup("banned")), nil, `"eve" has an attribute "groups" of its own`)

	mustAll(t, store.SetSubject(ctx, pgstore.Profile{ID: "eve"}), store.SetGroup(ctx, acmeGroup("banned")), store.AddMembers(ctx, "banned", "eve"))
	wantAllowed(true, false)
	wantError(t, store.SetSubject(ctx, own), nil, "of its own")

	pgtest.Must(t, store.DeleteGroup(ctx, "banned"))
	wantAllowed(true, true)
}

// crowdedStore has the subjects s1, s2, … in the group "crowd", which is in "all".
func crowdedStore(t testing.TB, size int) (*pgstore.Store, string) {
	t.Helper()
	store, url := newTracker(t)
	ctx := t.Context()
	members := make([]string, size)
	for i := range members {
		members[i] = fmt.Sprint("s", i+1)
	}
	mustAll(t, store.SetGroup(ctx, acmeGroup("all")), store.SetGroup(ctx, acmeGroup("crowd", "all")), store.AddMembers(ctx, "crowd", members...))
	pgtest.Exec(t, url, "ANALYZE")
	return store, url
}

func TestAChangeOfALargeGroupWritesNoRowForEachMember(t *testing.T) {
	t.Parallel()
	store, url := crowdedStore(t, 2000)
	ctx := t.Context()
	pgtest.Must(t, store.Grant(ctx, annAdmin))
	pgtest.Exec(t, url, "TRUNCATE usher.changes")
	r := readyReplica(t, url, listenOnly)
	mustAll(t, has(r, "s1", "in:all in:crowd")(), has(r, "ann", "admin@acme")())

	pgtest.Must(t, store.Grant(ctx, forGroup("all", "admin")))
	pgtest.Eventually(t, has(r, "s1", "admin@acme in:all in:crowd"))
	pgtest.Must(t, store.DeleteGroup(ctx, "crowd"))
	pgtest.Eventually(t, has(r, "s1", ""))
	loads := r.Status().Cache.Loads
	pgtest.Must(t, has(r, "ann", "admin@acme")())
	if r.Status().Cache.Loads != loads {
		t.Error("a subject outside the group was dropped from the cache")
	}

	pgtest.Exec(t, url, "INSERT INTO usher.group_members SELECT 'all', subject_id FROM usher.subjects")
	pgtest.Eventually(t, has(r, "s1", "admin@acme in:all"))
	if rows := queryOne[int](t, url, "SELECT count(*) FROM usher.changes"); rows != 0 {
		t.Errorf("%d subjects were recorded as changed", rows)
	}
}

func TestPlainSQLOnTheNewTablesReachesAReplica(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	pgtest.Must(t, store.SetSubject(t.Context(), pgstore.Profile{ID: "ann"}))
	shadowCatalog(t, url) // the triggers must not use the session's search_path
	r := readyReplica(t, url, listenOnly)
	for _, step := range []struct{ change, want string }{
		{`INSERT INTO usher.resource_assignments VALUES ('ann', 'acme', false, 'a', 'project', '7')`, "a@acme/project:7"},
		{`UPDATE usher.resource_assignments SET resource_id = '8'`, "a@acme/project:8"},
		{`TRUNCATE usher.resource_assignments`, ""},
		{`INSERT INTO usher.groups VALUES ('web', 'acme'), ('all', 'acme'); INSERT INTO usher.group_members VALUES ('all', 'ann')`, "in:all"},
		{`UPDATE usher.group_members SET group_id = 'web'`, "in:web"},
		{`INSERT INTO usher.group_nesting VALUES ('web', 'all')`, "in:all in:web"},
		{`INSERT INTO usher.group_assignments VALUES ('all', 'acme', false, 'b')`, "b@acme in:all in:web"},
		{`UPDATE usher.group_assignments SET role = 'c'`, "c@acme in:all in:web"},
		{`DELETE FROM usher.group_nesting`, "in:web"},
		{`INSERT INTO usher.group_resource_assignments VALUES ('web', 'acme', false, 'd', 'project', '7')`, "d@acme/project:7 in:web"},
		{`DELETE FROM usher.group_resource_assignments`, "in:web"},
		{`DELETE FROM usher.groups`, ""},
	} {
		pgtest.Must(t, errorOf(r.Subject(t.Context(), "ann")))
		pgtest.Exec(t, url, step.change)
		pgtest.Eventually(t, has(r, "ann", step.want))
	}
}

// Callers ignore ErrNotGranted, so that a removal can be repeated.
func TestErrNotGrantedNeverLeavesAMemberInTheGroup(t *testing.T) {
	t.Parallel()
	store, _ := newStore(t)
	ctx := t.Context()
	pgtest.Must(t, errors.Join(store.SetGroup(ctx, acmeGroup("web")), store.AddMembers(ctx, "web", "ann")))
	err := store.RemoveMembers(ctx, "web", "ann", "bob")
	if errors.Is(err, pgstore.ErrNotGranted) {
		t.Errorf("ann is still a member, and the error is %v", err)
	}
	wantError(t, err, nil, `"ann" is still in it`)
	pgtest.Must(t, errors.Join(store.RemoveMembers(ctx, "web"), store.RemoveMembers(ctx, "web", "ann")))
	wantError(t, store.RemoveMembers(ctx, "web", "ann", "bob"), pgstore.ErrNotGranted, `"ann" was not added`)
}
