package authz

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/usher-authz/usher/core/internal/hook"
	"github.com/usher-authz/usher/core/internal/roles"
)

// Engine decides requests by a [PolicySet]. It is safe for concurrent use. An
// Engine that did not come from [New] denies everything, and calls no hook.
type Engine struct {
	current atomic.Pointer[version]
}

// common is what all versions of an engine's policy share.
type common struct {
	settings
	live    *Engine    // the engine that New returned, as opposed to its snapshots
	writing sync.Mutex // orders Replace and Update; checks never take it

	onDecision   hook.List[decisionHook]
	onFailure    hook.List[failureHook]
	unknownRoles roles.Seen
	customRoles  customRoles
}

// New compiles set. It keeps a copy, so the caller may go on changing its own.
// If the set is at fault, the error is an [*InvalidError].
func New(set PolicySet, opts ...Option) (*Engine, error) {
	e := new(Engine)
	c := &common{live: e, settings: defaultSettings()}
	for _, opt := range opts {
		if opt == nil {
			return nil, errors.New("authz: an option is nil")
		}
		if err := opt(&c.settings); err != nil {
			return nil, fmt.Errorf("authz: %w", err)
		}
	}
	if err := c.install(set); err != nil {
		return nil, err
	}
	return e, nil
}

func (c *common) install(set PolicySet) error {
	v, err := compile(set, c)
	if err != nil {
		return err
	}
	v.generation = c.live.Generation() + 1
	v.addSnapshots()
	c.live.current.Store(v)
	return nil
}

// Replace swaps the whole policy atomically: each check sees the old set or the
// new one, and every check that starts after Replace returns sees the new one.
// On an error the old set stays. Both sets are in memory until the checks on the
// old one end.
func (e *Engine) Replace(set PolicySet) error {
	return e.write(func(c *common) error { return c.install(set) })
}

// Update calls edit on a copy of the current set and installs the result, as one
// atomic step. If edit returns an error, or the result does not load, nothing
// changes. edit must not call Replace or Update.
func (e *Engine) Update(edit func(set *PolicySet) error) error {
	return e.write(func(c *common) error {
		set := e.Policy()
		set.Revision = ""
		if err := edit(&set); err != nil {
			return err
		}
		return c.install(set)
	})
}

func (e *Engine) write(change func(*common) error) error {
	c := e.version().common
	if e == nil || c.live != e {
		return errors.New("authz: only an engine from New can change its policy; a snapshot cannot")
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	return change(c)
}

// Snapshot returns an engine that stays on the current version of the policy,
// for judging one request in several steps. It shares e's hooks, and cannot be
// changed. Calls return the same pointer until the policy changes.
func (e *Engine) Snapshot() *Engine { return e.version().snapshot }

// Generation counts the policy sets that the engine has had: 1 after [New], and one
// more after each change. Use it to tell whether something that you worked out from
// the policy is out of date, without keeping that policy in memory.
func (e *Engine) Generation() uint64 { return e.version().generation }

// Now returns the time by the engine's clock (see [WithClock]), for callers that
// put parts of it in Env.
func (e *Engine) Now() time.Time { return e.version().clock() }

func (e *Engine) version() *version {
	if e != nil {
		if v := e.current.Load(); v != nil {
			return v
		}
	}
	return denyAll
}

// denyAll stands in for the policy of an Engine that was never set up. All such
// engines share it, so it takes no hooks.
var denyAll *version

func init() {
	silent := &common{settings: defaultSettings()}
	silent.logger = slog.New(slog.DiscardHandler)
	denyAll, _ = compile(PolicySet{Revision: "none"}, silent) // the empty set is valid
	denyAll.addSnapshots()
}
