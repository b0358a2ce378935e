package diff_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/diff"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/policyfile"
)

func parse(t *testing.T, name, text string) *access.Policy {
	t.Helper()
	set, err := policyfile.Parse(name, []byte("{"+text+"}"), policyfile.CustomAlgorithms("vote"))
	if err != nil {
		t.Fatal(err)
	}
	return prepare(t, set)
}

func summary(report diff.Report) string {
	var lines []string
	for _, c := range report.Changes {
		line := fmt.Sprintf("%s on %s %v", c.Action, c.Resource, c.Roles)
		if c.OtherWays != nil {
			line += fmt.Sprint(" ", c.OtherWays)
		}
		for mark, applies := range [...]bool{c.Everyone, c.Gains, c.Loses} {
			if applies {
				line += [...]string{" everyone", " gains", " loses"}[mark]
			}
		}
		if c.Fields != nil {
			line += fmt.Sprintf(" fields +%v -%v", c.Fields.Gained, c.Fields.Lost)
		}
		lines = append(lines, line)
	}
	for _, gap := range report.Gaps {
		lines = append(lines, "gap in "+gap.Action)
	}
	return strings.Join(lines, "; ")
}

func TestCompare(t *testing.T) {
	rules := func(each ...string) string { return "rules: [{" + strings.Join(each, "}, {") + "}]" }
	const (
		a     = "effect: allow, roles: [a], actions: [read], "
		b     = "effect: allow, roles: [b], actions: [read], "
		denyB = "effect: deny, roles: [b], actions: [read], "
	)
	for name, c := range map[string]struct{ before, after, want string }{
		"reordered":           {rules(a, b), rules(b+"id: renamed", a), ""},
		"split":               {rules(a + "when: env.x == 1 or env.x == 2"), rules(a+"when: env.x == 2", a+"when: 1 == env.x"), ""},
		"negated twice":       {rules(a + "when: f() and not g()"), rules(a + "when: not (g() or not f())"), ""},
		"moved to a parent":   {"roles: {a: {}, b: {}}, " + rules(a, b), "roles: {a: {}, b: {inherits: [a]}}, " + rules(a), ""},
		"a higher limit":      {rules(a + "when: env.x <= 10"), rules(a + "when: env.x <= 20"), "read on * [[a]] gains"},
		"the edge":            {rules(a + "when: env.x <= 10"), rules(a + "when: env.x < 10"), "read on * [[a]] loses"},
		"only null differs":   {rules(a + "when: env.x <= 10"), rules(a + "when: not (env.x > 10)"), "read on * [[a]] gains"},
		"another function":    {rules(a + "when: f()"), rules(a + "when: g()"), "read on * [[a]] gains loses"},
		"leniency":            {rules(a + "when: env.x != 1"), "lenient: true, " + rules(a+"when: env.x != 1"), "read on * [[a]] gains"},
		"a tenant":            {rules(a + "tenants: [x]"), rules(a + "tenants: [y, x]"), "read on * [[a]] gains"},
		"only in combination": {rules(a, denyB), rules(a+"priority: 1", denyB), "read on * [[a b]] gains"},
		"a new known role":    {"roles: {a: {}}, " + rules("effect: allow, roles: '*', actions: read"), "roles: {a: {}, b: {}}, " + rules("effect: allow, roles: '*', actions: read"), "read on * [[b]] gains"},
		"the default":         {rules(a), "default: allow, " + rules(a), "read on * [[]] gains; * (others) on * [] everyone gains"},
		"where patterns meet": {
			rules("effect: allow, roles: a, actions: 'doc:*'"), rules("effect: allow, roles: a, actions: 'doc:*'", "effect: deny, actions: '*:purge'"),
			"doc:purge on * [[a]] loses",
		},
		"a schema": {
			rules(a + "resources: doc"), "schema: {resources: {doc: {actions: [read]}}}, " + rules(a+"resources: doc"), "read on doc.* [[a]] loses",
		},
		"fields":        {rules(a + "fields: ['*', '!pay']"), rules(a + "fields: ['*', '!home']"), "read on * [[a]] fields +[pay] -[home]"},
		"all fields":    {rules(a), rules(a + "fields: '*'"), ""},
		"custom":        {"algorithm: vote, " + rules(a), "algorithm: vote, " + rules(a, b), "gap in read"},
		"custom, as is": {"algorithm: vote, " + rules(a), "algorithm: vote, " + rules(a), ""},
		"a role becomes a condition": {
			rules(a), rules(`effect: allow, actions: read, when: subject.roles contains "a"`), "read on * [] [[a (on a resource, or as a base)]] loses",
		},
		"only if a role's test fails": {
			rules("effect: allow, anyone: true, actions: read", b+"priority: 1", denyB), rules("effect: allow, anyone: true, actions: read"),
			"read on * [] [[b (on a resource whose id cannot be read)]] gains",
		},
		"moved into a name": {
			rules(a + "when: env.x > 1 and not (env.y == env.z)"), "conditions: {m: env.y == env.z}, " + rules(a+"when: not m() and env.x > 1"), "",
		},
		"a named condition changes": {
			"conditions: {m: env.x > 1}, " + rules(a+"when: m()", "effect: allow, roles: b, actions: edit, when: not m()"),
			"conditions: {m: env.x > 2}, " + rules(a+"when: m()", "effect: allow, roles: b, actions: edit, when: not m()"),
			"edit on * [[b]] gains; read on * [[a]] loses",
		},
		"a Go condition gets a definition": {rules(a + "when: m()"), "conditions: {m: env.x > 1}, " + rules(a+"when: m()"), "read on * [[a]] gains loses"},
		"an equal quantifier": {
			rules(a + "when: 'any(x in env.l: x > 1 and env.y != 1 and f())'"),
			"roles: {a: {}, b: {}}, conditions: {m: env.y == 1 or not f()}, " + rules(a+"when: 'any(e in env.l: not m() and e > 1)'"), "",
		},
		"a variable is not an index": {
			rules(a + "when: 'any(x in env.l: x == 1)'"), rules(a + "when: 'any(x in env.l: env.l[0] == 1)'"), "read on * [[a]] gains loses",
		},
		"nor another variable": {
			rules(a + "when: 'any(x in env.l: all(y in env.l: x >= y))'"), rules(a + "when: 'any(x in env.l: all(y in env.l: y >= x))'"), "read on * [[a]] gains loses",
		},
		"counting roles": {
			rules(a + "when: subject.roles.length < 5"), rules(a + "when: subject.roles.length < 9"), "gap in read",
		},
	} {
		if got := summary(diff.Compare(parse(t, "old.yaml", c.before), parse(t, "new.yaml", c.after))); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

// Sixty roles have more combinations than could be tried one by one.
func TestManyRoles(t *testing.T) {
	var before []authz.Rule
	for i := range 60 {
		before = append(before, authz.Allow("read").To(fmt.Sprint("r", i)).When(cond.Eq("env.x", i)))
	}
	after := append([]authz.Rule{authz.Deny("read").To("r7").When(cond.MustParse(`subject.roles superset of ["r21", "r42"]`))}, before...)
	if got, want := summary(diff.Compare(prepare(t, authz.Rules(before...)), prepare(t, authz.Rules(after...)))), "read on * [[r21 r42 r7]] loses"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}

	after[0] = authz.Deny("read").To("suspended")
	report := diff.Compare(prepare(t, authz.Rules(before...)), prepare(t, authz.Rules(after...)))
	if len(report.Changes) != 25 || len(report.Gaps) != 1 {
		t.Errorf("the list of combinations must end with a gap: %s", summary(report))
	}
}

func TestReplayTriesGoConditions(t *testing.T) {
	policy := func(when string) *access.Policy {
		return prepare(t, authz.Rules(authz.Allow("read").When(cond.MustParse(when))))
	}
	req := authz.Request{Action: "read", Env: authz.Attrs{"x": 1}}
	if answers, differ := diff.Replay(t.Context(), policy("f() and env.x < 5"), policy("f() and env.x < 9"), req); differ {
		t.Errorf("no result of f makes a difference: %+v", answers)
	}
	answers, differ := diff.Replay(t.Context(), policy("f()"), policy("f() or g()"), req)
	if got := strings.Join(answers.Given, ", "); !differ || !answers.After.Allowed || got != "f() is false, g() is true" {
		t.Errorf("differ = %v, given %s", differ, got)
	}
	custom := parse(t, "p.yaml", "algorithm: vote, rules: [{effect: deny, actions: read}]")
	if answers, differ := diff.Replay(t.Context(), policy("false"), custom, req); !differ || answers.Unknown == "" {
		t.Errorf("a custom algorithm was taken to be known: %+v", answers)
	}
}

func TestAnInheritedRoleCountsInsideAQuantifier(t *testing.T) {
	const rules = `rules: [{effect: allow, anyone: true, actions: read, when: "any(s in resource.shares: s.role in subject.roles)"}]`
	before := parse(t, "old.yaml", "roles: {a: {}, b: {}}, "+rules)
	after := parse(t, "new.yaml", "roles: {a: {inherits: [b]}, b: {}}, "+rules)
	if diff.Compare(before, after).Same() {
		t.Error("no change is reported, and a gains what is shared with b")
	}
}
