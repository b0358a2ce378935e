package pgstore_test

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
)

func TestARoleOnAResourceIsNoRoleAcrossItsTenant(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx, r := t.Context(), readyReplica(t, url, listenOnly)
	maintainer := inAcme("ann", "maintainer")
	pgtest.Must(t, store.GrantOn(ctx, project8, maintainer))
	pgtest.Eventually(t, r.decides("ann", "issue:close", false))
	pgtest.Must(t, store.GrantOn(ctx, project7, maintainer))
	pgtest.Eventually(t, r.decides("ann", "issue:close", true))

	records, err := store.Subjects(ctx, pgstore.Query{})
	pgtest.Must(t, err)
	want := []pgstore.Record{{
		Profile:     pgstore.Profile{ID: "ann"},
		Assignments: []pgstore.Assignment{},
		OnResources: []pgstore.ResourceAssignment{{Assignment: maintainer, Resource: project7}, {Assignment: maintainer, Resource: project8}},
	}}
	if diff := cmp.Diff(want, records); diff != "" {
		t.Error(diff)
	}

	wantError(t, store.Revoke(ctx, maintainer), pgstore.ErrNotGranted, `"maintainer" in tenant "acme"`)
	pgtest.Must(t, store.RevokeOn(ctx, project7, maintainer))
	wantError(t, store.RevokeOn(ctx, project7, maintainer), pgstore.ErrNotGranted, `"maintainer" on project 7 in tenant "acme"`)
	pgtest.Eventually(t, r.decides("ann", "issue:close", false))
}

func TestABlankNeverWidensAGrant(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx, a := t.Context(), inAcme("ann", "maintainer")
	pgtest.Must(t, store.SetGroup(ctx, acmeGroup("web")))
	for want, err := range map[string]error{
		"resource's type is blank":            store.GrantOn(ctx, authz.ResourceRef{}, a),
		"resource's id is blank":              store.GrantOn(ctx, authz.ResourceRef{Type: "project"}, a),
		"is a pattern":                        store.GrantOn(ctx, authz.ResourceRef{Type: "*", ID: "7"}, a),
		`"7\a" holds an invisible`:            store.GrantOn(ctx, authz.ResourceRef{Type: "project", ID: "7\a"}, a),
		`"admin\a" holds an invisible`:        store.Grant(ctx, forGroup("web", "admin\a")),
		"an assignment needs exactly one":     store.GrantOn(ctx, project7, pgstore.Assignment{Subject: "ann", Role: "maintainer"}),
		"exactly one of Subject and Group":    store.Grant(ctx, pgstore.Assignment{Subject: "ann", Group: "web", Role: "admin", Tenant: "acme"}),
		"a group needs exactly one":           store.SetGroup(ctx, pgstore.Group{ID: "ops"}),
		"the group is blank":                  store.AddMembers(ctx, "", "ann"),
		"the subject is blank":                store.AddMembers(ctx, "web", "ann", ""),
		"a place needs exactly one":           errorOf(store.RevokeAll(ctx, pgstore.Place{Resources: []authz.ResourceRef{project7}})),
		"name the resources":                  errorOf(store.RevokeAll(ctx, pgstore.Place{Tenant: "acme"})),
		"place needs exactly one of Tenant":   errorOf(store.Holders(ctx, pgstore.Place{}, pgstore.HolderQuery{})),
		"the tenant is blank":                 errorOf(store.GroupsIn(ctx, "", pgstore.Query{})),
		"the expiry 2001-01-01T00:00:00Z has": store.GrantOn(ctx, project7, pgstore.Assignment{Subject: "ann", Role: "r", Tenant: "acme", Expires: time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)}),
	} {
		wantError(t, err, nil, want)
	}
	pgtest.Must(t, holds(store, "ann", "unknown")())

	conn := pgtest.Connect(t, url)
	for _, row := range []string{`'', false, 'r', 'project', '7'`, `'acme', false, 'r', '', '7'`, `'acme', false, 'r', 'project', ''`} {
		for table, holder := range map[string]string{"resource_assignments": "ann", "group_resource_assignments": "web"} {
			_, err := conn.Exec(ctx, fmt.Sprintf(`INSERT INTO usher.%s VALUES ('%s', %s)`, table, holder, row))
			wantError(t, err, nil, "violates check constraint")
		}
	}
}

