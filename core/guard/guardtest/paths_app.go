package guardtest

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// This file is the service of the tests of RequirePath.

// pathRoutes are in an order that suits a router which takes the first that matches. Here
// :id stands for the stack's parameter, and * for its catch-all.
var pathRoutes = []string{
	"GET /admin/users", "DELETE /admin/users/:id", "GET /admin/files/*",
	"GET /api/getUserList", "GET /api/getSecrets",
	"GET /users", "POST /users", "GET /users.csv", "GET /users/me", "GET /users/@me", "GET /users/:id", "DELETE /users/:id",
	"GET /reports/", "GET /files/*", "GET /docs/:id",
}

func onPaths(rule authz.Rule, condition string) authz.Rule {
	return rule.When(cond.MustParse(strings.ReplaceAll(condition, "PATH", "resource.type")))
}

// allowTable lets a manager do all, and a viewer some.
func allowTable() authz.PolicySet {
	get := authz.Allow(http.MethodGet).To("viewer")
	return authz.Rules(
		get.On("/users", "/users/me", "/users/@me", "/reports/", "/api/getUserList"),
		onPaths(get, `PATH matches "^/docs/[^/]+$" or PATH starts with "/files/public/"`),
		authz.Allow("*").To("manager"),
	)
}

// denyTable allows all but a few paths, which only a manager may reach.
func denyTable() authz.PolicySet {
	deny := authz.Deny("*").To("viewer")
	policy := authz.Rules(
		onPaths(deny, `PATH starts with "/admin/" or PATH starts with "/files/private/"`),
		deny.On("/api/getSecrets", "/reports/", "/users/@me", "/files/secret.txt"),
		authz.Deny(http.MethodGet, http.MethodDelete).To("viewer").On("/users.csv", "/users/7"),
	)
	policy.Default = authz.EffectAllow
	return policy
}

// newPathApp returns a service with pathRoutes. Change it, then call startPaths.
func newPathApp(t *testing.T, stack Stack, policy authz.PolicySet) *app {
	a := newApp(t, stack, policy)
	for _, name := range pathRoutes {
		route := a.route(name)
		route.Method, route.Pattern, _ = strings.Cut(name, " ")
		route.Pattern = strings.NewReplacer(":id", stack.ID, "*", stack.CatchAll).Replace(route.Pattern)
		handle := route.Handle
		route.Handle = func(ctx context.Context) string {
			a.note(func(r *record) { r.ran = append(r.ran, name) })
			return handle(ctx)
		}
	}
	return a
}

// pathRoute returns one of pathRoutes, to change it.
func (a *app) pathRoute(name string) *Route {
	return &a.routes[slices.Index(pathRoutes, name)]
}

func (a *app) startPaths(opts ...guard.Option) *app {
	return a.connect(a.stack.StartPaths(a.t, a.config, PathApp{Options: opts, Routes: a.routes, Rewrite: rewrite}))
}

const overrideHeader = "X-Http-Method-Override"

// rewrite drops the prefix /old, and takes the method of a POST from a header.
func rewrite(method, path string, header func(string) string) (newMethod, newPath string) {
	if method == http.MethodPost && header(overrideHeader) == http.MethodDelete {
		method = http.MethodDelete
	}
	if strings.HasPrefix(path, "/old/") {
		path = strings.TrimPrefix(path, "/old")
	}
	return method, path
}

// asks returns the request for a line such as "GET /users".
func asks(who, line string) request {
	method, path, _ := strings.Cut(line, " ")
	return request{method: method, path: path, who: who, tenant: "acme"}
}

// sendLine writes a request line such as "GET //users" to a connection byte for byte,
// which an http.Client will not do for every line.
func (a *app) sendLine(who, line string) exchange {
	a.t.Helper()
	conn, err := net.Dial("tcp", a.server.Addr)
	if err != nil {
		a.t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(time.Minute)) // without it, the test's own limit holds
	const format = "%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nX-Tenant-Id: acme\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
	if _, err := fmt.Fprintf(conn, format, line, who); err != nil {
		a.t.Fatal(err)
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		a.t.Fatalf("%q: every request must get an answer: %v", line, err)
	}
	_, _ = io.Copy(io.Discard, response.Body) // this waits for the handler; the answer to HEAD ends early
	_ = response.Body.Close()
	return exchange{status: response.StatusCode, record: a.take()}
}

// keepsOut checks that no handler runs for any of the request lines.
func (a *app) keepsOut(rule, who string, lines ...string) {
	a.t.Helper()
	for _, line := range lines {
		x := a.sendLine(who, line)
		if x.handled != 0 || x.status < http.StatusMultipleChoices || x.status == http.StatusInternalServerError {
			a.t.Errorf("%s\n%q as %s: got %d, and these handlers ran: %v", rule, line, who, x.status, x.ran)
		}
	}
}
