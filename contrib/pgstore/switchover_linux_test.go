package pgstore_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
)

const readWrite = "&target_session_attrs=read-write"

var bounded = pgstore.FollowOptions{PollInterval: 100 * time.Millisecond, MaxStaleness: 3 * time.Second, Timeout: 2 * time.Second}

// cluster is a primary and its streaming standby. On both, revision 1 allows "v1"
// and ann is an admin.
type cluster struct{ old, next *pgtest.Server }

func newCluster(t *testing.T) cluster {
	t.Helper()
	primary := pgtest.NewServer(t)
	store := open(t, primary.URL)
	push(t, store, "v1")
	pgtest.Must(t, store.Grant(t.Context(), annAdmin))
	return cluster{old: primary, next: primary.NewStandby()}
}

// change revokes ann's role and replaces "v1" with "v2", on the promoted standby.
func (c cluster) change(t *testing.T) {
	t.Helper()
	store := open(t, c.next.URL)
	pgtest.Must(t, store.Revoke(t.Context(), annAdmin))
	push(t, store, "v2")
}

// bothHosts returns a URL that lists the hosts of two others.
func bothHosts(t *testing.T, first, second string) string {
	host := pgtest.Parse(t, first).Host
	return strings.Replace(first, host, host+","+pgtest.Parse(t, second).Host, 1)
}

// warmReplica has ann in its cache, and a connection in its pool.
func warmReplica(t *testing.T, store *pgstore.Store, opts pgstore.FollowOptions) replica {
	t.Helper()
	r := follow(t, store, opts)
	pgtest.Eventually(t, holds(r, "ann", "admin@acme"))
	return r
}

// wantNothingOld fails if the replica goes by what [cluster.change] replaced.
func (r replica) wantNothingOld(t *testing.T, name string) {
	t.Helper()
	if holds(r, "ann", "admin@acme")() == nil {
		t.Errorf("%s: the revoked role is still held; %+v", name, r.Status())
	}
	// The engine is told by a timer, which a busy machine may run late.
	pgtest.Eventually(t, func() error {
		if r.check("v1").Allowed {
			return fmt.Errorf("%s: the old policy is still in force", name)
		}
		return nil
	})
}

func (r replica) wantCaughtUp(t *testing.T) {
	t.Helper()
	pgtest.Eventually(t, r.allows("v2"))
	pgtest.Eventually(t, holds(r, "ann", ""))
	pgtest.Eventually(t, r.Ready)
}

func TestTheBoundHoldsThroughASwitchover(t *testing.T) {
	t.Parallel()
	for name, switchOver := range map[string]func(*testing.T, cluster, *pgtest.Proxy){
		"the old primary is made read-only": func(t *testing.T, c cluster, _ *pgtest.Proxy) {
			pgtest.Exec(t, c.old.URL, "ALTER SYSTEM SET default_transaction_read_only = on")
			pgtest.Exec(t, c.old.URL, "SELECT pg_reload_conf()")
			c.next.Promote()
		},
		"its database is made read-only": func(t *testing.T, c cluster, _ *pgtest.Proxy) {
			c.next.Promote()
			alterDatabase(t, c.old.URL, "default_transaction_read_only = true")
		},
		"it is demoted": func(_ *testing.T, c cluster, _ *pgtest.Proxy) {
			c.old.Crash()
			c.next.Promote()
			c.old.StartAsStandby()
		},
		"it is cut off": func(_ *testing.T, c cluster, network *pgtest.Proxy) {
			network.Cut()
			c.next.Promote()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newCluster(t)
			network := pgtest.NewProxy(t, c.old.URL)
			both := bothHosts(t, network.URL, c.next.URL) + "&connect_timeout=2"
			stores := map[string]func() *pgstore.Store{
				"two hosts":                 func() *pgstore.Store { return open(t, both) },
				"two hosts, for read-write": func() *pgstore.Store { return open(t, both+readWrite) },
				"the app's pool":            func() *pgstore.Store { return onAppsPool(t, both+readWrite) },
			}
			replicas := map[string]replica{}
			uncached := map[string]*pgstore.Store{}
			for name, newStore := range stores {
				replicas[name] = warmReplica(t, newStore(), bounded)
				uncached[name] = newStore()
				pgtest.Must(t, holds(uncached[name], "ann", "admin@acme")())
			}
			stranded := warmReplica(t, open(t, network.URL), bounded)

			switchOver(t, c, network)
			c.change(t)
			time.Sleep(bounded.MaxStaleness)
			stranded.wantNothingOld(t, "one host")
			wantError(t, stranded.Ready(), pgstore.ErrStale, "the limit is 3s")
			for name, r := range replicas {
				r.wantNothingOld(t, name)
			}
			for _, r := range replicas {
				r.wantCaughtUp(t)
			}
			for name, store := range uncached {
				wantOnTheNewPrimary(t, name, store, c)
			}
		})
	}
}

