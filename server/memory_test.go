package server_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server"
)

const busy = "busy with other large requests"

var (
	// manyObjects is under 1 MiB, and decodes to forty times that.
	manyObjects = list("junk", slices.Repeat([]string{`{"a":1}`}, 130_000)...)
	// fullBatch is the most that a client commonly sends.
	fullBatch = object(alice, read, list("evaluations", slices.Repeat([]string{`{"resource":{"type":"record","id":"7","properties":{"owner":"ann"}}}`}, 1000)...))
)

// crowdedServer lets anyone read. Deciding the waiter's "wait" takes until leave is closed.
// Explaining "long" gives a reply of a megabyte.
func crowdedServer(leave <-chan struct{}) *server.Handler {
	wait := authz.WithFunc("wait", func(context.Context, authz.Request) (bool, error) { <-leave; return true, nil })
	long := authz.Allow("long").ToAnyone()
	long.Description = strings.Repeat("x", 1<<20)
	engine := engineOf(authz.Rules(
		authz.Allow("read").ToAnyone(), long,
		authz.Allow("wait").ToAnyone().When(cond.MustParse(`subject.id == "waiter" and wait()`)),
		authz.Allow("list").ToAnyone().When(cond.MustParse("resource.team in subject.teams")),
	), wait)
	data := must(directory.NewFile([]authz.Subject{{ID: "alice"}, {ID: "joiner", Attrs: authz.Attrs{"teams": make([]int, 100_000)}}}, nil))
	return handlerOf(server.Config{Engine: engine, Directory: data, Playground: true, Timeout: time.Hour})
}

func ordinaryRequestsPass(t *testing.T, handler http.Handler) {
	t.Helper()
	direct(handler, evaluation, object(alice, read, record1)).is(t, http.StatusOK, yes)
	direct(handler, evaluations, fullBatch).is(t, http.StatusOK, batchOf(slices.Repeat([]string{yes}, 1000)...))
	for path, body := range asked() {
		if r := direct(handler, path, body); r.status != http.StatusOK {
			t.Errorf("%s: %d %s", path, r.status, r.body)
		}
	}
}

func localPost(path string, body io.Reader) *http.Request {
	req := httptest.NewRequest(http.MethodPost, "http://localhost"+path, body)
	req.RemoteAddr = "127.0.0.1:4000"
	req.Header.Set("Content-Type", "application/json")
	return req
}

func TestLargeRequestsAreRefusedWhileAnotherHoldsTheMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leave := make(chan struct{})
		handler := crowdedServer(leave)
		var first sync.WaitGroup
		first.Go(func() {
			direct(handler, evaluation, object(userNamed("waiter"), actionNamed("wait"), record1, manyObjects)).is(t, http.StatusOK, yes)
		})
		synctest.Wait()

		refused := 0
		isRefused := func(path, body string) {
			t.Helper()
			r := direct(handler, path, body)
			r.refuses(t, http.StatusServiceUnavailable, busy)
			same(t, r.header.Get("Retry-After"), "1")
			refused++
		}
		for _, route := range handler.Routes() {
			if path, ok := strings.CutPrefix(route, "POST "); ok {
				isRefused(path, object(manyObjects))
			}
		}
		// These are small, and what they ask for is large.
		isRefused("/v1/explain", `{"action":"long"}`)
		isRefused("/v1/explain", `{"action":"read","allRules":true}`)
		isRefused("/v1/filter", `{"action":"list","subject":{"id":"joiner"}}`)
		faultyDefault := `"subject":{"type":"user","id":"a","properties":{"roles":" ` + strings.Repeat("<", 300) + `"}}`
		isRefused(evaluations, object(faultyDefault, list("evaluations", slices.Repeat([]string{"{}"}, 1000)...))+strings.Repeat(" ", 100_000))
		ordinaryRequestsPass(t, handler)

		scrape, metrics := localPost("/metrics", nil), httptest.NewRecorder()
		scrape.Method = http.MethodGet
		handler.ServeHTTP(metrics, scrape)
		if line := fmt.Sprintf("\nusher_http_busy_total %d\n", refused); !strings.Contains(metrics.Body.String(), line) {
			t.Errorf("no line %q", line)
		}

		close(leave)
		first.Wait()
		direct(handler, evaluation, object(alice, read, record1, manyObjects)).is(t, http.StatusOK, yes)
	})
}

// bufferWatcher notes the largest buffer that it is asked to fill.
type bufferWatcher struct {
	io.Reader
	largest int
}

