package pgstore

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
)

const (
	// pollGap lets one poll serve a burst of notifications.
	pollGap = 20 * time.Millisecond
	// Attempts to reconnect slow down from firstRetry to lastRetry.
	firstRetry, lastRetry = 50 * time.Millisecond, 2 * time.Second
	// fetchTimeout is the least that a download gets: a policy can be large.
	fetchTimeout = time.Minute
)

// run is the follower's one goroutine, and the only writer of its progress.
func (f *Follower) run(ctx context.Context) {
	defer close(f.stopped)
	defer f.advance(func(p *progress) { p.err = errClosed })
	for retry := firstRetry; ; retry = min(2*retry, lastRetry) {
		began := time.Now()
		err := f.followConnection(ctx)
		if ctx.Err() != nil {
			return
		}
		f.report(err, func(*progress) {})
		if f.progress.Load().cacheAt.After(began) {
			retry = firstRetry
			if f.store.ownsPool {
				f.store.pool.Reset() // its connections have probably died too
			}
		}
		sleep(ctx, retry/2+rand.N(retry/2)) // so that a fleet does not return as one
	}
}

// followConnection listens and polls on one connection until it fails. The poll
// is thus also the heartbeat that finds a half-open connection.
func (f *Follower) followConnection(ctx context.Context) error {
	conn, err := f.connect(ctx)
	if err != nil {
		return f.store.explain(err)
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = conn.Close(ctx) // the socket is closed either way
	}()
	db := f.store.session(conn)
	var seen cursor // zero, so that each reconnect empties the cache
	for {
		select {
		case <-f.wake:
		default:
		}
		err := f.catchUp(ctx, db, &seen)
		if errors.Is(err, ErrEmpty) || errors.Is(err, ErrSchemaVersion) {
			f.report(err, func(*progress) {}) // another connection would not help
		} else if err != nil {
			return err
		}
		if err := f.awaitChange(ctx, conn); err != nil {
			return err
		}
	}
}

// connect opens a connection as the pool would, without taking one of its own,
// so that a rush of lookups cannot hold up a revocation.
func (f *Follower) connect(ctx context.Context) (*pgx.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, f.opts.Timeout)
	defer cancel()
	config := f.store.pool.Config()
	if config.BeforeConnect != nil {
		if err := config.BeforeConnect(ctx, config.ConnConfig); err != nil {
			return nil, err
		}
	}
	config.ConnConfig.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) { f.nudge() }
	// A wait ends with its context, and must do so at once. The pool's own handler
	// may ask the server to cancel, which an idle session never answers.
	config.ConnConfig.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.DeadlineContextWatcherHandler{Conn: conn.Conn()}
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return nil, err
	}
	if config.AfterConnect != nil {
		err = config.AfterConnect(ctx, conn)
	}
	if err == nil && !f.opts.PollOnly {
		_, err = conn.Exec(ctx, f.store.expand(`LISTEN {schema}`))
	}
	if err != nil {
		_ = conn.Close(ctx)
		return nil, err
	}
	return conn, nil
}

// awaitChange returns nil after a notification, a nudge or the poll interval.
func (f *Follower) awaitChange(ctx context.Context, conn *pgx.Conn) error {
	waiting, cancel := context.WithTimeout(ctx, f.opts.PollInterval)
	sleep(waiting, pollGap)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		select {
		case <-f.wake:
			cancel()
		case <-waiting.Done():
		}
	}()
	err := conn.PgConn().WaitForNotification(waiting)
	cancel()
	<-watched // or it could swallow a nudge that is meant for the next wait
	if err != nil && conn.IsClosed() {
		return f.store.explain(err)
	}
	return ctx.Err()
}

// catchUp polls once and applies what it finds. It returns the errors of the
// database, and reports by itself a revision that cannot be used.
func (f *Follower) catchUp(ctx context.Context, db session, seen *cursor) error {
	asked := time.Now()
	polling, cancel := context.WithTimeout(ctx, f.opts.Timeout)
	defer cancel()
	news, err := f.store.poll(polling, db, *seen)
	if err != nil {
		return err
	}
	if news.complete(*seen) {
		f.cache.Invalidate(news.Changed...)
	} else {
		f.cache.InvalidateAll()
	}
	*seen = news.cursor
	f.advance(func(p *progress) { p.cacheAt = asked })
	if f.policy == nil {
		f.report(nil, func(p *progress) { p.allAt = asked })
		return nil
	}

	if f.policy.wants(news.Latest) {
		fetching, cancel := context.WithTimeout(ctx, max(f.opts.Timeout, fetchTimeout))
		defer cancel()
		next, err := fetch(fetching, db, news.Latest.Number)
		if err != nil {
			return err
		}
		f.policy.install(next, asked)
	}
	revision, err := f.policy.confirm(news.Latest, asked)
	f.report(err, func(p *progress) {
		if p.revision = revision; err == nil {
			p.allAt = asked
		}
	})
	return nil
}

// report records how an attempt ended, and logs it if that is news.
func (f *Follower) report(err error, change func(*progress)) {
	before := f.progress.Load().err
	f.advance(func(p *progress) {
		p.err = err
		if err != nil {
			p.failures++
		}
		change(p)
	})
	switch {
	case err != nil && (before == nil || before.Error() != err.Error()):
		f.opts.Logger.Warn("usher: cannot follow the store", "error", err)
	case err == nil && before != nil && !errors.Is(before, errConnecting):
		f.opts.Logger.Info("usher: caught up with the store")
	}
}

func (f *Follower) advance(change func(*progress)) {
	before := f.progress.Load()
	after := *before
	after.replaced = make(chan struct{})
	change(&after)
	f.progress.Store(&after)
	close(before.replaced)
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
