package mcpguard

import (
	"context"
	"fmt"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Middleware returns the receiving middleware that enforces g. Add it to the server before
// any other, so that it runs last and nothing changes a request after its check. Over HTTP
// the server also needs [Guard.Handler].
//
// A list shows a feature if some call of it could be allowed. That runs no loader, and
// writes no audit record. It calls Config.Tenant and the Env options once for each guard.
// If one of them fails, the feature is still listed, unless the error is ErrForbidden or
// ErrNotFound. Lists and the contents of resources are marked private for caches, and
// cursors show nothing of what is hidden.
//
// A hidden feature gets the error of one that does not exist, and hooks see the real cause.
// But a call that lacks only a scope gets a challenge. With its new token, the client must
// list the tools again; nothing tells it to. A tool that lacks only a scope is not listed,
// because an API key cannot ask for more, and a model would keep trying.
func (g *Guard) Middleware() mcp.Middleware {
	return func(next mcp.MethodHandler) mcp.MethodHandler {
		return func(ctx context.Context, method string, request mcp.Request) (mcp.Result, error) {
			m := &message{guard: g, method: method, request: request, next: next}
			return m.serve(ctx)
		}
	}
}

// message is one request or notification from a client. Nothing of it outlives it, so the
// next message of its session is judged afresh.
type message struct {
	guard   *Guard
	method  string
	request mcp.Request
	next    mcp.MethodHandler

	exchange *exchange // nil unless the message came over HTTP
	caller   *caller   // nil until it has been authenticated
}

// caller is the outcome of Config.Subject.
type caller struct {
	subject authz.Subject
	err     error
}

type messageKey struct{}

func messageOf(ctx context.Context) *message {
	m, _ := ctx.Value(messageKey{}).(*message)
	return m
}

func (m *message) serve(ctx context.Context) (mcp.Result, error) {
	if survey, ok := ctx.Value(surveyKey{m.guard.table}).(*survey); ok {
		return nil, survey.take(ctx, m)
	}
	ctx, err := m.joinExchange(ctx)
	if err != nil {
		return nil, m.answer(m.refuse(ctx, "", err))
	}
	ctx = context.WithValue(ctx, messageKey{}, m)
	serve := standardMethods[m.method]
	if serve == nil {
		serve = (*message).callCustomMethod
	}
	return serve(m, ctx)
}

// target is a feature as one message asks for it.
type target struct {
	feature Feature
	// param reads a parameter from the message.
	param func(name string) (guard.PathValue, error)
	// body returns a tool's arguments. It is nil for other features.
	body func() ([]byte, error)
	// missing is the answer for a feature that the server does not have.
	missing error
}

// use serves the message if its caller may use the target.
func (m *message) use(ctx context.Context, t target) (mcp.Result, error) {
	granted, err := m.admit(ctx, t)
	if err != nil {
		return nil, err
	}
	return m.proceed(granted)
}

// proceed hands the message to the server.
func (m *message) proceed(ctx context.Context) (mcp.Result, error) {
	if m.exchange != nil {
		m.exchange.writer.release()
	}
	return m.next(ctx, m.method, m.request)
}

// admit returns the context for the target's handler, or else the error for the client.
func (m *message) admit(ctx context.Context, t target) (context.Context, error) {
	declared := m.guard.table.lookUp(t.feature)
	if declared.isPublic() {
		return ctx, nil
	}
	if err := m.requireSubject(ctx, t.feature); err != nil {
		return nil, err
	}
	if !declared.exists {
		m.refuse(ctx, "", fmt.Errorf("%w: %.200q is not declared", guard.ErrForbidden, t.feature))
		return nil, t.missing
	}
	granted := ctx
	for _, gate := range declared.gates {
		var refused *guard.Response
		granted, refused = gate.Check(granted, new(guard.Pass), m.sourceOf(t))
		if refused != nil {
			return nil, m.answerFor(ctx, t, gate, refused)
		}
	}
	return granted, nil
}

// requireSubject refuses a caller that is not authenticated. The answer is the same for
// every feature, so it does not show which of them exist.
func (m *message) requireSubject(ctx context.Context, feature Feature) error {
	pattern := "" // a name that is not declared is the client's text
	if m.guard.table.lookUp(feature).exists {
		pattern = feature.String()
	}
	if err := m.authenticate(ctx, pattern); err != nil {
		return m.answer(m.refuse(ctx, pattern, err))
	}
	return nil
}

// authenticate runs Config.Subject, unless it has run for this message or its HTTP request.
func (m *message) authenticate(ctx context.Context, pattern string) error {
	if m.caller == nil {
		subject, err := m.guard.door.Authenticate(ctx, m.newSource(pattern))
		m.caller = &caller{subject: subject, err: err}
	}
	return m.caller.err
}

// couldUse reports whether the caller's lists show a feature. It gives no event.
func (m *message) couldUse(ctx context.Context, feature Feature) bool {
	declared := m.guard.table.lookUp(feature)
	for _, gate := range declared.gates {
		if !gate.CouldPass(ctx, m.newSource(feature.String())) {
			return false
		}
	}
	return declared.exists
}
