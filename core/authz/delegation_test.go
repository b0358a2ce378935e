package authz_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

func TestAValueThatCameOutEmptyLiftsNoLimit(t *testing.T) {
	for want, delegations := range map[authz.Cause][]authz.Delegation{
		authz.CauseRule:               {{AnyScope: true, AnyTenant: true, AnyResource: true}},
		authz.CauseDelegationScope:    {{AnyTenant: true, AnyResource: true}, {Scopes: []string{""}, AnyTenant: true, AnyResource: true}},
		authz.CauseDelegationResource: {{AnyScope: true, AnyTenant: true}},
		authz.CauseDelegationTenant:   {{AnyScope: true, Tenant: "globex", AnyResource: true}},
		authz.CauseInvalidRequest: {
			{},
			{AnyScope: true, AnyResource: true},
			{AnyScope: true, AnyTenant: true, Resources: []authz.ResourceRef{{Type: "project"}}},
			{AnyScope: true, Scopes: []string{}, AnyTenant: true, AnyResource: true},
			{AnyScope: true, AnyTenant: true, Tenant: "globex", AnyResource: true},
			{AnyScope: true, AnyTenant: true, AnyResource: true, Resources: []authz.ResourceRef{}},
		},
	} {
		for _, d := range delegations {
			req := authz.Request{Subject: inAcme("admin"), Action: "issue:read", Resource: issueIn(7)}
			req.Subject.Delegation = &d
			got := tracker().Check(ctx, req)
			filter := must(tracker().Filter(ctx, req))
			if got.Cause() != want || got.Allowed != (want == authz.CauseRule) || filter.Never() == got.Allowed {
				t.Errorf("%+v: %v, and the filter is %v; want the cause %v", d, got, filter, want)
			}
			if !got.Allowed && filter.Decision().Cause() != want {
				t.Errorf("%+v: the filter's cause is %v; want %v", d, filter.Decision().Cause(), want)
			}
		}
	}
}

func TestExplainSaysWhenAKeysProjectCannotBeRead(t *testing.T) {
	key := inAcme("admin")
	key.Delegation = &authz.Delegation{AnyScope: true, Tenant: "acme", Resources: []authz.ResourceRef{{Type: "project", ID: "7"}}}
	for want, attrs := range map[string]authz.Attrs{
		"the delegation is for project 7, and resource.projectId is missing; supply it, as null if there is none": {"projectID": 7},
		"": {"projectId": 8},
	} {
		issue := authz.Resource{Type: "issue", Tenant: "acme", Attrs: attrs}
		got := tracker().Explain(ctx, authz.Request{Subject: key, Action: "issue:read", Resource: issue})
		if got.Decision.Cause() != authz.CauseDelegationResource || got.Closest != want {
			t.Errorf("%v: got %v; want %q", attrs, got, want)
		}
	}
}

func TestScopesForLeavesOutTheNeedlesslyWide(t *testing.T) {
	set := tracker().Policy()
	set.Scopes = map[string][]string{
		"everything": {"*"}, "issues": {"issue:*"}, "issues.read": {"issue:read"}, "read": {"*:read"}, "triage": {"issue:close", "label:add"},
	}
	engine := mustEngine(t, set)
	for action, want := range map[string][]string{
		"issue:read": {"issues.read"}, "issue:close": {"issues", "triage"}, "invoice:read": {"read"}, "invoice:pay": {"everything"},
	} {
		if got := engine.ScopesFor(action); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", action, got, want)
		}
	}
}

func TestASubjectsJSONLosesNoLimit(t *testing.T) {
	for _, text := range []string{
		`{"roles":["member",{"role":"maintainer","tenant":"acme","resource":{"type":"project","id":"7"}}]}`,
		`{"delegation":{}}`,
		`{"delegation":{"scopes":[],"resources":[]}}`,
		`{"delegation":{"scopes":["a"],"tenant":"acme","resources":[{"type":"project","id":"7"}],"actor":"agent-9"}}`,
	} {
		var subject authz.Subject
		if err := json.Unmarshal([]byte(text), &subject); err != nil {
			t.Fatal(err)
		}
		if got := string(must(json.Marshal(subject))); got != text {
			t.Errorf("%s came back as %s", text, got)
		}
	}
	if _, err := json.Marshal(authz.Subject{Delegation: &authz.Delegation{AnyScope: true, AnyResource: true}}); err == nil {
		t.Error("a delegation with a blank tenant was written as one for every tenant")
	}
}

func TestAMisspeltSubjectIsAnError(t *testing.T) {
	for _, text := range []string{
		`{"delegation":null}`, `{"delegation":[]}`, `{"delegation":{"scope":["a"]}}`, `{"Delegation":{}}`,
		`{"delegation":{"scopes":null}}`, `{"delegation":{"scopes":"a"}}`, `{"delegation":{"scopes":[null]}}`, `{"delegation":{"scopes":[1]}}`,
		`{"delegation":{"tenant":null}}`, `{"delegation":{"tenant":""}}`, `{"delegation":{"tenant":" "}}`,
		`{"delegation":{"actor":null}}`, `{"delegation":{"actor":""}}`,
		`{"delegation":{"resources":null}}`, `{"delegation":{"resources":[null]}}`, `{"delegation":{"resources":[{"type":"project"}]}}`,
		`{"delegation":{"resources":[{"type":"project","id":"7","tenant":"acme"}]}}`,
		`{"roles":[{"role":"r","resource":null}]}`, `{"roles":[{"role":"r","resource":{}}]}`,
		`{"roles":[{"role":"r","tenant":null,"resource":{"type":"project","id":"7"}}]}`,
	} {
		if err := json.Unmarshal([]byte(text), new(authz.Subject)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
	if err := json.Unmarshal([]byte(`{"role":"r","resource":{"type":"project","id":"7"}}`), new(authz.Role)); err == nil {
		t.Error("a role on a resource was read as one across the tenant")
	}
}
