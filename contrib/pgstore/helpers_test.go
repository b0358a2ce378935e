package pgstore_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

var (
	byAnn    = pgstore.Change{Author: "ann"}
	annAdmin = pgstore.Assignment{Subject: "ann", Role: "admin", Tenant: "acme"}
	quiet    = slog.New(slog.DiscardHandler)

	// Each leaves a follower one way to learn of a change.
	listenOnly = pgstore.FollowOptions{PollInterval: time.Hour}
	pollOnly   = pgstore.FollowOptions{PollInterval: 10 * time.Millisecond, PollOnly: true}
	syncOnly   = pgstore.FollowOptions{PollInterval: time.Hour, PollOnly: true}
)

func open(t testing.TB, url string) *pgstore.Store {
	t.Helper()
	store, err := pgstore.Open(url, pgstore.Options{})
	pgtest.Must(t, err)
	t.Cleanup(store.Close)
	return store
}

// onAppsPool returns a store on a pool that is made as an app would make it.
func onAppsPool(t testing.TB, url string) *pgstore.Store {
	t.Helper()
	return onPool(t, newPool(t, url))
}

func newPool(t testing.TB, url string) *pgxpool.Pool {
	t.Helper()
	pool, err := pgxpool.New(context.Background(), url)
	pgtest.Must(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func onPool(t testing.TB, pool *pgxpool.Pool) *pgstore.Store {
	t.Helper()
	store, err := pgstore.New(pool, pgstore.Options{})
	pgtest.Must(t, err)
	t.Cleanup(store.Close)
	return store
}

// alterDatabase changes a setting for the sessions that start afterwards.
func alterDatabase(t testing.TB, url, setting string) {
	t.Helper()
	pgtest.Exec(t, url, "ALTER DATABASE "+pgtest.Parse(t, url).Path[1:]+" SET "+setting)
}

// newStore returns an upgraded store in a new database, whose revision 1 allows "v1".
func newStore(t testing.TB) (*pgstore.Store, string) {
	t.Helper()
	store, url := newFirstVersion(t)
	pgtest.Must(t, store.Upgrade(t.Context()))
	return store, url
}

// newFirstVersion is newStore without the upgrade.
func newFirstVersion(t testing.TB) (*pgstore.Store, string) {
	t.Helper()
	url := pgtest.Database(t)
	store := open(t, url)
	push(t, store, "v1")
	return store, url
}

// allowing returns a policy that lets anyone take one action, and admins "manage".
func allowing(action string) authz.PolicySet {
	return authz.Rules(authz.Allow(action).ToAnyone(), authz.Allow("manage").To("admin"))
}

func push(t testing.TB, store *pgstore.Store, action string) pgstore.Revision {
	t.Helper()
	revision, err := store.Push(t.Context(), allowing(action), byAnn)
	pgtest.Must(t, err)
	return revision
}

// replica is an engine and its follower.
type replica struct {
	*pgstore.Follower
	engine *authz.Engine
}

func follow(t testing.TB, store *pgstore.Store, opts pgstore.FollowOptions, engineOpts ...authz.Option) replica {
	t.Helper()
	engine, err := authz.New(authz.PolicySet{Default: authz.EffectAllow}, append(engineOpts, authz.WithLogger(quiet))...)
	pgtest.Must(t, err)
	if opts.Logger == nil {
		opts.Logger = quiet
	}
	if opts.Timeout == 0 { // a busy machine must not cause a reconnect, which hides a missed change
		opts.Timeout, opts.Cache.LoadTimeout = pgtest.Patience, pgtest.Patience
	}
	follower, err := store.Follow(engine, opts)
	pgtest.Must(t, err)
	return replica{follower, engine}
}

// readyReplica follows with a store of its own, as another process would.
func readyReplica(t testing.TB, url string, opts pgstore.FollowOptions) replica {
	t.Helper()
	r := follow(t, open(t, url), opts)
	r.sync(t)
	return r
}

func (r replica) sync(t testing.TB) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), pgtest.Patience)
	defer cancel()
	pgtest.Must(t, r.Sync(ctx))
}

func (r replica) check(action string) authz.Decision {
	return r.engine.Check(context.Background(), authz.Request{Action: action})
}

func (r replica) allows(action string) func() error {
	return func() error { return r.engine.Enforce(context.Background(), authz.Request{Action: action}) }
}

func (r replica) reports(text string) func() error {
	return func() error { return says(r.Status().Err, text) }
}

// holds checks a subject's roles, written as "role@tenant …" or as "unknown".
func holds(dir directory.Directory, id, want string) func() error {
	return func() error {
		subject, err := dir.Subject(context.Background(), id)
		var roles []string
		if errors.Is(err, directory.ErrNotFound) {
			roles = []string{"unknown"}
		} else if err != nil {
			return err
		}
		for _, role := range subject.Roles {
			roles = append(roles, role.Name+"@"+role.Tenant)
		}
		if got := strings.Join(roles, " "); got != want {
			return fmt.Errorf("%s holds %q, want %q", id, got, want)
		}
		return nil
	}
}

func says(err error, text string) error {
	if got := fmt.Sprint(err); err == nil || !strings.Contains(got, text) {
		return fmt.Errorf("the error is %q, want one with %q", got, text)
	}
	return nil
}

func wantError(t testing.TB, err, kind error, text string) {
	t.Helper()
	if kind != nil && !errors.Is(err, kind) {
		t.Fatalf("the error is %v, want %v", err, kind)
	}
	pgtest.Must(t, says(err, text))
}
