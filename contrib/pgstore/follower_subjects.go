package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// Subject implements directory.Directory, from memory where it can. It fails with
// [ErrNotReady] until the database has answered once, while its tables are not
// whole, and while two servers take writes. It fails with [ErrStale] while the
// database has been silent for longer than MaxStaleness.
func (f *Follower) Subject(ctx context.Context, id string) (authz.Subject, error) {
	subject, _, err := f.SubjectUntil(ctx, id)
	return subject, err
}

// SubjectUntil implements directory.Expiring.
func (f *Follower) SubjectUntil(ctx context.Context, id string) (authz.Subject, time.Time, error) {
	p := f.progress.Load()
	if errors.Is(p.err, errClosed) {
		return f.store.SubjectUntil(ctx, id)
	}
	if err := f.checkServing(p); err != nil {
		return authz.Subject{}, time.Time{}, err
	}
	return f.cache.SubjectUntil(ctx, id)
}

func (f *Follower) checkServing(p *progress) error {
	return cmp.Or(f.usable(p.cacheAt, p.err), p.doubt)
}

// ListSubjects implements directory.Lister. It reads the primary and not the cache, and
// fails whenever [Follower.Subject] would.
func (f *Follower) ListSubjects(ctx context.Context, l directory.ListQuery) ([]authz.Subject, error) {
	if err := f.checkServing(f.progress.Load()); err != nil {
		return nil, err
	}
	page := selection{ids: allSubjects, Query: Query{After: l.After, Limit: l.Limit}}
	place := Place{Tenant: l.Tenant, Everywhere: l.Tenant == "", Resources: l.Resources}
	// A name that the store cannot hold is no error here, and all subjects are a right answer.
	if l.HoldersOnly && place.validate() == nil {
		page = holdersIn(place, HolderQuery{Query: page.Query})
	}
	args, err := page.arguments()
	if err != nil {
		return nil, err
	}
	var found foundRecords
	err = f.store.withConnection(ctx, func(conn *pgx.Conn) (err error) {
		found, err = f.readFollowed(ctx, f.store.session(conn), selectRecords(page.ids), args...)
		return err
	})
	if err != nil {
		return nil, err
	}
	return found.subjects()
}

// forget takes out of the cache every subject that the changes may have touched.
func (f *Follower) forget(changed changes) {
	if changed.Everyone {
		f.cache.InvalidateAll()
		return
	}
	f.cache.Invalidate(changed.Subjects...)
	f.cache.InvalidateGroups(changed.Groups...)
}

// learn applies what the follower's own store has just written.
func (f *Follower) learn(ctx context.Context, written changes) {
	f.forget(written)
	if f.policy == nil || len(written.Tenants) == 0 {
		return
	}
	// Only a poll changes the engine's custom roles, so that an older list never replaces a newer.
	ctx, cancel := context.WithTimeout(ctx, f.opts.Timeout)
	defer cancel()
	_ = f.awaitPoll(ctx) // the write stands; a follower that cannot poll grows stale, and says so
}

// followedSubjects is the source of a follower's cache.
type followedSubjects struct{ follower *Follower }

func (s followedSubjects) Subject(ctx context.Context, id string) (authz.Subject, error) {
	subject, _, err := s.SubjectUntil(ctx, id)
	return subject, err
}

func (s followedSubjects) SubjectUntil(ctx context.Context, id string) (authz.Subject, time.Time, error) {
	return s.follower.store.lookUp(ctx, id, func(conn *pgx.Conn, args ...any) (foundRecords, error) {
		db, err := s.follower.lookupSession(ctx, conn)
		if err != nil {
			return foundRecords{}, err
		}
		return s.follower.readFollowed(ctx, db, selectSubject, args...)
	})
}

// readFollowed reads records from the tables that the polls read. The polls find out
// whether those are whole, which costs more than a lookup.
func (f *Follower) readFollowed(ctx context.Context, db session, statement versioned, args ...any) (foundRecords, error) {
	found, readIn, err := selectWith[foundRecords](ctx, db, originFields, statement, args...)
	if err != nil {
		return foundRecords{}, err
	}
	if err := f.checkFollowed(ctx, readIn.origin); err != nil {
		return foundRecords{}, err
	}
	return found, f.awaitDefinitions(ctx, db, found)
}

// checkFollowed fails unless a lookup read the very tables that the polls read.
// No poll would tell of a change to any others.
func (f *Follower) checkFollowed(ctx context.Context, readIn origin) error {
	if err := cmp.Or(readIn.Server.check(), f.store.checkVersion(readIn.Version)); err != nil {
		return err
	}
	if p := f.progress.Load(); p.doubt == nil && p.polled.state.origin == readIn {
		return nil
	}
	// It may be the follower that is behind.
	if err := f.awaitPoll(ctx); err != nil {
		return err
	}
	if f.progress.Load().polled.state.origin != readIn {
		return errOtherServer
	}
	return nil
}

// awaitPoll waits until a poll that starts after the call has been applied to the cache
// and the custom roles, or until the tables are in doubt.
func (f *Follower) awaitPoll(ctx context.Context) error {
	called := time.Now()
	if err := f.await(ctx, func(p *progress) bool { return p.cacheAt.After(called) || p.doubt != nil }); err != nil {
		return err
	}
	return f.progress.Load().doubt
}

// distrust refuses every lookup until the next good poll.
func (p *progress) distrust(cause error) {
	p.doubt = fmt.Errorf("%w: %w", ErrNotReady, cause)
}
