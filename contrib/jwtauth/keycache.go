package jwtauth

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	fetchTimeout = 5 * time.Second
	// Anyone can send a token with a made-up key id, so fetches are spaced out.
	pauseAfterSuccess = 10 * time.Second
	pauseAfterFailure = 2 * time.Second
)

// keyCache holds an issuer's keys. Requests drive its fetches, one at a time,
// so it has no goroutine to stop.
//
// It is our own because the usual library, keyfunc (v3.9.2, over jwkset v0.12.0),
// answers "key not found" both when the issuer lacks a key and when the fetch
// failed. The first is a bad token, a 401. The second is our outage, a 503: as a
// 401 it would make clients throw good tokens away.
type keyCache struct {
	fetcher    fetcher
	algorithms []string
	refresh    time.Duration
	now        func() time.Time
	logger     *slog.Logger

	state atomic.Pointer[keyState]

	mu       sync.Mutex
	inFlight chan struct{} // closed when the fetch ends; nil if there is none
}

// keyState is the immutable result of all fetches so far.
type keyState struct {
	keys      keySet // from the last fetch that succeeded
	fetchedAt time.Time
	err       error     // of the last fetch
	nextFetch time.Time // none starts before
}

// unavailableError says that a token could be neither accepted nor refuted.
type unavailableError struct{ cause error }

func (e unavailableError) Error() string { return "fetching signing keys: " + e.cause.Error() }

func newKeyCache(cfg Config) *keyCache {
	c := &keyCache{fetcher: newFetcher(cfg), algorithms: cfg.Algorithms, refresh: cfg.Refresh, now: cfg.Clock, logger: cfg.Logger}
	c.state.Store(&keyState{})
	return c
}

// keysFor returns a key set that has the key with that id, if the issuer has one.
func (c *keyCache) keysFor(ctx context.Context, id string) (keySet, error) {
	state := c.state.Load()
	if state.keys.has(id) {
		age := c.now().Sub(state.fetchedAt)
		if age < c.refresh {
			return state.keys, nil
		}
		// A busy service refreshes in the background, and an outage delays no
		// request. After an idle spell the key may be long withdrawn, so we wait,
		// also if the last fetch before that spell failed.
		failedLately := state.inOutage() && c.now().Sub(state.nextFetch) < c.refresh
		if age < 2*c.refresh || failedLately {
			c.startFetch()
			return state.keys, nil
		}
	}
	select {
	case <-c.startFetch():
	case <-ctx.Done():
		return keySet{}, unavailableError{ctx.Err()}
	}
	state = c.state.Load()
	if state.inOutage() && !state.keys.has(id) {
		return keySet{}, unavailableError{state.err}
	}
	return state.keys, nil
}

func (s *keyState) inOutage() bool { return s.err != nil }

// startFetch joins the fetch in flight, or starts one if the pause is over.
// The channel is closed once there is nothing to wait for.
func (c *keyCache) startFetch() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.inFlight != nil {
		return c.inFlight
	}
	done := make(chan struct{})
	if c.now().Before(c.state.Load().nextFetch) {
		close(done)
		return done
	}
	c.inFlight = done
	go func() {
		next := c.fetch()
		c.mu.Lock()
		defer c.mu.Unlock()
		c.state.Store(next)
		c.inFlight = nil
		close(done)
	}()
	return done
}

// fetch has a context of its own: many requests wait for it, and any of them
// may give up.
func (c *keyCache) fetch() (next *keyState) {
	defer func() {
		p := recover()
		if p != nil {
			next = c.afterFailure(fmt.Errorf("panic: %v", p))
		}
	}()
	ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
	defer cancel()
	entries, err := c.fetcher.fetch(ctx)
	if err != nil {
		return c.afterFailure(err)
	}
	keys := parseKeySet(entries, c.algorithms)
	c.logNewlySkipped(keys)
	now := c.now()
	return &keyState{keys: keys, fetchedAt: now, nextFetch: now.Add(pauseAfterSuccess)}
}

// afterFailure logs a failed fetch, and returns a state that keeps the old keys.
func (c *keyCache) afterFailure(err error) *keyState {
	old := c.state.Load()
	c.logger.Warn("jwtauth: cannot fetch signing keys", "issuer", c.fetcher.issuer, "cached_keys", len(old.keys.usable), "error", err)
	return &keyState{keys: old.keys, fetchedAt: old.fetchedAt, err: err, nextFetch: c.now().Add(pauseAfterFailure)}
}

// logNewlySkipped reports a skipped key once, and not again at each fetch.
func (c *keyCache) logNewlySkipped(keys keySet) {
	logged := c.state.Load().keys.skipped
	for _, key := range keys.skipped {
		if !slices.Contains(logged, key) {
			c.logger.Warn("jwtauth: skipping a published key", "issuer", c.fetcher.issuer, "kid", fmt.Sprintf("%.100s", key.id), "reason", key.reason)
		}
	}
}
