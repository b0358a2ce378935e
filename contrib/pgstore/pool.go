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
	s.resetPool(ctx)
	return try()
}

// resetGap keeps a pool that reaches no primary from reconnecting for every lookup.
const resetGap = time.Second

func (s *Store) resetPool(ctx context.Context) {
	s.resetMu.Lock()
	defer s.resetMu.Unlock()
	if time.Since(s.resetAt) < resetGap {
		return
	}
	if len(s.hosts) > 1 {
		s.surveyHosts(ctx) // for preferPrimary
	}
	s.pool.Reset()
	s.resetAt = time.Now()
}

// preferPrimary makes a new connection of the store's own pool start at the host
// where the primary was last found, and not wait for one that has gone silent.
func (s *Store) preferPrimary(_ context.Context, config *pgx.ConnConfig) error {
	if host := s.primaryHost.Load(); host != nil {
		onHost, others := splitTargets(config, *host)
		setTargets(config, slices.Concat(onHost, others))
	}
	return nil
}

// inspect runs a SELECT that no check depends on. It prefers the primary, and
// settles for the server that a new connection reaches.
func inspect[T any](ctx context.Context, s *Store, statement string, args ...any) (T, error) {
	var answer T
	err := s.withConnection(ctx, func(conn *pgx.Conn) (err error) {
		var found state
		answer, found, err = read[T](ctx, s.session(conn), statement, args...)
		return cmp.Or(err, found.Server.check())
	})
	if errors.As(err, new(wrongServer)) {
		return answer, nil
	}
	return answer, err
}