func (w *bufferWatcher) Read(p []byte) (int, error) {
	w.largest = max(w.largest, len(p))
	return w.Reader.Read(p)
}

func TestSlowSendersHoldOnlyWhatTheySent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		handler := crowdedServer(nil)
		large := object(alice, read, record1) + strings.Repeat(" ", 1_000_000)
		var senders []*io.PipeWriter
		var requests sync.WaitGroup
		for range 64 {
			body, sender := io.Pipe()
			senders = append(senders, sender)
			req := localPost(evaluation, body)
			req.ContentLength = 1 << 20
			requests.Go(func() { handler.ServeHTTP(httptest.NewRecorder(), req) })
		}
		synctest.Wait()
		direct(handler, evaluation, large).is(t, http.StatusOK, yes)

		for _, sender := range senders {
			fmt.Fprint(sender, large) // returns also for a refused body, which is read to its end
			synctest.Wait()
		}
		direct(handler, evaluation, large).refuses(t, http.StatusServiceUnavailable, busy)
		ordinaryRequestsPass(t, handler)

		// A body that announces too much is refused before a buffer grows for it.
		announced := &bufferWatcher{Reader: strings.NewReader(large)}
		req := localPost(evaluation, announced)
		req.ContentLength = int64(len(large))
		handler.ServeHTTP(httptest.NewRecorder(), req)
		if announced.largest > 64<<10 {
			t.Errorf("a refused body was given a buffer of %d bytes", announced.largest)
		}

		for _, sender := range senders {
			sender.CloseWithError(io.ErrUnexpectedEOF)
		}
		requests.Wait()
		direct(handler, evaluation, large).is(t, http.StatusOK, yes)
	})
}

// deafWriter is a client that reads nothing until leave is closed.
type deafWriter struct {
	*httptest.ResponseRecorder
	leave    <-chan struct{}
	deadline time.Time
}

func (w *deafWriter) Write(p []byte) (int, error) {
	<-w.leave
	return len(p), nil
}

func (w *deafWriter) SetWriteDeadline(deadline time.Time) error {
	w.deadline = deadline
	return nil
}

func TestUnreadRepliesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leave := make(chan struct{})
		handler := crowdedServer(nil)
		var requests sync.WaitGroup
		held := 0
		for range 40 {
			w := &deafWriter{ResponseRecorder: httptest.NewRecorder(), leave: leave}
			requests.Go(func() { handler.ServeHTTP(w, localPost("/v1/explain", strings.NewReader(`{"action":"long"}`))) })
			synctest.Wait()
			if w.Code == http.StatusOK {
				held++
				same(t, w.deadline.IsZero(), false)
			}
		}
		same(t, held, 31) // each is a little over 1 MiB
		ordinaryRequestsPass(t, handler)

		close(leave)
		requests.Wait()
		same(t, direct(handler, "/v1/explain", `{"action":"long"}`).status, http.StatusOK)
	})
}

func TestAFilterThatCannotFitIsRefused(t *testing.T) {
	handler := handlerOf(server.Config{Engine: engineOf(allowWhen("resource.org == tenant and resource.team in subject.teams")), Timeout: time.Hour})
	ask := func(tenants, teams int) reply {
		roles := make([]authz.Role, tenants)
		for i := range roles {
			roles[i] = authz.Role{Name: "member", Tenant: fmt.Sprint(i)}
		}
		subject := authz.Subject{ID: "a", Roles: roles, Attrs: authz.Attrs{"teams": make([]int, teams)}}
		return direct(handler, "/v1/filter", toJSON(authz.Request{Subject: subject, Action: "read"}))
	}
	same(t, ask(2000, 3).status, http.StatusOK)
	same(t, ask(3, 10_000).status, http.StatusOK)
	ask(500, 2000).refuses(t, http.StatusUnprocessableEntity, "name one tenant")
}

