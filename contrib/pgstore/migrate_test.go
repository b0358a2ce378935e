package pgstore_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
)

func TestManyReplicasMigrateAtOnce(t *testing.T) {
	t.Parallel()
	url := pgtest.Database(t)
	var running sync.WaitGroup
	for range 12 {
		store := open(t, url)
		running.Go(func() {
			if err := store.Migrate(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	pgtest.Must(t, open(t, url).Grant(t.Context(), annAdmin))
}

func TestANewerSchemaIsRefused(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	running := readyReplica(t, url, pollOnly)
	pgtest.Exec(t, url, "INSERT INTO usher.migrations (version) VALUES (99)")

	ctx := t.Context()
	tx, err := pgtest.Connect(t, url).Begin(ctx)
	pgtest.Must(t, err)
	_, pushErr := store.Push(ctx, allowing("v2"), byAnn)
	_, _, pullErr := store.Pull(ctx, 1)
	for _, err := range []error{
		pushErr, pullErr, store.Migrate(ctx), store.Grant(ctx, annAdmin), store.InTx(tx).Grant(ctx, annAdmin), holds(store, "ann", "")(),
	} {
		wantError(t, err, pgstore.ErrSchemaVersion, "at version 99, and this program knows version 2; upgrade Usher")
	}
	pgtest.Must(t, tx.Rollback(ctx))

	starting := follow(t, open(t, url), pollOnly)
	pgtest.Eventually(t, starting.reports("version 99"))
	wantError(t, starting.Ready(), pgstore.ErrNotReady, "version 99")
	pgtest.Eventually(t, running.reports("version 99"))
	pgtest.Must(t, running.allows("v1")())
	wantError(t, holds(running, "ann", "")(), pgstore.ErrSchemaVersion, "version 99")
}

// The fixture is never made again: it is what the first release left behind.
func TestADumpOfVersion1StillWorks(t *testing.T) {
	t.Parallel()
	store, url := restored(t, "version1.sql")
	pgtest.Must(t, store.Migrate(t.Context()))

	r := readyReplica(t, url, listenOnly)
	if got := r.Status().Revision; got.Number != 3 || got.Restores != 1 || got.Author != "bob" {
		t.Errorf("the latest revision is %#v", got)
	}
	pgtest.Must(t, holds(r, "ann", "viewer@ manager@acme")())
	pgtest.Must(t, holds(r, "bob", "manager@globex")())
	ann, err := r.Subject(t.Context(), "ann")
	pgtest.Must(t, err)
	if diff := cmp.Diff(authz.Attrs{"limit": json.Number("10000")}, ann.Attrs); diff != "" {
		t.Error(diff)
	}
	pgtest.Must(t, r.engine.Enforce(t.Context(), authz.Request{
		Subject: ann, Action: "invoice:approve", Resource: authz.Resource{Type: "invoice", Tenant: "acme", Attrs: authz.Attrs{"amount": 5}},
	}))
	pgtest.Must(t, store.Revoke(t.Context(), pgstore.Assignment{Subject: "ann", Role: "manager", Tenant: "acme"}))
	pgtest.Eventually(t, holds(r, "ann", "viewer@"))
	push(t, store, "v4")
	pgtest.Eventually(t, r.allows("v4"))

	_, fresh := newFirstVersion(t)
	if diff := cmp.Diff(pgtest.Dump(t, fresh, "--schema-only"), pgtest.Dump(t, url, "--schema-only")); diff != "" {
		t.Errorf("new tables differ from migrated ones; add a migration instead of editing one:\n%s", diff)
	}
}

func TestSchemasOnTheAppsPoolAreApart(t *testing.T) {
	t.Parallel()
	first, url := newStore(t)
	pool, err := pgxpool.New(t.Context(), url)
	pgtest.Must(t, err)
	defer pool.Close()
	second, err := pgstore.New(pool, pgstore.Options{Schema: "user"}) // a reserved word
	pgtest.Must(t, err)
	r := follow(t, second, listenOnly)
	pgtest.Eventually(t, r.reports("no tables yet"))
	if revision := push(t, second, "other"); revision.Number != 1 {
		t.Errorf("the second store starts at revision %d", revision.Number)
	}
	pgtest.Eventually(t, r.allows("other"))
	pgtest.Must(t, second.Grant(t.Context(), annAdmin))
	pgtest.Must(t, holds(first, "ann", "unknown")())
	second.Close()
	pgtest.Must(t, pool.Ping(t.Context()))
}

// withDocumentedRights returns the URLs of a replica and of a writer, with rights on the tables of version 1.
func withDocumentedRights(t *testing.T, address string, reader, writer *url.Userinfo) (asReader, asWriter string) {
	t.Helper()
	pgtest.Exec(t, address, fmt.Sprintf(`
		GRANT USAGE ON SCHEMA usher TO %[1]s, %[2]s;
		GRANT SELECT ON ALL TABLES IN SCHEMA usher TO %[1]s, %[2]s;
		GRANT INSERT, UPDATE, DELETE ON usher.subjects, usher.assignments, usher.changes TO %[2]s;
		GRANT INSERT ON usher.revisions TO %[2]s`, reader.Username(), writer.Username()))
	u := pgtest.Parse(t, address)
	u.User = reader
	asReader = u.String()
	u.User = writer
	return asReader, u.String()
}

func TestTheDocumentedRightsAreEnough(t *testing.T) {
	t.Parallel()
	reader, writer := pgtest.Role(t), pgtest.Role(t)
	_, url := newFirstVersion(t)
	asReader, asWriter := withDocumentedRights(t, url, reader, writer)
	reading, writing := open(t, asReader), open(t, asWriter)

	pgtest.Must(t, reading.Migrate(t.Context()))
	wantError(t, reading.Grant(t.Context(), annAdmin), nil, "permission denied")
	r := follow(t, reading, listenOnly)
	pgtest.Must(t, writing.Grant(t.Context(), annAdmin))
	push(t, writing, "v2")
	pgtest.Eventually(t, r.allows("v2"))
	pgtest.Must(t, holds(r, "ann", "admin@acme")())
	pgtest.Must(t, writing.Revoke(t.Context(), annAdmin))
	pgtest.Eventually(t, holds(r, "ann", ""))
}
