package rpcstack

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/guard"
)

// Stack is what this package must know of an adapter. Serving calls takes every field.
type Stack struct {
	// Name is the adapter's package, which starts its panics and its log lines.
	Name string
	// ErrorOf returns the error that ends a stream which is refused; see [StatusOf].
	ErrorOf func(refused *guard.Response) error
	// NewError returns an error that has a code and a message, and no details.
	NewError func(code uint32, message string) error
	// Failed reports whether the client sees a failure if a handler returns err.
	Failed func(err error) bool
	// Wipe hides a message that has not passed from a handler that ignores the error.
	Wipe func(message any)
}

// Table holds the declared methods, by names such as "/package.Service/Method". Declaring
// a name of another form panics. It is safe for concurrent use.
type Table struct {
	stack  Stack
	public *guard.Gate
	logger *slog.Logger // nil stands for the default logger of the moment

	writing sync.Mutex
	// byName is copied on each change, so that calls take no lock.
	byName atomic.Pointer[map[string]declaration]
}

// declaration is what has been declared for one method.
type declaration struct {
	gates  []*guard.Gate // each must pass; a method with none is public
	preset bool          // it belongs to a standard service, which the server need not have
}

// NewTable returns an empty Table. It panics on a config that [guard.NewPipeline] rejects.
func NewTable(stack Stack, config guard.Config) *Table {
	t := &Table{stack: stack, public: guard.NewPipeline(config).Public(), logger: config.Logger}
	t.byName.Store(&map[string]declaration{})
	return t
}

// Require adds a gate to those of a method.
func (t *Table) Require(name string, gate *guard.Gate) {
	t.declare(name, declaration{gates: []*guard.Gate{gate}})
}

// Public declares methods, and gives them no gate. It lifts none either.
func (t *Table) Public(names ...string) {
	for _, name := range names {
		t.declare(name, declaration{})
	}
}

// PublicHealth is [Table.Public] for the standard health service, if the server has it.
func (t *Table) PublicHealth() {
	for _, name := range []string{"Check", "List", "Watch"} {
		t.declare("/grpc.health.v1.Health/"+name, declaration{preset: true})
	}
}

// PublicReflection is [Table.Public] for server reflection, if the server has it.
func (t *Table) PublicReflection() {
	for _, version := range []string{"v1", "v1alpha"} {
		t.declare("/grpc.reflection."+version+".ServerReflection/ServerReflectionInfo", declaration{preset: true})
	}
}

// Gates returns the gates that a call of a method must pass, in order. A public method
// has none. So has one that is not declared, whose calls go to [Table.RefuseUndeclared].
// The slice must not be changed.
func (t *Table) Gates(name string) (gates []*guard.Gate, declared bool) {
	method, declared := t.methods()[name]
	return method.gates, declared
}

// Names returns the declared methods, sorted.
func (t *Table) Names() []string { return slices.Sorted(maps.Keys(t.methods())) }

// RefuseUndeclared refuses a call of a method that nobody declared, and tells the hooks.
func (t *Table) RefuseUndeclared(ctx context.Context, name string, source guard.Source) *guard.Response {
	cause := fmt.Errorf("%w: method %.200q is not declared", guard.ErrForbidden, name)
	return refuseAt(ctx, t.public, source, cause)
}

// refuseAt refuses a call for a cause of the adapter's own, and tells the hooks who called.
// Bad credentials only leave the caller unnamed.
func refuseAt(ctx context.Context, gate *guard.Gate, source guard.Source, cause error) *guard.Response {
	caller, _ := gate.Authenticate(ctx, source)
	return gate.RefuseCaller(ctx, source, caller, cause)
}

// methods returns the declarations by name. The map must not be changed.
func (t *Table) methods() map[string]declaration { return *t.byName.Load() }

// declare adds to what is known of a method.
func (t *Table) declare(name string, added declaration) {
	if !isFullMethodName(name) {
		panic(fmt.Sprintf("%s: %q is not a full method name such as /package.Service/Method", t.stack.Name, name))
	}
	t.writing.Lock()
	defer t.writing.Unlock()
	methods := maps.Clone(t.methods())
	added.gates = slices.Concat(methods[name].gates, added.gates)
	methods[name] = added
	t.byName.Store(&methods)
}

func isFullMethodName(name string) bool {
	parts := strings.Split(name, "/")
	if len(parts) != 3 || strings.Contains(name, "*") {
		return false
	}
	return parts[0] == "" && parts[1] != "" && parts[2] != ""
}
