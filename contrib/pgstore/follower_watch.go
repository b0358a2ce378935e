package pgstore

import (
	"context"
	"fmt"
	"time"
)

// maxWatchInterval is how often a follower looks for another primary, unless
// MaxStaleness needs it sooner.
const maxWatchInterval = 30 * time.Second

// rivalError says that a new connection found a primary other than the one that
// is followed. An old primary that still takes writes cannot tell that by itself.
type rivalError struct {
	host string
	// since is when that host last showed none. Later polls may have missed changes.
	since time.Time
}

func (e *rivalError) Error() string {
	return fmt.Sprintf("pgstore: %s leads to another primary than the one that is followed", e.host)
}

func (f *Follower) watchInterval() time.Duration {
	if f.opts.MaxStaleness == 0 {
		return maxWatchInterval
	}
	return min(f.opts.MaxStaleness/3, maxWatchInterval)
}

// watchHost connects to host from time to time, until it finds a rival to the
// followed server or ctx ends. Even the followed host may lead to one, if it is a
// name or a proxy that has been pointed elsewhere.
func (f *Follower) watchHost(ctx context.Context, host string, followed server, since time.Time) error {
	for {
		sleep(ctx, f.watchInterval())
		if ctx.Err() != nil {
			return ctx.Err()
		}
		asked := time.Now()
		if f.leadsToRival(ctx, host, followed) {
			return &rivalError{host: host, since: since}
		}
		since = asked
	}
}

func (f *Follower) leadsToRival(ctx context.Context, host string, followed server) bool {
	ctx, cancel := context.WithTimeout(ctx, f.opts.Timeout)
	defer cancel()
	found, err := f.store.connectHost(ctx, host, func() {})
	if err != nil {
		return false
	}
	found.close()
	return found.server.ID != followed.ID
}

// backdate takes back what the polls after since confirmed.
func (p *progress) backdate(since time.Time) {
	if p.cacheAt.After(since) {
		p.cacheAt = since
	}
	if p.allAt.After(since) {
		p.allAt = since
	}
}
