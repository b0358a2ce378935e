package fiberstack

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/usher-authz/usher/core/guard"
)

// Paths finds the path that fiber serves, for one guard of RequirePath. It is safe for concurrent use.
//
// Such a guard runs before fiber has chosen the route, and fiber matches loosely: by
// default, /ADMIN/users/ reaches the route /admin/users. So Paths reads the app's routes.
type Paths[C Context] struct {
	Gate *guard.Gate
	// App describes the app that serves a request.
	App func(c C) App[C]

	indexes sync.Map // from the native app to its *pathIndex[C]
}

// Position is where a request stands in fiber's lists.
type Position[C Context] struct {
	// App is the *fiber.App, and Handlers its HandlersCount, which shows that routes were added.
	App      any
	Handlers uint32
	// Chain is [Entry.Handlers] of the request's route, if IsRoute is set. Otherwise it is that of
	// the entry after which fiber looks for the route, or nil if fiber will find none.
	Chain   *[]func(C) error
	IsRoute bool
}

// Served is what [guard.PathSource] asks for. The path may lie in fiber's buffers.
type Served struct {
	Path guard.PathValue
	Err  error
	// Pattern is that of the route, or "" if there is none.
	Pattern string
}

var (
	errRerouted = fmt.Errorf("%w: its method or path is not the one that fiber chose the route by", guard.ErrBadRequest)
	errUnsealed = errors.New("RequirePath cannot see whether later middleware changes the request; call Verify after the last route and mount, before the app serves")
	errStarred  = errors.New(starredStatic)
)

const starredStatic = `a Static whose prefix has a "*" serves its files at every path, so RequirePath cannot tell which is asked for; leave the "*" out`

// Served returns the path that the guard must judge.
func (p *Paths[C]) Served(c C, at Position[C]) Served {
	index := p.indexOf(c, at)
	list := index.listOf(c.Method())
	position := slices.Index(list.chains, at.Chain)
	if index.unsealed || (at.IsRoute && position < 0) {
		// The number of handlers stays as it was when Verify runs, or when a route replaces another.
		index = p.readIndex(c, at)
		list = index.listOf(c.Method())
		position = slices.Index(list.chains, at.Chain)
	}
	switch {
	case list.hasStarredStatic:
		return Served{Err: errStarred}
	case index.unsealed:
		return Served{Err: errUnsealed}
	case at.IsRoute && position < 0:
		return Served{Err: errRerouted}
	case at.Chain == nil:
		return list.serve(c.Path(), len(list.chains), false)
	default:
		return list.serve(c.Path(), max(position, 0), at.IsRoute)
	}
}

// pathIndex is one reading of an app's lists.
type pathIndex[C Context] struct {
	handlers uint32
	methods  []string
	lists    []methodList[C]
	// unsealed says that a handler lacks its sentry, so middleware could lead a request there
	// unjudged. That of any method counts, since middleware can change the method.
	unsealed bool
}

type methodList[C Context] struct {
	pathList
	// chains has the [Entry.Handlers] of each entry of pathList.
	chains []*[]func(C) error
}

func (index *pathIndex[C]) listOf(method string) *methodList[C] {
	i := slices.Index(index.methods, method)
	if i < 0 {
		return new(methodList[C]) // the app has no entry for it
	}
	return &index.lists[i]
}

func (p *Paths[C]) indexOf(c C, at Position[C]) *pathIndex[C] {
	known, _ := p.indexes.Load(at.App)
	index, ok := known.(*pathIndex[C])
	if ok && index.handlers == at.Handlers {
		return index
	}
	return p.readIndex(c, at)
}

func (p *Paths[C]) readIndex(c C, at Position[C]) *pathIndex[C] {
	app := p.App(c)
	index := &pathIndex[C]{handlers: at.Handlers, methods: app.RequestMethods}
	for method := range index.methods {
		list, isSealed := p.readList(app, method)
		index.lists = append(index.lists, list)
		index.unsealed = index.unsealed || !isSealed
	}
	p.indexes.Store(at.App, index)
	return index
}

// readList reads a method's entries from the guard on. It reads them all if it cannot see the guard.
func (p *Paths[C]) readList(app App[C], method int) (list methodList[C], isSealed bool) {
	list = methodList[C]{pathList: pathList{matcher: app.matcher(), escaped: !app.UnescapePath}}
	isOwn := func(l link) bool { return l.guard != nil && l.guard.gate == p.Gate }
	stack := app.Stack(method)
	entries := app.read(method, stack)
	first := slices.IndexFunc(entries, func(e entry) bool { return slices.ContainsFunc(e.chain, isOwn) })

	for i := max(first, 0); i < len(entries); i++ {
		list.chains = append(list.chains, stack[i].Handlers)
		list.add(entries[i])
	}
	return list, app.isSealed(stack, entries, p.Gate)
}
