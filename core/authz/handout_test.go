package authz_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// company has the shapes of rule that real policies have.
func company(t *testing.T) *authz.Engine {
	t.Helper()
	set := authz.Rules(
		authz.Allow("issue:read", "comment:read").To("member"),
		authz.Allow("issue:edit").To("member").When(cond.MustParse("resource.author == subject.id")),
		authz.Deny("invoice:approve").To("member").When(cond.MustParse("resource.author == subject.id")),
		authz.Allow("issue:*", "comment:*").To("maintainer"),
		authz.Allow("invoice:read", "invoice:approve").To("approver"),
		authz.Allow("invoice:read", "report:export").To("admin"),
		authz.Allow("*").To("owner"),
		authz.Deny("issue:edit").When(cond.MustParse(`resource.locked == true and subject.roles not contains "owner"`)),
		authz.Deny("*").To("suspended").Named("suspended"),
		authz.Deny("report:export").To("contractor").Named("contractors"),
		authz.Deny("org:delete").When(cond.Defined("subject.actor")).Named("no-actors"),
		authz.Allow("deploy").When(cond.Contains("subject.groups", "ops")).Named("ops"),
		authz.Allow("issue:read").When(cond.MustParse("resource.team in subject.groups")).Named("shared"),
		authz.Deny("invoice:read").When(cond.Contains("subject.groups", "interns")).Named("interns"),
	)
	set.Roles = []authz.RoleDef{
		{Name: "member", Customizable: true}, {Name: "approver"}, {Name: "owner"}, {Name: "suspended"},
		{Name: "contractor", Customizable: true},
		{Name: "maintainer", Inherits: []string{"member"}},
		{Name: "admin", Inherits: []string{"maintainer"}, Customizable: true},
	}
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	engine := mustEngine(t, set)
	err := engine.SetCustomRoles("acme", []authz.CustomRole{
		{Tenant: "acme", Name: "custom:triage", Base: "admin", Actions: []string{"issue:*"}},
		{Tenant: "acme", Name: "custom:temp", Base: "contractor"},
	})
	if err != nil {
		t.Fatal(err)
	}
	return engine
}

