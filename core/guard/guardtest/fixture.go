package guardtest

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// secret is in the id of each rule and the text of each error, and must reach no client.
const secret = "SECRET"

const frozenMessage = `Frozen <"invoices"> cannot be approved`

func invoicePolicy() authz.PolicySet {
	return policyOf(
		authz.Allow("invoice:read").To("viewer", "manager").WithFields("*", "!amount"),
		authz.Allow("invoice:read", "invoice:create").To("manager"),
		authz.Allow("invoice:approve").To("manager").When(cond.MustParse("resource.owner != subject.id")),
		authz.Deny("invoice:approve").When(cond.MustParse("resource.frozen == true")).WithMessage(frozenMessage),
		authz.Allow("invoice:edit").When(cond.MustParse("resource.owner == subject.id")),
		authz.Allow("invoice:pin").To("viewer").When(cond.MustParse(`resource.id == "1"`)),
		authz.Allow("invoice:count").ToAnyone(),
	)
}

func policyOf(rules ...authz.Rule) authz.PolicySet {
	for i, rule := range rules {
		rules[i] = rule.On("invoice").Named(secret + string(rune('a'+i)))
	}
	return authz.Rules(rules...)
}

var people = map[string][]authz.Role{
	"mia":   {{Name: "manager", Tenant: "acme"}},
	"vic":   {{Name: "viewer", Tenant: "acme"}},
	"gus":   {{Name: "manager", Tenant: "globex"}},
	"nora":  nil,
	"admin": {{Name: "manager"}},
}

var invoices = map[string]authz.Resource{
	"1":      {Tenant: "acme", Attrs: authz.Attrs{"owner": "vic", "frozen": false, "amount": 10}},
	"own":    {Tenant: "acme", Attrs: authz.Attrs{"owner": "mia", "frozen": false}},
	"frozen": {Tenant: "acme", Attrs: authz.Attrs{"owner": "vic", "frozen": true}},
	"broken": {Tenant: "acme", Attrs: authz.Attrs{"owner": "vic"}},
	"noras":  {Tenant: "acme", Attrs: authz.Attrs{"owner": "nora", "frozen": false}},
	"theirs": {Tenant: "globex", Attrs: authz.Attrs{"owner": "gus", "frozen": false}},
	"shared": {Attrs: authz.Attrs{"owner": "vic", "frozen": false}},
	"liar":   {Type: "memo", ID: "other", Tenant: "acme", Attrs: authz.Attrs{"owner": "vic", "frozen": false}},
}

// app is a service under test. Change its config and add routes, then start it.
type app struct {
	t      *testing.T
	stack  Stack
	config guard.Config
	routes []Route
	server Server
	client *http.Client

	mu   sync.Mutex
	seen record
}

// record is what the service saw of requests.
type record struct {
	handled, loads int
	grants         []guard.Grant
	events         []authz.Event
	refusals       []guard.Refusal
	origins        []guard.Origin
	// ran are the routes whose handlers ran under RequirePath, each as its method and pattern.
	ran []string
}

func newApp(t *testing.T, stack Stack, policy authz.PolicySet, opts ...authz.Option) *app {
	t.Helper()
	quiet := slog.New(slog.DiscardHandler)
	engine, err := authz.New(policy, append(opts, authz.WithLogger(quiet))...)
	if err != nil {
		t.Fatal(err)
	}
	a := &app{t: t, stack: stack}
	engine.OnDecision(func(ctx context.Context, event authz.Event) {
		origin, _ := guard.OriginFrom(ctx)
		a.note(func(r *record) { r.events, r.origins = append(r.events, event), append(r.origins, origin) })
	})
	a.config = guard.Config{
		Engine: engine, Subject: authenticate, Tenant: guard.Header("X-Tenant-ID"), Logger: quiet,
		OnRefusal: func(ctx context.Context, refusal guard.Refusal) {
			origin, _ := guard.OriginFrom(ctx)
			a.note(func(r *record) { r.refusals, r.origins = append(r.refusals, refusal), append(r.origins, origin) })
		},
	}
	return a
}

func authenticate(_ context.Context, call guard.Call) (authz.Subject, error) {
	header, err := call.Header("Authorization")
	if err != nil {
		return authz.Subject{}, err
	}
	name := strings.TrimPrefix(header, "Bearer ")
	roles, known := people[name]
	if !known && header != "" {
		return authz.Subject{}, guard.WithChallenge(guard.ErrUnauthenticated, `Bearer error="invalid_token"`)
	}
	return authz.Subject{ID: name, Roles: roles}, nil
}

func (a *app) note(change func(*record)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	change(&a.seen)
}

func (a *app) take() (seen record) {
	a.note(func(r *record) { seen, *r = *r, record{} })
	return seen
}

func (a *app) load(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	a.note(func(r *record) { r.loads++ })
	if invoice, found := invoices[ref.ID]; found {
		return invoice, nil
	}
	return authz.Resource{}, guard.ErrNotFound
}

var byID = guard.ID(guard.Param("id"))

func require(action string, opts ...guard.Option) Guard {
	return Guard{Actions: []string{action}, Resource: "invoice", Options: opts}
}

// loaded is require on the invoice whose id is in the request.
func (a *app) loaded(action string, opts ...guard.Option) Guard {
	g := require(action, opts...)
	g.Shared = []guard.Option{byID, guard.Load(a.load)}
	return g
}

// route adds GET /name/{id}. The result may be changed until the next route is added.
func (a *app) route(name string, guards ...Guard) *Route {
	a.routes = append(a.routes, Route{
		Name: name, Method: http.MethodGet, Pattern: "/" + name + "/" + a.stack.ID, Guards: guards,
		Before: func(context.Context) error { return nil },
		Handle: func(ctx context.Context) string {
			grant, granted := guard.From(ctx)
			a.note(func(r *record) {
				r.handled++
				if granted {
					r.grants = append(r.grants, grant)
				}
			})
			if _, limited := ctx.Deadline(); limited || ctx.Err() != nil {
				a.t.Error("the guard's time limit must not reach the handler")
			}
			return "handled"
		},
	})
	return &a.routes[len(a.routes)-1]
}

func (a *app) start() *app {
	return a.connect(a.stack.Start(a.t, a.config, a.routes))
}

func (a *app) connect(server Server) *app {
	a.server = server
	a.client = &http.Client{
		Transport: new(http.Transport), Timeout: time.Minute,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	a.t.Cleanup(a.client.CloseIdleConnections)
	return a
}