func TestAFilterIsWeighedByTheFormulasThatItKeeps(t *testing.T) {
	const tenants = 300
	everywhere := func(role string) func(int) string { return func(int) string { return role } }
	ownRole := func(i int) string { return fmt.Sprint("role", i) }
	// policy has 300 rules, and one for a single tenant. A lead is also a member.
	policy := func(roleOf func(int) string, when string) authz.PolicySet {
		rules := []authz.Rule{{Effect: authz.EffectAllow, Actions: []string{"read"}, Tenants: []string{"7"}, Condition: cond.MustParse("resource.open == true")}}
		roles := []authz.RoleDef{{Name: "member"}, {Name: "lead", Inherits: []string{"member"}}, {Name: "guest"}}
		for i := range 300 {
			condition := cond.MustParse(fmt.Sprintf("resource.kind == %d and resource.owner == subject.id and %s", i, when))
			rules = append(rules, authz.Rule{Effect: authz.EffectAllow, Actions: []string{"read"}, Roles: []string{roleOf(i)}, Condition: condition})
			roles = append(roles, authz.RoleDef{Name: ownRole(i)})
		}
		return authz.PolicySet{Roles: roles, Policies: []authz.Policy{{Rules: rules}}}
	}
	const sameInEach, differsInEach = `resource.status == "open"`, "resource.org == tenant"
	forOtherType := policy(everywhere("member"), differsInEach)
	forOtherType.Policies[0].Targets.Resources = []string{"other"}

	for name, test := range map[string]struct {
		policy authz.PolicySet
		roleIn func(tenant int) string
		global []authz.Role
		teams  int
		want   int
	}{
		"one role in all tenants":       {policy: policy(everywhere("member"), sameInEach), roleIn: everywhere("lead"), want: http.StatusOK},
		"one rule in each tenant":       {policy: policy(ownRole, differsInEach), roleIn: ownRole, want: http.StatusOK},
		"rules for another role":        {policy: policy(everywhere("member"), differsInEach), roleIn: everywhere("guest"), want: http.StatusOK},
		"a policy for another type":     {policy: forOtherType, roleIn: everywhere("member"), want: http.StatusOK},
		"all rules anew in each":        {policy: policy(everywhere("member"), differsInEach), roleIn: everywhere("lead"), want: http.StatusUnprocessableEntity},
		"all rules by a global role":    {policy: policy(everywhere("member"), sameInEach), roleIn: ownRole, global: []authz.Role{{Name: "lead"}}, want: http.StatusUnprocessableEntity},
		"a long list, built many times": {policy: policy(everywhere("*"), "resource.team in subject.teams"), roleIn: everywhere("guest"), teams: 500, want: http.StatusUnprocessableEntity},
	} {
		subject := authz.Subject{ID: "ann", Roles: test.global, Attrs: authz.Attrs{"teams": make([]int, test.teams)}}
		for i := range tenants {
			subject.Roles = append(subject.Roles, authz.Role{Name: test.roleIn(i), Tenant: fmt.Sprint(i)})
		}
		handler := handlerOf(server.Config{Engine: engineOf(test.policy), Timeout: time.Hour})
		r := direct(handler, "/v1/filter", toJSON(authz.Request{Subject: subject, Action: "read", Resource: authz.Resource{Type: "doc"}}))
		if r.status != test.want {
			t.Errorf("%s: got %d %.200s, want %d", name, r.status, r.body, test.want)
		}
	}
}

func TestRecentDecisionsKeepNoLongNameAlive(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	handler := handlerOf(server.Config{Engine: engineOf(authz.PolicySet{}), Playground: true, Timeout: time.Hour})
	padded := `"resource":{"type":"doc","id":"7` + strings.Repeat(" ", 1_000_000) + `"}`
	before := heap()
	same(t, direct(handler, evaluations, object(alice, read, padded, list("evaluations", slices.Repeat([]string{"{}"}, 50)...))).status, http.StatusOK)
	if kept := heap() - before; kept > 10<<20 {
		t.Errorf("%d MiB are kept", kept>>20)
	}
	runtime.KeepAlive(handler)
}

func TestATrialIsWeighedWithItsAliasesWrittenOut(t *testing.T) {
	handler := handlerOf(server.Config{Engine: engineOf(authz.PolicySet{}), Playground: true, Timeout: time.Hour})
	expanding := "x: &x [" + strings.Repeat("0,", 500) + "]\ny: [" + strings.Repeat("*x,", 250) + "]"
	for _, file := range []string{"policy", "data"} {
		for _, text := range []string{
			expanding, "x: &x [*x, *x]", "\uFEFF%YAML 1.2\n---\n" + expanding, "---\n---\n" + expanding,
			strings.Join(strings.Split(expanding, ""), "\x00") + "\x00",
		} {
			r := direct(handler, "/playground/api/run", toJSON(map[string]string{file: text}))
			if !strings.Contains(r.body, "with its aliases written out") {
				t.Errorf("%s: %d %s", file, r.status, r.body)
			}
		}
	}
}
