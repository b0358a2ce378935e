package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

var (
	// ErrNotReady means that a follower has not caught up with the store yet.
	ErrNotReady error = unavailable("pgstore: not ready")
	// ErrStale means that a follower is past [FollowOptions.MaxStaleness].
	ErrStale error = unavailable("pgstore: too stale")

	errConnecting = errors.New("the database has not answered yet")
	errClosed     = errors.New("pgstore: the follower is closed")
)

// unavailable is an error that a guard answers with 503.
type unavailable string

func (e unavailable) Error() string { return string(e) }
func (unavailable) Unwrap() error   { return guard.ErrUnavailable }

// FollowOptions configure a [Follower]. The zero value of each field is its default.
type FollowOptions struct {
	// PollInterval is how long a follower waits for a notification before it asks
	// anyway. The default is one second.
	PollInterval time.Duration
	// PollOnly sends no LISTEN. Set it behind a transaction-mode pooler, which
	// would lose the notifications or hand them to other clients.
	PollOnly bool
	// Timeout limits connecting and each poll, and so is how long a dead
	// connection goes unnoticed. The default is 5 seconds.
	Timeout time.Duration
	// MaxStaleness makes the engine deny everything while [Status.Staleness] is
	// above it, whatever the cause. It must be at least twice PollInterval. By
	// default there is no limit.
	// Leave time to download and compile the policy: a refusal waits for a compilation under way.
	MaxStaleness time.Duration
	// Cache configures the cache of subjects. Changes invalidate it, so its TTL,
	// by default one hour here, mostly says how long it outlasts an outage.
	Cache directory.CacheOptions
	// Logger is told of each new revision, each new failure, and recovery. The
	// default is [slog.Default].
	Logger *slog.Logger
}

// Status is how a [Follower] stands.
type Status struct {
	// Revision is the last that was installed; its Number is 0 before the first.
	Revision Revision
	// Staleness is the time since the follower last knew that it had everything
	// in the store or, until it is ready, since it started.
	Staleness time.Duration
	// Err is why the last attempt to catch up failed, or nil if it did not.
	Err error
	// Failures counts the attempts to catch up that have failed. While a revision
	// does not load, each poll is one.
	Failures uint64
	Cache    directory.CacheStats
}

// Follower keeps an engine on the store's latest revision and custom roles, and is a
// [directory.Directory] whose cache follows every change. It has one connection
// of its own, beside the pool, and from time to time a brief one to each host, to
// see whether the primary has moved. It is safe for concurrent use.
//
// A change arrives after a notification, or at the next poll. A poll misses no commit, in whatever
// order they came. A role that is changed through the follower's own [Store], outside your transaction,
// is in force before the call returns. For a custom role's definition, the call waits at most Timeout.
// After a lost connection the follower tries again at least every 2 seconds, and then empties its cache.
// During a download of the policy or of all custom roles, a silent connection goes unnoticed for a minute.
//
// It looks at each host every 30 seconds, or every third of MaxStaleness if that is less, and waits up
// to Timeout for a silent one. If two take writes, it counts its staleness from the look before.
//
// It orders revisions by time. So after a restore it takes a new push with a lower number, provided that
// the database's clock is past the revision that it holds. After TRUNCATE subjects CASCADE or a
// schema-only restore, it refuses lookups until the tables that had rows have some again. A follower
// that starts meanwhile cannot know. DELETE, and a TRUNCATE of other tables, are ordinary changes.
//
// # Large fleets
//
// These figures for 1,000 followers are estimates, not measurements:
//
//   - They need 1,000 connections, besides their pools. Use a pooler and PollOnly.
//   - At rest they make 1,000 polls a second, and 33 brief connections a second to each host.
//   - Each commit makes every follower poll, at most once in 20 ms. So 10 changes a second cause 10,000
//     queries. Use PollOnly, or put many changes in one transaction.
//   - All download a push at once: 1 GB for a policy of 1 MB. PollOnly spreads the downloads.
//   - Every cache empties when the database restarts, or when 1,000 subjects or groups change
//     between two polls. Lookups then wait for the pool, up to the cache's LoadTimeout.
type Follower struct {
	store   *Store
	opts    FollowOptions
	cache   *directory.Cache
	policy  *followedPolicy // nil if only subjects are followed, with no custom roles
	started time.Time
	wake    chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	progress atomic.Pointer[progress]
}

// progress is the outcome of the attempts so far. It is replaced, never changed.
type progress struct {
	revision Revision
	// cacheAt is when the last poll that was applied to the cache was sent, and
	// allAt the last that also left the engine on the latest revision.
	cacheAt, allAt time.Time
	// polled is what the last good poll found.
	polled news
	// doubt is why no subject can be trusted, cached or not. A good poll ends it.
	doubt    error
	err      error
	failures uint64
	replaced chan struct{}
}

