package authz_test

import (
	"context"
	"errors"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// These tests change something while one question is being answered. The answer must be
// that of the state before, or of the state after.

type attrsFunc func(name string) (any, bool)

func (f attrsFunc) Attr(name string) (any, bool) { return f(name) }

func TestAResourceThatMovesWhileFieldsAreWorkedOutShowsNoHiddenField(t *testing.T) {
	set := authz.Rules(authz.Allow("read").To("reporter").WithFields("title"))
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	project := 6
	moving := attrsFunc(func(string) (any, bool) {
		project++
		return project, true
	})
	req := authz.Request{Subject: onProject("reporter", "7"), Action: "read", Tenant: "acme", Resource: authz.Resource{Type: "issue", Attrs: moving}}
	if mustEngine(t, set).Fields(ctx, req).Allows("salary") {
		t.Error("a field is permitted that is permitted in neither project")
	}
}

func TestOneQuestionSeesOneDefinitionOfACustomRole(t *testing.T) {
	set := authz.Rules(
		authz.Allow("GET").To("clerk").When(cond.Call("meanwhile")),
		authz.Deny("GET").To("clerk").On("/files/a"),
		authz.Allow("POST").To("guest"),
	)
	set.Roles = []authz.RoleDef{{Name: "clerk", Customizable: true}, {Name: "guest", Customizable: true}}
	var engine *authz.Engine
	define := func(base string) error {
		return engine.SetCustomRoles("acme", []authz.CustomRole{{Tenant: "acme", Name: "custom:x", Base: base, Actions: []string{"*"}}})
	}
	engine = mustEngine(t, set, authz.WithFunc("meanwhile", func(context.Context, authz.Request) (bool, error) {
		return true, define("guest")
	}))
	req := authz.Request{Subject: inAcme("custom:x"), Action: "GET", Tenant: "acme", Resource: authz.Resource{Type: "/files/a/"}}
	for name, isAllowed := range map[string]func() bool{
		"a path with a last slash": func() bool { return engine.ForPaths().Check(ctx, req).Allowed },
		"all of two actions": func() bool {
			decision, _ := engine.CheckAll(ctx, req, "GET", "POST")
			return decision.Allowed
		},
	} {
		if err := define("clerk"); err != nil {
			t.Fatal(err)
		}
		if isAllowed() {
			t.Errorf("%s: allowed, which neither definition does", name)
		}
	}
}

func TestACustomRoleThatIsDeletedWhileAChangeIsCheckedIsNoFreeGift(t *testing.T) {
	engine := company(t)
	member := inAcme("member")
	member.Attrs = attrsFunc(func(string) (any, bool) {
		if err := engine.SetCustomRoles("acme", nil); err != nil {
			t.Error(err)
		}
		return nil, false
	})
	err := engine.CheckRoleChange(member, authz.RoleChange{Give: inAcme("member", "custom:triage")})
	if !errors.Is(err, authz.ErrDenied) {
		t.Errorf("got %v; want a refusal", err)
	}
}
