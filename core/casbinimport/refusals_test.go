package casbinimport_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
)

func TestFaultsInTheModel(t *testing.T) {
	for model, want := range map[string]string{
		edit(aclModel, "obj", "ip"):                                  "model:8:1: cannot tell what r.ip is; add --field ip=PATH",
		edit(aclModel, "act", "resource"):                            "r.obj and r.resource would both be resource.type",
		edit(rbacModel, "_, _", "_, _, (_, _)"):                      "model:10:1: only the role definitions",
		edit(aclModel, "[policy_effect]", "p2 = a\n[policy_effect]"): "model:5:1: only one definition",
		withEffect(aclModel, "subjectPriority(p.eft) || deny"):       "model:6:1: the effect",
		withEffect(aclModel, "some (where (p.eft == allow))"):        "model:6:1: Casbin refuses every request under this effect",
		edit(aclModel, "[matchers]", "[Matchers]"):                   "model:8:1: Casbin does not see m under [Matchers]",
		edit(aclModel, "\nm =", "\nM ="):                             "model:8:1: Casbin does not see M",
		edit(aclModel, "[matchers]\nm = r.sub", "# m = r.sub"):       "the model has no [matchers]",
		edit(aclModel, " && r.obj", " \\\n\n && r.obj"):              "model:10:",
		edit(aclModel, "p = sub, obj, act", "p = sub, act, act"):     "named twice",
		aclModel + "m = true":                                        "model:9:1: m is defined twice",
	} {
		refuses(t, file(model, "p, ann, doc, read"), want)
	}
}

func TestFaultsInTheMatcher(t *testing.T) {
	for matcher, want := range map[string]string{
		"mine(r.obj, p.obj)":                 "model:8:1: mine is not one of Casbin's functions; if it does just what one of them does, add --func mine=BUILTIN",
		"keyMatch(p.obj, r.obj)":             "model:8:1: keyMatch(p.obj, r.obj) cannot be carried over: the pattern",
		"keyMatch(r.obj)":                    "takes a text and a pattern",
		"keyMatch(r.obj, 1)":                 "only text",
		`keyGet(r.obj, p.obj) == "a"`:        "cannot take a part out of a text",
		`regexMatch(r.obj, "(")`:             "model:8:1: the pattern",
		"r.obj == p.thing":                   "does not define p.thing",
		"r.thing == p.obj":                   "does not define r.thing",
		"r.act.Name == p.act":                "add --field act.Name=PATH",
		"r.obj == p.obj && r.obj.Public":     "r.obj is read both whole and by its attributes",
		"r.sub.IsAdmin()":                    "Go method",
		"g2(r.obj, p.obj)":                   "no role definition g2",
		"r.sub == 1":                         "subject.id is text",
		"r.sub.Age > p.sub":                  "only numbers in attributes can be ordered",
		"r.sub.Age * 2 > 1":                  "the operator *",
		"r.sub.Age - 2 > 1":                  "subtraction",
		`r.obj + "/" == p.obj`:               "+ can join only",
		"r.sub":                              "neither true nor false",
		"!r.sub == p.sub":                    "neither true nor false",
		"r.sub in (p.sub)":                   "in takes a value",
		`r.sub == p.sub&&!(r.obj == "a")`:    `"&&!" is no operator`,
		`r.sub == "it's"`:                    "a quote is not closed",
		`r.obj == "2024-01-31"`:              "number of seconds",
		"r.sub == p.sub == true":             "needs parentheses",
		"(r.sub == p.sub":                    "expected ) at the end",
		"r.sub == p.sub r.obj":               "expected an operator before r.obj",
		"eval(r.sub)":                        "only on one of a row's values",
		strings.Repeat("(", 2000):            "nest deeper than the limit",
		strings.Repeat("true && ", 600):      "at which Casbin breaks it",
		strings.Repeat("true && \\\n", 4000): "longer than the limit",
	} {
		refuses(t, file(withMatcher(rbacModel, matcher), "p, ann, doc, read"), want)
	}
}