func TestWhoMayChangeWhichRoles(t *testing.T) {
	give := func(s authz.Subject) authz.RoleChange { return authz.RoleChange{Give: s} }
	take := func(taken, left authz.Subject) authz.RoleChange {
		return authz.RoleChange{TakeAway: taken, Remaining: &left}
	}
	define := func(name, base string, actions ...string) authz.RoleChange {
		return authz.RoleChange{Define: []authz.CustomRole{{Tenant: "acme", Name: name, Base: base, Actions: actions}}}
	}
	ofAcme := func(change authz.RoleChange) authz.RoleChange {
		change.GroupTenant = "acme"
		return change
	}
	inGroup := func(s authz.Subject, groups ...string) authz.Subject {
		s.Attrs = authz.Attrs{"groups": groups}
		return s
	}
	with := func(s authz.Subject, d authz.Delegation) authz.Subject {
		d.AnyScope, d.AnyTenant, d.AnyResource = d.Scopes == nil, d.Tenant == "", d.Resources == nil
		s.Delegation = &d
		return s
	}
	plus := func(s authz.Subject, roles ...string) authz.Subject {
		s.Roles = inAcme(roles...).Roles
		return s
	}
	elsewhere := func(role, tenant string) authz.Subject {
		return authz.Subject{Roles: []authz.Role{{Name: role, Tenant: tenant}}}
	}
	onIssue := authz.Subject{ResourceRoles: mustHold(authz.ResourceRole{Name: "member", Tenant: "acme", Resource: authz.ResourceRef{Type: "issue", ID: "1"}})}
	const uuid = "6ba7b810-9dad-11d1-80b4-00c04fd430c8"
	actedFor := authz.Subject{Roles: inAcme("owner").Roles, Attrs: authz.Attrs{"actor": "support"}}
	namesake := authz.RoleChange{Give: inAcme("custom:triage"), Define: []authz.CustomRole{{Tenant: "globex", Name: "custom:triage", Base: "admin"}}}
	project7 := []authz.ResourceRef{{Type: "project", ID: "7"}}

	// refusal is a part of the error, or "" if the change may be made.
	for name, c := range map[string]struct {
		by      authz.Subject
		change  authz.RoleChange
		refusal string
	}{
		"one's own role":               {inAcme("admin"), give(inAcme("admin")), ""},
		"an inherited role":            {inAcme("admin"), give(inAcme("member")), ""},
		"a higher role":                {inAcme("member"), give(inAcme("admin")), "does not have"},
		"a role beside one's own":      {inAcme("admin"), give(inAcme("approver")), `"invoice:approve"`},
		"a wider rule":                 {inAcme("owner"), give(inAcme("approver", "admin")), ""},
		"another tenant":               {inAcme("owner"), give(elsewhere("member", "globex")), "does not have"},
		"every tenant":                 {inAcme("owner"), give(elsewhere("member", "")), "in every tenant"},
		"from every tenant":            {elsewhere("admin", ""), give(inAcme("member")), ""},
		"a role that only denies":      {inAcme("admin"), give(inAcme("suspended")), ""},
		"while suspended":              {inAcme("admin", "suspended"), give(inAcme("member")), `rule "suspended"`},
		"past one's own deny":          {inAcme("admin", "contractor"), give(inAcme("admin")), `rule "contractors"`},
		"beside one's own deny":        {inAcme("admin", "contractor"), give(inAcme("member")), ""},
		"on one's project":             {onProject("maintainer", "7"), give(onProject("member", "7")), ""},
		"on another project":           {onProject("maintainer", "7"), give(onProject("member", "8")), "does not have"},
		"from a project to the tenant": {onProject("maintainer", "7"), give(inAcme("member")), "does not have"},
		"from the tenant to a project": {inAcme("maintainer"), give(onProject("member", "8")), ""},
		"suspended on that project":    {plus(onProject("suspended", "7"), "admin"), give(onProject("member", "7")), "suspended"},
		"suspended on another":         {plus(onProject("suspended", "8"), "admin"), give(onProject("member", "7")), ""},
		"suspended there, in capitals": {plus(onProject("suspended", uuid), "admin"), give(onProject("member", strings.ToUpper(uuid))), "suspended"},
		"suspended on one, for all":    {plus(onProject("suspended", "8"), "admin"), give(inAcme("member")), "suspended"},
		"on an issue, not loaded":      {onProject("maintainer", "7"), give(onIssue), "does not have"},
		"on an issue of the project":   {onProject("maintainer", "7"), authz.RoleChange{Give: onIssue, Loaded: []authz.Resource{issueIn(7)}}, ""},
		"on an issue of another":       {onProject("maintainer", "7"), authz.RoleChange{Give: onIssue, Loaded: []authz.Resource{issueIn(8)}}, "does not have"},

		"a custom role within one's own":  {inAcme("maintainer"), give(inAcme("custom:triage")), ""},
		"one's own custom role":           {inAcme("custom:triage"), give(inAcme("custom:triage")), ""},
		"the base of one's custom role":   {inAcme("custom:triage"), give(inAcme("admin")), "does not have"},
		"defining within one's own":       {inAcme("admin"), define("custom:reports", "admin", "report:export"), ""},
		"widening one's own custom role":  {inAcme("custom:triage"), define("custom:triage", "admin", "issue:*", "report:export"), `"report:export"`},
		"narrowing one's own custom role": {inAcme("custom:triage"), define("custom:triage", "admin", "issue:read"), ""},
		"emptying a namesake elsewhere":   {elsewhere("member", ""), namesake, "does not have"},
		"a base with fewer denies":        {inAcme("maintainer"), define("custom:temp", "member", "issue:read"), `rule "contractors"`},
		"the same, by one who has it all": {inAcme("owner"), define("custom:temp", "member", "issue:read"), ""},

		"taking a role with no deny":     {inAcme("member"), authz.RoleChange{TakeAway: inAcme("approver")}, ""},
		"letting a member back":          {inAcme("admin"), take(inAcme("suspended"), inAcme("member")), ""},
		"letting an owner back":          {inAcme("admin"), take(inAcme("suspended"), inAcme("owner")), "no longer"},
		"letting anyone back":            {inAcme("admin"), authz.RoleChange{TakeAway: inAcme("suspended")}, "no longer"},
		"letting oneself back":           {inAcme("admin", "suspended"), take(inAcme("suspended"), inAcme("admin")), "no longer"},
		"removing a member":              {inAcme("admin"), take(inAcme("member"), inAcme()), ""},
		"freeing an approver":            {inAcme("admin"), take(inAcme("member"), inAcme("approver")), `"invoice:approve"`},
		"taking a role that is not made": {inAcme("admin"), take(inAcme("custom:gone"), inAcme("owner")), "does not have"},

		"a group that conditions read": {inAcme("admin"), give(inGroup(inAcme(), "ops")), `rule "ops"`},
		"one's own group":              {inGroup(inAcme("admin"), "ops"), give(inGroup(inAcme("member"), "ops")), ""},
		"a group that none reads":      {inAcme("admin"), ofAcme(give(inGroup(inAcme("member"), "web"))), ""},
		"a group of no tenant":         {inAcme("owner"), give(inGroup(inAcme(), "web")), "no GroupTenant"},
		"a tenant's group, with more":  {inAcme("admin"), ofAcme(give(inGroup(inAcme(), "ops"))), `rule "ops"`},
		"another tenant's group":       {elsewhere("owner", "globex"), ofAcme(give(inGroup(inAcme(), "web"))), `rule "shared"`},
		"a group, with a token":        {with(inAcme("admin"), authz.Delegation{Tenant: "acme"}), ofAcme(give(inGroup(inAcme(), "web"))), ""},
		"any group, with a token":      {with(inAcme("admin"), authz.Delegation{Tenant: "acme"}), give(inGroup(inAcme(), "web")), "another tenant"},
		"past a deny on one's group":   {inGroup(inAcme("admin"), "interns"), give(inAcme("admin")), `rule "interns"`},
		"with groups that are no list": {authz.Subject{Roles: inAcme("admin").Roles, Attrs: authz.Attrs{"groups": "interns"}}, give(inAcme("admin")), `rule "interns"`},
		"out of a group with a deny":   {inAcme("member"), take(inGroup(inAcme(), "interns"), inAcme("admin")), `rule "interns"`},

		"suspending in another tenant":   {inAcme("owner"), give(elsewhere("suspended", "globex")), "no role"},
		"suspending in every tenant":     {inAcme("owner"), give(elsewhere("suspended", "")), "no role"},
		"removing another's owner":       {inAcme("owner"), take(elsewhere("approver", "globex"), inAcme()), "no role"},
		"emptying another's custom role": {elsewhere("owner", "globex"), define("custom:triage", "admin"), "no role"},
		"out of another tenant's group":  {elsewhere("owner", "globex"), ofAcme(take(inGroup(inAcme(), "web"), inAcme())), "no role"},
		"removing from one's project":    {onProject("maintainer", "7"), take(onProject("member", "7"), inAcme()), ""},

		"an actor as an attribute": {actedFor, give(inAcme("owner")), `rule "no-actors"`},
		"with the scopes":          {with(inAcme("owner"), authz.Delegation{Scopes: []string{"issue:*", "comment:read"}}), give(inAcme("member")), ""},
		"without the scopes":       {with(inAcme("owner"), authz.Delegation{Scopes: []string{"issue:*"}}), give(inAcme("member")), "scopes"},
		"for another tenant":       {with(inAcme("owner"), authz.Delegation{Tenant: "globex"}), give(inAcme("suspended")), "another tenant"},
		"for that project":         {with(inAcme("owner"), authz.Delegation{Resources: project7}), give(onProject("member", "7")), ""},
		"for a project, to all":    {with(inAcme("owner"), authz.Delegation{Resources: project7}), give(inAcme("member")), "other resources"},
		"acting for an owner":      {with(inAcme("owner"), authz.Delegation{Actor: "support"}), give(inAcme("owner")), `rule "no-actors"`},
		"acting, to a member":      {with(inAcme("owner"), authz.Delegation{Actor: "support"}), give(inAcme("member")), ""},
	} {
		err := company(t).CheckRoleChange(c.by, c.change)
		isRefusal := errors.Is(err, authz.ErrDenied) && strings.Contains(err.Error(), c.refusal)
		if (c.refusal == "" && err != nil) || (c.refusal != "" && !isRefusal) {
			t.Errorf("%s: got %v; want a refusal with %q", name, err, c.refusal)
		}
	}
}