// wantOnTheNewPrimary lets a store fail for a while, but never use the old primary.
func wantOnTheNewPrimary(t *testing.T, name string, store *pgstore.Store, c cluster) {
	t.Helper()
	persist := func(try func(context.Context) error) {
		pgtest.Eventually(t, func() error {
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
			defer cancel()
			return try(ctx)
		})
	}
	persist(func(ctx context.Context) error {
		ann, err := store.Subject(ctx, "ann")
		if len(ann.Roles) > 0 {
			t.Errorf("%s: an uncached lookup found the revoked role", name)
		}
		return err
	})
	grant := pgstore.Assignment{Subject: name, Role: "viewer", Everywhere: true}
	persist(func(ctx context.Context) error { return store.Grant(ctx, grant) })
	pgtest.Must(t, holds(open(t, c.next.URL), name, "viewer@")())
}

// Each store's only connection is to the old primary, and each makes one call.
func TestTheFirstCallAfterASwitchoverReachesTheNewPrimary(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	both := bothHosts(t, c.old.URL, c.next.URL) + readWrite
	warm := func() *pgstore.Store {
		store := onAppsPool(t, both)
		pgtest.Must(t, holds(store, "ann", "admin@acme")())
		return store
	}
	lookingUp, listing, granting, pushing := warm(), warm(), warm(), warm()
	appsConn := pgtest.Connect(t, both)
	c.next.Promote()
	alterDatabase(t, c.old.URL, "default_transaction_read_only = on") // open sessions can still write
	c.change(t)

	pgtest.Must(t, holds(lookingUp, "ann", "")())
	if members, err := listing.Members(t.Context(), "acme", pgstore.Query{}); err != nil || len(members) > 0 {
		t.Errorf("the members are %v (%v)", members, err)
	}
	if revision := push(t, pushing, "v3"); revision.Number != 3 {
		t.Errorf("the push made revision %d", revision.Number)
	}
	pgtest.Must(t, granting.Grant(t.Context(), annAdmin))
	pgtest.Must(t, holds(open(t, c.next.URL), "ann", "admin@acme")())

	tx, err := appsConn.Begin(t.Context())
	pgtest.Must(t, err)
	wantError(t, granting.InTx(tx).Revoke(t.Context(), annAdmin), nil, "this server is read-only")
}

func TestTwoPrimariesAreRefusedUntilOneStops(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	both := bothHosts(t, c.old.URL, c.next.URL) + readWrite
	opts := bounded
	opts.Timeout = 0
	r := warmReplica(t, open(t, both), opts)

	c.next.Promote()
	promoted := time.Now()
	c.change(t)
	pgtest.Eventually(t, r.reports("two servers take writes"))
	if since, status := time.Since(promoted), r.Status(); status.Staleness < since {
		t.Errorf("the staleness is %v, though the old primary was replaced %v ago", status.Staleness, since)
	}
	// The polls since the last look at the other host must not have put the timer off.
	if staleness := r.Status().Staleness; staleness+time.Until(r.DeniesFrom()) > opts.MaxStaleness {
		t.Errorf("at a staleness of %v, the engine denies only in %v", staleness, time.Until(r.DeniesFrom()))
	}
	r.wantNothingOld(t, "two primaries")
	for _, call := range []func(*pgstore.Store) error{
		func(store *pgstore.Store) error { return holds(store, "ann", "admin@acme")() },
		func(store *pgstore.Store) error { return store.Grant(t.Context(), annAdmin) },
		func(store *pgstore.Store) error {
			_, err := store.Members(t.Context(), "acme", pgstore.Query{})
			return err
		},
	} {
		pgtest.Eventually(t, func() error { // a survey does not wait long for a busy host
			store := open(t, both)
			defer store.Close()
			return says(call(store), "two servers take writes")
		})
	}

	c.old.Crash()
	r.wantCaughtUp(t)
}

