package mcpguard

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/yosida95/uritemplate/v3"

	"github.com/usher-authz/usher/core/guard"
)

// maxSubscriptions bounds the loads and decisions that one message can cause.
const maxSubscriptions = 100

func (m *message) readResource(ctx context.Context) (mcp.Result, error) {
	granted, err := m.admitResource(ctx, m.request.GetParams().(*mcp.ReadResourceParams).URI)
	if err != nil {
		return nil, err
	}
	result, err := m.proceed(granted)
	if read, ok := result.(*mcp.ReadResourceResult); ok && read != nil {
		private := *read // a handler may return the same result to every caller
		private.CacheScope = privateCache
		result = &private
	}
	return result, err
}

func (m *message) subscribe(ctx context.Context) (mcp.Result, error) {
	granted, err := m.admitResource(ctx, m.request.GetParams().(*mcp.SubscribeParams).URI)
	if err != nil {
		return nil, err
	}
	return m.proceed(granted)
}

// listen lets a caller listen if it may read each resource that it names.
func (m *message) listen(ctx context.Context) (mcp.Result, error) {
	var uris []string
	wanted := m.request.GetParams().(*mcp.SubscriptionsListenParams).Notifications
	if wanted != nil {
		uris = wanted.ResourceSubscriptions
	}
	if len(uris) > maxSubscriptions {
		cause := fmt.Errorf("%w: more than %d subscriptions in one message", guard.ErrBadRequest, maxSubscriptions)
		return nil, m.answer(m.refuse(ctx, Method(m.method).String(), cause))
	}
	for _, uri := range uris {
		// The server subscribes to all of them with one context, which can hold no one grant.
		if _, err := m.admitResource(ctx, uri); err != nil {
			return nil, err
		}
	}
	return m.proceed(ctx)
}

func (m *message) admitResource(ctx context.Context, uri string) (context.Context, error) {
	t, err := m.resourceAt(ctx, uri)
	if err != nil {
		return nil, m.answer(m.refuse(ctx, "", err))
	}
	return m.admit(ctx, t)
}

// resourceAt finds what the server will read for a URI: the resource that has it, or else
// the first template that matches. Going by the declarations instead would let a resource
// that nobody declared pass as one of a template.
func (m *message) resourceAt(ctx context.Context, uri string) (target, error) {
	t := target{feature: Resource(uri), missing: mcp.ResourceNotFoundError(uri)}
	served, err := resources.all(ctx, m)
	if err != nil {
		return target{}, err
	}
	if slices.ContainsFunc(served, func(resource *mcp.Resource) bool { return resource.URI == uri }) {
		return t, nil
	}
	patterns, err := templates.all(ctx, m)
	if err != nil {
		return target{}, err
	}
	for _, pattern := range patterns {
		template, err := uritemplate.New(pattern.URITemplate)
		if err == nil && template.Regexp().MatchString(uri) {
			t.feature = Resource(pattern.URITemplate)
			t.param = func(name string) (guard.PathValue, error) { return variableOf(template, uri, name) }
			break
		}
	}
	return t, nil
}

// variableOf reads a variable of a template as a path parameter. {+name} is a catch-all.
func variableOf(template *uritemplate.Template, uri, name string) (guard.PathValue, error) {
	values := template.Match(uri)
	if values == nil {
		return guard.PathValue{}, fmt.Errorf("%w: the URI does not fit its template", guard.ErrBadRequest)
	}
	variable := values.Get(name)
	if len(variable.V) > 1 {
		return guard.PathValue{}, fmt.Errorf("%w: the variable %s has several values", guard.ErrBadRequest, name)
	}
	value := guard.PathValue{Text: strings.Join(variable.V, "")}
	value.CatchAll = strings.Contains(template.Raw(), "{+"+name+"}")
	value.InRoute = value.CatchAll
	// A handler that parses the URI would end the path there, and read another resource.
	for _, reserved := range reservedVariables(template) {
		if strings.ContainsAny(strings.Join(values.Get(reserved).V, ""), "?#") {
			return guard.PathValue{}, fmt.Errorf("%w: the variable %s has a query or a fragment", guard.ErrBadRequest, reserved)
		}
	}
	return value, nil
}

var reservedExpression = regexp.MustCompile(`\{\+([^}]*)\}`)

// reservedVariables returns the names in a template's expressions such as {+path} and
// {+a,b*}, whose values may have any character of a URI.
func reservedVariables(template *uritemplate.Template) []string {
	var names []string
	for _, expression := range reservedExpression.FindAllStringSubmatch(template.Raw(), -1) {
		for variable := range strings.SplitSeq(expression[1], ",") {
			name, _, _ := strings.Cut(strings.TrimSuffix(variable, "*"), ":")
			names = append(names, name)
		}
	}
	return names
}
