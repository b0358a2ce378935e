package mcpguard

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/core/guard"
)

// standardMethods says how each method of the protocol is served. Any other method must be
// declared, also one that a later version of the protocol adds.
var standardMethods = map[string]func(*message, context.Context) (mcp.Result, error){
	"tools/call":           (*message).callTool,
	"prompts/get":          (*message).getPrompt,
	"resources/read":       (*message).readResource,
	"resources/subscribe":  (*message).subscribe,
	"subscriptions/listen": (*message).listen,
	"completion/complete":  (*message).complete,

	tools.method:     tools.serve,
	prompts.method:   prompts.serve,
	resources.method: resources.serve,
	templates.method: templates.serve,

	// These keep a connection in order, and reach no feature.
	"server/discover":                  (*message).discover,
	"initialize":                       (*message).proceed,
	"ping":                             (*message).proceed,
	"logging/setLevel":                 (*message).proceed,
	"resources/unsubscribe":            (*message).proceed,
	"notifications/initialized":        (*message).proceed,
	"notifications/cancelled":          (*message).proceed,
	"notifications/progress":           (*message).proceed,
	"notifications/roots/list_changed": (*message).proceed,
}

func (m *message) callTool(ctx context.Context) (mcp.Result, error) {
	params := m.request.GetParams().(*mcp.CallToolParamsRaw)
	return m.use(ctx, target{
		feature: Tool(params.Name),
		param:   func(name string) (guard.PathValue, error) { return m.toolArgument(ctx, params, name) },
		body:    func() ([]byte, error) { return m.completeArguments(ctx, params) },
		missing: invalidParams("unknown tool %q", params.Name),
	})
}

func (m *message) getPrompt(ctx context.Context) (mcp.Result, error) {
	params := m.request.GetParams().(*mcp.GetPromptParams)
	return m.use(ctx, target{
		feature: Prompt(params.Name),
		param:   textArguments(params.Arguments),
		missing: invalidParams("unknown prompt %q", params.Name),
	})
}

func (m *message) complete(ctx context.Context) (mcp.Result, error) {
	params := m.request.GetParams().(*mcp.CompleteParams)
	completed := featureOf(params.Ref)
	missing := invalidParams("there are no completions for %q", completed.name)
	if !m.guard.table.lookUp(completed).isPublic() {
		if err := m.requireSubject(ctx, completed.Completions()); err != nil {
			return nil, err
		}
		if !m.couldUse(ctx, completed) {
			m.refuse(ctx, "", fmt.Errorf("%w: the caller cannot use %.200q, and so gets no completions", guard.ErrForbidden, completed))
			return nil, missing
		}
	}
	var filledIn map[string]string
	if params.Context != nil {
		filledIn = params.Context.Arguments
	}
	return m.use(ctx, target{feature: completed.Completions(), param: textArguments(filledIn), missing: missing})
}

// featureOf returns the zero Feature, which nobody can declare, unless ref names one thing.
func featureOf(ref *mcp.CompleteReference) Feature {
	switch {
	case ref != nil && ref.Type == "ref/prompt" && ref.URI == "":
		return Prompt(ref.Name)
	case ref != nil && ref.Type == "ref/resource" && ref.Name == "":
		return Resource(ref.URI)
	default:
		return Feature{}
	}
}

func (m *message) callCustomMethod(ctx context.Context) (mcp.Result, error) {
	return m.use(ctx, target{
		feature: Method(m.method),
		param:   m.customParam,
		missing: &jsonrpc.Error{Code: jsonrpc.CodeMethodNotFound, Message: fmt.Sprintf("method not found: %q", m.method)},
	})
}

// customParam reads from the parameters as the server has decoded them.
func (m *message) customParam(name string) (guard.PathValue, error) {
	decoded, err := json.Marshal(m.request.GetParams())
	if err != nil {
		return guard.PathValue{}, fmt.Errorf("mcpguard: reading the parameters: %w", err)
	}
	return argumentAt(decoded, name)
}

// discover keeps a shared cache from showing the server's description to strangers.
func (m *message) discover(ctx context.Context) (mcp.Result, error) {
	result, err := m.proceed(ctx)
	if discovered, ok := result.(*mcp.DiscoverResult); ok && discovered != nil {
		discovered.CacheScope = privateCache
	}
	return result, err
}
