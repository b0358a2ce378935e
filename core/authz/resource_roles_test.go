package authz_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// projectUUID is an array with a text form, as UUID libraries have it.
type projectUUID [16]byte

func (u projectUUID) MarshalText() ([]byte, error) {
	return fmt.Appendf(nil, "%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:]), nil
}

// The index of a subject's resources, and that of a long list in a condition, must find
// what the condition with one id does.
func TestAParentIsFoundAsAConditionWouldFindIt(t *testing.T) {
	ids := []string{"7", "007", "-7", "7.5", "true", "abc", "ABC", "18446744073709551615", "2026-03-10T12:00:00Z",
		"ab000000-0000-0000-0000-000000000000", "AB000000-0000-0000-0000-000000000000"}
	values := []any{
		nil, 7, -7, 7.0, 7.5, json.Number("7"), uint64(math.MaxUint64), float64(1 << 60), "7", "007", "abc", "", true, testNow,
		projectUUID{0xab}, "ab000000-0000-0000-0000-000000000000", authz.Attrs{}, math.NaN(),
		[]int{}, []int{1, 7}, []any{nil, "abc"}, []any{true, 7}, []any{true}, []any{[]any{7}}, []projectUUID{{0xab}},
	}
	parents := map[string]map[string]string{"issue": {"project": "projectId"}}
	for _, effect := range []authz.Effect{authz.EffectAllow, authz.EffectDeny} {
		engineWith := func(rule authz.Rule) *authz.Engine {
			rule.Effect, rule.Actions = effect, []string{"read"}
			set := authz.Rules(rule)
			set.Parents = parents
			if effect == authz.EffectDeny {
				set.Default = authz.EffectAllow
			}
			return mustEngine(t, set)
		}
		byRole := engineWith(authz.Rule{Roles: []string{"r"}})
		for _, id := range ids {
			byCondition := engineWith(authz.Rule{Condition: cond.In("resource.projectId", []any{cond.ID(id)})})
			byLongList := engineWith(authz.Rule{Condition: cond.In("resource.projectId", slices.Repeat([]any{cond.ID(id)}, 20))})
			for _, v := range values {
				req := authz.Request{Subject: onProject("r", id), Action: "read", Resource: issueIn(0)}
				req.Resource.Attrs = authz.Attrs{"projectId": v}
				want := byCondition.Check(ctx, req).Allowed
				if byRole.Check(ctx, req).Allowed != want || byLongList.Check(ctx, req).Allowed != want {
					t.Errorf("%s on project %q, with projectId %#v: the condition gives %v", effect, id, v, want)
				}
			}
		}
	}
}

type brokenBag struct{}

func (brokenBag) Attr(string) (any, bool) { panic("bug") }

func TestAParentThatCannotBeReadSaysWhy(t *testing.T) {
	for _, c := range []struct {
		attrs any
		cause error
		text  string
	}{
		{nil, authz.ErrNotLoaded, "resource.projectId cannot be read"},
		{authz.Attrs{}, authz.ErrMissingKey, "resource.projectId is missing"},
		{authz.Attrs{"projectId": true}, authz.ErrIncomparable, "resource.projectId is a boolean"},
		{brokenBag{}, authz.ErrIncomparable, "resource.projectId cannot be read"},
	} {
		subject := onProject("suspended", "7")
		subject.Roles = inAcme("admin").Roles
		req := authz.Request{Subject: subject, Action: "issue:read", Resource: authz.Resource{Type: "issue", Tenant: "acme", Attrs: c.attrs}}
		got := tracker().Check(ctx, req)
		if got.Cause() != authz.CauseFailedCondition || !errors.Is(got.Err(), c.cause) || !strings.Contains(got.Reason(), c.text) {
			t.Errorf("with %v: %v", c.attrs, got)
		}
	}
}

func TestTheEarlyRefusalLetsOnlyAProjectsPeopleThrough(t *testing.T) {
	for _, c := range []struct {
		tenant, resourceType, id string
		want                     bool
	}{
		{"acme", "issue", "1", true}, {"", "issue", "1", true}, {"globex", "issue", "1", false},
		{"acme", "project", "7", true}, {"acme", "project", "8", false}, {"acme", "invoice", "7", false},
	} {
		req := authz.Request{Subject: onProject("reporter", "7"), Action: "issue:read", Tenant: c.tenant}
		req.Resource = authz.Resource{Type: c.resourceType, ID: c.id}
		if got := tracker().CouldAllow(ctx, req); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAFilterHasOneListForEachColumn(t *testing.T) {
	set := authz.Rules(authz.Allow("read").To("a"), authz.Allow("read").To("b"), authz.Deny("read").To("c"), authz.Deny("read").To("d"))
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	var held []authz.ResourceRole
	for i, name := range []string{"a", "b", "c", "d"} {
		for _, resourceType := range []string{"project", "issue"} {
			held = append(held, authz.ResourceRole{Name: name, Resource: authz.ResourceRef{Type: resourceType, ID: fmt.Sprint(i)}})
		}
	}
	req := authz.Request{Subject: authz.Subject{ResourceRoles: mustHold(held...)}, Action: "read", Resource: authz.Resource{Type: "issue"}}
	want := `resource.id not in [id("2"), id("3")] and resource.projectId not in [id("2"), id("3")] and ` +
		`(resource.id in [id("0"), id("1")] or resource.projectId in [id("0"), id("1")])`
	if got := must(mustEngine(t, set).Filter(ctx, req)).String(); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestExplainTracesARoleToItsGroup(t *testing.T) {
	engine := tracker()
	if err := engine.SetCustomRoles("acme", []authz.CustomRole{billingRole("invoice:*")}); err != nil {
		t.Fatal(err)
	}
	subject := inAcme("reporter", "custom:billing")
	subject.RoleGroups = map[authz.Role][]string{subject.Roles[0]: {"everyone"}}
	subject.ResourceRoles = mustHold(
		authz.ResourceRole{Name: "maintainer", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "7"}, Group: "web"},
		authz.ResourceRole{Name: "maintainer", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "8"}, Group: "api"},
	)
	subject.Delegation = &authz.Delegation{Scopes: []string{"issue:read"}, AnyTenant: true, AnyResource: true, Actor: "agent\n9"}
	want := `DENY: the policy allows it, but the delegation needs the scope issue:close
denied: no scope of the subject's delegation covers the action
roles in acme: custom:billing, reporter
  reporter, through group everyone
  custom:billing (narrows admin, and does not list the action)
  maintainer on project 7, through group web
delegation: actor "agent\n9"; scopes issue:read
`
	got := engine.Explain(ctx, authz.Request{Subject: subject, Action: "issue:close", Resource: issueIn(7)}).String()
	if !strings.HasPrefix(got, want) {
		t.Errorf("got:\n%s\nwant it to start:\n%s", got, want)
	}
}

func TestFaultyParentsScopesAndBasesDoNotLoad(t *testing.T) {
	type parents = map[string]map[string]string
	for want, edit := range map[string]func(*authz.PolicySet){
		`parents.isue: resource type "isue" is not in the schema`:       func(s *authz.PolicySet) { s.Parents = parents{"isue": {"project": "projectId"}} },
		`parents.issue.projet: resource type "projet" is not in`:        func(s *authz.PolicySet) { s.Parents = parents{"issue": {"projet": "projectId"}} },
		"issue cannot name its project: resource.project is not in":     func(s *authz.PolicySet) { s.Parents = parents{"issue": {"project": "project"}} },
		"issue.file cannot name its project: resource.teamId is not in": func(s *authz.PolicySet) { s.Parents = parents{"issue": {"project": "teamId"}} },
		"which always fails":                                             func(s *authz.PolicySet) { s.Parents = parents{"issue": {"project": "locked"}} },
		`without "resource."`:                                            func(s *authz.PolicySet) { s.Parents = parents{"issue": {"project": "resource.projectId"}} },
		"attribute is blank":                                             func(s *authz.PolicySet) { s.Parents = parents{"issue": {"project": ""}} },
		"not patterns":                                                   func(s *authz.PolicySet) { s.Parents = parents{"*": {"project": "projectId"}} },
		`scopes.a b: scope "a b" cannot be sent`:                         func(s *authz.PolicySet) { s.Scopes = map[string][]string{"a b": {"*"}} },
		`scopes.a: scope "a" needs actions`:                              func(s *authz.PolicySet) { s.Scopes = map[string][]string{"a": nil} },
		`scopes.a.0: action "raed" is not in the schema`:                 func(s *authz.PolicySet) { s.Scopes = map[string][]string{"a": {"raed"}} },
		`roles.custom:x: role "custom:x": in a policy with a customizab`: func(s *authz.PolicySet) { s.Roles = append(s.Roles, authz.RoleDef{Name: "custom:x"}) },
	} {
		set := authz.Rules(authz.Allow("read").To("admin").When(cond.NotDefined("subject.actor")))
		set.Roles = []authz.RoleDef{{Name: "admin", Customizable: true}}
		set.Parents = parents{"issue": {"project": "projectId"}}
		set.Schema = &authz.Schema{Subject: authz.AttrKinds{}, Resources: map[string]authz.ResourceType{
			"project":    {},
			"issue":      {Actions: []string{"read"}, Attrs: authz.AttrKinds{"projectId": "integer", "teamId": "[]string", "locked": "bool"}},
			"issue.file": {Attrs: authz.AttrKinds{"projectId": "string"}},
		}}
		if err := set.Validate(); err != nil {
			t.Fatal(err)
		}
		edit(&set)
		if err := set.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want an error with %s", err, want)
		}
	}
}

func TestARoleOnABlankResourceIsAnError(t *testing.T) {
	for _, role := range []authz.ResourceRole{
		{Name: "r"},
		{Name: "r", Resource: authz.ResourceRef{Type: "project"}},
		{Name: "r", Resource: authz.ResourceRef{ID: "7"}},
		{Name: "r", Resource: authz.ResourceRef{Type: "*", ID: "7"}},
		{Name: "r", Resource: authz.ResourceRef{Type: "project", ID: "7 "}},
		{Name: "r", Tenant: " ", Resource: authz.ResourceRef{Type: "project", ID: "7"}},
		{Resource: authz.ResourceRef{Type: "project", ID: "7"}},
	} {
		if held, err := authz.NewResourceRoles(role); held != nil || err == nil {
			t.Errorf("%+v was accepted", role)
		}
	}
}
