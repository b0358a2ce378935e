package server_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server"
)

// secret stands for what an app's errors may hold.
const secret = "postgres://app:hunter2@db"

func TestNewRefusesABadConfig(t *testing.T) {
	engine := engineOf(authz.PolicySet{})
	for want, configs := range map[string][]server.Config{
		"Engine":   {{}},
		"negative": {{Engine: engine, MaxBatch: -1}, {Engine: engine, MaxBodyBytes: -1}, {Engine: engine, Timeout: -1}},
		"base URL": {
			{Engine: engine, BaseURL: "pdp.example.com"}, {Engine: engine, BaseURL: "https://h/?"},
			{Engine: engine, BaseURL: "https://h/#x"}, {Engine: engine, BaseURL: "https://a:b@h"},
		},
	} {
		for _, config := range configs {
			if _, err := server.New(config); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%+v: got %v, want an error about %s", config, err, want)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	c := certified(t)
	padded := func(size int) string { return sound[evaluation] + strings.Repeat(" ", size-len(sound[evaluation])) }
	c.post(t, evaluation, padded(1<<20)).is(t, http.StatusOK, yes)
	c.post(t, evaluation, padded(1<<20+1)).refuses(t, http.StatusRequestEntityTooLarge, "1048576 bytes")

	nested := func(depth int) string {
		return object(alice, read, record1, `"ignored":`+strings.Repeat("[", depth-1)+strings.Repeat("]", depth-1))
	}
	c.post(t, evaluation, nested(32)).is(t, http.StatusOK, yes)
	c.post(t, evaluation, nested(33)).refuses(t, http.StatusBadRequest, "more than 32 deep")
	c.post(t, evaluation, nested(400_000)).refuses(t, http.StatusBadRequest, "more than 32 deep")

	batch := func(size int) string {
		return object(alice, read, record1, list("evaluations", slices.Repeat([]string{"{}"}, size)...))
	}
	c.post(t, evaluations, batch(1000)).is(t, http.StatusOK, batchOf(slices.Repeat([]string{yes}, 1000)...))
	c.post(t, evaluations, batch(1001)).refuses(t, http.StatusBadRequest, "the limit is 1000")
}

func TestJSONIsReadOneWay(t *testing.T) {
	c := certified(t)
	c.post(t, evaluation, object(bob, write, record1, alice)).refuses(t, http.StatusBadRequest, `repeats the key "subject"`)
	c.post(t, evaluation, object(bob, write, record1, `"context":{"a":1,"\u0061":2}`)).refuses(t, http.StatusBadRequest, `repeats the key "a"`)
	c.post(t, evaluation, object(bob, write, record1, `"Subject":{"type":"user","id":"alice"}`)).is(t, http.StatusOK, no)
	c.post(t, evaluation, `{"a":nope}`).refuses(t, http.StatusBadRequest, "at byte 7")
	c.post(t, evaluation, "{\"name\":\"Zo\xeb\"}").refuses(t, http.StatusBadRequest, "not UTF-8")
	c.post(t, evaluation, "\uFEFF"+sound[evaluation]).is(t, http.StatusOK, yes)
}

func TestWrongMethod(t *testing.T) {
	r := certified(t).get(t, evaluation)
	r.refuses(t, http.StatusMethodNotAllowed, "Method not allowed")
	same(t, r.header.Get("Allow"), http.MethodPost)
	same(t, r.header.Get("Cache-Control"), "no-store")
}

func TestABodyThatNeverArrives(t *testing.T) {
	c := serve(t, server.Config{Engine: engineOf(authz.PolicySet{}), Timeout: 50 * time.Millisecond})
	conn := must(net.Dial("tcp", c.Listener.Addr().String()))
	defer conn.Close() //nolint:errcheck // the answer is in by then
	fmt.Fprint(conn, "POST /evaluate HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{")
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close() //nolint:errcheck // only read from
	same(t, res.StatusCode, http.StatusRequestTimeout)
}

// direct calls the handler with no network in between, which a short time-out could not wait for.
func direct(handler http.Handler, path, body string) reply {
	recorder := httptest.NewRecorder()
	handler.ServeHTTP(recorder, localPost(path, strings.NewReader(body)))
	return reply{recorder.Code, recorder.Header(), recorder.Body.String()}
}

func TestSlowDecisionsRunOutOfTime(t *testing.T) {
	slow := authz.WithFunc("slow", func(ctx context.Context, _ authz.Request) (bool, error) {
		<-ctx.Done()
		return true, ctx.Err()
	})
	config := configIn("testdata/certification")
	config.Engine, config.Timeout = engineOf(allowWhen("slow()"), slow), 10*time.Millisecond
	handler := handlerOf(config)
	direct(handler, evaluation, sound[evaluation]).is(t, http.StatusOK, no)
	direct(handler, evaluations, object(alice, read, record1, list("evaluations", "{}", "{}"))).refuses(t, http.StatusServiceUnavailable, "out of time")
	// Not a short list that passes for the whole, even if the last candidate is the one that is late.
	direct(handler, searchSubject, sound[searchSubject]).refuses(t, http.StatusServiceUnavailable, "out of time")
	direct(handler, searchAction, sound[searchAction]).refuses(t, http.StatusServiceUnavailable, "out of time")
}

// asked holds a request of alice's for each route that decides.
func asked() map[string]string {
	const own = `{"subject":{"id":"alice"},"action":"read","resource":{"type":"record"}}`
	all := map[string]string{
		"/v1/check": own, "/v1/explain": own, "/v1/filter": own, "/v1/permitted": `{"subject":{"id":"alice"}}`,
		"/v1/fields": `{"subject":{"id":"alice"},"action":"read","fields":["a"]}`,
		"/evaluate":  `{"subject":{"id":"alice","roles":[]},"action":"read","resource":"record"}`,
	}
	maps.Copy(all, sound)
	return all
}

func TestAFailedLookupRefuses(t *testing.T) {
	everyone := engineOf(authz.Rules(authz.Allow("read").ToAnyone()))
	for status, lookup := range map[int]directory.Func{
		http.StatusServiceUnavailable:  func(context.Context, string) (authz.Subject, error) { return authz.Subject{}, errors.New(secret) },
		http.StatusInternalServerError: func(context.Context, string) (authz.Subject, error) { panic(secret) },
	} {
		for path, body := range asked() {
			if slices.Contains([]string{"/evaluate", searchSubject, searchResource}, path) {
				continue // they look no subject up
			}
			var log strings.Builder
			r := direct(handlerOf(server.Config{Engine: everyone, Directory: lookup, Logger: slog.New(slog.NewTextHandler(&log, nil))}), path, body)
			if r.status != status || strings.Contains(r.body, secret) || !strings.Contains(log.String(), secret) {
				t.Errorf("%s: got %d %s, and the log has %q", path, r.status, r.body, &log)
			}
		}
	}
}

func TestAFailedLookupFailsItsItemAlone(t *testing.T) {
	config := configIn("testdata/certification")
	file := config.Directory
	config.Directory = directory.Func(func(ctx context.Context, id string) (authz.Subject, error) {
		if id == "bob" {
			return authz.Subject{}, errors.New(secret)
		}
		return file.Subject(ctx, id)
	})
	serve(t, config).post(t, evaluations, object(read, record1, list("evaluations", object(bob), object(alice)))).
		is(t, http.StatusOK, batchOf(`{"decision":false,"context":{"error":{"status":503,"message":"The subject could not be looked up"}}}`, yes))
}

func TestErrorsOfGoCodeStayInside(t *testing.T) {
	fails := func(context.Context, authz.Request) (bool, error) { return false, errors.New(secret) }
	panics := func(context.Context, authz.Request) (bool, error) { panic(secret) }
	lists := func(context.Context, authz.Request) ([]string, error) { return nil, errors.New(secret) }
	config := configIn("testdata/certification")
	config.Playground = true
	config.Engine = engineOf(allowWhen("fails() or panics() or owns()"),
		authz.WithFunc("fails", fails), authz.WithFunc("panics", panics), authz.WithOwnership("owns", authz.Ownership{Owns: fails, IDs: lists}))
	c := serve(t, config)
	for path, body := range asked() {
		if r := c.post(t, path, body); strings.Contains(r.body, "hunter2") || r.status != http.StatusOK && path != "/v1/filter" {
			t.Errorf("%s: %d %s", path, r.status, r.body)
		}
	}
	if r := c.get(t, "/playground/api/recent"); strings.Contains(r.body, "hunter2") {
		t.Error(r.body)
	}
	if r := c.post(t, "/v1/explain", asked()["/v1/explain"]); !strings.Contains(r.body, `"error":"panics() failed"`) {
		t.Errorf("the explanation does not say what failed: %s", r.body)
	}
}

func TestWhichRoutesReachTheHooks(t *testing.T) {
	config := configIn("testdata/certification")
	var events int
	config.Engine.OnDecision(func(context.Context, authz.Event) { events++ })
	handler, got := handlerOf(config), map[string]int{}
	for path, body := range asked() {
		events = 0
		same(t, direct(handler, path, body).status, http.StatusOK)
		got[path] = events
	}
	same(t, got, map[string]int{
		evaluation: 1, evaluations: 1, "/evaluate": 1, "/v1/check": 1, "/v1/filter": 1,
		searchSubject: 2, searchResource: 2, searchAction: 2, "/v1/fields": 0, "/v1/explain": 0, "/v1/permitted": 0,
	})
}

func TestReady(t *testing.T) {
	var ready atomic.Bool
	c := serve(t, server.Config{Engine: engineOf(authz.PolicySet{}), Ready: func(context.Context) error {
		if !ready.Load() {
			return errors.New(secret)
		}
		return nil
	}})
	c.get(t, "/ready").is(t, http.StatusServiceUnavailable, `{"error":"Not ready"}`)
	c.get(t, "/live").is(t, http.StatusOK, `{"status":"live"}`)
	ready.Store(true)
	c.get(t, "/ready").is(t, http.StatusOK, `{"status":"ready"}`)
	same(t, c.do(t, http.MethodHead, "/ready", "").status, http.StatusOK)
}

func TestMetrics(t *testing.T) {
	config := configIn("testdata/certification")
	handler := handlerOf(config)
	direct(handler, evaluations, object(bob, record1, list("evaluations", object(read), object(read), object(actionNamed("a-name-from-a-client")))))
	direct(handler, evaluation, "{")
	direct(handler, "/a-name-from-a-client", "")

	metrics := listen(t, handler).get(t, "/metrics").body
	for _, line := range []string{
		`usher_decisions_total{cause="rule",effect="allow"} 2`,
		`usher_decisions_total{cause="default",effect="deny"} 1`,
		`usher_http_requests_total{code="200",route="/access/v1/evaluations"} 1`,
		`usher_http_requests_total{code="400",route="/access/v1/evaluation"} 1`,
		`usher_http_requests_total{code="404",route="other"} 1`,
		`usher_http_request_duration_seconds_count{route="/access/v1/evaluation"} 1`,
		`usher_policy_info{revision="` + config.Engine.Revision() + `"} 1`,
	} {
		if !slices.Contains(strings.Split(metrics, "\n"), line) {
			t.Errorf("no line %s", line)
		}
	}
	if strings.Contains(metrics, "a-name-from-a-client") {
		t.Error("a client's text became a label")
	}
}

func FuzzBodies(f *testing.F) {
	paths := slices.Sorted(maps.Keys(asked()))
	for i, path := range paths {
		f.Add(uint8(i), asked()[path])
	}
	handler := handlerOf(configIn("testdata/certification"))
	f.Fuzz(func(t *testing.T, route uint8, body string) {
		if r := direct(handler, paths[int(route)%len(paths)], body); r.status == http.StatusInternalServerError {
			t.Errorf("%d %s", r.status, r.body)
		}
	})
}

// The module integration checks each operation against the document's schemas.
func TestOpenAPINamesEveryRoute(t *testing.T) {
	handler := handlerOf(configIn(invoices))
	var documented []string
	for path, operations := range decode[struct{ Paths map[string]map[string]any }](t, listen(t, handler).get(t, "/openapi.json")).Paths {
		for method := range operations {
			documented = append(documented, strings.ToUpper(method)+" "+path)
		}
	}
	same(t, slices.Sorted(slices.Values(documented)), slices.Sorted(slices.Values(handler.Routes())))
}
