package server_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server"
)

// The page itself is tested in a browser, in the module integration.

type pageFiles struct {
	Policy, Data string
	Examples     []struct {
		Name  string
		Picks map[string]string
	}
}

type pageProblem struct {
	File    string
	Line    int
	Message string
}

type pageOutcome struct {
	Problems []pageProblem
	Result   *struct {
		Picks   map[string]string
		Verdict struct {
			Allowed bool
			Reason  string
		}
		Filter struct{ Error string }
		Grid   struct {
			Rows []struct{ Cells []string }
			Note string
		}
	}
}

func playgroundOf(t *testing.T, config server.Config) client {
	config.Playground = true
	return serve(t, config)
}

func (c client) try(t *testing.T, trial map[string]any) pageOutcome {
	t.Helper()
	trial["dialect"] = "postgres"
	return decode[pageOutcome](t, c.post(t, "/playground/api/run", toJSON(trial)))
}

func TestThePlaygroundIsOffUnlessAskedFor(t *testing.T) {
	c := serve(t, configIn(invoices))
	for _, path := range []string{"/playground", "/playground/", "/playground/main.js", "/playground/api/live", "/playground/api/recent"} {
		c.get(t, path).refuses(t, http.StatusNotFound, "Not found")
	}
	c.post(t, "/playground/api/run", "{}").refuses(t, http.StatusNotFound, "Not found")
}

func TestThePageHasAStrictPolicy(t *testing.T) {
	policy := playgroundOf(t, configIn(invoices)).get(t, "/playground").header.Get("Content-Security-Policy")
	if !strings.HasPrefix(policy, "default-src 'none';") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("Content-Security-Policy: %s", policy)
	}
}

func TestTrialsLeaveTheLiveEngineAlone(t *testing.T) {
	var touched atomic.Int64
	engine := engineOf(allowWhen("costly()"), authz.WithFunc("costly", func(context.Context, authz.Request) (bool, error) {
		touched.Add(1)
		return true, nil
	}))
	engine.OnDecision(func(context.Context, authz.Event) { touched.Add(1) })
	before := engine.Snapshot()
	c := playgroundOf(t, server.Config{Engine: engine})

	live := decode[pageFiles](t, c.get(t, "/playground/api/live"))
	if v := c.try(t, map[string]any{"policy": live.Policy, "data": live.Data}).Result.Verdict; v.Allowed || !strings.Contains(v.Reason, "does not run Go conditions") {
		t.Errorf("a Go condition: %+v", v)
	}
	sample, got := decode[pageFiles](t, c.get(t, "/playground/api/sample")), map[string]bool{}
	for _, example := range sample.Examples {
		result := c.try(t, map[string]any{"policy": sample.Policy, "data": sample.Data, "picks": example.Picks}).Result
		same(t, result.Picks, example.Picks)
		got[example.Name] = result.Verdict.Allowed
	}
	same(t, got, map[string]bool{"Approval": true, "Over the limit": false, "Her own invoice": false, "Another tenant": false, "A draft": true})
	if touched.Load() != 0 || engine.Snapshot() != before {
		t.Error("a trial reached the live engine")
	}
	c.get(t, "/playground/api/recent").is(t, http.StatusOK, `{"decisions":[]}`)
}

func TestRecentDecisionsAreBounded(t *testing.T) {
	c := playgroundOf(t, configIn("testdata/certification"))
	var items []string
	for i := range 60 {
		items = append(items, object(userNamed(fmt.Sprint(i, strings.Repeat("é", 1000)))))
	}
	c.post(t, evaluations, object(read, archived2, list("evaluations", items...)))
	r := c.get(t, "/playground/api/recent")
	recent := decode[struct{ Decisions []struct{ Subject string } }](t, r).Decisions
	same(t, len(recent), 50)
	same(t, recent[0].Subject, "59"+strings.Repeat("é", 49)+"…")
	same(t, recent[49].Subject[:2], "10")
	if strings.Contains(r.body, "archived") {
		t.Error("an attribute was kept")
	}
}

