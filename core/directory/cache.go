package directory

import (
	"cmp"
	"container/list"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// CacheOptions configure a [Cache]. The zero value of each field is its default.
type CacheOptions struct {
	// Size is the most subjects that are kept. The default is 10,000.
	// Those that were not used lately go first. Size does not bound the bytes.
	Size int
	// TTL is how long an answer is kept, counted from the start of its load. So
	// it is the longest that a revoked role survives without an invalidation.
	// The default is one minute.
	TTL time.Duration
	// NotFoundTTL is how long [ErrNotFound] is kept. The default is 5 seconds,
	// or TTL if that is shorter. Other errors are never kept.
	NotFoundTTL time.Duration
	// LoadTimeout limits one call to the source. The default is 5 seconds.
	// The limit holds even for a source that ignores its context.
	LoadTimeout time.Duration
	// Clock tells the time for expiry. The default is [time.Now].
	Clock func() time.Time
}

// CacheStats count what a [Cache] has done since it was made.
type CacheStats struct {
	Hits      uint64 // lookups answered from memory
	Misses    uint64 // lookups that waited for a load
	Loads     uint64 // calls to the source; concurrent misses share one
	Failures  uint64 // loads that failed; not finding a subject is no failure
	Evictions uint64 // answers dropped to make room
	Entries   int    // answers held now, expired ones included
}

// Cache is a [Directory] that remembers the answers of another. It is safe for
// concurrent use, runs no goroutine but its loads, and a hit does not allocate.
//
// Concurrent misses for one id share one load. Loads for different ids are not limited in
// number. If a load fails, an expired answer is never served in its place.
type Cache struct {
	source Directory
	opts   CacheOptions
	hits   atomic.Uint64

	mu      sync.RWMutex
	entries map[string]*entry
	queue   list.List // of *entry; the front is next in line for eviction
	loading map[string]*load
	stats   CacheStats // but for Hits and Entries
}

// answer is what the source said, and until when it may be repeated.
type answer struct {
	subject authz.Subject
	err     error
	until   time.Time
}

type entry struct {
	answer
	id    string
	place *list.Element
	used  atomic.Bool // hit since eviction last passed over it
}

// NewCache returns an empty cache in front of source. It panics if source is
// nil or an option is negative.
//
// One load serves many callers, so the source gets a context of its own, with
// neither the deadline nor the values of any caller.
func NewCache(source Directory, opts CacheOptions) *Cache {
	if source == nil {
		panic("directory: NewCache needs a source")
	}
	if opts.Size < 0 || min(opts.TTL, opts.NotFoundTTL, opts.LoadTimeout) < 0 {
		panic("directory: CacheOptions may not be negative")
	}
	opts.Size = cmp.Or(opts.Size, 10_000)
	opts.TTL = cmp.Or(opts.TTL, time.Minute)
	opts.NotFoundTTL = cmp.Or(opts.NotFoundTTL, min(opts.TTL, 5*time.Second))
	opts.LoadTimeout = cmp.Or(opts.LoadTimeout, 5*time.Second)
	if opts.Clock == nil {
		opts.Clock = time.Now
	}
	return &Cache{source: source, opts: opts, entries: map[string]*entry{}, loading: map[string]*load{}}
}

// Subject answers from memory, or else waits for the source. If ctx ends first,
// the load goes on for the other callers. A panic in the source is an error.
func (c *Cache) Subject(ctx context.Context, id string) (authz.Subject, error) {
	subject, _, err := c.SubjectUntil(ctx, id)
	return subject, err
}

// SubjectUntil implements [Expiring], so that a cache in front of this one does
// not make its answers last longer.
func (c *Cache) SubjectUntil(ctx context.Context, id string) (authz.Subject, time.Time, error) {
	asked := c.opts.Clock()
	c.mu.RLock()
	e := c.hit(id, asked)
	c.mu.RUnlock()
	if e != nil {
		return e.subject, e.until, e.err
	}
	a := c.miss(ctx, id, asked)
	return a.subject, a.until, a.err
}

// Invalidate forgets the subjects. Call it after a change has been committed:
// no lookup that starts after it returns sees the result of an earlier load,
// not even of one that is still in flight.
func (c *Cache) Invalidate(ids ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, id := range ids {
		delete(c.loading, id)
		c.remove(id)
	}
}

// InvalidateAll is [Cache.Invalidate] for every subject.
func (c *Cache) InvalidateAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.loading)
	clear(c.entries)
	c.queue.Init()
}

// Stats returns the counts so far.
func (c *Cache) Stats() CacheStats {
	c.mu.RLock()
	defer c.mu.RUnlock()
	stats := c.stats
	stats.Hits, stats.Entries = c.hits.Load(), len(c.entries)
	return stats
}

// hit returns the entry for id if it holds at now. It needs the read lock.
func (c *Cache) hit(id string, now time.Time) *entry {
	e := c.entries[id]
	if e == nil || !now.Before(e.until) {
		return nil
	}
	if !e.used.Load() {
		e.used.Store(true)
	}
	c.hits.Add(1)
	return e
}

// keep stores an answer. To make room it gives entries a second chance rather
// than keeping them in order of use, so that hits need only the read lock.
func (c *Cache) keep(id string, a answer) {
	c.remove(id)
	for len(c.entries) >= c.opts.Size {
		oldest := c.queue.Front().Value.(*entry)
		if oldest.used.Swap(false) {
			c.queue.MoveToBack(oldest.place)
			continue
		}
		c.remove(oldest.id)
		c.stats.Evictions++
	}
	e := &entry{answer: a, id: id}
	e.place = c.queue.PushBack(e)
	c.entries[id] = e
}

func (c *Cache) remove(id string) {
	if e := c.entries[id]; e != nil {
		c.queue.Remove(e.place)
		delete(c.entries, id)
	}
}
