package pgstore_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

// forgetful sends each lookup to the database.
var forgetful = pgstore.FollowOptions{PollInterval: 10 * time.Millisecond, Cache: directory.CacheOptions{TTL: time.Nanosecond}}

// dropSchema takes the lock that every statement of the store takes first, and so cannot deadlock with one.
const dropSchema = "BEGIN; LOCK usher.assignments; DROP SCHEMA usher CASCADE; COMMIT;\n"

// ban bans eve by a role and mal by an attribute.
func ban(t *testing.T, store *pgstore.Store) {
	t.Helper()
	pgtest.Must(t, store.Grant(t.Context(), pgstore.Assignment{Subject: "eve", Role: "banned", Everywhere: true}))
	pgtest.Must(t, store.SetSubject(t.Context(), pgstore.Profile{ID: "mal", Attrs: authz.Attrs{"banned": true}}))
}

// banInEveryWay is ban, and also bans gus through nested groups and roy on a resource.
func banInEveryWay(t *testing.T, store *pgstore.Store) {
	t.Helper()
	ctx := t.Context()
	ban(t, store)
	mustAll(t,
		store.SetGroup(ctx, acmeGroup("outer")), store.SetGroup(ctx, acmeGroup("inner", "outer")), store.AddMembers(ctx, "inner", "gus"),
		store.Grant(ctx, forGroup("outer", "banned")), store.GrantOn(ctx, project7, inAcme("roy", "banned")),
	)
}

// lostBan fails if a directory answers for one whom banInEveryWay bans without the ban. It may refuse.
func lostBan(dir directory.Directory) error {
	for _, id := range []string{"eve", "mal", "gus", "roy"} {
		subject, err := dir.Subject(context.Background(), id)
		refused := err != nil && !errors.Is(err, directory.ErrNotFound)
		attrs, _ := subject.Attrs.(authz.Attrs)
		if !refused && !strings.Contains(describe(subject), "banned@") && attrs["banned"] == nil {
			return fmt.Errorf("%s is not banned: the lookup gave %+v", id, subject)
		}
	}
	return nil
}

// statements splits a dump. A function's body, between $$ and $$, stays whole.
func statements(dump string) []string {
	var all []string
	var next string
	for line := range strings.Lines(dump) {
		next += line
		if strings.HasSuffix(line, ";\n") && strings.Count(next, "$$")%2 == 0 {
			all = append(all, next)
			next = ""
		}
	}
	return all
}

func TestNoStepOfARestoreLosesABan(t *testing.T) {
	t.Parallel()
	const truncate = "TRUNCATE usher.assignments, usher.subjects, usher.groups, usher.changes CASCADE;\n"
	rolesOnly := []string{"--data-only", "--rows-per-insert=100", "-t", "usher.subjects", "-t", "usher.*assignments", "-t", "usher.group*"}
	for name, tc := range map[string]struct {
		before string
		dumps  [][]string // the flags of each
		// Tables that are loaded after their keys look whole to all but a running follower.
		followersOnly bool
	}{
		"clean":                       {"", [][]string{{"--clean"}}, false},
		"after dropping the schema":   {dropSchema, [][]string{{}}, false},
		"data only":                   {truncate, [][]string{rolesOnly}, true},
		"data only, without triggers": {truncate, [][]string{append([]string{"--disable-triggers"}, rolesOnly...)}, true},
		// A parallel restore may load the version first.
		"the schema, then the data": {"", [][]string{
			{"--clean", "--schema-only"}, {"--data-only", "-t", "usher.migrations", "-t", "usher.revisions"}, rolesOnly,
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			store, url := newStore(t)
			banInEveryWay(t, store)
			unpolled := syncOnly
			unpolled.Cache = forgetful.Cache
			dirs := []directory.Directory{readyReplica(t, url, pollOnly), readyReplica(t, url, forgetful), readyReplica(t, url, unpolled)}
			if !tc.followersOnly {
				dirs = append(dirs, store)
			}
			script := tc.before
			for _, flags := range tc.dumps {
				script += pgtest.Dump(t, url, flags...)
			}
			conn := pgtest.Connect(t, url)
			for _, statement := range statements(script) {
				_, err := conn.Exec(t.Context(), statement)
				pgtest.Must(t, err)
				if strings.HasPrefix(strings.TrimSpace(statement), "SET ") {
					continue
				}
				for i, dir := range dirs {
					if err := lostBan(dir); err != nil {
						t.Fatalf("directory %d: %v, after %s", i, err, statement)
					}
				}
			}
			for _, dir := range dirs {
				pgtest.Eventually(t, holds(dir, "eve", "banned@"))
				pgtest.Eventually(t, holds(dir, "nobody", "unknown"))
			}
		})
	}
}

