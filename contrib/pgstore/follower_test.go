package pgstore_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

func TestFollowing(t *testing.T) {
	t.Parallel()
	for name, opts := range map[string]pgstore.FollowOptions{"by notification": listenOnly, "by polling": pollOnly} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			store, url := newStore(t)
			opts.Cache.NotFoundTTL = time.Hour
			checkFollows(t, store, readyReplica(t, url, opts))
		})
	}
}

// A pool may answer an ended context by asking the server to cancel, and waiting.
// An idle connection has nothing to cancel, so that wait would run to its end.
func TestFollowingOnAPoolThatCancelsOnTheServer(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	config, err := pgxpool.ParseConfig(url)
	pgtest.Must(t, err)
	config.ConnConfig.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.CancelRequestContextWatcherHandler{Conn: conn, DeadlineDelay: 2 * pgtest.Patience}
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	pgtest.Must(t, err)
	defer pool.Close()
	onPool, err := pgstore.New(pool, pgstore.Options{})
	pgtest.Must(t, err)
	defer onPool.Close()
	r := follow(t, onPool, pgstore.FollowOptions{PollInterval: 50 * time.Millisecond, PollOnly: true})
	r.sync(t)
	checkFollows(t, store, r)
}

// checkFollows makes each kind of change to a store that is at revision 1.
func checkFollows(t *testing.T, store *pgstore.Store, r replica) {
	t.Helper()
	second := push(t, store, "v2")
	pgtest.Eventually(t, r.allows("v2"))
	if d := r.check("v1"); d.Allowed || d.Revision() != second.String() {
		t.Errorf("v1 is %v by revision %s", d, d.Revision())
	}
	_, err := store.Rollback(t.Context(), 1, byAnn)
	pgtest.Must(t, err)
	pgtest.Eventually(t, r.allows("v1"))

	pgtest.Must(t, holds(r, "ann", "unknown")())
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	pgtest.Eventually(t, holds(r, "ann", "admin@acme"))
	pgtest.Must(t, store.Revoke(t.Context(), annAdmin))
	pgtest.Eventually(t, holds(r, "ann", ""))
	pgtest.Must(t, store.SetSubject(t.Context(), pgstore.Profile{ID: "ann", Attrs: authz.Attrs{"frozen": true}}))
	pgtest.Eventually(t, func() error {
		if ann, _ := r.Subject(t.Context(), "ann"); ann.Attrs == nil {
			return fmt.Errorf("ann is %+v", ann)
		}
		return nil
	})
	pgtest.Must(t, store.DeleteSubject(t.Context(), "ann"))
	pgtest.Eventually(t, holds(r, "ann", "unknown"))
}

func TestAReplicaWithNoPolicyIsNotReadyAndAllowsNothing(t *testing.T) {
	t.Parallel()
	url := pgtest.Database(t)
	r := follow(t, open(t, url), listenOnly) // its engine allowed everything before
	if d := r.check("v1"); d.Allowed || d.Reason() != `denied by rule "not-ready" in policy "pgstore"` {
		t.Errorf("before the first poll: %v", d)
	}
	pgtest.Eventually(t, r.reports("no tables yet"))
	wantError(t, r.Ready(), pgstore.ErrNotReady, "the first push creates them")
	wantError(t, holds(r, "ann", "")(), guard.ErrUnavailable, "not ready")
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	wantError(t, r.Sync(ctx), context.DeadlineExceeded, "no tables yet")

	push(t, open(t, url), "v1")
	pgtest.Eventually(t, r.Ready)
	pgtest.Must(t, r.allows("v1")())
}

func TestAReplicaKeepsItsLastGoodRevision(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	var log strings.Builder
	opts := pollOnly
	opts.Logger = slog.New(slog.NewTextHandler(&log, nil))
	r := readyReplica(t, url, opts)
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	pgtest.Eventually(t, holds(r, "ann", "admin@acme"))
	if failures := r.Status().Failures; failures != 0 {
		t.Errorf("%d failures are counted before the first", failures)
	}

	_, err := store.Push(t.Context(), authz.Rules(authz.Allow("v2").When(cond.Call("onCall"))), byAnn)
	pgtest.Must(t, err)
	pushed := time.Now()
	pgtest.Eventually(t, r.reports(`revision 2 does not load here`))
	pgtest.Must(t, r.reports("onCall")())
	if r.Status().Failures == 0 {
		t.Error("the failure is not counted")
	}
	pgtest.Must(t, store.Revoke(t.Context(), annAdmin))
	pgtest.Eventually(t, holds(r, "ann", ""))
	if behind, status := time.Since(pushed), r.Status(); r.allows("v1")() != nil || r.Ready() != nil || status.Revision.Number != 1 || status.Staleness < behind {
		t.Errorf("the replica must go on with revision 1, and count as stale; its status is %+v", status)
	}

	starting := follow(t, store, pollOnly)
	pgtest.Eventually(t, starting.reports("onCall"))
	if wantError(t, starting.Ready(), pgstore.ErrNotReady, "onCall"); starting.check("v1").Allowed {
		t.Error("a new replica fell back on a revision that was replaced")
	}
	push(t, store, "v3")
	pgtest.Eventually(t, starting.allows("v3"))
	r.sync(t)
	r.Close()
	if strings.Count(log.String(), "does not load here") != 1 || !strings.Contains(log.String(), "caught up") {
		t.Errorf("the failure and the recovery must each be logged once:\n%s", &log)
	}
}

