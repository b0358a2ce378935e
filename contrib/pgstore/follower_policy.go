package pgstore

import (
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/usher-authz/usher/core/authz"
)

// The rules that deny everything in place of a revision. Decisions name them,
// as their rule and as their revision.
const ruleNotReady, ruleStale = "not-ready", "stale"

// followedPolicy decides what an engine holds: a revision, or a refusal.
type followedPolicy struct {
	engine       *authz.Engine
	maxStaleness time.Duration
	logger       *slog.Logger

	// Only the follower's goroutine uses these.
	revision  Revision
	set       authz.PolicySet // to put back after a refusal
	rejected  Revision        // remembered, so that each poll does not fetch it again
	rejection error

	mu       sync.Mutex // orders what the watchdog and the follower do to the engine
	deadline time.Time
	watchdog *time.Timer
}

func (r Revision) is(other Revision) bool {
	return r.Number == other.Number && r.Digest == other.Digest && r.Time.Equal(other.Time)
}

// wants reports whether latest should be installed. Time orders revisions, not
// their numbers: after a restore, a new push may get a number that is taken.
func (p *followedPolicy) wants(latest Revision) bool {
	return latest.Time.After(p.revision.Time) && !latest.is(p.rejected)
}

// install puts next, which was the latest at the time asked, in force. If it
// does not compile, the engine stays as it is.
func (p *followedPolicy) install(next stored, asked time.Time) {
	set, err := next.parse()
	if err == nil {
		err = p.use(set, asked)
	}
	if err != nil {
		p.rejected, p.rejection = next.Revision, fmt.Errorf("pgstore: revision %d does not load here: %w", next.Number, err)
		return
	}
	p.revision, p.set = next.Revision, set
	p.logger.Info("usher: policy revision installed", "revision", set.Revision, "author", next.Author)
}

// confirm returns the installed revision and, unless that is latest, why not.
func (p *followedPolicy) confirm(latest Revision, asked time.Time) (Revision, error) {
	switch {
	case latest.Number == 0 && p.revision.Number == 0:
		return p.revision, errNothingPushed
	case latest.is(p.revision):
		return p.revision, p.use(p.set, asked)
	case latest.Number != 0 && latest.is(p.rejected):
		return p.revision, p.rejection
	default:
		return p.revision, fmt.Errorf("pgstore: the store has gone back to revision %d, as after a restore; keeping the newer %v until the next push",
			latest.Number, p.revision)
	}
}

// use makes the engine hold set, and counts its staleness from the time asked.
func (p *followedPolicy) use(set authz.PolicySet, asked time.Time) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.engine.Revision() != set.Revision {
		if err := p.engine.Replace(set); err != nil {
			return err
		}
	}
	p.expireAt(asked.Add(p.maxStaleness))
	return nil
}

// backdate counts the staleness from since, if it was counted from a later time.
func (p *followedPolicy) backdate(since time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if deadline := since.Add(p.maxStaleness); deadline.Before(p.deadline) {
		p.expireAt(deadline)
	}
}

// expireAt needs the lock. It sets a timer, because the follower may be stuck on
// the network when time is up.
func (p *followedPolicy) expireAt(deadline time.Time) {
	if p.maxStaleness == 0 {
		return
	}
	if p.watchdog != nil {
		p.watchdog.Stop()
	}
	p.deadline = deadline
	p.watchdog = time.AfterFunc(time.Until(deadline), p.expire)
}

func (p *followedPolicy) expire() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Now().Before(p.deadline) || p.engine.Revision() == ruleStale {
		return
	}
	_ = p.refuse(ruleStale) // the same call worked in Follow
	p.logger.Error("usher: the policy is too stale; denying everything", "limit", p.maxStaleness)
}

func (p *followedPolicy) refuse(rule string) error {
	set := authz.PolicySet{Revision: rule, Policies: []authz.Policy{{
		ID:    "pgstore",
		Rules: []authz.Rule{authz.Deny("*").Named(rule).WithMessage("Authorization is unavailable. Try again later.")},
	}}}
	// With the roles declared, none is logged as unknown. Refusing must not depend on that.
	withRoles := set
	for _, name := range p.engine.Roles() {
		withRoles.Roles = append(withRoles.Roles, authz.RoleDef{Name: name})
	}
	if p.engine.Replace(withRoles) == nil {
		return nil
	}
	return p.engine.Replace(set)
}
