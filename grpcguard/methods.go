package grpcguard

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/guard"
)

// method is what has been declared for one method. The zero method is refused.
type method struct {
	name   string
	gates  []*guard.Gate // each must pass
	public bool          // it is declared public, and has no gates
	preset bool          // it belongs to a standard service, which the server need not have
}

func (m method) isDeclared() bool { return m.public || len(m.gates) > 0 }

// methodTable holds the declared methods. It is safe for concurrent use.
type methodTable struct {
	writing sync.Mutex
	// byName is copied on each change, so that calls take no lock.
	byName atomic.Pointer[map[string]method]

	// These say which interceptors have been handed out, for Verify.
	unaryTaken, streamTaken atomic.Bool
}

func newMethodTable() *methodTable {
	t := new(methodTable)
	t.byName.Store(&map[string]method{})
	return t
}

// methods returns the methods by their full names. The map must not be changed.
func (t *methodTable) methods() map[string]method { return *t.byName.Load() }

// declare adds m to what is known of its method. It panics on a malformed name.
func (t *methodTable) declare(m method) {
	if !isFullMethodName(m.name) {
		panic(fmt.Sprintf("grpcguard: %q is not a full method name such as /package.Service/Method", m.name))
	}
	t.writing.Lock()
	defer t.writing.Unlock()
	methods := maps.Clone(t.methods())
	m.gates = slices.Concat(methods[m.name].gates, m.gates)
	if len(m.gates) > 0 {
		m.public = false // Public lifts no other guard
	}
	methods[m.name] = m
	t.byName.Store(&methods)
}

func isFullMethodName(name string) bool {
	parts := strings.Split(name, "/")
	if len(parts) != 3 || strings.Contains(name, "*") {
		return false
	}
	return parts[0] == "" && parts[1] != "" && parts[2] != ""
}
