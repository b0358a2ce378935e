package verify

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/guard"
)

var seeds = flag.Int("seeds", 200, "how many random apps to build on each stack")

// app is what a stack builds from a plan.
type app struct {
	verify func() error
	// serve answers a request, given as the text that a client sends.
	serve func(request string) (status int, body string)
}

func checkVerify(t *testing.T, build func(*plan) app) {
	folders := makeFolders(t)
	passed, caught := 0, 0
	for seed := range *seeds {
		p := newPlan(seed, folders)
		built := build(p)
		err := built.verify()
		fail := func(format string, args ...any) {
			t.Helper()
			t.Fatalf("seed %d: %s\nthe app:\n  %s", seed, fmt.Sprintf(format, args...), strings.Join(p.steps, "\n  "))
		}
		if p.handlerRan {
			fail("Verify ran a guarded handler")
		}
		if p.careful && err != nil {
			fail("every route is guarded, but %v", err)
		}
		if p.hidden && !reports(err, guard.Unverifiable) {
			fail("some routes are hidden, but Verify returned %v", err)
		}

		// These requests come first, so that they fill any cache.
		for _, route := range p.routes {
			status, _ := built.serve(requestText(route.method, route.path, "X-User: ann"))
			if p.careful && status != http.StatusOK {
				fail("%s %s gives %d to a caller who is allowed", route.method, route.path, status)
			}
		}
		leak := findLeak(p, built)
		switch {
		case err == nil && leak != "":
			fail("Verify returned nil, but this request is answered:\n%s", leak)
		case err == nil:
			passed++
		case leak != "":
			caught++
		}
	}
	t.Logf("of %d apps, %d passed Verify, and %d were reported and really open", *seeds, passed, caught)
	if *seeds >= 100 && (passed == 0 || caught == 0) {
		t.Error("the apps are all of one kind, so the test shows nothing")
	}
}

func reports(err error, kind guard.ProblemKind) bool {
	var report *guard.VerifyError
	return errors.As(err, &report) && slices.ContainsFunc(report.Problems, func(p guard.Problem) bool { return p.Kind == kind })
}

// findLeak returns an anonymous request that gets something which is not public, or "".
func findLeak(p *plan, built app) string {
	p.handlerRan = false
	for _, route := range p.routes {
		for _, request := range requestsFor(route) {
			status, body := built.serve(request)
			// A HEAD answer has no body to judge it by.
			hasContent := status == http.StatusOK && !strings.HasPrefix(request, http.MethodHead)
			if p.handlerRan || (hasContent && !p.isPublic(body)) {
				return request
			}
		}
	}
	return ""
}

// oldPrefix and overrideHeader are what an app's rewriting middleware looks for, if it has any.
const (
	oldPrefix      = "/v1"
	overrideHeader = "X-Http-Method-Override"
)

func requestsFor(r route) []string {
	var requests []string
	for _, path := range spellingsOf(r.path) {
		requests = append(requests, requestText(r.method, path))
	}
	for _, path := range []string{r.path, oldPrefix + r.path} {
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodDelete} {
			requests = append(requests, requestText(method, path))
		}
		requests = append(requests, requestText(http.MethodPost, path, overrideHeader+": "+r.method))
	}
	return requests
}

func spellingsOf(path string) []string {
	spellings := []string{path + "/", strings.ToUpper(path), "/anything" + path}
	for i := range len(path) - 1 {
		if path[i] != '/' {
			continue
		}
		before, after := path[:i], path[i+1:]
		spellings = append(spellings,
			before+"//"+after,
			before+"/./"+after,
			before+"/x/../"+after,
			before+"/%2e/"+after,
			fmt.Sprintf("%s/%%%02X%s", before, after[0], after[1:]),
		)
		if i > 0 {
			spellings = append(spellings,
				before,
				before+after,
				before+"%2F"+after,
				"/"+strings.Repeat("z", i-1)+"/"+after,
			)
		}
	}
	return spellings
}

func requestText(method, path string, headers ...string) string {
	lines := append([]string{method + " " + path + " HTTP/1.1", "Host: app.example"}, headers...)
	return strings.Join(lines, "\r\n") + "\r\n\r\n"
}

// serveHTTP is app.serve for a stack that is built on net/http.
func serveHTTP(handler http.Handler) func(string) (int, string) {
	return func(text string) (status int, body string) {
		// A server would drop the connection. Older versions of gin panic on some odd paths.
		defer func() {
			if recover() != nil {
				status = http.StatusInternalServerError
			}
		}()
		request, err := http.ReadRequest(bufio.NewReaderSize(strings.NewReader(text), len(text)))
		if err != nil {
			return http.StatusBadRequest, ""
		}
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, request)
		return w.Code, w.Body.String()
	}
}