func TestAFaultyChangeOfRolesIsAnErrorAndNoRefusal(t *testing.T) {
	for want, change := range map[string]authz.RoleChange{
		"is empty":               {},
		`did you mean "member"`:  {Give: inAcme("membr")},
		"defined twice":          {Define: []authz.CustomRole{billingRole("invoice:read"), billingRole("report:export")}},
		"is not defined":         {Give: inAcme("custom:gone")},
		"not offered as a base":  {Define: []authz.CustomRole{{Tenant: "acme", Name: "custom:x", Base: "owner"}}},
		`does not give "deploy"`: {Define: []authz.CustomRole{{Tenant: "acme", Name: "custom:x", Base: "admin", Actions: []string{"deploy"}}}},
	} {
		err := company(t).CheckRoleChange(inAcme("owner"), change)
		if err == nil || errors.Is(err, authz.ErrDenied) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want an error with %q", err, want)
		}
	}
}

func TestARuleWithFieldsLeavesTheOtherFieldsToTheGiversDenies(t *testing.T) {
	for _, otherwiseDeny := range []bool{true, false} {
		engine := mustEngine(t, authz.PolicySet{Default: authz.EffectAllow, Combine: authz.FirstMatch, Policies: []authz.Policy{
			{OtherwiseDeny: otherwiseDeny, Rules: []authz.Rule{authz.Allow("read").To("clerk").WithFields("name")}},
			{Rules: []authz.Rule{authz.Deny("read").To("temp")}},
		}})
		// With "otherwise: deny" the gift opens the action, and the default then opens every field.
		err := engine.CheckRoleChange(inAcme("clerk", "temp"), authz.RoleChange{Give: inAcme("clerk")})
		if errors.Is(err, authz.ErrDenied) != otherwiseDeny {
			t.Errorf("with OtherwiseDeny %v: got %v", otherwiseDeny, err)
		}
	}
}

