package server_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/server"
)

const trackerPolicy = `
roles: {maintainer: {customizable: true}}
parents: {issue: {project: projectId}}
rules:
  - {id: read, effect: allow, roles: [maintainer], actions: [read], fields: ["*", "!author.email"]}
  - {id: close, effect: allow, roles: [maintainer], actions: [close]}
  - {id: no-leak, effect: deny, actions: ["*"], when: 'subject["usher:delegation"] is defined'}
`

const trackerData = `
groups: [{id: web, roles: [{role: maintainer, tenant: acme, resource: {type: project, id: 7}}]}]
customRoles: [{tenant: acme, name: "custom:reader", base: maintainer, actions: [read]}]
subjects:
  - {id: ann, groups: [web]}
  - {id: bob, roles: [{role: "custom:reader", tenant: acme}]}
resources:
  - {type: issue, id: 1, tenant: acme, attrs: {projectId: 7}}
  - {type: issue, id: 2, tenant: acme, attrs: {projectId: 7}}
  - {type: issue, id: 3, tenant: acme, attrs: {projectId: 8}}
`

const (
	issue1 = `"resource":{"type":"issue","id":"1"}`
	on8    = `{"role":"maintainer","tenant":"acme","resource":{"type":"project","id":"8"}}`
)

func dataOf(text string) *directory.File { return must(directory.ParseFile("data.yaml", []byte(text))) }

func trackerConfig() server.Config {
	return server.Config{Engine: engineOf(must(policyfile.Parse("policy.yaml", []byte(trackerPolicy)))), Directory: dataOf(trackerData)}
}

func annWith(properties string) string {
	return `"subject":{"type":"user","id":"ann","properties":{` + properties + `}}`
}

func TestAuthZENKeepsRolesOnResourcesAndDelegations(t *testing.T) {
	const yes, no = `{"decision":true}`, `{"decision":false}`
	const one, batch, search = "/access/v1/evaluation", "/access/v1/evaluations", "/access/v1/search/"
	read, closes := actionNamed("read"), actionNamed("close")
	readOnly := annWith(`"usher:delegation":{"scopes":["read"]}`)
	c := serve(t, trackerConfig())
	c.exchanges(t, []exchange{
		{"through a group", one, object(userNamed("ann"), closes, issue1), yes},
		{"a custom role lists it", one, object(userNamed("bob"), read, issue1), yes},
		{"a custom role does not", one, object(userNamed("bob"), closes, issue1), no},
		{"sent roles replace those on resources", one, object(annWith(`"roles":[`+on8+`]`), closes, issue1), no},
		{"a sent role on a resource", one, object(annWith(`"roles":`+on8), closes, `"resource":{"type":"issue","id":"3"}`), yes},
		{"within the scope, and no attribute", one, object(readOnly, read, issue1), yes},
		{"outside it", one, object(readOnly, closes, issue1), no},
		{"the next request has none", one, object(userNamed("ann"), closes, issue1), yes},
		{"a batch's default", batch, object(readOnly, issue1, list("evaluations",
			object(read), object(closes), object(closes, userNamed("ann")), object(closes))), batchOf(yes, no, yes, no)},
		{"an item's own", batch, object(userNamed("ann"), issue1, closes, list("evaluations", object(readOnly), object())), batchOf(no, yes)},
		{"action search", search + "action", object(readOnly, issue1), resultsOf(`{"name":"read"}`)},
		{"resource search", search + "resource", object(annWith(`"usher:delegation":{"resources":[{"type":"issue","id":"2"}]}`), read, `"resource":{"type":"issue"}`),
			resultsOf(`{"type":"issue","id":"2"}`)},
		{"subject search", search + "subject", object(`"subject":{"type":"user"}`, closes, issue1), resultsOf(`{"type":"user","id":"ann"}`)},
	})
	for subject, want := range map[string]string{
		annWith(`"usher:delegation":null`):                           "is null",
		annWith(`"usher:delegation":{"scope":[]}`):                   `did you mean "scopes"`,
		annWith(`"usher:delegation":{"tenant":""}`):                  "is blank",
		annWith(`"usher:delegaton":{}`):                              "unknown key",
		annWith(`"Usher:delegation":{}`):                             "unknown key",
		annWith(`"roles":[{"role":"maintainer","resource":null}]`):   "resource",
		`"subject":{"type":"user","id":"ann","delegation":{}}`:       "goes in subject.properties",
		userNamed("ann") + `,"context":{"usher:delegation":{}}`:      "goes in subject.properties",
		`"subject":{"type":"user","id":"ann","usher:delegation":{}}`: "goes in subject.properties",
	} {
		c.post(t, one, object(subject, read, issue1)).refuses(t, http.StatusBadRequest, want)
	}
	c.post(t, search+"subject", object(readOnly, closes, issue1)).refuses(t, http.StatusBadRequest, "takes no delegation")
}

