package api

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/usher-authz/usher/server/internal/stored"
)

// lookupLogInterval is the least time between two lines about failed lookups.
const lookupLogInterval = 10 * time.Second

// FailureLog logs the errors that clients are not shown. While a directory is down,
// every request fails in the same way, so it logs only some of those and counts the
// rest. It is safe for concurrent use.
type FailureLog struct {
	Logger *slog.Logger

	mu           sync.Mutex
	lookupLogged time.Time
	skipped      int
}

// Log reports that a call, or an item of it, failed.
func (l *FailureLog) Log(ctx context.Context, message, path string, err error) {
	attrs := []slog.Attr{slog.String("path", path), slog.Any("error", err)}
	if errors.Is(err, stored.ErrLookup) {
		skipped, due := l.countLookup()
		if !due {
			return
		}
		attrs = append(attrs, slog.Int("not_logged_since_last", skipped))
	}
	l.Logger.LogAttrs(ctx, slog.LevelError, message, attrs...)
}

// countLookup reports whether a line is due, and how many were skipped since the last.
func (l *FailureLog) countLookup() (skipped int, due bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.lookupLogged) < lookupLogInterval {
		l.skipped++
		return 0, false
	}
	skipped = l.skipped
	l.lookupLogged, l.skipped = time.Now(), 0
	return skipped, true
}
