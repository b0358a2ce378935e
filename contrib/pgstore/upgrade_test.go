package pgstore_test

import (
	"context"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

func restored(t *testing.T, fixture string) (*pgstore.Store, string) {
	t.Helper()
	dump, err := os.ReadFile("testdata/" + fixture)
	pgtest.Must(t, err)
	url := pgtest.Database(t)
	pgtest.Exec(t, url, string(dump))
	return open(t, url), url
}

func wantNewTables(t *testing.T, url string) {
	t.Helper()
	_, fresh := newStore(t)
	if diff := cmp.Diff(pgtest.Dump(t, fresh, "--schema-only"), pgtest.Dump(t, url, "--schema-only")); diff != "" {
		t.Errorf("new tables differ from these; add a migration instead of editing one:\n%s", diff)
	}
}

func TestOnlyUpgradeLeavesVersion1(t *testing.T) {
	t.Parallel()
	store, url := newFirstVersion(t)
	ctx := t.Context()
	mustAll(t, store.Migrate(ctx), store.Grant(ctx, annAdmin))
	push(t, store, "v2")
	tx, err := pgtest.Connect(t, url).Begin(ctx)
	pgtest.Must(t, err)
	place := pgstore.Place{Tenant: "acme", Resources: []authz.ResourceRef{project7}}
	for _, w := range []writes{store, store.InTx(tx)} {
		for _, err := range []error{
			w.GrantOn(ctx, project7, annAdmin), w.RevokeOn(ctx, project7, annAdmin), errorOf(w.RevokeAll(ctx, place)),
			w.Grant(ctx, forGroup("web", "admin")), w.Revoke(ctx, forGroup("web", "admin")),
			w.SetGroup(ctx, acmeGroup("web")), w.DeleteGroup(ctx, "web"), w.AddMembers(ctx, "web", "ann"), w.RemoveMembers(ctx, "web", "ann"),
			w.SetCustomRole(ctx, billing), w.DeleteCustomRole(ctx, "acme", billing.Name),
		} {
			wantError(t, err, pgstore.ErrSchemaVersion, "usher store upgrade")
		}
	}
	pgtest.Must(t, tx.Commit(ctx))

	holders, holdersErr := store.Holders(ctx, place, pgstore.HolderQuery{})
	groups, groupsErr := store.Groups(ctx, pgstore.Query{})
	members, membersErr := store.GroupMembers(ctx, "web", pgstore.Query{})
	roles, rolesErr := store.CustomRoles(ctx, "acme")
	mustAll(t, holdersErr, groupsErr, membersErr, rolesErr)
	if len(holders) != 1 || len(groups)+len(members)+len(roles) != 0 {
		t.Errorf("version 1 holds %v, %v, %v and %v", holders, groups, members, roles)
	}
	if version := queryOne[int](t, url, "SELECT max(version) FROM usher.migrations"); version != 1 {
		t.Errorf("the tables are at version %d", version)
	}
}

func TestTheDumpOfVersion1UpgradesWhole(t *testing.T) {
	t.Parallel()
	store, url := restored(t, "version1.sql")
	ctx := t.Context()
	contents := func() []any {
		records, recordsErr := store.Subjects(ctx, pgstore.Query{})
		history, historyErr := store.History(ctx, pgstore.Latest, 0)
		mustAll(t, recordsErr, historyErr)
		return []any{records, history, pgtest.Dump(t, url, "--data-only", "-t", "usher.subjects", "-t", "usher.assignments", "-t", "usher.revisions")}
	}
	before := contents()
	var upgrading sync.WaitGroup
	for range 3 {
		upgrading.Go(func() {
			if err := open(t, url).Upgrade(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	upgrading.Wait()
	if diff := cmp.Diff(before, contents()); diff != "" {
		t.Error(diff)
	}
	wantNewTables(t, url)
	const unpinned = `SELECT count(*) FROM pg_proc WHERE pronamespace = 'usher'::regnamespace AND proconfig IS NULL`
	if count := queryOne[int](t, url, unpinned); count != 0 {
		t.Errorf("%d functions use the session's search_path", count)
	}
}

// The fixture is never made again: it is what the second release left behind.
func TestADumpOfVersion2StillWorks(t *testing.T) {
	t.Parallel()
	store, url := restored(t, "version2.sql")
	r := readyReplica(t, url, listenOnly)
	mustAll(t,
		has(r, "ann", "admin@globex in:everyone in:web maintainer@acme/project:7 member@acme")(),
		has(r, "bob", "custom:billing@acme maintainer@acme/project:8")(),
		r.decides("ann", "issue:close", true)(), r.decides("bob", "issue:close", false)(),
		r.decides("bob", "invoice:pay", true)(), r.decides("bob", "report:read", false)(),
		store.RemoveMembers(t.Context(), "web", "ann"),
	)
	pgtest.Eventually(t, r.decides("ann", "issue:close", false))
	wantNewTables(t, url)
}

func TestRunningReplicasFollowAnUpgrade(t *testing.T) {
	t.Parallel()
	reader, writer := pgtest.Role(t), pgtest.Role(t)
	owner, url := newFirstVersion(t)
	ctx := t.Context()
	ban(t, owner)
	asReader, asWriter := withDocumentedRights(t, url, reader, writer)
	unpolled := syncOnly
	unpolled.Cache = forgetful.Cache
	listening := readyReplica(t, asReader, listenOnly)
	dirs := []directory.Directory{listening, readyReplica(t, asReader, forgetful), readyReplica(t, asReader, unpolled), open(t, asReader)}
	idle := []directory.Directory{readyReplica(t, asReader, unpolled), open(t, asReader)}
	for _, dir := range idle {
		pgtest.Must(t, holds(dir, "eve", "banned@")())
	}

	running, stop := context.WithCancel(ctx)
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for _, dir := range dirs {
		load.Go(func() {
			for running.Err() == nil {
				if err := holds(dir, "eve", "banned@")(); err != nil {
					t.Error(err)
					return
				}
				time.Sleep(time.Millisecond)
			}
		})
	}
	pgtest.Must(t, owner.Upgrade(ctx))
	writing := open(t, asWriter)
	pushText(t, writing, trackerPolicy)
	want := writeEveryKind(t, writing, "bob")
	// A lookup that went on reading as in version 1 would miss the groups.
	for _, dir := range append(idle, dirs...) {
		pgtest.Must(t, has(dir, "bob", want)())
	}
	pgtest.Must(t, listening.defines("bob", 1)())
	wantError(t, open(t, asReader).SetGroup(ctx, acmeGroup("web")), nil, "permission denied")
}

func TestAReplicaFollowsARestoreOfVersion1(t *testing.T) {
	t.Parallel()
	store, url := newFirstVersion(t)
	ctx := t.Context()
	pushText(t, store, trackerPolicy)
	pgtest.Must(t, store.Grant(ctx, annAdmin))
	backup := pgtest.Dump(t, url)
	mustAll(t, store.Upgrade(ctx), store.SetCustomRole(ctx, billing), store.GrantOn(ctx, project7, annAdmin))
	r := readyReplica(t, url, forgetful)
	mustAll(t, r.defines("acme", 1)(), has(store, "ann", "admin@acme admin@acme/project:7")())

	pgtest.Exec(t, url, dropSchema+backup)
	pgtest.Eventually(t, r.defines("acme", 0))
	pgtest.Eventually(t, has(r, "ann", "admin@acme"))
	pgtest.Must(t, has(store, "ann", "admin@acme")())
}

func TestAnUpgradeDoesNotHoldUpLookupsBehindALongTransaction(t *testing.T) {
	t.Parallel()
	store, url := newFirstVersion(t)
	ctx := t.Context()
	tx, err := pgtest.Connect(t, url).Begin(ctx)
	pgtest.Must(t, err)
	pgtest.Must(t, store.InTx(tx).Grant(ctx, annAdmin))
	wantError(t, store.Upgrade(ctx), nil, "nothing was changed: try again")
	mustAll(t, tx.Commit(ctx), store.Upgrade(ctx))
}

func TestEachPartOfVersion2IsNeededForWholeTables(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ctx := t.Context()
	damages := queryOne[[]string](t, url, `SELECT ARRAY(
		SELECT format('ALTER TABLE %s DROP CONSTRAINT %I CASCADE', conrelid::regclass, conname)
		FROM pg_constraint WHERE connamespace = 'usher'::regnamespace AND contype IN ('p', 'f')
		UNION ALL SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass)
		FROM pg_trigger WHERE tgname IN ('inserted', 'updated', 'deleted'))`)
	if want := 13 + 8 + 27; len(damages) != want {
		t.Fatalf("there are %d keys and triggers, want %d", len(damages), want)
	}
	conn := pgtest.Connect(t, url)
	for _, damage := range append(damages, "DELETE FROM usher.migrations WHERE version = 2") {
		tx, err := conn.Begin(ctx)
		pgtest.Must(t, err)
		pgtest.Must(t, errorOf(tx.Exec(ctx, damage)))
		if err := says(store.InTx(tx).Grant(ctx, annAdmin), "is not whole"); err != nil {
			t.Errorf("after %s: %v", damage, err)
		}
		pgtest.Must(t, tx.Rollback(ctx))
	}
}

func TestAnUpgradeGivesNoWayAroundRowSecurity(t *testing.T) {
	t.Parallel()
	login := pgtest.Role(t)
	store, url := newFirstVersion(t)
	conn := pgtest.Connect(t, asRole(t, url, login))
	pgtest.Exec(t, url, `
		ALTER TABLE usher.assignments ENABLE ROW LEVEL SECURITY;
		CREATE POLICY only_acme ON usher.assignments USING (tenant = 'acme')`)
	pgtest.Must(t, store.Upgrade(t.Context()))
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	_, err := conn.Exec(t.Context(), `INSERT INTO usher.resource_assignments VALUES ('ann', 'globex', false, 'admin', 'project', '7')`)
	wantError(t, err, nil, "row-level security")
}