func TestUnderASchemaNamesCoverAPattern(t *testing.T) {
	set := authz.Rules(authz.Allow("invoice:*").To("clerk"), authz.Allow("invoice:read", "invoice:pay").To("admin"))
	change := authz.RoleChange{Give: inAcme("clerk")}
	if err := mustEngine(t, set).CheckRoleChange(inAcme("admin"), change); !errors.Is(err, authz.ErrDenied) {
		t.Errorf("with no schema, invoice:* may be more than the two names; got %v", err)
	}
	set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{"invoice": {Actions: []string{"invoice:read", "invoice:pay"}}}}
	if err := mustEngine(t, set).CheckRoleChange(inAcme("admin"), change); err != nil {
		t.Error(err)
	}
}

func TestUnderASchemaARoleOnAnUnknownTypeIsAnError(t *testing.T) {
	set := authz.Rules(authz.Allow("*").To("owner"), authz.Allow("project:read").To("member"))
	set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{"project": {Actions: []string{"project:read"}}, "team": {}}}
	ask := func(resourceType string) error {
		held := mustHold(authz.ResourceRole{Name: "owner", Tenant: "acme", Resource: authz.ResourceRef{Type: resourceType, ID: "7"}})
		return mustEngine(t, set).CheckRoleChange(inAcme("owner"), authz.RoleChange{Give: authz.Subject{ResourceRoles: held}})
	}
	if err := ask("projct"); !errors.Is(err, authz.ErrUnknownName) || !strings.Contains(err.Error(), `did you mean "project"`) {
		t.Errorf("got %v; want an unknown name, with a hint", err)
	}
	if err := errors.Join(ask("project"), ask("team")); err != nil {
		t.Error(err)
	}
}