func TestADelegationInTheWrongPlaceIsRefused(t *testing.T) {
	const none, want = `"usher:delegation":{"scopes":[]}`, "goes in subject.properties"
	ann, closes := userNamed("ann"), actionNamed("close")
	c := serve(t, trackerConfig())
	for name, parts := range map[string][]string{
		"beside the subject":     {ann, closes, issue1, none},
		"there, with no prefix":  {ann, closes, issue1, `"delegation":{"scopes":[]}`},
		"in misspelt properties": {`"subject":{"type":"user","id":"ann","Properties":{` + none + `}}`, closes, issue1},
		"in the action":          {ann, `"action":{"name":"close","properties":{` + none + `}}`, issue1},
		"in the resource":        {ann, closes, `"resource":{"type":"issue","id":"1","properties":{` + none + `}}`},
		"in the context":         {ann, closes, issue1, `"context":{` + none + `}`},
	} {
		t.Run(name, func(t *testing.T) {
			request := object(parts...)
			for _, route := range []string{"evaluation", "evaluations", "search/subject", "search/resource", "search/action"} {
				c.post(t, "/access/v1/"+route, request).refuses(t, http.StatusBadRequest, want)
			}
			asItem := object(list("evaluations", request))
			asReplacedDefault := object(strings.Join(parts, ","), list("evaluations", object(ann, closes, issue1, `"context":{}`)))
			for _, batch := range []string{asItem, asReplacedDefault} {
				got := c.post(t, "/access/v1/evaluations", batch).body
				if !strings.Contains(got, `"decision":false`) || !strings.Contains(got, want) {
					t.Errorf("%s gave %s", batch, got)
				}
			}
		})
	}
	c.post(t, "/v1/check", object(`"subject":{"id":"ann","attrs":{`+none+`}},"action":"close"`, issue1)).
		refuses(t, http.StatusBadRequest, "goes in subject.delegation")

	both := `{"subject":{"id":"ann","delegation":{"scopes":[]}},"delegation":{"actor":"bot"}}`
	tried := playgroundOf(t, trackerConfig()).try(t, map[string]any{"policy": trackerPolicy, "data": trackerData, "overrides": both})
	if !strings.Contains(toJSON(tried.Problems), "give one") {
		t.Errorf("the playground took two delegations: %+v", tried.Problems)
	}
}

func TestAnAttributeNamedDelegationIsLoggedOnce(t *testing.T) {
	var log strings.Builder
	config := trackerConfig()
	config.Logger = slog.New(slog.NewTextHandler(&log, nil))
	handler := handlerOf(config)
	for range 2 {
		direct(handler, "/access/v1/evaluation", object(annWith(`"delegation":{"scopes":[]}`), actionNamed("close"), issue1))
	}
	same(t, strings.Count(log.String(), "limits nothing"), 1)
}