func TestAHostThatIsPointedElsewhereIsFollowed(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	host := pgtest.NewProxy(t, c.old.URL)
	pooler := pgtest.NewPooler(t, host.URL)
	replicas := []replica{warmReplica(t, open(t, host.URL), bounded), warmReplica(t, onAppsPool(t, host.URL), bounded)}
	pooled := warmReplica(t, open(t, pooler.URL), pollOnly)
	unaware := readyReplica(t, host.URL, syncOnly) // its pool has no connection yet

	c.next.Promote()
	host.Redirect(t, c.next.URL) // the old primary still takes writes
	c.change(t)
	if err := holds(unaware, "ann", "")(); err == nil && unaware.Status().Revision.Number == 1 {
		t.Error("a subject was cached from a server that is not followed")
	}
	for _, r := range replicas {
		r.wantCaughtUp(t)
	}

	// A pooler keeps its connections to the old primary until they end.
	alterDatabase(t, c.old.URL, "default_transaction_read_only = on")
	pgtest.Eventually(t, pooled.reports("read-only"))
	c.old.Crash()
	pooled.wantCaughtUp(t)
}

func TestALaggingStandbyIsOnlyForInspection(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	pgtest.Exec(t, c.next.URL, "SELECT pg_wal_replay_pause()")
	pgtest.Must(t, open(t, c.old.URL).Revoke(t.Context(), annAdmin))

	standby := open(t, c.next.URL)
	r := follow(t, standby, pollOnly)
	pgtest.Eventually(t, r.reports("follow the primary"))
	wantError(t, r.Ready(), pgstore.ErrNotReady, "standby")
	wantError(t, holds(standby, "ann", "admin@acme")(), nil, "standby")
	wantError(t, standby.Revoke(t.Context(), annAdmin), nil, "standby")
	if history, err := standby.History(t.Context(), pgstore.Latest, 0); len(history) != 1 {
		t.Errorf("the standby's history is %v (%v)", history, err)
	}

	standbyFirst := bothHosts(t, c.next.URL, c.old.URL)
	pgtest.Eventually(t, holds(readyReplica(t, standbyFirst, pollOnly), "ann", ""))
	// The app's pool stays on the standby, while the follower finds the primary.
	split := follow(t, onAppsPool(t, standbyFirst), pollOnly)
	split.sync(t)
	wantError(t, holds(split, "ann", "admin@acme")(), nil, "standby")
}

func TestTheAppsPoolIsNotResetInVain(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	for name, url := range map[string]string{
		"a standby":                  c.next.URL,
		"a standby that's preferred": bothHosts(t, c.old.URL, c.next.URL) + "&target_session_attrs=prefer-standby",
	} {
		pool := newPool(t, url)
		if members, err := onPool(t, pool).Members(t.Context(), "acme", pgstore.Query{}); len(members) != 1 {
			t.Errorf("%s: the members are %v (%v)", name, members, err)
		}
		if made := pool.Stat().NewConnsCount(); made != 1 {
			t.Errorf("%s: the pool made %d connections", name, made)
		}
	}

	alterDatabase(t, c.old.URL, "default_transaction_read_only = on")
	pgtest.Eventually(t, func() error { // a survey does not wait long for a busy host
		pool := newPool(t, c.old.URL)
		defer pool.Close()
		wantError(t, holds(onPool(t, pool), "ann", "admin@acme")(), nil, "read-only")
		if made := pool.Stat().NewConnsCount(); made != 1 {
			return fmt.Errorf("with no primary to move to, the pool made %d connections", made)
		}
		return nil
	})
}

func TestAPoolLeavesAPrimaryThatTakesNoNewConnections(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	both := bothHosts(t, c.old.URL, c.next.URL) + readWrite
	uncached := []*pgstore.Store{open(t, both), onAppsPool(t, both)}
	for _, store := range uncached {
		pgtest.Must(t, holds(store, "ann", "admin@acme")())
	}

	c.old.Drain()
	c.next.Promote()
	c.change(t)
	for _, store := range uncached {
		pgtest.Eventually(t, holds(store, "ann", ""))
	}
}

func TestTwoWaysToOneServerAreOnePrimary(t *testing.T) {
	t.Parallel()
	_, url := newStore(t)
	both := bothHosts(t, pgtest.NewProxy(t, url).URL, url)
	checkFollows(t, open(t, both), readyReplica(t, both, pollOnly))
}
