package authz_test

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// setWith returns a set whose one rule allows "read" when the condition holds. Each
// definition is written "name: text".
func setWith(when string, definitions ...string) authz.PolicySet {
	set := authz.Rules(authz.Allow("read").When(cond.MustParse(when)))
	for _, definition := range definitions {
		name, text, _ := strings.Cut(definition, ":")
		set.Conditions = append(set.Conditions, authz.ConditionDef{Name: name, Condition: cond.MustParse(text)})
	}
	return set
}

// chainOf defines c0 to cN. Each but the last is format, with the number of the next.
func chainOf(n int, format, last string) []string {
	var definitions []string
	for i := range n {
		definitions = append(definitions, fmt.Sprintf("c%d: ", i)+fmt.Sprintf(format, i+1))
	}
	return append(definitions, fmt.Sprintf("c%d: %s", n, last))
}

func TestNamedConditionsThatDoNotLoad(t *testing.T) {
	const leaf = "resource.a == 1"
	empty := setWith("a()")
	empty.Conditions = []authz.ConditionDef{{Name: "a"}}
	leafFirst := chainOf(70, "c%d()", leaf)
	slices.Reverse(leafFirst)
	doubling := chainOf(12, "c%[1]d() or c%[1]d()", leaf)
	manyRules := setWith("true", doubling...)
	for i := range 130 {
		manyRules.Add("default", authz.Allow("read").When(cond.All(cond.Call("c0"), cond.Eq("resource.b", i))))
	}
	for want, set := range map[string]authz.PolicySet{
		`conditions.a: condition "a" calls itself: a() calls a()`:           setWith("a()", "a: a()"),
		`conditions.b: condition "b" calls itself: b() calls c() calls b()`: setWith("true", "a: b()", "b: not c()", "c: any(x in y.z: b())"),
		`conditions.a: condition "a" is defined twice`:                      setWith("a()", "a: true", "a: false"),
		`"my doc" cannot name a condition`:                                  setWith("true", "my doc: true"),
		`"not" cannot name a condition`:                                     setWith("true", "not: true"),
		`conditions.a: a condition is empty`:                                empty,
		`conditions.c0: named conditions call each other more than 64 deep`: setWith("c0()", chainOf(70, "c%d()", leaf)...),
		`conditions.c4: with the named conditions that this calls, groups`:  setWith("c0()", leafFirst...),
		`conditions.c47: the named conditions that this calls expand to`:    setWith("c0()", chainOf(60, "c%[1]d() or c%[1]d()", leaf)...),
		`rules.0.when: the named conditions that this calls expand to`:      setWith("c0() and c0()", doubling...),
		`any(…) and all(…) nest more than 4 deep`:                           setWith("any(x in env.l: c0())", chainOf(4, "all(x in env.l: c%d())", leaf)...),
		`expand to more than the limit of 1000000 parts`:                    manyRules,
	} {
		expectProblem(t, set, want)
		if inlined := set.Inlined(); inlined.Conditions == nil {
			t.Errorf("Inlined dropped the conditions of a set with the problem: %s", want)
		}
	}
}

func TestEqualRulesCountForTheLimitOfAllRules(t *testing.T) {
	// The definition has 50,100 parts, of which 50,000 count for each rule.
	large := cond.In("resource.a", make([]int, 50_099))
	withRules := func(count int, definition cond.Cond) authz.PolicySet {
		set := authz.Rules(slices.Repeat([]authz.Rule{authz.Allow("read").When(cond.Call("c"))}, count)...)
		set.Conditions = []authz.ConditionDef{{Name: "c", Condition: definition}}
		return set
	}
	if err := withRules(100, large).Validate(); err != nil {
		t.Error(err)
	}
	expectProblem(t, withRules(9000, large), "rules.100.when: with this rule, the named conditions that the rules call expand to more than the limit of 5000000 parts")
}

func TestASchemaChecksEqualConditionsOnceForEachType(t *testing.T) {
	// A check allocates for each comparison, so allocations count the checks.
	wide := "wide: " + strings.Repeat("resource.a == 1 and ", 999) + "true"
	withRules := func(count int) authz.PolicySet {
		set := setWith("wide()", wide)
		set.Policies[0].Rules = slices.Repeat(set.Policies[0].Rules, count)
		set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{
			"doc":  {Actions: []string{"read"}, Attrs: authz.AttrKinds{"a": "number"}},
			"bill": {Actions: []string{"pay"}, Attrs: authz.AttrKinds{}},
		}}
		return set
	}
	allocations := func(set authz.PolicySet) float64 {
		return testing.AllocsPerRun(1, func() {
			if err := set.Validate(); err != nil {
				t.Fatal(err)
			}
		})
	}
	one, many := allocations(withRules(1)), allocations(withRules(100))
	if many > 2*one {
		t.Errorf("1 rule takes %v allocations, and 100 equal ones take %v", one, many)
	}

	set := withRules(1)
	set.Add("default", authz.Allow("pay").When(cond.Call("wide")))
	if err := set.Validate(); err == nil || !strings.Contains(err.Error(), "rules.1.when: in wide(): resource.a is not in the schema") {
		t.Errorf("the same call on another type gives %.200v", err)
	}
}

