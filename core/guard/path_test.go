package guard_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// routedSource is a request on a router that takes any method and decodes nothing.
type routedSource struct {
	source
	method, path string
}

func (s *routedSource) Describe(into *guard.Description) { into.Method = s.method }

func (s *routedSource) Path() (guard.PathValue, error) {
	return guard.PathValue{Text: s.path, Escaped: true}, nil
}

func pathGate(t *testing.T, policy authz.PolicySet, opts ...guard.Option) *guard.Gate {
	t.Helper()
	engine, err := authz.New(policy)
	if err != nil {
		t.Fatal(err)
	}
	return guard.NewPipeline(guard.Config{Engine: engine, Subject: authenticate, Tenant: guard.Header("X-Tenant-ID")}).RequirePath(opts...)
}

func wantStatuses(t *testing.T, gate *guard.Gate, statuses map[string]int) {
	t.Helper()
	for line, want := range statuses {
		s := &routedSource{source: source{message: from("ann", "")}}
		s.method, s.path, _ = strings.Cut(line, " ")
		got := http.StatusOK
		_, refused := gate.Check(t.Context(), &s.pass, s)
		if refused != nil {
			got = refused.Status
		}
		if got != want {
			t.Errorf("%.50q: got %d, want %d", line, got, want)
		}
	}
}

func open(rules ...authz.Rule) authz.PolicySet {
	policy := authz.Rules(rules...)
	policy.Default = authz.EffectAllow
	return policy
}

var (
	allowGet = authz.Allow("GET").To("clerk")
	denyGet  = authz.Deny("GET").To("clerk")
)

func TestPathsThatAreRefused(t *testing.T) {
	statuses := map[string]int{"GET /": 200, "GET /a/": 200, "GET /%7Eann": 200, "GET /a%25": 200, "GET /...": 200}
	for _, path := range []string{
		"", "*", "a", "//", "/a//", "/.", "/a/..", "/a/./b", "/%2e", "/a%2fb", "/%41", "/%2D", "/%", "/%4", "/%zz", "/%252F", "/a#b", "/a?b",
		"/a%3f", "/a%3B", `/a\b`, "/%5c", "/%00", "/%7F", "/%C2%85", "/%C0%AF", "/\xff", "/" + strings.Repeat("a", 4096),
	} {
		statuses["GET "+path] = 400
	}
	wantStatuses(t, pathGate(t, open(denyGet.On("/admin"))), statuses)
}

func TestMethodsAtAPathGate(t *testing.T) {
	onlyHead := denyGet.On("/costly").When(cond.MustParse(`env.method == "HEAD"`))
	gate := pathGate(t, open(denyGet.On("/admin"), onlyHead, authz.Allow("PROPFIND").To("clerk").On("/dav")))
	wantStatuses(t, gate, map[string]int{
		"GET /admin": 403, "HEAD /admin": 403, "GET /costly": 200, "HEAD /costly": 403,
		"PATCH /other": 200, "PROPFIND /dav": 200, "PROPFIND /other": 403, "GETS /admin": 403,
		"get /admin": 400, "* /admin": 400, "GET.x /admin": 400, " /admin": 400, strings.Repeat("A", 33) + " /other": 400,
	})
}

