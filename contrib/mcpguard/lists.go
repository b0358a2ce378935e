package mcpguard

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/core/guard"
)

// privateCache is the cache scope of a result that only its caller may see.
const privateCache = "private"

// list is one of a server's four lists, whose items are of type T.
type list[T any] struct {
	method  string
	feature func(item T) Feature
	// cursor reads the cursor of a client's request, and request makes one of our own.
	cursor  func(mcp.Params) string
	request func(m *message, cursor string) mcp.Request
	// open returns a copy of a result that may be changed.
	open func(mcp.Result) page[T]
}

// page is a result, and points to its parts.
type page[T any] struct {
	result mcp.Result
	items  *[]T
	next   *string
	cache  *mcp.Cacheable
}

var tools = list[*mcp.Tool]{
	method:  "tools/list",
	feature: func(tool *mcp.Tool) Feature { return Tool(tool.Name) },
	cursor:  func(params mcp.Params) string { return params.(*mcp.ListToolsParams).Cursor },
	request: func(m *message, cursor string) mcp.Request {
		return requestLike(m, &mcp.ListToolsParams{Cursor: cursor})
	},
	open: func(result mcp.Result) page[*mcp.Tool] {
		r := *result.(*mcp.ListToolsResult)
		return page[*mcp.Tool]{&r, &r.Tools, &r.NextCursor, &r.Cacheable}
	},
}

var prompts = list[*mcp.Prompt]{
	method:  "prompts/list",
	feature: func(prompt *mcp.Prompt) Feature { return Prompt(prompt.Name) },
	cursor:  func(params mcp.Params) string { return params.(*mcp.ListPromptsParams).Cursor },
	request: func(m *message, cursor string) mcp.Request {
		return requestLike(m, &mcp.ListPromptsParams{Cursor: cursor})
	},
	open: func(result mcp.Result) page[*mcp.Prompt] {
		r := *result.(*mcp.ListPromptsResult)
		return page[*mcp.Prompt]{&r, &r.Prompts, &r.NextCursor, &r.Cacheable}
	},
}

var resources = list[*mcp.Resource]{
	method:  "resources/list",
	feature: func(resource *mcp.Resource) Feature { return Resource(resource.URI) },
	cursor:  func(params mcp.Params) string { return params.(*mcp.ListResourcesParams).Cursor },
	request: func(m *message, cursor string) mcp.Request {
		return requestLike(m, &mcp.ListResourcesParams{Cursor: cursor})
	},
	open: func(result mcp.Result) page[*mcp.Resource] {
		r := *result.(*mcp.ListResourcesResult)
		return page[*mcp.Resource]{&r, &r.Resources, &r.NextCursor, &r.Cacheable}
	},
}

var templates = list[*mcp.ResourceTemplate]{
	method:  "resources/templates/list",
	feature: func(template *mcp.ResourceTemplate) Feature { return Resource(template.URITemplate) },
	cursor:  func(params mcp.Params) string { return params.(*mcp.ListResourceTemplatesParams).Cursor },
	request: func(m *message, cursor string) mcp.Request {
		return requestLike(m, &mcp.ListResourceTemplatesParams{Cursor: cursor})
	},
	open: func(result mcp.Result) page[*mcp.ResourceTemplate] {
		r := *result.(*mcp.ListResourceTemplatesResult)
		return page[*mcp.ResourceTemplate]{&r, &r.ResourceTemplates, &r.NextCursor, &r.Cacheable}
	},
}

// requestLike returns a request from the same client as m, with other parameters.
func requestLike[P mcp.Params](m *message, params P) mcp.Request {
	if mcp.HasParams(m.request) {
		params.SetMeta(m.request.GetParams().GetMeta())
	}
	session, _ := m.request.GetSession().(*mcp.ServerSession)
	return &mcp.ServerRequest[P]{Session: session, Params: params, Extra: m.request.GetExtra(), ID: m.request.GetID()}
}

// all returns every item that the server has, whoever the caller is.
func (l list[T]) all(ctx context.Context, m *message) ([]T, error) {
	_, items, err := l.fetch(ctx, m)
	return items, err
}

// fetch returns the server's first page, and the items of all its pages.
func (l list[T]) fetch(ctx context.Context, m *message) (first page[T], items []T, err error) {
	cursor := ""
	for {
		result, err := m.next(ctx, l.method, l.request(m, cursor))
		if err != nil {
			return page[T]{}, nil, fmt.Errorf("mcpguard: %s: %w", l.method, err)
		}
		fetched := l.open(result)
		if cursor == "" {
			first = fetched
		}
		items = append(items, *fetched.items...)
		cursor = *fetched.next
		if cursor == "" {
			return first, items, nil
		}
	}
}

// serve answers a client's request for the list. It makes pages of its own, because the
// server's cursor holds the name of a page's last item, which may be hidden.
func (l list[T]) serve(m *message, ctx context.Context) (mcp.Result, error) { //nolint:revive // the order of a method expression
	pattern := Method(l.method).String()
	if err := m.authenticate(ctx, pattern); err != nil && !m.mayListAnonymously(err) {
		return nil, m.answer(m.refuse(ctx, pattern, err))
	}
	after, err := l.lastNameSeen(m.request)
	if err != nil {
		return nil, invalidParams("invalid cursor")
	}
	answer, items, err := l.fetch(ctx, m)
	if err != nil {
		return nil, m.answer(m.refuse(ctx, pattern, err))
	}
	size := len(items)
	if *answer.next != "" {
		size = max(len(*answer.items), 1)
		slices.SortFunc(items, func(a, b T) int { return strings.Compare(l.feature(a).name, l.feature(b).name) })
	}

	shown := []T{}
	*answer.next = ""
	for _, item := range items {
		feature := l.feature(item)
		if feature.name <= after || !m.couldUse(ctx, feature) {
			continue
		}
		if len(shown) == size {
			*answer.next = base64.RawURLEncoding.EncodeToString([]byte(l.feature(shown[size-1]).name))
			break
		}
		shown = append(shown, item)
	}
	*answer.items = shown
	answer.cache.CacheScope = privateCache
	return answer.result, nil
}

// lastNameSeen returns the name in a request's cursor, or "" for the first page.
func (l list[T]) lastNameSeen(request mcp.Request) (string, error) {
	if !mcp.HasParams(request) {
		return "", nil
	}
	name, err := base64.RawURLEncoding.DecodeString(l.cursor(request.GetParams()))
	return string(name), err
}

// mayListAnonymously reports whether a caller that failed to authenticate gets the public
// features. One whose token is bad must hear so, or it would never fetch another.
func (m *message) mayListAnonymously(failure error) bool {
	sentToken := m.exchange != nil && m.exchange.hasToken()
	return m.guard.table.anonymous.Load() && errors.Is(failure, guard.ErrUnauthenticated) && !sentToken
}
