package authz_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func ExampleEngine_ForPaths() {
	engine, _ := authz.New(authz.Rules(authz.Allow("GET").ToAnyone().On("/users")))
	for _, path := range []string{"/users", "/users.csv"} {
		req := authz.Request{Action: "GET", Resource: authz.Resource{Type: path}}
		fmt.Println(path, engine.ForPaths().Check(context.Background(), req).Allowed)
	}
	// Output:
	// /users true
	// /users.csv false
}

func TestPathsAgreeWithAPlainScan(t *testing.T) {
	forAll(t, 30, true, func(tr trial) bool {
		engine := tr.engine.ForPaths()
		if tr.chance(2) {
			tr.req.Resource.Type = pick(tr.generator, "/a", "/a.page", "/a.b")
		}
		scan := tr.scan(tr.req)
		scan.isPath = strings.HasPrefix(tr.req.Resource.Type, "/")
		got, want := engine.Check(ctx, tr.req), scan.decide()
		if engine.Explain(ctx, tr.req).Decision.Allowed != want.allowed || (engine.Permitted(ctx, tr.req, tr.req.Action) != nil) != want.allowed {
			t.Errorf("Explain or Permitted differs from the scan: %+v", want)
		}
		if got.Allowed != want.allowed || got.Policy() != want.policy {
			t.Errorf("Check: %v\nthe scan: %+v", got, want)
		}
		early := tr.req
		early.Resource = authz.Resource{Type: early.Resource.Type}
		if got.Allowed && !engine.CouldAllow(ctx, early) {
			t.Errorf("CouldAllow is false, yet: %v", got)
		}
		return got.Allowed && got.Rule() != ""
	})
}

func TestPathsOnLookalikes(t *testing.T) {
	get := authz.Allow("GET").ToAnyone()
	set := authz.Rules(
		get.On("/users"),
		get.On(append([]string{"/teams", "/teams.json", "/reports/"}, unusedNames...)...),
		get.When(cond.StartsWith("resource.type", "/files/")),
		authz.Deny("GET").On("/files/secret"),
		authz.Deny("GET").When(cond.Matches("resource.type", "^/files/keys/[^/]+$")),
		authz.Deny("GET").On("/files/broken").When(cond.Eq("subject.missing", 1)),
	)
	set.Policies = append(set.Policies, authz.Policy{ID: "targeted", Targets: authz.Targets{Resources: []string{"/jobs"}}, Rules: []authz.Rule{get}})
	engine := mustEngine(t, set)
	var told []string
	engine.OnDecision(func(_ context.Context, event authz.Event) { told = append(told, event.Request.Resource.Type) })
	if _, err := engine.Shadow(set, func(_ context.Context, d authz.Disagreement) {
		t.Errorf("the same policy disagrees on %s", d.Event.Request.Resource.Type)
	}); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]bool{
		"/users": true, "/users.csv": false, "/users.x/keys": false, "/users/": false,
		"/teams.json": true, "/teams.csv": false, "/jobs": true, "/jobs.csv": false,
		"/reports/": true, "/reports": false, "/files/": true, "/files/a.txt": true, "/files/a/": true,
		"/files/secret/": false, "/files/secret.txt": false, "/files/keys/1/": false, "/files/broken/": false,
	} {
		told = nil
		decision := engine.ForPaths().Check(ctx, authz.Request{Action: "GET", Resource: authz.Resource{Type: path}})
		if decision.Allowed != want || !slices.Equal(told, []string{path}) {
			t.Errorf("%s: %v; the hook was told of %q", path, decision, told)
		}
	}
}

func TestALastSlashGetsRoundNoPolicy(t *testing.T) {
	anyone, admins := authz.Allow("GET").ToAnyone(), authz.Allow("GET").To("admin")
	files := anyone.When(cond.StartsWith("resource.type", "/files/"))
	deny := authz.Deny("GET").On("/files/a")
	plain := func(rules ...authz.Rule) authz.Policy { return authz.Policy{Rules: rules} }
	strict := func(rules ...authz.Rule) authz.Policy { return authz.Policy{OtherwiseDeny: true, Rules: rules} }
	all := func(policies ...authz.Policy) authz.PolicySet { return authz.PolicySet{Policies: policies} }
	targeted := strict(admins)
	targeted.Targets.Resources = []string{"/files/a"}
	withSlash := anyone.When(cond.Eq("resource.type", "/files/a/"))

	for name, test := range map[string]struct {
		set  authz.PolicySet
		want authz.Cause // of the denial, or none
	}{
		"otherwise, beside an allow":        {all(plain(files), strict(admins.On("/files/a"))), authz.CauseOtherwise},
		"otherwise, by its targets":         {all(plain(files), targeted), authz.CauseOtherwise},
		"otherwise, over the default":       {authz.PolicySet{Default: authz.EffectAllow, Policies: []authz.Policy{targeted}}, authz.CauseOtherwise},
		"otherwise, before a deny":          {all(strict(withSlash), plain(deny)), authz.CauseRule},
		"a deny that makes two matches":     {all(authz.Policy{Algorithm: authz.OnlyOneApplicable, Rules: []authz.Rule{files, deny}}), authz.CauseAmbiguous},
		"otherwise, which allows the bare":  {all(plain(files), strict(anyone.On("/files/a"))), authz.CauseNone},
		"otherwise, which names the slash":  {all(strict(admins.On("/files/a"), anyone.On("/files/a/"))), authz.CauseNone},
		"otherwise, which allows the slash": {all(plain(files), strict(withSlash)), authz.CauseNone},
	} {
		decision := mustEngine(t, test.set).ForPaths().Check(ctx, authz.Request{Action: "GET", Resource: authz.Resource{Type: "/files/a/"}})
		got := authz.CauseNone
		if !decision.Allowed {
			got = decision.Cause()
		}
		if got != test.want {
			t.Errorf("%s: %v", name, decision)
		}
	}
}

