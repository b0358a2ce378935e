// Package budget shares a fixed amount of memory among requests. It allocates
// nothing: a request claims what it estimates that it will need, before it needs it.
//
// A weighted semaphore would not do, because it serves in order: small claims
// would wait behind large ones.
package budget

import (
	"context"
	"errors"
	"sync"
	"time"
)

// ErrFull means that other requests hold the memory that was claimed.
var ErrFull = errors.New("the memory budget is used up")

// Limits divide a pool so that large claims cannot keep smaller ones out. Sizes
// are in bytes.
type Limits struct {
	// Free is the largest claim that is not counted, and so never waits.
	Free int64
	// Modest is the largest claim that is not large.
	Modest int64
	// Large is for all large claims together. A claim of more than this counts as
	// this much, and so is granted while it is the only large one.
	Large int64
	// Total is for all counted claims together.
	Total int64
	// Patience is how long a claim waits for room.
	Patience time.Duration
}

// Pool is memory to share. It is safe for concurrent use.
type Pool struct {
	limits Limits

	mu    sync.Mutex
	used  usage
	freed chan struct{} // closed, and set to nil, when a claim is released
}

type usage struct{ total, large int64 }

// NewPool returns a pool of which nothing is claimed.
func NewPool(limits Limits) *Pool { return &Pool{limits: limits} }

// Limits returns what the pool was made with.
func (p *Pool) Limits() Limits { return p.limits }

// Claim returns an empty claim on the pool.
func (p *Pool) Claim() Claim { return Claim{pool: p} }

// Claim is one request's part of a pool. It is not safe for concurrent use.
type Claim struct {
	pool  *Pool
	bytes int64
}

// Add grows the claim. With an error, [ErrFull] or that of ctx, the claim stays as it was.
func (c *Claim) Add(ctx context.Context, bytes int64) error {
	wanted := c.bytes + min(bytes, c.pool.limits.Large-c.bytes)
	if wanted > c.pool.limits.Free {
		if err := c.pool.grow(ctx, c.bytes, wanted); err != nil {
			return err
		}
	}
	c.bytes = wanted
	return nil
}

// Largest returns the size past which the claim is not counted any further.
func (c *Claim) Largest() int64 { return c.pool.limits.Large }

// Release gives everything back. The claim may then grow again.
func (c *Claim) Release() {
	if c.bytes > c.pool.limits.Free {
		c.pool.release(c.bytes)
	}
	c.bytes = 0
}

func (p *Pool) grow(ctx context.Context, from, to int64) error {
	granted, freed := p.tryGrow(from, to)
	if granted {
		return nil
	}
	giveUp := time.After(p.limits.Patience)
	for !granted {
		select {
		case <-freed:
			granted, freed = p.tryGrow(from, to)
		case <-giveUp:
			return ErrFull
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// tryGrow grants the growth, or returns a channel that says when to try again.
func (p *Pool) tryGrow(from, to int64) (granted bool, freed <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	after := p.usedAfter(from, to)
	if after.total <= p.limits.Total && after.large <= p.limits.Large {
		p.used = after
		return true, nil
	}
	if p.freed == nil {
		p.freed = make(chan struct{})
	}
	return false, p.freed
}

func (p *Pool) release(bytes int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.used = p.usedAfter(bytes, 0)
	if p.freed != nil {
		close(p.freed)
		p.freed = nil
	}
}

// usedAfter returns the pool's usage if one claim changed its size.
func (p *Pool) usedAfter(from, to int64) usage {
	before, after := p.usageOf(from), p.usageOf(to)
	return usage{
		total: p.used.total - before.total + after.total,
		large: p.used.large - before.large + after.large,
	}
}

func (p *Pool) usageOf(bytes int64) usage {
	switch {
	case bytes <= p.limits.Free:
		return usage{}
	case bytes <= p.limits.Modest:
		return usage{total: bytes}
	default:
		return usage{total: bytes, large: bytes}
	}
}
