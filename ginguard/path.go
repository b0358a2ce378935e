package ginguard

import (
	"cmp"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

// RequirePath guards every route of an engine or a group, with the request's method as the
// action and its path as the resource type. HEAD is asked as GET, and a path that could be
// read in two ways is a bad request. It adds to a route's own guard.
//
// Give it to Use before the routes are added. Middleware that rewrites a request must
// route it again with [gin.Engine.HandleContext], and then abort.
func (g *Guard) RequirePath(opts ...guard.Option) gin.HandlerFunc {
	return (&middleware{gate: g.pipeline.RequirePath(opts...), chains: new(chainIndex)}).handle
}

var (
	errRerouted      = fmt.Errorf("%w: its method or path is not the one that gin chose the route by", guard.ErrBadRequest)
	errHiddenLiteral = fmt.Errorf("%w: it escapes the text of a route", guard.ErrBadRequest)
)

// pathSource is one request at a guard of RequirePath.
type pathSource struct {
	source
	chains *chainIndex
}

// Path holds the URL to the route that is running. gin has chosen that before any
// middleware ran, and middleware may have changed the request since.
func (s *pathSource) Path() (guard.PathValue, error) {
	c := s.c
	u := c.Request.URL
	running := s.chains.runningIn(c)
	path, err := adapter.PathOf(u)
	if err != nil && !running.routesEscaped {
		path, err = guard.PathValue{Text: u.Path}, nil // gin has not read the RawPath that a rewrite left
	}
	switch {
	case err != nil:
		return guard.PathValue{}, err
	case running.path == "" && c.FullPath() == "":
		return path, nil // no route matches
	case running.routeKey != routeKey{c.Request.Method, c.FullPath()}:
		return guard.PathValue{}, errRerouted
	case !s.fillsRoute(u.Path) && (!running.routesEscaped || !s.fillsRoute(u.EscapedPath())):
		return guard.PathValue{}, errRerouted
	case running.routesEscaped && running.isHiddenBy(u):
		return guard.PathValue{}, errHiddenLiteral
	default:
		return path, nil
	}
}

func (s *pathSource) fillsRoute(path string) bool {
	params := s.c.Params
	return adapter.FillsPattern(path, s.c.FullPath(), func(index int) (name, value string) {
		if index >= len(params) {
			return "", ""
		}
		// Only a catch-all starts with a slash.
		return params[index].Key, strings.TrimPrefix(params[index].Value, "/")
	})
}

// chainIndex finds the route that a chain of handlers belongs to. A gin.Context does not
// tell the method that it was routed by, so this reads its private chain, as [chainsOf]
// reads the trees. If those had another shape, every route would be refused.
type chainIndex struct {
	routes sync.Map // from the address of a chain to its *chainRoute
}

// chainRoute is the route of a chain. Its key is zero for the chains of 404 and 405.
type chainRoute struct {
	routeKey
	// routesEscaped says that the engine may match routes against the escaped path.
	routesEscaped bool
	// patterns are those of all routes with the same method. They are set with routesEscaped.
	patterns []string
}

func (r *chainRoute) isHiddenBy(u *url.URL) bool {
	escaped := cmp.Or(u.RawPath, u.EscapedPath())
	hides := func(pattern string) bool { return adapter.HidesLiteral(escaped, pattern) }
	return strings.Contains(escaped, "%") && slices.ContainsFunc(r.patterns, hides)
}

// chainField is looked up once, since a search by name is slow.
var chainField, hasChainField = reflect.TypeFor[gin.Context]().FieldByName("handlers")

func (x *chainIndex) runningIn(c *gin.Context) *chainRoute {
	if !hasChainField {
		return new(chainRoute)
	}
	context := reflect.ValueOf(c).Elem()
	chain := context.FieldByIndex(chainField.Index)
	address := chain.UnsafePointer() // unlike a number, it keeps the address from being reused
	found, ok := x.routes.Load(address)
	if !ok {
		found, _ = x.routes.LoadOrStore(address, routeOf(field(context, "engine"), chain))
	}
	return found.(*chainRoute)
}

func routeOf(engine, chain reflect.Value) *chainRoute {
	route := &chainRoute{routesEscaped: isSet(field(engine, "UseRawPath")) || isSet(field(engine, "UseEscapedPath"))}
	patterns := map[string][]string{}
	eachChain(engine, func(key routeKey, handlers reflect.Value) {
		patterns[key.method] = append(patterns[key.method], key.path)
		if handlers.Pointer() == chain.Pointer() {
			route.routeKey = key
		}
	})
	if route.routesEscaped {
		route.patterns = patterns[route.method]
	}
	return route
}

func isSet(option reflect.Value) bool { return option.Kind() == reflect.Bool && option.Bool() }