func TestDotsInPaths(t *testing.T) {
	inOrder := func(rules ...authz.Rule) authz.PolicySet {
		policy := authz.Rules(rules...)
		policy.Policies[0].Algorithm = authz.FirstMatch
		return policy
	}
	targeted := authz.Rules(allowGet)
	targeted.Policies[0].Targets.Resources = []string{"/a"}
	closed := open(allowGet.On("/a"))
	closed.Policies[0].OtherwiseDeny = true
	for name, test := range map[string]struct {
		policy authz.PolicySet
		want   int
	}{
		"only the short path":            {authz.Rules(allowGet.On("/a")), 403},
		"only the short path, as target": {targeted, 403},
		"both in one rule":               {authz.Rules(allowGet.On("/a", "/a.b")), 200},
		"a later condition":              {authz.Rules(allowGet.On("/a"), allowGet.When(cond.MustParse(`resource.type ends with ".b"`))), 200},
		"a later condition that fails":   {authz.Rules(allowGet.On("/a"), allowGet.When(cond.MustParse(`env.missing == 1`))), 403},
		"a rule for another role":        {authz.Rules(allowGet.On("/a"), authz.Allow("GET").To("manager").On("/a.b")), 403},
		"a pattern":                      {authz.Rules(allowGet.On("/a", "/a.*")), 200},
		"the default":                    {open(allowGet.On("/a")), 200},
		"a default that is overruled":    {closed, 403},
		"an exception to a deny":         {inOrder(allowGet.On("/a"), denyGet, allowGet.On("/a.b")), 403},
		"an exception of its own":        {inOrder(allowGet.On("/a.b"), allowGet.On("/a"), denyGet), 200},
		"a deny on the short path":       {open(denyGet.On("/a")), 403},
	} {
		t.Run(name, func(t *testing.T) { wantStatuses(t, pathGate(t, test.policy), map[string]int{"GET /a.b": test.want}) })
	}
	wantStatuses(t, pathGate(t, authz.Rules(allowGet.On("/"))), map[string]int{"GET /": 200, "GET /.env": 403, "GET /.git/config": 403})
}

func TestLastSlashGetsRoundNoDeny(t *testing.T) {
	files := allowGet.When(cond.MustParse(`resource.type starts with "/files/"`))
	gate := pathGate(t, authz.Rules(files, allowGet.On("/reports/"), denyGet.On("/files/secret")))
	wantStatuses(t, gate, map[string]int{"GET /files/secret/": 403, "GET /files/other/": 200, "GET /files/": 200, "GET /reports/": 200, "GET /reports": 403})

	gate = pathGate(t, open(denyGet.When(cond.MustParse(`resource.type matches "^/files/[^/]+$"`))))
	wantStatuses(t, gate, map[string]int{"GET /files/a/": 403, "GET /files/": 200, "GET /files/a/b/": 200})
}

// grantAt returns the grant of a GET request.
func grantAt(t *testing.T, gate *guard.Gate, path string) guard.Grant {
	t.Helper()
	s := &routedSource{source: source{message: from("ann", "")}, method: http.MethodGet, path: path}
	ctx, refused := gate.Check(t.Context(), &s.pass, s)
	if refused != nil {
		t.Fatalf("%s: got %d", path, refused.Status)
	}
	grant, _ := guard.From(ctx)
	return grant
}

func TestAHandlersPathIsJudgedAsARequestIs(t *testing.T) {
	public := allowGet.When(cond.MustParse(`resource.type starts with "/public/"`))
	policy := authz.Rules(public, authz.Allow("*").To("clerk").On("/public/secret"), denyGet.On("/public/secret"))
	grant := grantAt(t, pathGate(t, policy), "/public/a")
	for line, want := range map[string]error{
		"GET /public/b c":          nil,
		"HEAD /public/b":           nil,
		"HEAD /public/secret":      guard.ErrForbidden,
		"GET /public/../admin":     guard.ErrBadRequest,
		"GET /public//secret":      guard.ErrBadRequest,
		"GET /public/%2e%2e/admin": guard.ErrBadRequest,
	} {
		action, path, _ := strings.Cut(line, " ")
		err := grant.Check(t.Context(), action, authz.Resource{Type: path})
		if !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", line, err, want)
		}
	}
}

