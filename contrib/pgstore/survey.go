package pgstore

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// A survey waits for the hosts for surveyTimeout, and is trusted for surveyLifetime.
	surveyTimeout  = 2 * time.Second
	surveyLifetime = 5 * time.Second
)

// survey is the last answer to whether two hosts take writes. It is for a
// [Store]'s own reads and writes; a follower watches the hosts by itself.
type survey struct {
	mu       sync.Mutex
	due      time.Time
	conflict error
}

// checkOnePrimary fails if two hosts take writes. While one caller asks them, the
// others go by the last answer.
func (s *Store) checkOnePrimary(ctx context.Context) error {
	if len(s.hosts) > 1 && s.survey.claim() {
		_ = s.surveyHosts(ctx) // any failure but a conflict is for the pool to find
	}
	s.survey.mu.Lock()
	defer s.survey.mu.Unlock()
	return s.survey.conflict
}

// claim reports whether the caller is the one to make the next survey.
func (s *survey) claim() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Now().Before(s.due) {
		return false
	}
	s.due = time.Now().Add(surveyLifetime)
	return true
}

// surveyHosts renews the survey, and fails unless there is exactly one primary.
func (s *Store) surveyHosts(ctx context.Context) error {
	found, err := s.connectPrimary(ctx, surveyTimeout, func() {})
	if err == nil {
		found.close()
	}
	s.survey.mu.Lock()
	defer s.survey.mu.Unlock()
	switch {
	case errors.Is(err, errTwoPrimaries):
		s.survey.conflict = err
	case ctx.Err() == nil: // a survey that was cut short clears nothing
		s.survey.conflict = nil
	}
	return err
}