func TestTrialsAreWeighedBeforeTheyRun(t *testing.T) {
	const sound = "version: 1\nrules:\n- &r {effect: allow, actions: [a], anyone: true}\n"
	when := func(condition string) string {
		return "version: 1\nrules:\n- &r\n  effect: allow\n  actions: [a]\n  when: " + condition + "\n"
	}
	subject := func(rest string) string { return "version: 1\nsubjects:\n- {id: s, " + rest + "}\n" }
	numbered := func(count int, format string) string {
		items := make([]string, count)
		for i := range items {
			items[i] = fmt.Sprintf(format, i)
		}
		return strings.Join(items, ",")
	}
	thirty := "[" + numbered(30, "n%d") + "]"
	c := playgroundOf(t, configIn(invoices))
	for _, test := range []struct{ file, want, policy, data, overrides string }{
		{"policy", "bytes in a file", sound + strings.Repeat("#", 64<<10), "", ""},
		{"data", "bytes in a file", sound, strings.Repeat("#", 64<<10+1), ""},
		{"policy", "500 rules", sound + strings.Repeat("- *r\n", 500), "", ""},
		{"policy", "100 policies", "version: 1\npolicies: [" + numbered(101, "{id: p%d, rules: []}") + "]\n", "", ""},
		{"policy", "200 declared roles", sound + "roles: {" + numbered(201, "r%d: {}") + "}\n", "", ""},
		{"policy", "20 tenants", sound + "- {effect: deny, actions: [a], tenants: " + thirty + "}\n", "", ""},
		{"policy", "combinations", sound + "- {effect: deny, actions: &l " + thirty + ", roles: *l, resources: *l}\n", "", ""},
		{"policy", "1000 comparisons", when("env.a == 1 or env.a == 2 or env.a == 3") + strings.Repeat("- *r\n", 400), "", ""},
		{"policy", "patterns", when(`env.a matches "(abcd){900}"`) + strings.Repeat("- *r\n", 100), "", ""},
		{"policy", "values", when("env.a in ["+strings.Repeat("1,", 1000)+"1]") + strings.Repeat("- *r\n", 100), "", ""},
		{"policy", "named conditions written out", when("c()") + "conditions:\n  a: env.a == 1\n  b: {any: [" + strings.Repeat("a(),", 30) + "]}\n  c: {all: [" + strings.Repeat("b(),", 30) + "]}\n", "", ""},
		{"policy", "keys and values in a policy", when("b()") + strings.Repeat("- *r\n", 2000) + "conditions:\n  a: env.a == 1\n  b: {any: [" + strings.Repeat("a(),", 90) + "]}\n", "", ""},
		{"policy", "keys and values in a policy", when("_b()") + strings.Repeat("- *r\n", 2000) + "conditions:\n  _a: env.a == 1\n  _b: {any: [" + strings.Repeat("_a(),", 90) + "]}\n", "", ""},
		{"policy", "calls itself", sound + "conditions: {a: a()}", "", ""},
		{"policy", "each element", when(`"any(a in subject.roles: any(b in subject.roles: a == b))"`), "", ""},
		{"request", "each element", when(`"any(a in env.l: any(b in env.l: any(c in env.l: a == c)))"`), "", `{"env":{"l":[` + numbered(50, "%d") + `]}}`},
		{"policy", "actions in scopes", sound + "scopes: {" + numbered(501, "s%d: [a]") + "}\n", "", ""},
		{"policy", "fields in rules", sound + "- {effect: deny, actions: [a], fields: [" + numbered(1001, "f%d") + "]}\n", "", ""},
		{"data", "20 roles", sound, subject("groups: g") + "groups: [{id: g, roles: [" + numbered(21, "{role: r, resource: {type: p, id: %d}}") + "]}]", ""},
		{"request", "names and values", sound, "", `{"delegation":{"scopes":[` + numbered(300, `"%d"`) + `]}}`},
		{"data", "20 roles", sound, subject("roles: [" + numbered(21, "{role: r, tenant: t%d}") + "]"), ""},
		{"data", "names and values", sound, subject("roles: [r], attrs: {a: [" + strings.Repeat("1,", 300) + "1]}"), ""},
		{"request", "names and values", sound, "", `{"env":{"a":"` + strings.Repeat("x", 3000) + `"}}`},
		{"request", "one JSON object", sound, "", "[]"},
	} {
		got := c.try(t, map[string]any{"policy": test.policy, "data": test.data, "overrides": test.overrides})
		if got.Result != nil || len(got.Problems) != 1 || got.Problems[0].File != test.file || !strings.Contains(got.Problems[0].Message, test.want) {
			t.Errorf("want a problem in %s about %q, got %+v", test.file, test.want, got.Problems)
		}
	}
}

