package policyfile_test

import (
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/policyfile"
)

const noRules = "\npolicies: []\n"

func TestConditionsParentsAndScopesLoadAndSave(t *testing.T) {
	got := mustParse(t, "p.yaml", `
roles: {admin: {customizable: true}, viewer: {customizable: False}}
schema: {subject: {"teams[].id": string}}
conditions:
  mine: resource.authorId == subject.id
  shared: "any(s in resource.shares: s.level >= 2)"
  inTeams:
    name: a label
    field: subject.teams
    operator: ALL_ELEMENTS
    as: t
    where: {any: [mine(), t.id == "red"]}
parents:
  comment: {issue: issueId, project: issue.projectId}
  comment.draft: {}
scopes:
  issues.read: ["issue:read", "comment:*"]
  "007": "*"
policies: []
`)
	inTeams := cond.AllElements("t", "subject.teams", cond.Any(cond.Call("mine"), cond.Eq("t.id", "red")))
	want := authz.PolicySet{
		Roles:  []authz.RoleDef{{Name: "admin", Customizable: true}, {Name: "viewer"}},
		Schema: &authz.Schema{Subject: authz.AttrKinds{"teams[].id": authz.KindString}},
		Conditions: []authz.ConditionDef{
			{Name: "mine", Condition: cond.Eq("resource.authorId", cond.Ref("subject.id"))},
			{Name: "shared", Condition: cond.AnyElement("s", "resource.shares", cond.Gte("s.level", int64(2)))},
			{Name: "inTeams", Condition: inTeams.Named("a label")},
		},
		Parents: map[string]map[string]string{"comment": {"issue": "issueId", "project": "issue.projectId"}, "comment.draft": {}},
		Scopes:  map[string][]string{"issues.read": {"issue:read", "comment:*"}, "007": {"*"}},
	}
	wantSame(t, got, want)
	for _, format := range formats {
		wantSame(t, mustParse(t, "p."+string(format), mustMarshal(t, want, format)), want)
	}
}

// With no section a scope is read as an action. With an empty one it covers nothing.
func TestAnEmptyScopesSectionSurvivesSaving(t *testing.T) {
	set := mustParse(t, "p.yaml", "scopes: {}"+noRules)
	for _, format := range formats {
		if saved := mustParse(t, "p."+string(format), mustMarshal(t, set, format)); saved.Scopes == nil {
			t.Errorf("through %s the section is lost", format)
		}
	}
}

func TestProblemsInSharedParts(t *testing.T) {
	const quantifier = "conditions:\n  a: "
	for text, want := range map[string]string{
		"§conditions:":                                                                    "is blank; write {}",
		"conditions: §[a]":                                                                "gives each condition a name",
		"conditions:\n  §a:":                                                              "is blank",
		"conditions: {a: §[x.y == 1]}":                                                    "must stand under all, any or none",
		"conditions: {a: x.y §contans 1}":                                                 `did you mean "contains"?`,
		"conditions: {§my doc: true}":                                                     "cannot name a condition",
		"conditions: {a: true, §a: false}":                                                `"a"`,
		"conditions: {§a: b(), b: a(), c: a()}":                                           "a() calls b() calls a()",
		quantifier + `"any(§env in x.y: true)"`:                                           "cannot be a variable",
		quantifier + "§{field: x.y, operator: any_element, as: e}":                        `"where"`,
		quantifier + "§{field: x.y, operator: any_element, where: true}":                  `"as"`,
		quantifier + "{field: x.y, operator: any_element, as: e, §where: }":               "is blank",
		quantifier + "{field: §resource, operator: any_element, as: e, where: true}":      "needs a key",
		quantifier + "{field: x.y, operator: any_element, as: §action, where: true}":      "cannot be a variable",
		quantifier + "{field: x.y, operator: any_element, as: e, where: true, value: §1}": "takes no value",
		quantifier + "{field: x.y, operator: §any, as: e, where: true}":                   "any_element and all_elements",
		quantifier + "{field: x.y, operator: §eq, value: 1, where: true}":                 "any_element and all_elements",
		"schema: {env: {}}\nconditions: {§a: env.x == 1}":                                 "env.x is not in the schema",

		"schema: {env: {list§[].id: string}}": "a key with [] needs quotes",

		"§parents:":                                 "is blank; write {}",
		"parents: §[issue]":                         "must be a map",
		"parents:\n  §issue:":                       "is blank; write {}",
		"parents: {issue: §project}":                "must be a map",
		"parents:\n  issue:\n    §project:":         "is blank",
		"parents: {issue: {project: §[a, b]}}":      "must be a name",
		"parents: {issue: {project: §resource.id}}": `without "resource."`,
		`parents: {§"issue.*": {project: p}}`:       "not patterns",
		"schema: {resources: {issue: {attrs: {}}, project: {}}}\nparents: {issue: {project: §p}}": "resource.p is not in the schema",

		"§scopes:":                  "is blank; write {}",
		"scopes: §[a]":              "must be a map",
		"scopes:\n  §a:":            "is blank",
		"scopes: {§a: []}":          "the list of actions is empty",
		"scopes: {a: §{b: c}}":      "must be",
		`scopes: {a: [x, §"inv*"]}`: `pattern "inv*"`,
		`scopes: {§"a b": [x]}`:     "cannot be sent in a token",

		"roles: {a: {customizable: §maybe}}":                "true or false",
		"roles:\n  a:\n    §customizable:":                  "is blank",
		"roles: {a: {§customisable: true}}":                 `did you mean "customizable"?`,
		`roles: {a: {customizable: true}, §"custom:b": {}}`: "for tenants to define",
	} {
		wantProblems(t, "p.yaml", text+noRules, want)
	}
}

