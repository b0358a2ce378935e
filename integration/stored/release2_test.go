package stored

import (
	"encoding/json"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/core/policytest"
)

var policyOfRelease2 = authz.PolicySet{
	Roles: []authz.RoleDef{{Name: "reporter"}, {Name: "maintainer", Inherits: []string{"reporter"}, Customizable: true}},
	Parents: map[string]map[string]string{
		"issue":   {"project": "projectId"},
		"comment": {"issue": "issueId", "project": "issue.projectId"},
	},
	Scopes: map[string][]string{"read": {"issue:read", "comment:read"}, "write": {"issue:*"}},
	Conditions: []authz.ConditionDef{
		{Name: "mine", Condition: cond.Eq("resource.authorId", cond.Ref("subject.id"))},
		{Name: "shared", Condition: cond.AnyElement("s", "resource.shares", cond.Eq("s.userId", cond.Ref("subject.id")))},
		{Name: "involved", Condition: cond.Any(cond.Call("mine"), cond.Call("shared"))},
	},
	Policies: []authz.Policy{{
		ID: "tracker", Name: "Tracker", Description: "Issues and their comments",
		Algorithm: authz.DenyOverrides, OtherwiseDeny: true, Lenient: true,
		Targets: authz.Targets{Resources: []string{"issue", "comment"}},
		Rules: []authz.Rule{
			{ID: "read", Effect: authz.EffectAllow, Roles: []string{"reporter"}, Actions: []string{"*:read"}, Fields: []string{"*", "!notes"}},
			{ID: "edit", Effect: authz.EffectAllow, Roles: []string{"reporter"}, Actions: []string{"issue:edit"}, Condition: cond.Call("involved")},
			{ID: "maintain", Effect: authz.EffectAllow, Roles: []string{"maintainer"}, Actions: []string{"issue:read", "issue:edit"}},
			{
				ID: "close", Effect: authz.EffectAllow, Roles: []string{"maintainer"}, Actions: []string{"issue:close"},
				Condition: cond.AllElements("task", "resource.tasks", cond.Eq("task.done", true)),
			},
			{
				ID: "merge", Effect: authz.EffectAllow, Roles: []string{"maintainer"}, Actions: []string{"issue:merge"},
				Condition: cond.AllElements("review", "resource.reviews", cond.Eq("review.approved", true)).Named("approved"),
			},
			authz.Deny("*").Named("blocked").When(
				cond.AnyElement("block", "resource.blocks", cond.Eq("block.userId", cond.Ref("subject.id")).Named("names the subject")),
			),
			authz.Deny("issue:merge").Named("no-agents").When(cond.Eq("subject.actor", "agent")),
		},
	}},
}

func TestAPolicyOfRelease2OpensWholeAndPassesItsTests(t *testing.T) {
	set, err := policyfile.Load("testdata/release2/policy.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(policyOfRelease2, set, cmpopts.IgnoreTypes(authz.Position{})); diff != "" {
		t.Error(diff)
	}
	if report := policytest.Run(t, set, "testdata/release2/policy_test.yaml"); len(report.Undecided) > 0 {
		t.Errorf("no test reached: %v", report.Undecided)
	}
}

func dataOfRelease2(t *testing.T) *directory.File {
	t.Helper()
	file, err := directory.LoadFile("testdata/release2/data.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestADataFileOfRelease2OpensWhole(t *testing.T) {
	file := dataOfRelease2(t)
	got, err := json.Marshal([]any{file.Subjects(), file.CustomRoles(), file.Resources()})
	want := `[[{"id":"ann","roles":[{"role":"reporter","tenant":"acme"},` +
		`{"role":"maintainer","tenant":"acme","resource":{"type":"project","id":"7"}}],"attrs":{"groups":["everyone","web"]}},` +
		`{"id":"bo","roles":[{"role":"reporter","tenant":"acme","resource":{"type":"project","id":"007"}}],"attrs":{"groups":[]}},` +
		`{"id":"cy","roles":[{"role":"custom:closer","tenant":"acme"}],"attrs":{"groups":[]}}],` +
		`[{"tenant":"acme","name":"custom:closer","base":"maintainer","actions":["issue:close"]}],` +
		`[{"type":"issue","id":"1","tenant":"acme","attrs":{"projectId":"7","tasks":[]}},` +
		`{"type":"issue","id":"2","tenant":"acme","attrs":{"projectId":"007","tasks":[]}},` +
		`{"type":"issue","id":"3","tenant":"globex","attrs":{"projectId":"7","tasks":[]}}]]`
	if err != nil || string(got) != want {
		t.Errorf("got  %s, %v\nwant %s", got, err, want)
	}
}

func TestADataFileOfRelease2DecidesAsRecorded(t *testing.T) {
	file := dataOfRelease2(t)
	engine, err := authz.New(policyOfRelease2)
	if err != nil {
		t.Fatal(err)
	}
	if err := engine.ReplaceCustomRoles(file.CustomRoles()); err != nil {
		t.Fatal(err)
	}

	allowed := map[string][]string{}
	for _, subject := range file.Subjects() {
		for _, resource := range file.Resources() {
			for _, action := range []string{"issue:read", "issue:close"} {
				request := authz.Request{Subject: subject, Action: action, Resource: resource}
				if err := engine.Enforce(t.Context(), request); err == nil {
					allowed[subject.ID] = append(allowed[subject.ID], action+" "+resource.ID)
				}
			}
		}
	}
	want := map[string][]string{
		"ann": {"issue:read 1", "issue:close 1", "issue:read 2"},
		"bo":  {"issue:read 2"},
		"cy":  {"issue:close 1", "issue:close 2"},
	}
	if diff := cmp.Diff(want, allowed); diff != "" {
		t.Error(diff)
	}
}
