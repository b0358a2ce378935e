package mcpguard

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/usher-authz/usher/core/guard"
)

// Feature names something that a server offers, for [Guard.Require] and [Guard.Public].
type Feature struct {
	kind kind
	name string
	// completions says that the Feature stands for the completion of its arguments.
	completions bool
}

type kind string

const (
	kindTool     kind = "tool"
	kindPrompt   kind = "prompt"
	kindResource kind = "resource"
	kindMethod   kind = "method"
)

// Tool names a tool.
//
// Param("issue.id") reads a string, a number or a boolean from its arguments, and 7.0 is 7.
// If the argument is absent, the guard and the tool both get the default from the tool's
// schema.
//
// A call is a bad request if two decoders could read different values: if the key is
// repeated or is in another letter case, or if the number is 2^53 or more. Make such ids
// strings. Where a default is added to a body, the last of a repeated key may be kept
// instead, and the guard and the tool both see that value.
func Tool(name string) Feature { return Feature{kind: kindTool, name: name} }

// Prompt names a prompt.
func Prompt(name string) Feature { return Feature{kind: kindPrompt, name: name} }

// Resource names a resource by its URI, or a resource template, exactly as it was added to
// the server. Its guard covers reading and subscribing.
//
// Param reads a variable of the template as it reads a path parameter, and {+path} is a
// catch-all. One message may start 100 subscriptions. To find the resource of a URI, the
// guard asks the server for its list, so a read takes longer the more resources were added
// one by one.
func Resource(uriOrTemplate string) Feature { return Feature{kind: kindResource, name: uriOrTemplate} }

// Method names a method of your own, which was added with mcp.AddReceivingCustomMethod.
// Param reads its parameters.
func Method(name string) Feature { return Feature{kind: kindMethod, name: name} }

// Completions names the completion of a prompt's arguments, or of a template's variables.
// Suggestions can show which resources exist, so they have a guard of their own, often one
// with [guard.List]. The caller must also be able to use f. Param reads the arguments
// that the client has already filled in.
func (f Feature) Completions() Feature {
	f.completions = true
	return f
}

// String returns the feature as hooks and Verify name it, such as "tool/close_issue".
func (f Feature) String() string {
	if f.completions {
		return "completions/" + string(f.kind) + "/" + f.name
	}
	return string(f.kind) + "/" + f.name
}

// fault says why f cannot be declared, or returns "".
func (f Feature) fault() string {
	switch {
	case f.name == "":
		return "it has no name"
	case f.completions && f.kind != kindPrompt && f.kind != kindResource:
		return "only prompts and resource templates have completions"
	case f.kind == kindMethod && standardMethods[f.name] != nil:
		return "it is a standard method; declare the tools, resources and prompts that it serves"
	default:
		return ""
	}
}

// declaration is what has been declared for one feature. The zero declaration is refused.
type declaration struct {
	exists bool
	gates  []*guard.Gate // each must pass
}

func (d declaration) isPublic() bool { return d.exists && len(d.gates) == 0 }

// table holds the declared features. It is safe for concurrent use.
type table struct {
	mu       sync.RWMutex
	features map[Feature]declaration

	anonymous atomic.Bool
}

func newTable() *table { return &table{features: map[Feature]declaration{}} }

// declare adds gates, if any, to a feature. It panics on a malformed feature.
func (t *table) declare(feature Feature, gates ...*guard.Gate) {
	fault := feature.fault()
	if fault != "" {
		panic(fmt.Sprintf("mcpguard: cannot declare %q: %s", feature, fault))
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.features[feature] = declaration{exists: true, gates: slices.Concat(t.features[feature].gates, gates)}
}

func (t *table) lookUp(feature Feature) declaration {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.features[feature]
}

// all returns a copy of the declarations.
func (t *table) all() map[Feature]declaration {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return maps.Clone(t.features)
}
