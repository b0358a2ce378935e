// Package hook keeps the lists of users' hooks, and the clock that times their events.
package hook

import (
	"slices"
	"sync"
	"sync/atomic"
)

// List holds hooks of the function type F. It is copied on every change, so that
// reading takes no lock. The zero List is empty.
type List[F any] struct {
	changing sync.Mutex
	hooks    atomic.Pointer[[]*F] // nil when empty
}

// Add appends a hook, and returns the function that takes it out again.
func (l *List[F]) Add(hook F) (remove func()) {
	added := &hook
	l.change(func(hooks []*F) []*F { return append(hooks, added) })
	return func() {
		l.change(func(hooks []*F) []*F {
			return slices.DeleteFunc(hooks, func(other *F) bool { return other == added })
		})
	}
}

func (l *List[F]) change(edit func([]*F) []*F) {
	l.changing.Lock()
	defer l.changing.Unlock()
	hooks := edit(slices.Clone(l.All()))
	if len(hooks) == 0 {
		l.hooks.Store(nil)
		return
	}
	l.hooks.Store(&hooks)
}

// All returns the hooks as they are now, or nil. Do not change the slice.
func (l *List[F]) All() []*F {
	if hooks := l.hooks.Load(); hooks != nil {
		return *hooks
	}
	return nil
}