func TestSubjectSearchExpandsOnlyTheSubjectsThatItTries(t *testing.T) {
	const members = 2000
	var text strings.Builder
	text.WriteString("groups: [{id: all, roles: [maintainer]}]\nsubjects:\n")
	for i := range members {
		fmt.Fprintf(&text, "- {id: u%04d, groups: [all]}\n", i)
	}
	config := trackerConfig()
	config.Directory = dataOf(text.String())
	// AllocsPerRun warms up with one call, and it is a handler's first search that counts.
	unused := []http.Handler{handlerOf(config), handlerOf(config)}
	var got reply
	allocations := testing.AllocsPerRun(1, func() {
		got = direct(unused[0], "/access/v1/search/subject", object(`"subject":{"type":"user"},"page":{"limit":1}`, actionNamed("close"), issue1))
		unused = unused[1:]
	})
	if allocations >= members || !strings.Contains(got.body, `"results":[{"type":"user","id":"u0000"}]`) {
		t.Errorf("%v allocations for %s", allocations, got.body)
	}
}

func TestNativeRoutesKeepADelegation(t *testing.T) {
	const readOnly = `"subject":{"id":"ann","delegation":{"scopes":["read"]}}`
	c := serve(t, trackerConfig())
	c.exchanges(t, []exchange{
		{"check", "/v1/check", object(readOnly, `"action":"close"`, issue1), `{"allowed":false,"cause":"delegation_scope"}`},
		{"permitted", "/v1/permitted", object(readOnly, issue1), `{"actions":["read"]}`},
		{"fields", "/v1/fields", object(readOnly, `"action":"close"`, issue1, `"fields":["a"],"pick":{"a":1},"update":{"a":1}`),
			`{"decision":{"allowed":false,"cause":"delegation_scope"},"permitted":[],"picked":{},"forbidden":["a"]}`},
	})
	filter := decode[struct{ Kind string }](t, c.post(t, "/v1/filter", object(readOnly, `"action":"close","resource":{"type":"issue"}`)))
	same(t, filter.Kind, "never")
	explained := c.post(t, "/v1/explain", object(readOnly, `"action":"close"`, issue1)).body
	if !strings.Contains(explained, `"groups":["web"]}],"delegation":{"scopes":["read"]}`) {
		t.Error(explained)
	}
}

func TestFields(t *testing.T) {
	const asked = `"subject":{"id":"ann"},"action":"read",` + issue1
	const allowed = `{"decision":{"allowed":true,"cause":"rule","policy":"policy","rule":"read"},`
	c := serve(t, trackerConfig())
	c.exchanges(t, []exchange{
		{"fields", "/v1/fields", object(asked, `"fields":["title","author.email","author.EMAIL"]`), allowed + `"permitted":["title"]}`},
		{"pick", "/v1/fields", object(asked, `"pick":{"n":9007199254740993,"author":{"name":"Cy","email":"x"}}`),
			allowed + `"picked":{"author":{"name":"Cy"},"n":9007199254740993}}`},
		{"update", "/v1/fields", object(asked, `"update":{"title":"x","author":null}`), allowed + `"forbidden":["author.email"]}`},
		{"a permitted update", "/v1/fields", object(asked, `"update":{"title":"x"}`), allowed + `"forbidden":[]}`},
	})
	for more, want := range map[string]string{
		`"update":null`: "give fields, pick or update",
		`"update":[]`:   "must be an object",
		`"pick":{"a":[` + strings.Repeat("1,", 10_000) + `1]}`:                      "10000 values",
		`"update":{"` + strings.Repeat("k", 1<<18) + `":{"a":1,"b":1,"c":1,"d":1}}`: "1 MiB",
		`"fields":[` + strings.Repeat(`"a",`, server.DefaultMaxBatch) + `"a"]`:      "the limit is 1000",
	} {
		c.post(t, "/v1/fields", object(asked, more)).refuses(t, http.StatusBadRequest, want)
	}
}