func TestAnUnquotedQuantifierSaysToQuoteIt(t *testing.T) {
	const rule = "rules:\n  - effect: deny\n    actions: a\n    when: "
	for _, text := range []string{
		rule + "any(s in resource.shares§: s.level > 1)\n",
		rule + "resource.open == true and not ALL (s in resource.shares§: s.name == \"a\")\n",
		rule + "\n      all:\n        - §any(s in resource.shares: s.level > 1)\n",
		rule + "\n      §any(s in resource.shares: s.level > 1)\n",
		rule + "{any: [§any(s in resource.shares: s.level > 1), mine()]}\n",
		"conditions:\n  is-shared: any(s in resource.shares§: s.level > 1)" + noRules,
	} {
		wantProblems(t, "p.yaml", text, "put the whole condition in quotes")
	}
}

func TestAFolderSharesConditionsParentsAndScopes(t *testing.T) {
	const shared = "roles: {a: {customizable: true}}\nparents: {doc: {org: orgId}}\n"
	set, err := loadFolder(files{
		"a.yaml": "rules: [{effect: allow, actions: x, when: both()}]",
		"b.yaml": shared + "conditions: {both: one() and two(), one: x.y = 1}\nscopes: {s: [x, y]}",
		"c.yaml": shared + "conditions: {one: {field: x.y, operator: eq, value: 1}, two: true}\nscopes: {s: [y, x], t: z}",
	})
	must(t, err)
	if len(set.Conditions) != 3 || len(set.Scopes) != 2 || len(set.Parents) != 1 || set.Funcs() != nil {
		t.Errorf("the shared parts were not joined: %+v", set)
	}

	for want, parts := range map[string][2]string{
		`d/b.yaml:1:14: "conditions.a" contradicts d/a.yaml:1:14`: {"conditions: {a: x.y == 1}", `conditions: {a: x.y == "1"}`},
		`d/b.yaml:1:11: "parents.doc" contradicts`:                {"parents: {doc: {org: a}}", "parents: {doc: {team: b}}"},
		`d/b.yaml:1:10: "scopes.s" contradicts`:                   {"scopes: {s: x}", "scopes: {s: [x, y]}"},
		`d/b.yaml:1:9: "roles.a" contradicts`:                     {"roles: {a: {}}", "roles: {a: {customizable: true}}"},
		`d/a.yaml:1:14: condition "a" calls itself`:               {"conditions: {a: b()}", "conditions: {b: a()}"},
	} {
		_, err := loadFolder(files{"a.yaml": parts[0] + noRules, "b.yaml": parts[1]})
		wantError(t, err, want)
	}
}

func TestAClashWithAGoConditionHasItsPlace(t *testing.T) {
	set, err := policyfile.Parse("p.yaml", []byte("version: 1\nconditions:\n  mine: true"+noRules))
	must(t, err)
	_, err = authz.New(set, authz.WithFunc("mine", alwaysTrue))
	wantError(t, err, `p.yaml:3:3: condition "mine" is also registered as a Go condition`)
}