func TestThePollCatchesCommitsOutOfOrder(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ctx := t.Context()
	grantOf := func(id string) pgstore.Assignment {
		return pgstore.Assignment{Subject: id, Role: "admin", Tenant: "acme"}
	}
	ids := []string{"slow", "quick", "newest", "untouched"}
	for _, id := range ids {
		pgtest.Must(t, store.Grant(ctx, grantOf(id)))
	}
	r := readyReplica(t, url, syncOnly)
	revokeLater := func(id string) (commit func(context.Context) error) {
		tx, err := pgtest.Connect(t, url).Begin(ctx)
		pgtest.Must(t, err)
		pgtest.Must(t, store.InTx(tx).Revoke(ctx, grantOf(id)))
		return tx.Commit
	}
	revoked := func(first int, last int) {
		t.Helper()
		r.sync(t)
		for i, id := range ids {
			want := "admin@acme"
			if first <= i && i <= last {
				want = ""
			}
			pgtest.Must(t, holds(r, id, want)())
		}
	}
	revoked(0, -1)
	slow := revokeLater("slow")
	pgtest.Must(t, store.Revoke(ctx, grantOf("quick")))
	newest := revokeLater("newest")
	revoked(1, 1)
	revoked(1, 1)
	pgtest.Must(t, newest(ctx))
	revoked(1, 2)
	pgtest.Must(t, slow(ctx))
	revoked(0, 2)
	if loads := r.Status().Cache.Loads; loads != 4+3 {
		t.Errorf("%d loads, want one for each subject and one for each change", loads)
	}
}

// Each Sync needs a poll of its own. A busy machine can only make them slower.
func TestPollsAreTwentyMillisecondsApart(t *testing.T) {
	t.Parallel()
	_, url := newStore(t)
	r := readyReplica(t, url, syncOnly)
	const gaps = 20
	start := time.Now()
	for range gaps + 1 {
		r.sync(t)
	}
	if took := time.Since(start); took < gaps*20*time.Millisecond {
		t.Errorf("%d polls took %v", gaps+1, took)
	}
}

func TestChangesInPlainSQLReachReplicas(t *testing.T) {
	t.Parallel()
	_, url := newStore(t)
	r := readyReplica(t, url, listenOnly)
	for _, step := range []struct{ script, want string }{
		{`INSERT INTO usher.subjects SELECT 's' || i FROM generate_series(1000, 3000) i;
			INSERT INTO usher.assignments (subject_id, tenant, role) SELECT subject_id, 'acme', 'admin' FROM usher.subjects`, "admin@acme"},
		{`UPDATE usher.assignments SET role = 'viewer'`, "viewer@acme"}, // more than one poll names
		{`UPDATE usher.assignments SET subject_id = 's1000', role = 'x' WHERE subject_id = 's3000'`, ""},
		{`INSERT INTO usher.assignments (subject_id, everywhere, role) VALUES ('s3000', true, 'a'); TRUNCATE usher.changes`, "a@"},
		{`TRUNCATE usher.assignments`, ""},
	} {
		pgtest.Exec(t, url, step.script)
		pgtest.Eventually(t, holds(r, "s3000", step.want))
	}
}

func TestTheFirstCheckAfterARevocationOnThisReplicaDenies(t *testing.T) {
	t.Parallel()
	store, _ := newStore(t)
	r := follow(t, store, syncOnly)
	r.sync(t)
	manages := func() bool {
		ann, err := r.Subject(t.Context(), "ann")
		pgtest.Must(t, err)
		return r.engine.Check(t.Context(), authz.Request{Subject: ann, Action: "manage", Tenant: "acme"}).Allowed
	}
	if pgtest.Must(t, store.Grant(t.Context(), annAdmin)); !manages() {
		t.Error("denied after the grant")
	}
	if pgtest.Must(t, store.Revoke(t.Context(), annAdmin)); manages() {
		t.Error("allowed after the revocation")
	}
}

func TestFollowingSubjectsOnlyAndClosing(t *testing.T) {
	t.Parallel()
	url := pgtest.Database(t)
	store := open(t, url)
	pgtest.Must(t, store.Migrate(t.Context()))
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	follower, err := open(t, url).Follow(nil, pgstore.FollowOptions{Logger: quiet})
	pgtest.Must(t, err)
	pgtest.Eventually(t, follower.Ready)
	pgtest.Must(t, holds(follower, "ann", "admin@acme")())

	follower.Close()
	follower.Close()
	pgtest.Must(t, store.Revoke(t.Context(), annAdmin))
	pgtest.Must(t, holds(follower, "ann", "")())
	wantError(t, follower.Sync(t.Context()), nil, "closed")
}

func TestFollowRefusesMistakes(t *testing.T) {
	t.Parallel()
	store := open(t, pgtest.Database(t))
	engine, err := authz.New(authz.PolicySet{})
	pgtest.Must(t, err)
	_, err = store.Follow(engine.Snapshot(), pgstore.FollowOptions{})
	wantError(t, err, nil, "a snapshot cannot")
	_, err = store.Follow(engine, pgstore.FollowOptions{MaxStaleness: time.Second})
	wantError(t, err, nil, "at least 2s")
	_, err = store.Follow(engine, pgstore.FollowOptions{Timeout: -1})
	wantError(t, err, nil, "negative")
}