func TestPgRestoreUnderLoadLosesNoBan(t *testing.T) {
	t.Parallel()
	store, url := bulkStore(t, 20_000)
	banInEveryWay(t, store)
	dump := filepath.Join(t.TempDir(), "dump")
	pgtest.Run(t, "pg_dump", "--format=custom", "--file", dump, url)
	dirs := []directory.Directory{store, readyReplica(t, url, forgetful)}

	ctx, stop := context.WithCancel(t.Context())
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for _, dir := range dirs {
		load.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
				if err := lostBan(dir); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for _, mode := range []string{"--jobs=1", "--jobs=4", "--single-transaction"} {
		pgtest.Run(t, "pg_restore", "--clean", mode, "--dbname", url, dump)
		for _, dir := range dirs {
			pgtest.Eventually(t, holds(dir, "eve", "banned@"))
		}
	}
}

func TestTablesThatAreNotWholeAreRefused(t *testing.T) {
	t.Parallel()
	for damage, want := range map[string]string{
		`ALTER TABLE usher.revisions DROP CONSTRAINT revisions_pkey`:                "lacks a table or a primary key",
		`DROP TABLE usher.changes`:                                                  "a table",
		`DROP TRIGGER deleted ON usher.assignments`:                                 "missing or disabled",
		`ALTER TABLE usher.subjects ENABLE REPLICA TRIGGER updated`:                 "missing or disabled",
		`ALTER TABLE usher.assignments DROP CONSTRAINT assignments_subject_id_fkey`: "missing or disabled",
		`TRUNCATE usher.migrations`:                                                 "has no version",
		`SET session_replication_role = replica; DELETE FROM usher.subjects`:        "has assignments but no subjects",
	} {
		t.Run(damage, func(t *testing.T) {
			t.Parallel()
			store, url := newStore(t)
			ctx := t.Context()
			pgtest.Must(t, store.Grant(ctx, annAdmin))
			r := readyReplica(t, url, pollOnly)
			pgtest.Must(t, holds(r, "ann", "admin@acme")())
			pgtest.Exec(t, url, damage)

			tx, err := pgtest.Connect(t, url).Begin(ctx)
			pgtest.Must(t, err)
			_, pushErr := store.Push(ctx, allowing("v2"), byAnn)
			_, listErr := store.Subjects(ctx, pgstore.Query{})
			for _, err := range []error{
				pushErr, listErr, store.Revoke(ctx, annAdmin), store.InTx(tx).Grant(ctx, annAdmin), holds(store, "ann", "admin@acme")(),
			} {
				wantError(t, err, nil, "is not whole")
				wantError(t, err, nil, want)
			}
			pgtest.Eventually(t, r.reports("is not whole"))
			wantError(t, holds(r, "ann", "admin@acme")(), guard.ErrUnavailable, want)
			pgtest.Must(t, r.allows("v1")())

			starting := follow(t, store, pollOnly)
			pgtest.Eventually(t, starting.reports(`schema "usher"`))
			wantError(t, starting.Ready(), pgstore.ErrNotReady, "")
		})
	}
}

func TestHarmlessUpkeepIsNoRestore(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	r := readyReplica(t, url, syncOnly)
	for _, upkeep := range []string{
		`VACUUM FULL usher.subjects, usher.assignments`,
		`REINDEX SCHEMA usher`,
		`CREATE TABLE IF NOT EXISTS public.notes (author text COLLATE "C" REFERENCES usher.subjects)`,
		`ALTER TABLE usher.assignments ENABLE ALWAYS TRIGGER deleted`,
	} {
		for _, change := range []func() error{
			func() error { return store.Grant(t.Context(), annAdmin) },
			func() error { return store.DeleteSubject(t.Context(), "ann") },
		} {
			pgtest.Must(t, change())
			r.sync(t)
			pgtest.Exec(t, url, upkeep)
			r.sync(t)
		}
		pgtest.Must(t, holds(r, "ann", "unknown")())
	}
}

func TestAGrantEndsTheWaitAfterATruncate(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ban(t, store)
	r := readyReplica(t, url, listenOnly)
	pgtest.Exec(t, url, "TRUNCATE usher.subjects CASCADE")
	wantError(t, holds(r, "eve", "unknown")(), pgstore.ErrNotReady, "was emptied")
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	pgtest.Eventually(t, holds(r, "eve", "unknown"))
}

// Under a stricter isolation level, the lookup's snapshot would be older than the new rows.
func TestALookupThatWaitsForAReloadSeesIt(t *testing.T) {
	t.Parallel()
	first, url := newStore(t)
	ban(t, first)
	alterDatabase(t, url, "default_transaction_isolation = 'repeatable read'")
	tx, err := pgtest.Connect(t, url).Begin(t.Context())
	pgtest.Must(t, err)
	_, err = tx.Exec(t.Context(), `TRUNCATE usher.assignments; INSERT INTO usher.assignments VALUES ('eve', '', true, 'banned')`)
	pgtest.Must(t, err)

	store, found := open(t, url), make(chan error, 1)
	go func() { found <- holds(store, "eve", "banned@")() }()
	awaitLockWaiter(t, url)
	pgtest.Must(t, tx.Commit(t.Context()))
	pgtest.Must(t, <-found)
}

func TestARestoreDoesNotTakeAReplicaBack(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	backup := filepath.Join(t.TempDir(), "dump")
	pgtest.Run(t, "pg_dump", "--format=custom", "--file", backup, url)
	push(t, store, "v2")
	push(t, store, "v3")
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	r := readyReplica(t, url, pollOnly)
	pgtest.Must(t, holds(r, "ann", "admin@acme")())

	pgtest.Run(t, "pg_restore", "--clean", "--dbname", url, backup)
	pgtest.Eventually(t, r.reports("the store has gone back to revision 1"))
	pgtest.Must(t, r.allows("v3")())
	pgtest.Must(t, holds(r, "ann", "unknown")())

	again := push(t, store, "after")
	pgtest.Eventually(t, r.allows("after"))
	if r.sync(t); again.Number != 2 || r.Status().Revision != again || r.Status().Err != nil {
		t.Errorf("after pushing %v, the status is %+v", again, r.Status())
	}
}

func TestALoadWithTheTriggersOffEmptiesTheCache(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	r := readyReplica(t, url, syncOnly)
	pgtest.Must(t, holds(r, "ann", "admin@acme")())
	pgtest.Exec(t, url, `ALTER TABLE usher.assignments DISABLE TRIGGER ALL; DELETE FROM usher.assignments;
		ALTER TABLE usher.assignments ENABLE TRIGGER ALL`) // as pg_restore --disable-triggers does
	r.sync(t)
	pgtest.Must(t, holds(r, "ann", "")())
}
