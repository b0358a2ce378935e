package guardtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// request is sent as it is written: nothing in it is escaped or cleaned.
type request struct {
	route, id   string
	who, tenant string
	header      http.Header
	// HTTP only. path replaces route and id.
	method, path, query, host, body string
}

func (r request) String() string {
	return fmt.Sprintf("%s as %q in %q %v %s", cmp.Or(r.path, "/"+r.route+"/"+r.id)+"?"+r.query, r.who, r.tenant, r.header, r.body)
}

// exchange is an answer, and what the service saw on the way to it.
type exchange struct {
	record
	status int
	header http.Header
	body   string
	reply  Reply
}

func (a *app) send(r request) exchange {
	a.t.Helper()
	x := a.roundTrip(r)
	x.record = a.take()
	return x
}

func (a *app) roundTrip(r request) exchange {
	a.t.Helper()
	header := http.Header{}
	if r.who != "" {
		header.Set("Authorization", "Bearer "+r.who)
	}
	if r.tenant != "" {
		header.Set("X-Tenant-ID", r.tenant)
	}
	for name, values := range r.header {
		header[name] = append(header[name], values...)
	}
	if !a.stack.isHTTP() {
		reply := a.server.Call(a.t, r.route, r.id, header)
		return exchange{reply: reply, body: reply.Body}
	}
	target := &url.URL{Scheme: "http", Host: a.server.Addr, Opaque: cmp.Or(r.path, "/"+r.route+"/"+r.id), RawQuery: r.query}
	sent := &http.Request{Method: r.method, URL: target, Host: r.host, Header: header}
	if r.body != "" {
		sent.Body = io.NopCloser(strings.NewReader(r.body))
		sent.ContentLength = int64(len(r.body))
	}
	response, err := a.client.Do(sent)
	if err != nil {
		a.t.Errorf("%v: every request must get an answer: %v", r, err)
		return exchange{}
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		a.t.Errorf("%v: %v", r, err)
	}
	return exchange{status: response.StatusCode, header: response.Header, body: string(body)}
}

func (x exchange) ok() bool { return x.status == http.StatusOK || x.reply.Status == "OK" }

// allows checks that r reaches its handler once.
func (a *app) allows(rule string, r request) exchange {
	a.t.Helper()
	x := a.send(r)
	if !x.ok() || x.body != "handled" || x.handled != 1 || len(x.refusals) != 0 {
		a.t.Fatalf("%s\n%v: got %d%s %s, with %d calls of the handler and refusals %v", rule, r, x.status, x.reply.Status, x.body, x.handled, x.refusals)
	}
	return x
}

// grants is allows on a route with one guard, and returns the grant.
func (a *app) grants(rule string, r request) guard.Grant {
	a.t.Helper()
	x := a.allows(rule, r)
	if len(x.grants) != 1 || len(x.events) != 1 || !x.events[0].Decision.Allowed {
		a.t.Fatalf("%v: an allowed request must have a grant and one engine event; got %d and %d", r, len(x.grants), len(x.events))
	}
	return x.grants[0]
}

// refusal is a row of the refusal table.
type refusal struct {
	status         int
	code           guard.Code
	rpc            string
	action, detail string
	challenge      string
	fields         []string
	// events is the number of engine events.
	events int
}

var (
	unauthenticated = refusal{status: 401, code: "unauthenticated", rpc: "Unauthenticated", challenge: "Bearer"}
	forbidden       = refusal{status: 403, code: "forbidden", rpc: "PermissionDenied"}
	denied          = forbidden.after(1)
	tenantRequired  = refusal{status: 403, code: "tenant_required", rpc: "PermissionDenied"}
	badRequest      = refusal{status: 400, code: "bad_request", rpc: "InvalidArgument"}
	notFound        = refusal{status: 404, code: "not_found", rpc: "NotFound"}
	internal        = refusal{status: 500, code: "internal", rpc: "Internal"}
	outOfTime       = refusal{status: 503, code: "unavailable", rpc: "DeadlineExceeded"}
)

func (r refusal) after(events int) refusal     { r.events = events; return r }
func (r refusal) naming(action string) refusal { r.action = action; return r }
func (r refusal) saying(detail string) refusal { r.detail = detail; return r }

func (r refusal) body() string {
	body := fmt.Sprintf(`{"type":"about:blank","title":%q,"status":%d,"code":%q,"action":%q`, http.StatusText(r.status), r.status, r.code, r.action)
	if r.detail != "" {
		detail, _ := json.Marshal(r.detail) // a string always encodes
		body += `,"detail":` + string(detail)
	}
	if r.fields != nil {
		body += `,"fields":["` + strings.Join(r.fields, `","`) + `"]`
	}
	return body + "}"
}

func (r refusal) headers() map[string]string {
	return map[string]string{"Content-Type": "application/problem+json", "Cache-Control": "no-store", "WWW-Authenticate": r.challenge}
}

func (r refusal) reply(stack Stack) Reply {
	reply := Reply{Status: r.rpc, Body: cmp.Or(r.detail, string(r.code)), Code: r.code, Action: r.action, Detail: r.detail}
	if stack.Challenges {
		reply.Challenge = r.challenge
	}
	if stack.Writes {
		reply.Fields = strings.Join(r.fields, ",")
	}
	return reply
}

// refuses checks the answer to r byte for byte, and what the handler and the hooks saw.
func (a *app) refuses(rule string, r request, want refusal) exchange {
	a.t.Helper()
	fail := func(format string, args ...any) {
		a.t.Helper()
		a.t.Errorf("%s\n%v: %s", rule, r, fmt.Sprintf(format, args...))
	}
	for _, route := range a.routes {
		if route.Name == r.route && want.action == "" {
			want.action = route.Guards[0].Actions[0]
		}
	}
	x := a.send(r)
	if x.handled != 0 {
		fail("a refused request must not reach the handler")
	}
	a.checkAnswer(x, want, fail)
	if len(x.events) != want.events {
		fail("got %d engine events, want %d", len(x.events), want.events)
	}
	if len(x.refusals) != 1 {
		a.t.Fatalf("%s\n%v: OnRefusal must see each refusal once; it saw %d", rule, r, len(x.refusals))
	}
	seen := x.refusals[0]
	if seen.Code != want.code || seen.Status != want.status || seen.Err == nil || seen.Revision == "" {
		fail("OnRefusal must see the refusal with its cause; it saw %+v", seen)
	}
	engineDenied := len(x.events) > 0 && !x.events[len(x.events)-1].Decision.Allowed
	if seen.Decided != engineDenied {
		fail("Refusal.Decided must say whether the engine reported the denial; it is %v", seen.Decided)
	}
	return x
}

// checkAnswer checks what the client got, byte for byte.
func (a *app) checkAnswer(x exchange, want refusal, fail func(format string, args ...any)) {
	a.t.Helper()
	if a.stack.isHTTP() {
		if x.status != want.status || x.body != want.body() {
			fail("got %d %s\nwant %d %s", x.status, x.body, want.status, want.body())
		}
		for name, value := range want.headers() {
			got := strings.Join(x.header.Values(name), "|")
			if got != value {
				fail("header %s is %q, want %q", name, got, value)
			}
		}
	} else if x.reply != want.reply(a.stack) {
		fail("got %+v\nwant %+v", x.reply, want.reply(a.stack))
	}
	if strings.Contains(fmt.Sprint(x.header, x.body, x.reply), secret) {
		fail("a client must see no rule id and no error text")
	}
}

func (a *app) check(ok bool, rule string, got ...any) {
	a.t.Helper()
	if !ok {
		a.t.Errorf("%s; got %+v", rule, got)
	}
}
