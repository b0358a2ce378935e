package policytest_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/core/policytest"
)

func tracker() authz.PolicySet {
	set := authz.Rules(
		authz.Allow("issue:read", "issue:close").To("maintainer").Named("r"),
	)
	set.Roles = []authz.RoleDef{{Name: "maintainer", Customizable: true}}
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	return set
}

const trackerFile = `groups: [{id: web, roles: [{role: maintainer, tenant: acme, resource: {type: project, id: 7}}]}]
customRoles: [{tenant: acme, name: "custom:reader", base: maintainer, actions: ["*:read"]}]
resources: {ours: {type: issue, tenant: acme, attrs: {projectId: 7}}, theirs: {type: issue, tenant: acme, attrs: {projectId: 8}}}
`

func TestWhatSubjectsHold(t *testing.T) {
	scoped, byGroup := tracker(), tracker()
	scoped.Scopes = map[string][]string{"issues.read": {"issue:read"}}
	byGroup.Policies = authz.Rules(authz.Allow("issue:read", "issue:close").To("maintainer").When(cond.MustParse(`subject.groups contains "web"`))).Policies
	for name, c := range map[string]struct {
		set                  authz.PolicySet
		subject, allow, want string
	}{
		"on a project":  {tracker(), "roles: {role: maintainer, resource: {type: project, id: 8}}", "theirs: '*'", "4 checks"},
		"in a group":    {tracker(), "groups: web", "ours: '*'", "4 checks"},
		"its attribute": {byGroup, "groups: web", "ours: '*'", "4 checks"},
		"unlisted":      {tracker(), "groups: web", "ours: issue:read", "4 checks; want deny: ann issue:close ours"},
		"custom":        {tracker(), "roles: {role: 'custom:reader', tenant: acme}", "ours: issue:read, theirs: issue:read", "4 checks"},
		"scopes":        {scoped, "groups: web, delegation: {scopes: issues.read}", "ours: issue:read", "4 checks"},
		"as actions":    {tracker(), "groups: web, delegation: {scopes: ['*:close']}", "ours: issue:close", "4 checks"},
		"no scopes":     {tracker(), "groups: web, delegation: {scopes: []}", "", "4 checks; undecided: r"},
		"no resources":  {tracker(), "groups: web, delegation: {resources: []}", "", "4 checks; undecided: r"},
		"one tenant":    {tracker(), "groups: web, delegation: {tenant: globex}", "", "4 checks; undecided: r"},
		"one project":   {tracker(), "roles: maintainer, delegation: {resources: [{type: project, id: 8}], actor: bot}", "theirs: '*'", "4 checks"},

		"a group typo":   {tracker(), "groups: wbe", "", `t.yaml:4:26: there is no group "wbe"; did you mean "web"?`},
		"a role typo":    {tracker(), "roles: {role: maintaner, resource: {type: project, id: 8}}", "", `t.yaml:4:32: the policy has no role "maintaner"; did you mean "maintainer"?`},
		"a type typo":    {tracker(), "roles: {role: maintainer, resource: {type: repo, id: 8}}", "", `t.yaml:4:61: neither the policy nor this file has a resource of type "repo"; if other resources lie in it, say so in the policy's parents`},
		"a custom typo":  {tracker(), "roles: {role: 'custom:reeder', tenant: acme}", "", `t.yaml:4:32: customRoles has no "custom:reeder" in tenant "acme"; did you mean "custom:reader"?`},
		"no tenant":      {tracker(), "roles: 'custom:reader'", "", `t.yaml:4:25: custom role "custom:reader" needs the tenant that defines it`},
		"a scope typo":   {scoped, "delegation: {scopes: issue.read}", "", `t.yaml:4:39: the policy has no scope "issue.read"; did you mean "issues.read"?`},
		"an action typo": {tracker(), "delegation: {scopes: 'isue:*'}", "", `t.yaml:4:39: the scope "isue:*" covers no action that the policy or a test names`},
		"a key typo":     {tracker(), "delegation: {scope: a}", "", `t.yaml:4:31: unknown key "scope" in a delegation; did you mean "scopes"?`},
		"a blank limit":  {tracker(), "delegation: {scopes: }", "", `t.yaml:4:31: "scopes" is blank; give it a value or remove it`},
		"left blank":     {tracker(), "delegation: ", "", `t.yaml:4:18: "delegation" is blank; write {} if it is meant to be empty`},
		"no such base":   {authz.Rules(authz.Allow("issue:read").To("maintainer").On("issue", "project")), "", "", `t.yaml:2:15: custom role "custom:reader": role "maintainer" is not offered as a base (offered: none)`},
	} {
		text := trackerFile + "subjects: {ann: {" + c.subject + "}}\ntests: [{name: t, allow: {ann: {" + c.allow + "}}}]"
		if got := outcome(t, c.set, text); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestEachFileHasItsOwnCustomRoles(t *testing.T) {
	const ann = "subjects: {ann: {roles: {role: 'custom:reader', tenant: acme}}}\n"
	var suites []*policytest.Suite
	for _, action := range []string{"read", "close"} {
		text := strings.Replace(trackerFile, "*:read", "*:"+action, 1) + ann + "tests: [{name: t, resources: ours, allow: {ann: {ours: issue:" + action + "}}}]"
		suite, err := policytest.Parse("t.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		suites = append(suites, suite)
	}
	if report, err := policytest.Evaluate(t.Context(), tracker(), suites); err != nil || !report.Passed() {
		t.Errorf("got %+v and %v", report, err)
	}
}

func TestFields(t *testing.T) {
	set := authz.Rules(authz.Allow("read").ToAnyone().WithFields("name", "cards", "!cards[*].number").Named("r"))
	const file = "subjects: {ann: {}}\nresources: {p: {attrs: {salary: 1, cards: [{kind: x}]}}}\n"
	for test, want := range map[string]string{
		"fields: [name, salary, cards.kind, cards.number], allow: {ann: {p: {read: [name, cards.kind]}}}": "5 checks",
		"fields: name, allow: {ann: {p: read}}":                                                           "2 checks",
		"fields: salary, allow: {ann: {p: read}}":                                                         "2 checks; want allow: ann read p",
		"fields: name, allow: {ann: {p: {read: []}}}":                                                     "2 checks; want deny: ann read p",
		"fields: salary": "1 checks; want deny: ann read p",
		"fields: slary, allow: {ann: {p: {read: []}}}":   `t.yaml:3:27: no rule names the field "slary", and no resource of this test has it in its attrs; did you mean "salary"?`,
		"fields: name, allow: {ann: {p: {read: naame}}}": `t.yaml:3:57: "naame" is not among this test's fields; did you mean "name"?`,
		"allow: {ann: {p: {read: []}}}":                  "t.yaml:3:37: this test tries no fields; list them under fields, or write the actions as a list",
		"fields: a..b":                                   `t.yaml:3:27: field "a..b" has an empty or malformed key`,
		"fields: []":                                     `t.yaml:3:27: "fields" is empty, so nothing would be tested`,
	} {
		if got := outcome(t, set, file+"tests: [{name: t, "+test+"}]"); got != want {
			t.Errorf("%s:\n got %s\nwant %s", test, got, want)
		}
	}
}

func TestTheManualsFilesPass(t *testing.T) {
	set, err := policyfile.Load("testdata/manual/policy.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if report := policytest.Run(t, set, "testdata/manual"); len(report.Tests) != 2 || len(report.Undecided) > 0 {
		t.Errorf("got %+v", report)
	}
}