func TestTheLongestNamesFit(t *testing.T) {
	t.Parallel()
	store, _ := newStore(t)
	long := func() string { // random, so that the index cannot compress it
		var name strings.Builder
		for name.Len() < 512 {
			name.WriteString(strings.TrimPrefix(pgtest.Name(), "pgstore_"))
		}
		return name.String()[:512]
	}
	pgtest.Must(t, store.GrantOn(t.Context(), authz.ResourceRef{Type: long(), ID: long()}, pgstore.Assignment{Subject: long(), Role: long(), Tenant: long()}))
}

func TestEveryKindOfGrantExpires(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ctx := t.Context()
	mustAll(t, store.SetGroup(ctx, acmeGroup("web")), store.AddMembers(ctx, "web", "ann"))
	// Each ends sooner than the one before, and so decides how long the subject may be kept.
	for i, grant := range []func(time.Time) error{
		func(at time.Time) error {
			return store.GrantOn(ctx, project7, pgstore.Assignment{Subject: "ann", Role: "a", Tenant: "acme", Expires: at})
		},
		func(at time.Time) error {
			return store.Grant(ctx, pgstore.Assignment{Group: "web", Role: "b", Tenant: "acme", Expires: at})
		},
		func(at time.Time) error {
			return store.GrantOn(ctx, project7, pgstore.Assignment{Group: "web", Role: "c", Tenant: "acme", Expires: at})
		},
	} {
		ends := time.Now().Add(time.Duration(10-i) * time.Hour)
		pgtest.Must(t, grant(ends))
		_, until, err := store.SubjectUntil(ctx, "ann")
		if err != nil || ends.Sub(until).Abs() > 10*time.Minute {
			t.Errorf("grant %d ends at %v, and the subject at %v (%v)", i, ends, until, err)
		}
	}
	pgtest.Must(t, has(store, "ann", "a@acme/project:7 b@acme c@acme/project:7 in:web")())
	for _, table := range []string{"resource_assignments", "group_assignments", "group_resource_assignments"} {
		pgtest.Exec(t, url, "UPDATE usher."+table+" SET expires_at = now()")
	}
	pgtest.Must(t, has(store, "ann", "in:web")())
	holders, err := store.Holders(ctx, pgstore.Place{Tenant: "acme", Resources: []authz.ResourceRef{project7}}, pgstore.HolderQuery{})
	if err != nil || len(holders) != 0 {
		t.Errorf("the holders are %+v (%v)", holders, err)
	}
}

func TestTheLimitsOnSize(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	pgtest.Exec(t, url, `
		INSERT INTO usher.subjects VALUES ('ann');
		INSERT INTO usher.resource_assignments SELECT 'ann', 'acme', false, 'maintainer', 'project', i FROM generate_series(1, 20000) i;
		INSERT INTO usher.groups SELECT 'g' || i, 'acme' FROM generate_series(0, 1000) i;
		INSERT INTO usher.group_members SELECT 'g' || i, 'ann' FROM generate_series(1, 1000) i;
		INSERT INTO usher.custom_roles SELECT 'acme', 'custom:' || i, 'admin', '{}' FROM generate_series(1, 1000) i`)
	var tooMany []string
	for i := range 101 {
		tooMany = append(tooMany, fmt.Sprint("g", i))
	}
	wantError(t, store.GrantOn(ctx, project7, inAcme("ann", "admin")), nil, "20000 such roles, which is the limit")
	wantError(t, store.AddMembers(ctx, "g0", "bob", "ann"), nil, `"ann" is in 1000 groups`)
	wantError(t, store.SetGroup(ctx, acmeGroup("web", tooMany...)), nil, "the limit is 100")
	wantError(t, store.SetCustomRole(ctx, billing), nil, "1000 custom roles")
	pgtest.Must(t, holds(store, "bob", "unknown")())

	// What is there already can be written again.
	mustAll(t,
		store.GrantOn(ctx, project7, inAcme("ann", "maintainer")),
		store.AddMembers(ctx, "g1", "ann"),
		store.SetCustomRole(ctx, authz.CustomRole{Tenant: "acme", Name: "custom:1", Base: "admin"}),
		errorOf(store.Subject(ctx, "ann")),
	)
}