func TestOptionsAtAPathGate(t *testing.T) {
	load := guard.Load(func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		if ref.Type == "/missing" {
			return authz.Resource{}, guard.ErrNotFound
		}
		return authz.Resource{Tenant: "acme", Attrs: authz.Attrs{"owner": ref.Type[1:]}}, nil
	})
	gate := pathGate(t, authz.Rules(allowGet.When(cond.MustParse("resource.owner == subject.id"))), load)
	wantStatuses(t, gate, map[string]int{"GET /ann": 200, "GET /bob": 403, "GET /missing": 404})

	if refused := deliver(t.Context(), gate, from("ann", ""), func(context.Context) {}); refused == nil || refused.Status != 500 {
		t.Errorf("a source with no path got %+v", refused)
	}
	defer func() {
		mistake := fmt.Sprint(recover())
		if !strings.Contains(mistake, "RequirePath: List") {
			t.Errorf("a List gave the panic %q", mistake)
		}
	}()
	pathGate(t, open(denyGet), guard.List())
}

func TestAGrantTakesADotInAPathForText(t *testing.T) {
	onlyName := allowGet.When(cond.MustParse(`resource.type starts with "/users/"`))
	onlyName.Fields = []string{"name"}
	own := authz.Allow("GET", "PUT").To("clerk").On("/users/me", "/users/a/")
	gate := pathGate(t, authz.Rules(own, onlyName, authz.Deny("PUT").To("clerk").On("/users/a")))
	for path, isOwn := range map[string]bool{"/users/me": true, "/users/me.smith": false} {
		grant := grantAt(t, gate, path)
		fields := grant.Fields(t.Context())
		if !fields.Allows("name") || fields.Allows("salary") != isOwn {
			t.Errorf("%s: name is %t, and salary is %t", path, fields.Allows("name"), fields.Allows("salary"))
		}
		permitted := grant.Permitted(t.Context(), authz.Resource{}, "PUT")
		if (len(permitted) == 1) != isOwn {
			t.Errorf("%s: got %v", path, permitted)
		}
	}
	permitted := grantAt(t, gate, "/users/a/").Permitted(t.Context(), authz.Resource{}, "PUT")
	if len(permitted) != 0 {
		t.Errorf("a last slash got round a deny: %v", permitted)
	}
}

func TestAHandlersPathIsStillAPathBehindASecondGuard(t *testing.T) {
	engine, err := authz.New(authz.Rules(authz.Allow("GET", "doc:read").To("clerk")))
	if err != nil {
		t.Fatal(err)
	}
	pipeline := guard.NewPipeline(guard.Config{Engine: engine, Subject: authenticate, Tenant: guard.Header("X-Tenant-ID")})
	ctx := t.Context()
	for _, gate := range []*guard.Gate{pipeline.RequirePath(), pipeline.RequireAny([]string{"doc:read"}, "doc")} {
		s := &routedSource{source: source{message: from("ann", "")}, method: http.MethodGet, path: "/docs"}
		var refused *guard.Response
		ctx, refused = gate.Check(ctx, &s.pass, s)
		if refused != nil {
			t.Fatalf("got %d", refused.Status)
		}
	}
	grant, _ := guard.From(ctx)
	err = grant.Check(ctx, "GET", authz.Resource{Type: "/files/x/../secret", Tenant: grant.Tenant})
	if !errors.Is(err, guard.ErrBadRequest) {
		t.Errorf("got %v", err)
	}
}

func TestPermittedHasNothingThatCheckWouldNotAsk(t *testing.T) {
	grant := grantAt(t, pathGate(t, open(denyGet.On("/admin"), authz.Deny("doc:edit").To("guest"))), "/public")
	for resourceType, c := range map[string]struct{ asked, want string }{
		"/public/a":        {"GET PUT PURGE", "GET PUT"},
		"/public/../admin": {"GET", ""},
		"/admin":           {"GET HEAD PUT", "PUT"},
		"/":                {"HEAD", "HEAD"},
		"doc":              {"doc:edit doc:edti GET", "doc:edit"},
	} {
		permitted := grant.Permitted(t.Context(), authz.Resource{Type: resourceType}, strings.Fields(c.asked)...)
		if got := strings.Join(permitted, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", resourceType, got, c.want)
		}
	}
}
