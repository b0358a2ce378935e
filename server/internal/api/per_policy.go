package api

import (
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/authz"
)

// PerPolicy keeps what Build made of the latest version of the policy. Requests
// that arrive together share one build. It is safe for concurrent use.
type PerPolicy[T any] struct {
	Build func(authz.PolicySet) T

	building sync.Mutex
	latest   atomic.Pointer[built[T]]
}

type built[T any] struct {
	snapshot *authz.Engine
	value    T
}

// Of returns the value for a snapshot of the engine.
func (p *PerPolicy[T]) Of(snapshot *authz.Engine) T {
	if value, ok := p.kept(snapshot); ok {
		return value
	}
	p.building.Lock()
	defer p.building.Unlock()
	if value, ok := p.kept(snapshot); ok {
		return value
	}
	value := p.Build(snapshot.Policy())
	p.latest.Store(&built[T]{snapshot, value})
	return value
}

func (p *PerPolicy[T]) kept(snapshot *authz.Engine) (value T, ok bool) {
	latest := p.latest.Load()
	if latest == nil || latest.snapshot != snapshot {
		return value, false
	}
	return latest.value, true
}