func TestNamedConditionsBesideGoConditions(t *testing.T) {
	holds := func(context.Context, authz.Request) (bool, error) { return true, nil }
	set := setWith("mine() and any(x in a.b: inBody())", "mine: inNamed()", "unused: inUnused()")
	if got, want := set.Funcs(), []string{"inBody", "inNamed", "inUnused"}; !slices.Equal(got, want) {
		t.Errorf("Funcs() = %q, want %q", got, want)
	}
	for want, registered := range map[string][]string{
		`conditions.mine: condition "mine" is also registered`:         {"inBody", "inNamed", "inUnused", "mine"},
		`conditions.unused: Go condition "inUnused" is not registered`: {"inBody", "inNamed"},
		`rules.0.when: Go condition "inBody" is not registered`:        {"inNamed", "inUnused"},
	} {
		var opts []authz.Option
		for _, name := range registered {
			opts = append(opts, authz.WithFunc(name, holds))
		}
		if _, err := authz.New(set, opts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := authz.New(setWith("shard()", "shared: true")); err == nil || !strings.Contains(err.Error(), `did you mean "shared"?`) {
		t.Errorf("a misspelt name gives %v", err)
	}
}

func TestANamedConditionSeesNoneOfItsCallersVariables(t *testing.T) {
	set := setWith(`any(team in resource.teams: team.size == 1 and isLarge() and team2.size == 2)`, "isLarge: team.size == 50")
	req := authz.Request{
		Action:   "read",
		Resource: authz.Resource{Attrs: authz.Attrs{"teams": []authz.Attrs{{"size": 1}}}},
		Related:  authz.Attrs{"team": authz.Attrs{"size": 50}, "team2": authz.Attrs{"size": 2}},
	}
	engine := mustEngine(t, set)
	if d := engine.Check(ctx, req); !d.Allowed {
		t.Error(d)
	}
	const want = `any(team3 in resource.teams: team3.size == 1 and team.size == 50 and team2.size == 2)`
	if access, err := engine.Access(nil, "read", ""); err != nil || access.String() != want {
		t.Errorf("Access gives %v, %v", access, err)
	}
}

func TestANamedConditionIsAsLenientAsItsCaller(t *testing.T) {
	set := setWith("isOpen()", "isOpen: resource.state != 'closed'")
	set.Policies = append(set.Policies, authz.Policy{Lenient: true, Rules: []authz.Rule{authz.Allow("peek").When(cond.Call("isOpen"))}})
	permitted := mustEngine(t, set).Permitted(ctx, authz.Request{Resource: authz.Resource{Attrs: authz.Attrs{}}})
	if !slices.Equal(permitted, []string{"peek"}) {
		t.Errorf("with the key missing, %q are permitted", permitted)
	}
}

func TestCopiesOfASetKeepItsNamedConditionsApart(t *testing.T) {
	set := setWith("a()", "a: resource.x == 1 and resource.y in [2]")
	engine := mustEngine(t, set)
	for _, copied := range []authz.PolicySet{set.Clone(), set.Tagged("x"), engine.Policy()} {
		if !reflect.DeepEqual(copied.Conditions, set.Conditions) {
			t.Fatalf("the copy has %v", copied.Conditions)
		}
		copied.Conditions[0].Condition.Of[0].Value = 9
	}
	for _, kept := range []authz.PolicySet{set, engine.Policy()} {
		if got := kept.Conditions[0].Condition.String(); got != "resource.x == 1 and resource.y in [2]" {
			t.Errorf("a change to a copy made it %s", got)
		}
	}
}

func TestAnInlinedSetDecidesAsItsSource(t *testing.T) {
	var source, inlined *authz.Engine
	forAll(t, 10, true, func(tr trial) bool {
		if tr.set.Conditions == nil {
			return false
		}
		if source != tr.engine {
			source, inlined = tr.engine, tr.generator.engine(t, tr.set.Inlined())
		}
		got, want := inlined.Check(ctx, tr.req), source.Check(ctx, tr.req)
		if got.Reason() != want.Reason() || inlined.Policy().Conditions != nil {
			t.Errorf("inlined: %v\nas written: %v", got, want)
		}
		return true
	})
}

func TestExplainShowsNamesAndElements(t *testing.T) {
	set := setWith("reachable() and resource.locked != true",
		"mine: resource.authorId == subject.id",
		"shared: any(s in resource.shares: s.userId == subject.id)",
		"reachable: mine() or shared()")
	attrs := authz.Attrs{"authorId": "bob", "locked": false, "shares": []authz.Attrs{{"userId": "cy"}, {"userId": "di"}}}
	req := authz.Request{Subject: authz.Subject{ID: "ann"}, Action: "read", Resource: authz.Resource{Attrs: attrs}}
	engine := mustEngine(t, set)

	text := engine.Explain(ctx, req).String()
	for _, want := range []string{
		`DENY: rule rule-1 needs reachable(), and so mine() or shared(); resource.authorId is "bob"`,
		`
      false: any of "reachable()"
        false: resource.authorId == subject.id "mine()"  [resource.authorId is "bob", subject.id is "ann"]
        false: any(s in resource.shares: s.userId == subject.id) "shared()"  [resource.shares.length is 2]
          false: for resource.shares.0, s.userId == subject.id  [resource.shares.0.userId is "cy", subject.id is "ann"]
          false: for resource.shares.1, s.userId == subject.id  [resource.shares.1.userId is "di", subject.id is "ann"]
`} {
		if !strings.Contains(text, want) {
			t.Errorf("want %s\nin:\n%s", want, text)
		}
	}
	if hidden := engine.Explain(ctx, req, authz.WithoutValues()).String(); strings.Contains(hidden, `"cy"`) || strings.Contains(hidden, "length") {
		t.Errorf("WithoutValues shows values:\n%s", hidden)
	}

	req.Subject.ID = "di"
	if text := engine.Explain(ctx, req).String(); !strings.Contains(text, "true: for resource.shares.1") || strings.Contains(text, "shares.0") {
		t.Errorf("want only the element that settles it in:\n%s", text)
	}
}
