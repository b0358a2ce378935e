package guardtest

import (
	"context"
	"net/http"
	"net/url"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Context returns a context that holds the grant for request, to test a handler without
// a router. A real guard decides, and the test ends if it refuses.
//
// request.Resource is what the route would have loaded or, for a handler that creates or
// updates, what it is to store. request.Env is nil or an [authz.Attrs]. opts are further
// options of the route, such as [guard.List].
//
// Pass the context to the handler in the way of its stack:
//
//   - on net/http and echo, make the request with httptest.NewRequestWithContext;
//   - on gin, set c.Request to such a request;
//   - on fiber v2, call c.SetUserContext, and on v3, c.SetContext;
//   - on gRPC, Connect and MCP, pass it as the first argument.
func Context(t testing.TB, engine *authz.Engine, request authz.Request, opts ...guard.Option) context.Context {
	t.Helper()
	config := guard.Config{
		Engine:    engine,
		Subject:   func(context.Context, guard.Call) (authz.Subject, error) { return request.Subject, nil },
		OnRefusal: func(_ context.Context, refusal guard.Refusal) { t.Logf("guardtest: refused: %v", refusal.Err) },
	}
	if request.Tenant != "" {
		config.Tenant = always(request.Tenant)
	}
	env, isAttrs := request.Env.(authz.Attrs)
	if request.Env != nil && !isAttrs {
		t.Fatalf("guardtest: the request's Env is a %T, and must be an authz.Attrs", request.Env)
	}
	// The options come in this order so that List drops the loader, and no related object.
	routes := guard.NewPipeline(config).With(resourceOptions(request.Resource)...).With(opts...)
	gate := routes.RequireAny([]string{request.Action}, request.Resource.Type, inputOptions(env, request.Related)...)

	ctx, refused := gate.Check(t.Context(), new(guard.Pass), requestSource{&http.Request{URL: new(url.URL)}})
	if refused != nil {
		t.Fatalf("guardtest: a guard would answer %d: %v", refused.Status, refused.Refusal.Err)
	}
	return ctx
}

func always(text string) guard.Extractor {
	return func(context.Context, guard.Call) (string, error) { return text, nil }
}

func resourceOptions(resource authz.Resource) []guard.Option {
	var opts []guard.Option
	if resource.ID != "" {
		opts = append(opts, guard.ID(always(resource.ID)))
	}
	if resource.Tenant != "" || resource.Attrs != nil {
		opts = append(opts, guard.Load(func(context.Context, guard.Ref) (authz.Resource, error) { return resource, nil }))
	}
	return opts
}

func inputOptions(env, related authz.Attrs) []guard.Option {
	var opts []guard.Option
	for name, value := range env {
		opts = append(opts, guard.Env(name, func(context.Context, guard.Call) (any, error) { return value, nil }))
	}
	for name, object := range related {
		opts = append(opts, guard.Related(name, func(context.Context, guard.Call, authz.Resource) (any, error) { return object, nil }))
	}
	return opts
}
