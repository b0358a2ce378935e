package guard

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// defaultTimeout bounds the context of callbacks when Config.Timeout is zero.
const defaultTimeout = 10 * time.Second

// timer is the context that ends when a gate's time is up. Making one allocates, so it
// starts only when a callback first consults its context.
type timer struct {
	context.Context
	cancel context.CancelFunc
}

// neverStarted stands for the timer of a gate that finished without one. It has ended,
// so a callback that kept its context cannot start a timer that nobody would stop.
var neverStarted = func() *timer {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return &timer{ctx, cancel}
}()

var processStart = time.Now()

// monotonicNow reads only the monotonic clock, at half the cost of time.Now.
func monotonicNow() time.Duration { return time.Since(processStart) }

// elapsed is how long the gate has run. It is valid only if p.start was read.
func (p *Pass) elapsed() time.Duration { return monotonicNow() - p.start }

// ensureTimer returns the timer, and starts it if need be. A callback's goroutines may
// call it at the same time.
func (p *Pass) ensureTimer() *timer {
	running := p.timer.Load()
	if running != nil {
		return running
	}
	remaining := defaultTimeout
	if p.gate.config.Timeout > 0 {
		remaining = p.gate.config.Timeout - p.elapsed()
	}
	ctx, cancel := context.WithTimeout(p.parent, remaining)
	isFirst := p.timer.CompareAndSwap(nil, &timer{ctx, cancel})
	if !isFirst {
		cancel()
	}
	return p.timer.Load()
}

// stopTimer ends the context of callbacks.
func (p *Pass) stopTimer() {
	wasUnused := p.timer.CompareAndSwap(nil, neverStarted)
	if !wasUnused {
		p.timer.Load().cancel()
	}
}

// overdue returns the context's error if time is up. It starts no timer.
func (p *Pass) overdue() error {
	limit := p.gate.config.Timeout
	if limit > 0 && p.elapsed() >= limit {
		return context.DeadlineExceeded
	}
	running := p.timer.Load()
	if running == nil {
		return nil
	}
	return running.Err()
}

// blameContext adds to a failure that the context has ended, and why. A database
// driver's error may not say that time was up, and no error says whether it was the
// client who canceled. A panic, and a clear answer such as ErrNotFound, stay as they are.
func (p *Pass) blameContext(err error) error {
	if errors.Is(err, errPanic) || codeOf(err).status() < http.StatusInternalServerError {
		return err
	}
	ended := p.overdue()
	if ended != nil && !errors.Is(err, ended) {
		err = fmt.Errorf("%w: %w", ended, err)
	}
	clientGone := errors.Is(p.parent.Err(), context.Canceled)
	timeWasUp := errors.Is(ended, context.DeadlineExceeded)
	if clientGone && !timeWasUp && errors.Is(err, context.Canceled) {
		return fmt.Errorf("%w: %w", errClientGone, err)
	}
	return err
}