func TestFaultsInARow(t *testing.T) {
	for line, want := range map[string]string{
		"p, ann , doc, read, allow": `rows:2:1: "ann " has spaces around it`,
		"p, “ann”, doc, read, deny": "smart quote",
		"p, a\u200bn, doc, x, deny": "invisible",
		"p, a\xffn, doc, x, deny":   "invalid",
		"p, ann, doc, read, Allow":  `rows:2:1: Casbin ignores a line whose effect is "Allow"`,
		"P, ann, doc, read, allow":  "rows:2:1: Casbin refuses a line of the type P",
		"p, ann, doc, read":         "has 4 fields in this model, and this one has 3",
		"p, a, doc, read, allow, x": "has 4 fields in this model, and this one has 5",
		"g, ann, ":                  "the name is blank",
		"g, ann, admin*":            "the * in role",
		"p;ann;doc;read;allow":      "separated by commas",
		"type, who, what":           "in a header name the columns ptype, v0",
		`p, "ann, doc, read, allow`: "rows:2:1: this is not CSV",
		strings.Repeat("p,", 1<<16): "longer than Casbin's limit",
	} {
		refuses(t, file(effectModel, "\n"+line), want)
	}
	numbered := edit(withEffect(effectModel, "priority(p.eft) || deny"), "p = sub", "p = priority, sub")
	refuses(t, file(numbered, "p, high, a, b, c, allow"), "not a whole number")
	refuses(t, file(withMatcher(aclModel, "eval(p.sub)"), "p, r.sub ==, a, b"), "rows:1:1: in the expression")
	refuses(t, file(withMatcher(aclModel, "eval(p.sub)"), "p, eval(p.sub), a, b"), "rows:1:1: eval(p.sub) cannot be carried over")
	refuses(t, file(aclModel, strings.Repeat("p, a\n", 1000)), "rows:100:1: a p line has 3 fields in this model, and this one has 1\nstopped after 100 problems")
}

func TestFaultsInAPattern(t *testing.T) {
	for _, c := range []struct{ function, pattern, want string }{
		{"regexMatch", "*", "no regular expression"},
		{"regexMatch", strings.Repeat("a+", 3000), "the limit is 4096"},
		{"keyMatch2", "/a/**", "no regular expression"},
		{"keyMatch4", "/{id}/{id}", "two parameters are the same"},
		{"keyMatch5", "/a/{x}|/b", "cuts off the query"},
		{"globMatch", "/a/[", "no glob"},
		{"globMatch", "/a/**/", "write the pattern more plainly"},
		{"globMatch", strings.Repeat("{a,b}", 30), "limit of 256 choices"},
		{"ipMatch", "10.0.0.0/33", "neither an address nor a network"},
	} {
		source := casbinimport.Source{
			Model: withMatcher(aclModel, c.function+"(r.obj, p.obj)"),
			Rows:  [][]string{{"p", "ann", "10.0.0.1", "read"}, {"p", "ann", c.pattern, "read"}},
		}
		refuses(t, source, "rows:2: the pattern")
		refuses(t, source, c.want)
	}
	// Casbin does not come to this one.
	mustTranslate(t, file(withMatcher(aclModel, `p.act == "*" || regexMatch(r.act, p.act)`), "p, ann, doc, *")).allows("ann read doc")
}

func TestFaultsInFieldsAndFuncs(t *testing.T) {
	refuses(t, file(aclModel, "", "who=subject.id"), "--field who: the request has no such field; it has sub, obj, act")
	for _, path := range []string{"", "subject", "team.id", "resource.tenant", "action.name", "subject.id.x"} {
		refuses(t, file(aclModel, "", "sub="+path), "the path must be subject.id")
	}
	refuses(t, casbinimport.Source{Model: aclModel, Funcs: map[string]string{"mine": "keymatch"}}, "must come one of globMatch")
	refuses(t, casbinimport.Source{Model: rbacModel, Funcs: map[string]string{"g": "keyMatch"}}, "this is a role definition")
	if _, err := casbinimport.Translate(casbinimport.Source{Model: aclModel, CSV: "p, a, b, c", Rows: [][]string{{"p", "a", "b", "d"}}}); err == nil {
		t.Error("a source with two tables was translated")
	}
}

