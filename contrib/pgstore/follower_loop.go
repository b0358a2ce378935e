package pgstore

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
)

const (
	// pollGap lets one poll serve a burst of notifications.
	pollGap = 20 * time.Millisecond
	// Attempts to reconnect slow down from firstRetry to lastRetry.
	firstRetry, lastRetry = 50 * time.Millisecond, 2 * time.Second
)

// run is the only writer of the follower's progress.
func (f *Follower) run(ctx context.Context) {
	defer close(f.stopped)
	defer f.advance(func(p *progress) { p.err = errClosed })
	for failures := 0; ; failures++ {
		began := time.Now()
		err := f.followPrimary(ctx)
		if ctx.Err() != nil {
			return
		}
		if f.progress.Load().cacheAt.After(began) {
			failures = 0
			if f.store.ownsPool {
				f.store.pool.Reset() // its connections have probably died too
			}
		}
		f.fail(err)
		sleep(ctx, retryDelay(failures))
	}
}

// retryDelay doubles with each failure, and is random so that a fleet does not
// return as one.
func retryDelay(failures int) time.Duration {
	const enoughDoublings = 10
	longest := min(firstRetry<<min(failures, enoughDoublings), lastRetry)
	return longest/2 + rand.N(longest/2)
}

// followPrimary follows one server until its connection fails or a rival appears.
// The connection is not the pool's, so that a rush of lookups cannot hold up a
// revocation.
func (f *Follower) followPrimary(ctx context.Context) error {
	asked := time.Now()
	followed, err := f.store.connectPrimary(ctx, f.opts.Timeout, f.nudge)
	if err != nil {
		return err
	}
	defer followed.close()
	tasks, ctx := errgroup.WithContext(ctx)
	for _, host := range f.store.hosts {
		tasks.Go(func() error { return f.watchHost(ctx, host, followed.server, asked) })
	}
	tasks.Go(func() error { return f.followConnection(ctx, followed.Conn) })
	return tasks.Wait()
}

// followConnection listens and polls on one connection until it fails. The poll
// is thus also the heartbeat that finds a half-open connection.
func (f *Follower) followConnection(ctx context.Context, conn *pgx.Conn) error {
	if err := f.listen(ctx, conn); err != nil {
		return err
	}
	polls, err := f.preparingSession(ctx, conn)
	if err != nil {
		return err
	}
	var last news // zero, so that each reconnect empties the cache
	for {
		select {
		case <-f.wake:
		default:
		}
		wait := f.opts.PollInterval
		err := f.catchUp(ctx, polls, &last)
		switch {
		case errors.Is(err, ErrEmpty), errors.Is(err, ErrSchemaVersion), errors.Is(err, errIncomplete):
			f.fail(err)                 // another connection would not help
			wait = min(wait, lastRetry) // the end of a restore sends no notification
		case err != nil:
			return err
		}
		if err := f.awaitChange(ctx, conn, wait); err != nil {
			return err
		}
	}
}

func (f *Follower) listen(ctx context.Context, conn *pgx.Conn) error {
	if f.opts.PollOnly {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, f.opts.Timeout)
	defer cancel()
	if _, err := conn.Exec(ctx, f.store.expand(`LISTEN {schema}`)); err != nil {
		return f.store.explain(err)
	}
	return nil
}

// awaitChange returns nil after a notification, a nudge or the longest wait.
func (f *Follower) awaitChange(ctx context.Context, conn *pgx.Conn, longest time.Duration) error {
	waiting, cancel := context.WithTimeout(ctx, longest)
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
func (f *Follower) catchUp(ctx context.Context, db session, last *news) error {
	asked := time.Now()
	found, err := f.poll(ctx, db, *last)
	if err != nil {
		return err
	}
	// Subjects go first, so that one who has lost a custom role never gets its wider definition.
	f.forget(found.since(*last))
	if err := f.installCustomRoles(found); err != nil {
		return err
	}
	found.CustomRoles = nil // the engine has its own copy
	*last = found
	f.advance(func(p *progress) {
		p.cacheAt = asked
		p.polled = found
		p.doubt = nil
	})
	if f.policy == nil {
		f.report(nil, func(p *progress) { p.allAt = asked })
		return nil
	}
	return f.catchUpPolicy(ctx, db, found.Latest, asked)
}

// poll asks what has changed since last. If the engine needs all custom roles, it asks
// again, with more time, so that they and the changes are of one moment.
func (f *Follower) poll(ctx context.Context, db session, last news) (news, error) {
	ask := func(wanted wantedRoles, timeout time.Duration) (news, error) {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		found, err := db.poll(ctx, last, wanted)
		if err != nil {
			return news{}, err
		}
		return found, f.store.checkRefilled(f.progress.Load().polled, found)
	}
	if f.policy == nil {
		return ask(noRoles, f.opts.Timeout)
	}
	found, err := ask(changedRoles, f.opts.Timeout)
	switch {
	case err != nil || found.hasAllSharedChanges(last):
		return found, err
	case !found.Filled["custom_roles"]:
		found.Wanted = allRoles // of which there are none
		return found, nil
	default:
		f.forget(found.since(last)) // no revocation waits for the download
		return ask(allRoles, f.downloadTimeout())
	}
}

func (f *Follower) downloadTimeout() time.Duration {
	return max(f.opts.Timeout, f.store.downloadTimeout)
}

func (f *Follower) catchUpPolicy(ctx context.Context, db session, latest Revision, asked time.Time) error {
	if f.policy.wants(latest) {
		fetching, cancel := context.WithTimeout(ctx, f.downloadTimeout())
		defer cancel()
		// The poll has checked the server and the tables, and this must be the revision that it named.
		var next stored
		if err := db.run(fetching, &next, selectStored, latest.Number); err != nil {
			return err
		}
		if !next.is(latest) {
			return f.store.incomplete("changed its history between two statements")
		}
		next.Revision = next.inUTC()
		f.policy.install(next, asked)
	}
	revision, err := f.policy.confirm(latest, asked)
	f.report(err, func(p *progress) {
		p.revision = revision
		if err == nil {
			p.allAt = asked
		}
	})
	return nil
}

// fail records an error of the database. Most mean only that the follower grows
// stale. Some also put in doubt what it has already.
func (f *Follower) fail(err error) {
	hadTables := !f.progress.Load().cacheAt.IsZero()
	if hadTables && errors.Is(err, ErrEmpty) {
		err = f.store.incomplete("has lost a table")
	}
	var rival *rivalError
	switch {
	case errors.As(err, &rival):
		if f.policy != nil {
			f.policy.backdate(rival.since)
		}
		f.report(err, func(p *progress) {
			p.backdate(rival.since)
			p.distrust(err)
		})
	case errors.Is(err, errIncomplete), errors.Is(err, errTwoPrimaries):
		f.report(err, func(p *progress) { p.distrust(err) })
	default:
		f.report(err, func(*progress) {})
	}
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