func TestALastSlashGetsRoundNoKindOfDeny(t *testing.T) {
	hidesSalary := authz.Deny("GET").On("/users/me")
	hidesSalary.Fields = []string{"salary"}
	set := authz.Rules(
		authz.Allow("GET").ToAnyone(),
		authz.Deny("GET").To("editor").On("/reports"),
		authz.Deny("GET").On("/files/a"),
		hidesSalary,
	)
	set.Roles = []authz.RoleDef{{Name: "editor", Customizable: true}}
	live := mustEngine(t, set)
	if err := live.ReplaceCustomRoles([]authz.CustomRole{{Tenant: "t1", Name: "custom:poster", Base: "editor", Actions: []string{"POST"}}}); err != nil {
		t.Fatal(err)
	}
	engine := live.ForPaths()
	asks := func(subject authz.Subject, path string) authz.Request {
		return authz.Request{Subject: subject, Tenant: "t1", Action: "GET", Resource: authz.Resource{Type: path, ID: "1"}}
	}

	custom := authz.Subject{Roles: []authz.Role{{Name: "custom:poster", Tenant: "t1"}}}
	if engine.Check(ctx, asks(custom, "/reports/")).Allowed || !engine.Check(ctx, asks(custom, "/other/")).Allowed {
		t.Error("the deny of a custom role's base must close /reports/, and nothing else")
	}
	limited := authz.Subject{Delegation: &authz.Delegation{AnyScope: true, AnyTenant: true, Resources: []authz.ResourceRef{{Type: "/files/a/", ID: "1"}}}}
	if decision := engine.Check(ctx, asks(limited, "/files/a/")); decision.Cause() != authz.CauseRule || decision.Allowed {
		t.Errorf("with a delegation for /files/a/: %v", decision)
	}
	if fields := engine.Fields(ctx, asks(authz.Subject{}, "/users/me/")); fields.Allows("salary") || !fields.Allows("name") {
		t.Error("/users/me/ must hide the salary, and nothing else")
	}
}

func TestALastSlashShowsNoFieldThatARuleHides(t *testing.T) {
	get := authz.Allow("GET").ToAnyone()
	hidesSalary := authz.Deny("GET").On("/users/me").WithFields("salary")

	strict := authz.PolicySet{Policies: []authz.Policy{{OtherwiseDeny: true, Rules: []authz.Rule{get.On("/users/me/"), hidesSalary}}}}
	limited := &authz.Delegation{AnyScope: true, AnyTenant: true, Resources: []authz.ResourceRef{{Type: "/users/me/", ID: "1"}}}
	for name, test := range map[string]struct {
		set        authz.PolicySet
		delegation *authz.Delegation
	}{
		"only the path with the slash is allowed":   {set: authz.Rules(get.On("/users/me/"), hidesSalary)},
		"and that by a policy that denies the rest": {set: strict},
		"only the path with the slash is delegated": {set: authz.Rules(get, hidesSalary), delegation: limited},
	} {
		req := authz.Request{Subject: authz.Subject{Delegation: test.delegation}, Action: "GET", Resource: authz.Resource{Type: "/users/me/", ID: "1"}}
		fields := mustEngine(t, test.set).ForPaths().Fields(ctx, req)
		if fields.Allows("salary") || !fields.Allows("name") {
			t.Errorf("%s: the salary must be hidden, and nothing else", name)
		}
	}
}

func TestPermittedOnAnyTypeReadsALastSlash(t *testing.T) {
	set := authz.Rules(authz.Allow("GET").ToAnyone(), authz.Deny("GET").On("/files"))
	set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{"/files": {Actions: []string{"GET"}}, "/files/": {Actions: []string{"GET"}}}}
	if got := mustEngine(t, set).ForPaths().Permitted(ctx, authz.Request{}); got != nil {
		t.Errorf("got %q, though a check denies both paths", got)
	}
}