func TestWarnings(t *testing.T) {
	for _, c := range []struct{ matcher, rows, want string }{
		{"keyMatch(r.obj, p.obj)", "p, a, /a/*/b, c", "rows:1:1: this pattern is wider than it looks: keyMatch ignores"},
		{"keyMatch2(r.obj, p.obj)", "p, a, /v1.0/a, c", "a dot is any character"},
		{"keyMatch2(r.obj, p.obj)", "p, a, /a/:id.json, c", "a parameter may start inside a segment"},
		{"keyMatch3(r.obj, p.obj)", "p, a, /a/{x}-{y}, c", "a parameter may start inside a segment"},
		{"regexMatch(r.act, p.act)", "p, a, b, ^GET|POST$", "it matches anywhere"},
		{"g(r.sub, p.sub)", "p, banned, b, c\ng, guest/*, banned", "rows:2:1: a name here looks like a pattern"},
		{"g(r.sub, p.sub)", "g, ann, admin, acme", "rows:1:1: this line has more fields than its role definition"},
		{"g(r.sub, p.sub, r.obj)", "p, a, b, c", "does not fit its role definition"},
		{"r.obj == p.obj", "p, a, , c", "a value here is blank"},
		{"r.obj == p.obj", "p, a, b, c,,", "in a policy file it refuses them"},
		{"r.obj == p.obj", "p, a, b, c\ng, a, b", "rows:2:1: the matcher never calls g"},
		{"r.obj == p.obj", "p, a, b, c", "the matcher never reads p.act"},
		{`r.obj == "/p.html"`, "p, a, b, c", "Casbin changes quoted text"},
		{`r.sub == "root"`, "p, a, b, c", "p lines decide nothing"},
		{"r.sub == r.obj.Owner", "", `the id "42" equals the number 42`},
		{"r.obj.Level != p.obj", "p, a, 3, c", "a row's values are text"},
	} {
		mustTranslate(t, file(withMatcher(rbacModel, c.matcher), c.rows)).warns(c.want)
	}
	for function, patterns := range map[string]string{
		"keyMatch": "/a /a/* *", "keyMatch2": "/a /a/:id/b /a/* *", "keyMatch3": "/a/{id}", "regexMatch": "^(GET|PUT)$ ^a$|^b$ .*",
	} {
		for pattern := range strings.FieldsSeq(patterns) {
			if im := mustTranslate(t, file(withMatcher(aclModel, function+"(r.obj, p.obj)"), "p, a, "+pattern+", c")); im.hasWarning("wider") {
				t.Errorf("%s: %s is as wide as it looks: %v", function, pattern, im.Warnings)
			}
		}
	}
}

// FuzzTranslate checks that any source is either refused, or gives a policy that can be saved and loaded.
func FuzzTranslate(f *testing.F) {
	f.Add(`g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) || r.act in ("a", p.act)`, "p, admin, /a/:id, read\ng, ann, admin")
	f.Add(`!globMatch(r.obj, p.obj) && eval(p.sub) || keyMatch5(r.obj, p.act)`, "id,ptype,v0,v1,v2\n1,p,r.sub.Age > -1,\"{a,[b-c]}/**\",/{x}")
	f.Fuzz(func(t *testing.T, matcher, rows string) {
		source := file(withMatcher(rbacModel, matcher), rows)
		if _, err := casbinimport.Translate(source); err == nil {
			mustTranslate(t, source)
		}
	})
}

func TestARefusedFunctionIsOneError(t *testing.T) {
	_, err := casbinimport.Translate(file(withMatcher(aclModel, `keyGet(r.obj, p.obj) in ("a", "b")`), "p, a, b, c"))
	if err == nil || strings.Count(err.Error(), "model:") != 1 {
		t.Errorf("want one error, got %v", err)
	}
}

func TestADenyOfHEADIsWarnedOf(t *testing.T) {
	const model = `
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act, eft
[policy_effect]
e = !some(where (p.eft == deny))
[matchers]
m = r.sub == p.sub && r.obj == p.obj && r.act == p.act`
	for method, want := range map[string]bool{"HEAD": true, "GET": false} {
		result, err := casbinimport.Translate(casbinimport.Source{Model: model, CSV: "p, ann, /costly, " + method + ", deny"})
		if err != nil {
			t.Fatal(err)
		}
		isAboutHEAD := func(p authz.Problem) bool { return strings.Contains(p.Message, "HEAD as GET") }
		if slices.ContainsFunc(result.Warnings, isAboutHEAD) != want {
			t.Errorf("%s: got the warnings %v", method, result.Warnings)
		}
	}
}
