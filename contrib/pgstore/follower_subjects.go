package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/usher-authz/usher/core/authz"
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
	if err := f.usable(p.cacheAt, p.err); err != nil {
		return authz.Subject{}, time.Time{}, err
	}
	if p.doubt != nil {
		return authz.Subject{}, time.Time{}, p.doubt
	}
	return f.cache.SubjectUntil(ctx, id)
}

// followedSubjects is the source of a follower's cache.
type followedSubjects struct{ follower *Follower }

func (s followedSubjects) Subject(ctx context.Context, id string) (authz.Subject, error) {
	subject, _, err := s.SubjectUntil(ctx, id)
	return subject, err
}

func (s followedSubjects) SubjectUntil(ctx context.Context, id string) (authz.Subject, time.Time, error) {
	return s.follower.store.lookUp(ctx, id, func(db session) (foundSubject, error) {
		// The polls find out whether the tables are whole, which costs more than a lookup.
		var found struct {
			origin
			Answer foundSubject
		}
		if err := db.run(ctx, &found, selectWith(originFields, selectSubject), nil, spelled(id)); err != nil {
			return foundSubject{}, err
		}
		return found.Answer, s.follower.checkFollowed(ctx, found.origin)
	})
}

// checkFollowed fails unless a lookup read the very tables that the polls read.
// No poll would tell of a change to any others.
func (f *Follower) checkFollowed(ctx context.Context, readIn origin) error {
	if err := cmp.Or(readIn.Server.check(), f.store.checkVersion(readIn.Version)); err != nil {
		return err
	}
	if p := f.progress.Load(); p.doubt == nil && p.tables.origin == readIn {
		return nil
	}
	// It may be the follower that is behind.
	called := time.Now()
	err := f.await(ctx, func(p *progress) bool { return p.cacheAt.After(called) || p.doubt != nil })
	p := f.progress.Load()
	switch {
	case err != nil:
		return err
	case p.doubt != nil:
		return p.doubt
	case p.tables.origin != readIn:
		return errOtherServer
	default:
		return nil
	}
}

// distrust refuses every lookup until the next good poll.
func (p *progress) distrust(cause error) {
	p.doubt = fmt.Errorf("%w: %w", ErrNotReady, cause)
}