func TestTangledRulesAreDecidedButNotAnalysed(t *testing.T) {
	policy := "version: 1\nalgorithm: first-match\nrules:\n- {effect: allow, actions: [a], anyone: true}\n"
	for i := range 400 {
		policy += fmt.Sprintf("- {effect: %s, roles: [r], actions: [a], when: resource.n%d == 1}\n", []string{"allow", "deny"}[i%2], i)
	}
	got := playgroundOf(t, configIn(invoices)).try(t, map[string]any{"policy": policy}).Result
	if !got.Verdict.Allowed || !strings.Contains(got.Filter.Error, "too involved") || !strings.Contains(got.Grid.Note, "too involved") {
		t.Errorf("%+v", got)
	}
}

func TestProblemsOfBothFilesComeWithTheirLines(t *testing.T) {
	got := playgroundOf(t, configIn(invoices)).try(t, map[string]any{
		"policy": "version: 1\nroles: {editor: {}}\nrules:\n- effect: allow\n  actions: [a]\n  roles: [editr]\n",
		"data":   "version: 1\nsubjects:\n- id: a\n  roles: []\n  colour: red\n",
	})
	lines := map[string]int{}
	for _, problem := range got.Problems {
		lines[problem.File] = problem.Line
	}
	same(t, lines, map[string]int{"policy": 6, "data": 5})
}

func TestLargeLivePoliciesAndData(t *testing.T) {
	var rules []authz.Rule
	for i := range 100 {
		rules = append(rules, authz.Allow(fmt.Sprint("a", i)).To(fmt.Sprint("r", i)))
	}
	engine := engineOf(authz.Rules(rules...))
	c := playgroundOf(t, server.Config{Engine: engine, Directory: loadData()})

	live := decode[pageFiles](t, c.get(t, "/playground/api/live"))
	if !strings.HasPrefix(live.Data, "# Only the first 50") {
		t.Errorf("the copy does not say that it is cut: %.60s", live.Data)
	}
	grid := c.try(t, map[string]any{"policy": live.Policy, "data": live.Data}).Result.Grid
	if len(grid.Rows) != 60 || len(grid.Rows[0].Cells) != 16 || grid.Note == "" {
		t.Errorf("the grid has %d rows and the note %q", len(grid.Rows), grid.Note)
	}

	if err := engine.Replace(authz.Rules(slices.Repeat(rules[:1], 501)...)); err != nil {
		t.Fatal(err)
	}
	c.get(t, "/playground/api/live").refuses(t, http.StatusUnprocessableEntity, "501 rules")
}

func TestACopyOfTheLiveDataDecidesAsItDoes(t *testing.T) {
	c := playgroundOf(t, trackerConfig())
	live := decode[pageFiles](t, c.get(t, "/playground/api/live"))
	for asked, want := range map[[2]string]bool{{"ann", "close"}: true, {"bob", "read"}: true, {"bob", "close"}: false} {
		picks := map[string]string{"subject": asked[0] + "/", "action": asked[1], "resource": "issue/1"}
		got := c.try(t, map[string]any{"policy": live.Policy, "data": live.Data, "picks": picks}).Result
		if got == nil || got.Verdict.Allowed != want || got.Picks["subject"] != picks["subject"] {
			t.Errorf("%v: got %+v from\n%s", asked, got, live.Data)
		}
	}
}
