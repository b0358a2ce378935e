package pgstore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
)

// withConnection runs work on one of the pool's connections. These outlive a
// switchover, so if work finds the wrong server, it gets one more try on a new one.
func (s *Store) withConnection(ctx context.Context, work func(*pgx.Conn) error) error {
	try := func() error {
		conn, err := s.pool.Acquire(ctx)
		if err != nil {
			return s.explain(err)
		}
		defer conn.Release()
		return work(conn.Conn())
	}
	err := try()
	if !errors.As(err, new(wrongServer)) {
		return err
	}
	s.redirectPool(ctx)
	return try()
}

// redirectGap keeps a store that reaches no primary from asking the hosts for every lookup.
const redirectGap = time.Second

// redirectPool closes the pool's connections, unless new ones would find no primary
// either. The pool may be the app's, which goes on reading from a read-only server.
func (s *Store) redirectPool(ctx context.Context) {
	s.redirectMu.Lock()
	defer s.redirectMu.Unlock()
	if time.Since(s.redirectedAt) < redirectGap {
		return
	}
	err := s.surveyHosts(ctx)
	if err == nil || errors.Is(err, context.DeadlineExceeded) { // a slow host may be the primary
		s.pool.Reset()
	}
	s.redirectedAt = time.Now()
}

// location is where a primary was found.
type location struct{ host, serverID string }

// notePrimary closes the pool's connections if the primary has changed. The old one
// may still serve them as if nothing had happened, as it does in a smart shutdown.
func (s *Store) notePrimary(found location) {
	before := s.lastPrimary.Swap(&found)
	if before != nil && before.serverID != found.serverID {
		s.pool.Reset()
	}
}

// preferPrimary makes a new connection of the store's own pool start at the host
// where the primary was last found, and not wait for one that has gone silent.
func (s *Store) preferPrimary(_ context.Context, config *pgx.ConnConfig) error {
	if last := s.lastPrimary.Load(); last != nil {
		onHost, others := splitTargets(config, last.host)
		setTargets(config, slices.Concat(onHost, others))
	}
	return nil
}

// inspect runs a SELECT that no check depends on. It prefers the primary, and
// settles for the server that a new connection reaches.
func inspect[T any](ctx context.Context, s *Store, statement versioned, args ...any) (T, error) {
	var answer T
	if err := s.checkOnePrimary(ctx); err != nil {
		return answer, err
	}
	err := s.withConnection(ctx, func(conn *pgx.Conn) (err error) {
		var found state
		answer, found, err = read[T](ctx, s.session(conn), statement, args...)
		if found.Server.Standby && !s.ownsPool {
			return err // the app may have chosen a standby for its reads
		}
		return cmp.Or(err, found.Server.check())
	})
	if errors.As(err, new(wrongServer)) {
		return answer, nil
	}
	return answer, err
}
