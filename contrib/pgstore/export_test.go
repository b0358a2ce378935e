package pgstore

import (
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

// The statements whose plans the tests look at.
var (
	SelectSubject = selectSubject.withFields(stateFields, latestVersion)
	SelectNews    = selectNews.withFields(stateFields, latestVersion)
)

// PlanOnce sets up the transaction of a statement that a follower prepares.
const PlanOnce = planOnce

// Encode returns text as it is stored in a database of that encoding.
func Encode(encoding, text string) string { return charset(encoding).encode(text) }

var RetryDelay = retryDelay

func (s *Store) KeepNoPlan() { s.planLife = 0 }

func (s *Store) Pool() *pgxpool.Pool { return s.pool }

// DeniesFrom returns when the engine's timer puts the refusal in force.
func (f *Follower) DeniesFrom() time.Time {
	f.policy.mu.Lock()
	defer f.policy.mu.Unlock()
	return f.policy.deadline
}

// SwapDownloadTimeout sets the limit on a policy's download, and returns the one before.
func (s *Store) SwapDownloadTimeout(limit time.Duration) time.Duration {
	before := s.downloadTimeout
	s.downloadTimeout = limit
	return before
}
