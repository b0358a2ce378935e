package server

import (
	"context"
	"fmt"
	"net/http"
	"runtime/debug"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/authzen"
	"github.com/usher-authz/usher/server/internal/metrics"
	"github.com/usher-authz/usher/server/internal/native"
	"github.com/usher-authz/usher/server/internal/playground"
	"github.com/usher-authz/usher/server/internal/sentinel"
	"github.com/usher-authz/usher/server/internal/stored"
)

// Handler is the decision server. It is safe for concurrent use. To mount it
// under a path, wrap it in [http.StripPrefix] and set [Config.BaseURL].
type Handler struct {
	config   Config
	routes   map[string]*api.Route
	data     *stored.Current
	memory   memory
	metrics  *metrics.Metrics
	failures *api.FailureLog
	decided  func(*authz.Request, authz.Decision)
}

// New returns a handler, or says what is wrong with config.
func New(config Config) (*Handler, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	base, err := config.baseURL()
	if err != nil {
		return nil, err
	}
	h := &Handler{config: config, routes: map[string]*api.Route{}, memory: newMemory(config.MaxBodyBytes)}
	h.failures = &api.FailureLog{Logger: config.Logger}
	h.metrics = metrics.New(config.Engine)
	h.data = &stored.Current{Engine: config.Engine, Logger: config.Logger}
	if err := h.data.Replace(config.Directory); err != nil {
		return nil, fmt.Errorf("server: the custom roles of Config.Directory: %w", err)
	}
	h.config.Directory = nil // so that a replaced one can be collected
	h.decided = func(_ *authz.Request, decision authz.Decision) { h.metrics.Decision(decision) }

	routes := slices.Concat(
		authzen.Routes(authzen.Options{BaseURL: base, MaxBatch: config.MaxBatch, Failures: h.failures}),
		sentinel.Routes(), native.Routes(config.MaxBatch), h.operationsRoutes(),
	)
	if config.Playground {
		p := playground.New()
		routes = append(routes, p.Routes()...)
		h.decided = func(req *authz.Request, decision authz.Decision) {
			h.metrics.Decision(decision)
			p.Record(req, decision)
		}
	}
	for _, route := range routes {
		h.routes[route.Path] = &route
	}
	return h, nil
}

// ReplaceDirectory swaps [Config.Directory] atomically, as when a data file was
// loaded again. Each request sees the old directory or the new one.
//
// A [*directory.File]'s custom roles change together with its subjects. If they differ
// from the last file's, ReplaceDirectory waits for the requests that are being decided,
// and new ones wait for it. So do not call it from a hook or a condition.
func (h *Handler) ReplaceDirectory(dir directory.Directory) {
	if err := h.data.Replace(dir); err != nil {
		h.config.Logger.Error("the directory was not replaced", "error", err)
	}
}

var (
	errUnauthorized = &api.Error{Status: http.StatusUnauthorized, Message: "Unauthorized"}
	errNotFound     = &api.Error{Status: http.StatusNotFound, Message: "Not found"}
	errWrongMethod  = &api.Error{Status: http.StatusMethodNotAllowed, Message: "Method not allowed"}
)

// ServeHTTP answers one request.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	start := time.Now()
	deadline := start.Add(h.config.Timeout)
	if r.ContentLength != 0 {
		// Also for a refused request, whose body net/http reads to its end. Not every writer can do this.
		_ = http.NewResponseController(w).SetReadDeadline(deadline)
	}
	route := h.routes[r.URL.Path]
	out, err := h.answer(w, r, route, deadline)
	if err != nil {
		out = h.refusal(w, r, err)
	}
	status := h.send(w, r, out, deadline)
	label := "other"
	if route != nil {
		label = route.Path
	}
	h.metrics.Request(label, status, time.Since(start))
}

func (h *Handler) answer(w http.ResponseWriter, r *http.Request, route *api.Route, deadline time.Time) (out reply, err error) {
	defer func() {
		if p := recover(); p != nil {
			out, err = reply{}, fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	if err := h.admit(r, route); err != nil {
		return reply{}, err
	}
	switch {
	case route == nil:
		return reply{}, errNotFound
	case r.Method == route.Method, r.Method == http.MethodHead && route.Method == http.MethodGet:
	case route.Lax:
		return reply{}, errNotFound
	default:
		w.Header().Set("Allow", route.Method)
		return reply{}, errWrongMethod
	}

	origin := guard.Origin{Method: route.Method, Pattern: route.Path, RequestID: r.Header.Get(requestIDHeader)} // for hooks
	ctx, cancel := context.WithDeadline(guard.WithOrigin(r.Context(), origin), deadline)
	defer cancel()
	call := &api.Call{Context: ctx, HTTP: r, Decided: h.decided, Memory: h.memory.work.Claim()}
	defer call.Memory.Release()
	if route.Method == http.MethodPost {
		if err := h.readBody(w, call, route); err != nil {
			return reply{}, err
		}
	}
	if route.Method == http.MethodPost && !route.Sandboxed {
		h.data.Hold()
		defer h.data.Release()
	}
	// Taken after the body, so that a slow sender cannot hold on to an old policy.
	call.Engine, call.Data = h.config.Engine.Snapshot(), h.data.Load()
	answer, err := route.Answer(call)
	if err != nil {
		return reply{}, err
	}
	return encode(answer)
}

// admit comes before routing, so that a stranger learns nothing from a 404.
func (h *Handler) admit(r *http.Request, route *api.Route) error {
	switch {
	case h.config.Authenticate == nil:
		return requireLocal(r)
	case route != nil && route.Public:
		return nil
	case h.config.Authenticate(r) != nil:
		return errUnauthorized
	default:
		return nil
	}
}