func TestSentinelRefusesWhatItWouldIgnore(t *testing.T) {
	c := serve(t, trackerConfig())
	for sent, want := range map[string]string{
		`"subject":{"id":"a","roles":[{"role":"maintainer","resource":{"type":"project","id":"8"}}]}`: "no role on a resource",
		`"subject":{"id":"a","roles":[{"role":"maintainer","resourceId":"8"}]}`:                       "no role on a resource",
		`"subject":{"id":"a","roles":[],"delegation":{}}`:                                             "no delegation",
		`"subject":{"id":"a","roles":[]},"usher:delegation":{}`:                                       "no delegation",
		`"subject":{"id":"a","roles":[]},"delegation":null`:                                           "no delegation",
		`"subject":{"id":"a","roles":[],"attributes":{"usher:delegation":{}}}`:                        "no delegation",
	} {
		c.post(t, "/evaluate", object(sent, `"action":"close","resource":"issue"`)).refuses(t, http.StatusBadRequest, want)
	}
}

// In each file ann holds the role that gives nothing, so only a mix of the two allows her.
func TestSubjectsAndCustomRolesChangeTogether(t *testing.T) {
	swapped := func(held, other string) *directory.File {
		return dataOf(fmt.Sprintf(`
customRoles: [{tenant: acme, name: %q, base: admin, actions: []}, {tenant: acme, name: %q, base: admin, actions: [read]}]
subjects: [{id: ann, roles: [{role: %[1]q, tenant: acme}]}, {id: bob, roles: [{role: %[2]q, tenant: acme}]}]`, held, other))
	}
	files := []*directory.File{swapped("custom:a", "custom:b"), swapped("custom:b", "custom:a")}
	set := authz.Rules(authz.Allow("read").To("admin"), authz.Deny("read").When(cond.Call("yields")))
	set.Roles = []authz.RoleDef{{Name: "admin", Customizable: true}}
	yields := authz.WithFunc("yields", func(context.Context, authz.Request) (bool, error) {
		runtime.Gosched()
		return false, nil
	})
	handler := handlerOf(server.Config{Engine: engineOf(set, yields), Directory: files[0]})

	reloading, stop := context.WithCancel(t.Context())
	var reloader sync.WaitGroup
	reloader.Go(func() {
		for i := 0; reloading.Err() == nil; i++ {
			handler.ReplaceDirectory(files[i%2])
			runtime.Gosched()
		}
	})
	defer reloader.Wait()
	defer stop()
	const yes, no = `{"decision":true}`, `{"decision":false}`
	ann, bob := object(userNamed("ann")), object(userNamed("bob"))
	body := object(actionNamed("read"), recordNamed("1"), `"context":{"tenant":"acme"}`, list("evaluations", ann, bob, ann, bob))
	for i := 0; i < 300 && !t.Failed(); i++ {
		same(t, direct(handler, "/access/v1/evaluations", body).body, batchOf(no, yes, no, yes))
	}
}

func TestOnlyAFilesOwnCustomRolesAreReplaced(t *testing.T) {
	config := trackerConfig()
	config.Directory = dataOf("subjects: []")
	own := []authz.CustomRole{{Tenant: "globex", Name: "custom:own", Base: "maintainer"}}
	if err := config.Engine.ReplaceCustomRoles(own); err != nil {
		t.Fatal(err)
	}
	handler := handlerOf(config)
	same(t, config.Engine.CustomRoles("globex"), own)
	handler.ReplaceDirectory(dataOf(trackerData))
	same(t, len(config.Engine.CustomRoles("acme")), 1)
	handler.ReplaceDirectory(nil)
	same(t, len(config.Engine.CustomRoles("acme")), 0)

	if _, err := server.New(server.Config{Engine: config.Engine.Snapshot(), Directory: dataOf(trackerData)}); err == nil {
		t.Error("a snapshot cannot take custom roles, and New did not say so")
	}
}
