package pgstore_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/directory"
)

func (r replica) deniesAsStale() error {
	if d := r.check("v1"); d.Allowed || d.Reason() != `denied by rule "stale" in policy "pgstore"` {
		return errors.New(d.Reason())
	}
	return nil
}

func TestAHalfOpenConnectionIsFoundAndReplaced(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	network := pgtest.NewProxy(t, url)
	r := readyReplica(t, network.URL, pgstore.FollowOptions{PollInterval: 50 * time.Millisecond, Timeout: time.Second})
	pgtest.Eventually(t, holds(r, "ann", "admin@acme"))

	network.Cut()
	cut := time.Now()
	pgtest.Must(t, store.Revoke(t.Context(), annAdmin))
	push(t, store, "v2")
	pgtest.Eventually(t, r.reports("timeout"))
	pgtest.Must(t, errors.Join(r.Ready(), r.allows("v1")(), holds(r, "ann", "admin@acme")()))
	if down, status := time.Since(cut), r.Status(); status.Staleness < down {
		t.Errorf("the staleness is %v after %v without the database", status.Staleness, down)
	}

	network.Mend()
	pgtest.Eventually(t, r.allows("v2"))
	pgtest.Eventually(t, holds(r, "ann", ""))
}

func TestADownloadThatGoesSilentIsTriedAgain(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	network := pgtest.NewProxy(t, url)
	following := open(t, network.URL)
	const limit = 3 * time.Second
	if usual := following.SwapDownloadTimeout(limit); usual != time.Minute {
		t.Errorf("a download gets %v, want a minute", usual)
	}
	r := follow(t, following, pgstore.FollowOptions{PollInterval: 50 * time.Millisecond, Timeout: time.Second})
	r.sync(t)

	network.SilenceAt("downloaded")
	before := time.Now()
	push(t, store, "downloaded")
	pgtest.Eventually(t, r.allows("downloaded"))
	if took := time.Since(before); took < limit {
		t.Errorf("the download was given up within %v, though its limit is %v", took, limit)
	}
}

func TestPastTheLimitAReplicaRefuses(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	network := pgtest.NewProxy(t, url)
	opts := pgstore.FollowOptions{PollInterval: 20 * time.Millisecond, MaxStaleness: 500 * time.Millisecond}
	stuck := readyReplica(t, network.URL, opts) // its poll hangs for longer than the test
	opts.Timeout = time.Second
	r := readyReplica(t, network.URL, opts)
	pgtest.Eventually(t, holds(r, "ann", "admin@acme"))

	network.Cut()
	pgtest.Eventually(t, stuck.deniesAsStale)
	pgtest.Eventually(t, r.deniesAsStale)
	pgtest.Eventually(t, r.reports("timeout"))
	wantError(t, r.Ready(), pgstore.ErrStale, "the limit is 500ms")
	wantError(t, holds(r, "ann", "admin@acme")(), pgstore.ErrStale, "timeout")
	_, err := r.ListSubjects(t.Context(), directory.ListQuery{Limit: 1})
	wantError(t, err, pgstore.ErrStale, "timeout")

	network.Mend()
	pgtest.Eventually(t, r.allows("v1"))
	pgtest.Eventually(t, r.Ready)
	pgtest.Eventually(t, holds(r, "ann", "admin@acme"))
	r.Close()
	pgtest.Eventually(t, r.deniesAsStale)
}

func TestAReconnectEmptiesTheCache(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	r := readyReplica(t, url, listenOnly)
	pgtest.Must(t, holds(r, "ann", "admin@acme")())
	pgtest.Exec(t, url, `SET session_replication_role = replica; DELETE FROM usher.assignments`) // no trigger fires
	r.sync(t)
	pgtest.Must(t, holds(r, "ann", "admin@acme")())

	pgtest.KillConnections(t, url)
	pgtest.Eventually(t, holds(r, "ann", ""))
	push(t, open(t, url), "v2")
	pgtest.Eventually(t, r.allows("v2")) // so it listens again
}

func TestAttemptsToReconnectAreAtMostTwoSecondsApart(t *testing.T) {
	for failures := range 100 {
		if delay := pgstore.RetryDelay(failures); delay <= 0 || delay > 2*time.Second {
			t.Errorf("the wait after %d failures is %v", failures, delay)
		}
	}
}

func TestAGrantExpiresWithTheDatabaseDown(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	network := pgtest.NewProxy(t, url)
	r := readyReplica(t, network.URL, syncOnly)
	expires := r.cacheBriefly(t, store, "admin@acme")
	network.Cut()
	time.Sleep(time.Until(expires))
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if ann, err := r.Subject(ctx, "ann"); len(ann.Roles) > 0 {
		t.Errorf("ann is still %+v (%v)", ann, err)
	}
}

func TestTheLimitHoldsWhateverTheCause(t *testing.T) {
	t.Parallel()
	for cause, script := range map[string]string{
		"does not load here": `INSERT INTO usher.revisions
			SELECT 3, '{}', 'null', digest, author, message, NULL, created_at + '1s' FROM usher.revisions WHERE number = 2`,
		"upgrade Usher": `INSERT INTO usher.migrations VALUES (99)`,
		"has gone back": `SET session_replication_role = replica; DELETE FROM usher.revisions WHERE number = 2`,
		"is not whole":  `DROP SCHEMA usher CASCADE`,
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			store, url := newStore(t)
			push(t, store, "v1")
			r := readyReplica(t, url, pgstore.FollowOptions{PollInterval: 20 * time.Millisecond, MaxStaleness: time.Second})
			pgtest.Exec(t, url, script)
			time.Sleep(time.Second)
			wantError(t, r.Ready(), pgstore.ErrStale, "the limit is 1s")
			pgtest.Eventually(t, r.deniesAsStale)
			pgtest.Eventually(t, r.reports(cause))
		})
	}
}
