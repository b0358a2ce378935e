package casbinimport_test

import (
	"flag"
	"log/slog"
	"slices"
	"testing"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/casbin/casbin/v2/persist"
	"github.com/casbin/casbin/v2/util"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
	"github.com/usher-authz/usher/core/policyfile"
)

var seeds = flag.Uint64("seeds", 300, "number of random matchers, and of random patterns for each function")

// table gives Casbin its rows, as a database adapter does.
type table struct {
	persist.Adapter
	rows [][]string
}

func (t table) LoadPolicy(m model.Model) error {
	for _, row := range t.rows {
		if err := persist.LoadPolicyArray(slices.Clone(row), m); err != nil {
			return err
		}
	}
	return nil
}

func newEnforcer(t *testing.T, source casbinimport.Source) *casbin.Enforcer {
	t.Helper()
	m, err := model.NewModelFromString(source.Model)
	if err != nil {
		t.Fatal(err)
	}
	enforcer, err := casbin.NewEnforcer(m, table{rows: source.Rows})
	if err != nil {
		t.Fatal(err)
	}
	enforcer.AddFunction("mine", util.KeyMatch2Func)
	return enforcer
}

// newEngine loads the set from the YAML that it is saved as.
func newEngine(t *testing.T, set authz.PolicySet) (engine *authz.Engine, yaml []byte) {
	t.Helper()
	yaml, err := policyfile.Marshal(set, policyfile.YAML)
	if err != nil {
		t.Fatal(err)
	}
	set, err = policyfile.Parse("policy.yaml", yaml)
	if err != nil {
		t.Fatal(err)
	}
	engine, err = authz.New(set, authz.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		t.Fatal(err)
	}
	return engine, yaml
}

func TestRandomMatchersDecideAsInCasbin(t *testing.T) {
	var imported, mixed uint64
	for seed := range *seeds {
		g := newGenerator(seed)
		source := g.source()
		result, err := casbinimport.Translate(source)
		if err != nil {
			t.Logf("seed %d: %v", seed, err)
			continue
		}
		imported++
		enforcer := newEnforcer(t, source)
		engine, yaml := newEngine(t, result.Policy)
		answers := map[bool]bool{}
		for range 60 {
			q := g.question(result.Roles)
			want, failure := enforcer.Enforce(q.casbin...) // which is false with an error
			got := engine.Check(t.Context(), q.usher)
			if got.Allowed != want && (got.Allowed || !q.mayDenyMore) {
				t.Fatalf("seed %d: to %#v\nCasbin says %t (%.200v), and Usher %v\n%s%q\n%s%v", seed, q.casbin, want, failure, got, source.Model, source.Rows, yaml, result.Roles)
			}
			answers[want] = true
		}
		if len(answers) == 2 {
			mixed++
		}
	}
	t.Logf("of %d matchers, %d were imported, and %d both allowed and denied", *seeds, imported, mixed)
	if imported < *seeds*9/10 || mixed < *seeds*2/5 {
		t.Error("too few matchers were imported, or told requests apart")
	}
}

// The matchers here are those that Casbin reads in a way that nobody would guess.
func TestOddMatchersDecideAsInCasbin(t *testing.T) {
	for matcher, objects := range map[string][]string{
		`r.obj == "é"`:                         {"é", "Ã©"},
		`r.obj == "/p.html"`:                   {"/p.html", "/p_html"},
		`r.obj == 'a\b"`:                       {`a\b`, "ab"},
		`regexMatch(r.obj, "^\d[ab]$")`:        {"1a", "1ab", "da"},
		`regexMatch(r.obj, "^in[ab]$")`:        {"ina", "inab"},
		`r.obj in ["a", "b"]`:                  {"a", "c"},
		`r.obj IN ("a") # || r.obj == "b"`:     {"a", "b"},
		`r_obj == "a" || true && r.obj == "b"`: {"a", "b", "c"},
		`((((r.obj == "a"))))`:                 {"a", "b"},
	} {
		source := casbinimport.Source{Model: modelFor(matcher)}
		result, err := casbinimport.Translate(source)
		if err != nil {
			t.Errorf("%s: %v", matcher, err)
			continue
		}
		enforcer := newEnforcer(t, source)
		engine, _ := newEngine(t, result.Policy)
		for _, object := range objects {
			want, err := enforcer.Enforce(object)
			got := engine.Check(t.Context(), requestFor(object))
			if err != nil || got.Allowed != want {
				t.Errorf("%s: for %q Casbin says %t (%v), and Usher %v", matcher, object, want, err, got)
			}
		}
	}
}

// modelFor returns a model whose requests and rows have the one field obj.
func modelFor(matcher string) string {
	return "[request_definition]\nr = obj\n[policy_definition]\np = obj\n[policy_effect]\ne = " + effects[0] + "\n[matchers]\nm = " + matcher
}

func requestFor(object string) authz.Request {
	return authz.Request{Subject: authz.Subject{ID: "ann"}, Action: "read", Resource: authz.Resource{Type: object}}
}