// Follow takes over the engine's policy and custom roles, and returns at once. Until
// both have arrived the engine denies everything, by the rule "not-ready" of the
// policy "pgstore"; [Follower.Sync] waits for them. With a nil engine, only
// subjects are followed.
//
// To keep the policy in a file, call [Store.Migrate] or [Store.Upgrade] once, and pass a nil engine.
// Stored custom roles need the stored policy. Following never creates or upgrades tables.
func (s *Store) Follow(engine *authz.Engine, opts FollowOptions) (*Follower, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	f := &Follower{store: s, opts: opts, started: time.Now(), wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	f.cache = directory.NewCache(followedSubjects{f}, opts.Cache)
	if engine != nil {
		f.policy = &followedPolicy{engine: engine, maxStaleness: opts.MaxStaleness, logger: opts.Logger}
		if err := f.policy.refuse(ruleNotReady); err != nil {
			return nil, fmt.Errorf("pgstore: %w", err)
		}
	}
	f.progress.Store(&progress{err: errConnecting, replaced: make(chan struct{})})
	ctx, stop := context.WithCancel(context.Background())
	f.stop = stop
	s.mu.Lock()
	defer s.mu.Unlock()
	s.followers[f] = struct{}{}
	go f.run(ctx)
	return f, nil
}

func (o *FollowOptions) complete() error {
	if o.Cache.Size < 0 || min(o.PollInterval, o.Timeout, o.MaxStaleness, o.Cache.TTL, o.Cache.NotFoundTTL, o.Cache.LoadTimeout) < 0 {
		return errors.New("pgstore: FollowOptions may not be negative")
	}
	o.PollInterval = cmp.Or(o.PollInterval, time.Second)
	o.Timeout = cmp.Or(o.Timeout, 5*time.Second)
	o.Cache.TTL = cmp.Or(o.Cache.TTL, time.Hour)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if o.MaxStaleness != 0 && o.MaxStaleness < 2*o.PollInterval {
		return fmt.Errorf("pgstore: a staleness limit of %v would refuse between polls; make it at least %v, twice the poll interval",
			o.MaxStaleness, 2*o.PollInterval)
	}
	return nil
}

func (s *Store) following() []*Follower {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.followers))
}

// Close stops following. The engine keeps its policy, until MaxStaleness if that
// is set, and lookups go straight to the store.
func (f *Follower) Close() {
	f.stop()
	<-f.stopped
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	delete(f.store.followers, f)
}

// Sync waits until the follower has everything that was committed before the
// call: at start-up, or to read your own write. It keeps trying until ctx ends,
// and its error then also says what was in the way.
func (f *Follower) Sync(ctx context.Context) error {
	called := time.Now()
	return f.await(ctx, func(p *progress) bool { return p.allAt.After(called) })
}

// await asks for a poll, and waits until the progress is as wanted.
func (f *Follower) await(ctx context.Context, wanted func(*progress) bool) error {
	f.nudge()
	for {
		p := f.progress.Load()
		switch {
		case wanted(p):
			return nil
		case errors.Is(p.err, errClosed):
			return p.err
		}
		select {
		case <-p.replaced:
		case <-ctx.Done():
			return fmt.Errorf("pgstore: gave up waiting (%w): %w", ctx.Err(), cmp.Or(p.err, errConnecting))
		}
	}
}

func (f *Follower) nudge() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// Ready is for a readiness probe. It returns nil while the engine decides by a
// stored revision, even with the database down. Otherwise the error is
// [ErrNotReady] or [ErrStale], and wraps the cause.
func (f *Follower) Ready() error {
	p := f.progress.Load()
	return f.usable(p.allAt, p.err)
}

func (f *Follower) usable(syncedAt time.Time, cause error) error {
	if syncedAt.IsZero() {
		return fmt.Errorf("%w: %w", ErrNotReady, cause)
	}
	if limit := f.opts.MaxStaleness; limit > 0 {
		if age := time.Since(syncedAt); age > limit {
			return fmt.Errorf("%w: last up to date %v ago, and the limit is %v: %w",
				ErrStale, age.Round(time.Millisecond), limit, cmp.Or(cause, errConnecting))
		}
	}
	return nil
}

// Status returns how the follower stands now.
func (f *Follower) Status() Status {
	p := f.progress.Load()
	return Status{
		Revision:  p.revision,
		Staleness: time.Since(cmp.Or(p.allAt, f.started)),
		Err:       p.err,
		Failures:  p.failures,
		Cache:     f.cache.Stats(),
	}
}