func TestEveryWriteInTheAppsTransaction(t *testing.T) {
	t.Parallel()
	const name = `o'é "{a\,b}" $1`
	for _, mode := range []string{"cache_statement", "exec", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			store, url := newTracker(t)
			ctx, r := t.Context(), readyReplica(t, url, listenOnly)
			appsURL := url + "&default_query_exec_mode=" + mode
			tx, err := pgtest.Connect(t, appsURL).BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.Serializable})
			pgtest.Must(t, err)
			writeEveryKind(t, store.InTx(tx), name)
			pgtest.Must(t, tx.Rollback(ctx))
			r.sync(t)
			pgtest.Must(t, holds(r, name, "unknown")())

			db, err := sql.Open("pgx", appsURL)
			pgtest.Must(t, err)
			defer func() { _ = db.Close() }()
			sqlTx, err := db.BeginTx(ctx, nil)
			pgtest.Must(t, err)
			want := writeEveryKind(t, store.InSQLTx(sqlTx), name)
			pgtest.Must(t, sqlTx.Commit())
			pgtest.Eventually(t, has(r, name, want))
			readEveryKind(t, store, name)
		})
	}
}

func TestARefusedWriteLeavesTheAppsTransactionAsItWas(t *testing.T) {
	t.Parallel()
	store, url := newTracker(t)
	ctx := t.Context()
	mustAll(t, store.SetGroup(ctx, acmeGroup("all")), store.SetGroup(ctx, acmeGroup("web", "all")), store.AddMembers(ctx, "web", "ann"))
	dump := func() string { return pgtest.Dump(t, url, "--data-only", "--exclude-table=usher.*changes") }
	before := dump()
	pgtest.Must(t, pgx.BeginFunc(ctx, pgtest.Connect(t, url), func(tx pgx.Tx) error {
		w := store.InTx(tx)
		wantError(t, w.Grant(ctx, inAcme("new", "custom:typo")), nil, "define it first")
		wantError(t, w.Grant(ctx, forGroup("typo", "admin")), pgstore.ErrNoGroup, "typo")
		wantError(t, w.AddMembers(ctx, "typo", "new"), pgstore.ErrNoGroup, "typo")
		wantError(t, w.RemoveMembers(ctx, "web", "ann", "typo"), nil, `"typo" was not added`)
		wantError(t, w.SetGroup(ctx, acmeGroup("new", "all", "typo")), pgstore.ErrNoGroup, "typo")
		wantError(t, w.SetGroup(ctx, acmeGroup("all", "web")), nil, "cycle")
		wantError(t, w.SetGroup(ctx, pgstore.Group{ID: "web", Tenant: "globex"}), nil, "tenant cannot change")
		wantError(t, w.DeleteGroup(ctx, "typo"), pgstore.ErrNoGroup, "typo")
		wantError(t, w.DeleteCustomRole(ctx, "acme", "custom:typo"), pgstore.ErrNotGranted, "typo")
		return nil
	}))
	if diff := cmp.Diff(before, dump()); diff != "" {
		t.Error(diff)
	}
}

func TestEveryKindInOtherDatabases(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ encoding, name string }{{"LATIN1", "rené"}, {"LATIN1", "李"}, {"EUC_JP", "山田"}, {"SQL_ASCII", "rené李"}} {
		t.Run(tc.encoding+" "+tc.name, func(t *testing.T) {
			t.Parallel()
			url := pgtest.EncodedDatabase(t, tc.encoding)
			shadowCatalog(t, url)
			store := open(t, url)
			pgtest.Must(t, store.Upgrade(t.Context()))
			pushText(t, store, trackerPolicy)
			r := readyReplica(t, url, listenOnly)
			pgtest.Eventually(t, has(r, tc.name, writeEveryKind(t, store, tc.name)))
			readEveryKind(t, store, tc.name)
			if roles := r.engine.CustomRoles(tc.name); len(roles) != 1 {
				t.Errorf("the engine has the custom roles %+v", roles)
			}
		})
	}
}

// The first release stored the bytes of UTF-8, whatever the database's encoding was.
func TestASubjectInItsOtherSpellingGetsNewKindsOfRole(t *testing.T) {
	t.Parallel()
	store, url := encodedStore(t, "LATIN1")
	pgtest.Exec(t, url, `INSERT INTO usher.subjects VALUES ('rené')`)
	pgtest.Must(t, store.Upgrade(t.Context()))
	pushText(t, store, trackerPolicy)
	pgtest.Must(t, has(store, "rené", writeEveryKind(t, store, "rené"))())
}
