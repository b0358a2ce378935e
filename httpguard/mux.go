package httpguard

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
)

// Mux is an [http.ServeMux] that remembers its routes, which a ServeMux does not
// list. Only [Guard.Verify] and [Guard.Routes] need it. The zero Mux is ready, and
// safe for concurrent use.
type Mux struct {
	inner http.ServeMux
	// declared holds the guard of each pattern, in a Mux from NewDeclaredMux. It never changes.
	declared map[string]func(http.Handler) http.Handler

	mu      sync.Mutex
	entries []muxEntry
}

type muxEntry struct {
	pattern string
	handler http.Handler
}

// NewMux returns an empty [Mux].
func (*Guard) NewMux() *Mux { return new(Mux) }

// NewDeclaredMux returns an empty [Mux] for routes that other code adds, such as a server
// that oapi-codegen has generated. Each route gets the guard that guards has for its
// pattern, such as "GET /invoices/{id}". Adding a route that has none panics, and
// [Guard.Verify] reports a pattern that no route has.
//
// Write each pattern as the generated code does. It starts with the BaseURL, if there is
// one, and the parameter receipt-number is receipt_number there. The guard runs before the
// generated code reads a parameter or a body, and before its middleware.
func (*Guard) NewDeclaredMux(guards map[string]func(http.Handler) http.Handler) *Mux {
	declared := map[string]func(http.Handler) http.Handler{}
	maps.Copy(declared, guards)
	return &Mux{declared: declared}
}

// Handle registers a route, as [http.ServeMux.Handle] does. For Verify to see a
// guard, it must be the outermost layer of handler.
func (m *Mux) Handle(pattern string, handler http.Handler) {
	if m.declared != nil {
		wrap := m.declared[pattern]
		if wrap == nil {
			panic(fmt.Sprintf("httpguard: the route %q has no guard; give NewDeclaredMux a Require or a Public for it", pattern))
		}
		handler = wrap(handler)
	}
	m.inner.Handle(pattern, handler)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.entries = append(m.entries, muxEntry{pattern, handler})
}

// HandleFunc is [Mux.Handle] for a function.
func (m *Mux) HandleFunc(pattern string, handler func(http.ResponseWriter, *http.Request)) {
	if handler == nil {
		panic("httpguard: the handler is nil")
	}
	m.Handle(pattern, http.HandlerFunc(handler))
}

// ServeHTTP routes the request.
func (m *Mux) ServeHTTP(w http.ResponseWriter, r *http.Request) { m.inner.ServeHTTP(w, r) }

func (m *Mux) list() []muxEntry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.entries)
}

// unserved returns the patterns that are declared, and that no route has.
func (m *Mux) unserved() []string {
	left := maps.Clone(m.declared)
	for _, entry := range m.list() {
		delete(left, entry.pattern)
	}
	return slices.Collect(maps.Keys(left))
}
