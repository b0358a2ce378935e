package authz_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func billingRole(actions ...string) authz.CustomRole {
	return authz.CustomRole{Tenant: "acme", Name: "custom:billing", Base: "admin", Actions: actions}
}

func mayPay(engine *authz.Engine) authz.Decision {
	return engine.Check(ctx, authz.Request{Subject: inAcme("custom:billing"), Action: "invoice:pay", Tenant: "acme"})
}

func TestACustomRoleOutlastsAReloadAndCannotStopOne(t *testing.T) {
	engine := tracker()
	snapshot := engine.Snapshot()
	actions := []string{"invoice:*"}
	if err := engine.SetCustomRoles("acme", []authz.CustomRole{billingRole(actions...)}); err != nil {
		t.Fatal(err)
	}
	actions[0] = "changed"
	if engine.Generation() != 1 || !mayPay(snapshot).Allowed {
		t.Errorf("generation %d, and on an earlier snapshot: %v", engine.Generation(), mayPay(snapshot))
	}
	for _, isOffered := range []bool{true, false, true} {
		err := engine.Update(func(set *authz.PolicySet) error {
			set.Roles[2].Customizable = isOffered
			return nil
		})
		if err != nil || mayPay(engine).Allowed != isOffered {
			t.Errorf("with the base offered %v: %v, %v", isOffered, err, mayPay(engine))
		}
	}
	if err := engine.ReplaceCustomRoles(nil); err != nil {
		t.Fatal(err)
	}
	want := `denied: custom role "custom:billing" is not defined in tenant "acme"`
	if got := mayPay(engine); got.Allowed || got.Reason() != want {
		t.Errorf("got %v; want %s", got, want)
	}
}

func TestAFaultyCustomRoleChangesNothing(t *testing.T) {
	engine := tracker()
	sound := billingRole("invoice:pay")
	if err := engine.SetCustomRoles("acme", []authz.CustomRole{sound}); err != nil {
		t.Fatal(err)
	}
	for want, faulty := range map[string]authz.CustomRole{
		"tenant":             {Name: "custom:x", Base: "admin"},
		`must be "custom:"`:  {Tenant: "acme", Name: "admin", Base: "admin"},
		"base is blank":      {Tenant: "acme", Name: "custom:x"},
		"whole segment":      {Tenant: "acme", Name: "custom:x", Base: "admin", Actions: []string{"invoice*"}},
		"limit is 1000":      {Tenant: "acme", Name: "custom:x", Base: "admin", Actions: make([]string, 1001)},
		"limit of 256 bytes": {Tenant: "acme", Name: "custom:" + strings.Repeat("x", 256), Base: "admin"},
		"defined twice":      sound,
	} {
		list := []authz.CustomRole{billingRole("*"), faulty}
		for _, err := range []error{engine.SetCustomRoles("acme", list), engine.ReplaceCustomRoles(list)} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v; want an error with %q", err, want)
			}
		}
	}
	if got := engine.CustomRoles("acme"); !reflect.DeepEqual(got, []authz.CustomRole{sound}) {
		t.Errorf("the roles are now %v", got)
	}
	for _, fixed := range []*authz.Engine{engine.Snapshot(), new(authz.Engine), nil} {
		if fixed.SetCustomRoles("acme", nil) == nil || fixed.ReplaceCustomRoles(nil) == nil {
			t.Error("an engine that did not come from New took custom roles")
		}
	}
}

func TestWhatABaseOffers(t *testing.T) {
	set := authz.Rules(
		authz.Allow("doc:*").To("editor"),
		authz.Allow("report:read").To("*"),
		authz.Allow("status").ToAnyone(),
		authz.Allow("doc:purge", "org:delete").To("owner"),
	)
	set.Roles = []authz.RoleDef{{Name: "editor", Customizable: true}, {Name: "owner"}}
	set.Policies = append(set.Policies, authz.Policy{
		Targets: authz.Targets{Actions: []string{"wiki:edit"}, Roles: []string{"editor"}},
		Rules:   []authz.Rule{authz.Allow("*").ToAnyone()},
	})
	engine := mustEngine(t, set)
	want := map[string][]string{"editor": {"doc:*", "doc:purge", "report:read", "wiki:edit"}}
	if got := engine.OfferedActions(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for action, isOffered := range map[string]bool{"*": true, "doc:edit": true, "*:read": true, "org:*": false, "status": false, "docs:edit": false} {
		err := engine.ValidateCustomRole(authz.CustomRole{Tenant: "acme", Name: "custom:x", Base: "editor", Actions: []string{action}})
		if (err == nil) != isOffered {
			t.Errorf("%s: %v", action, err)
		}
	}
}

func TestUnderASchemaABaseOffersOnlyTheActionsOfItsTypes(t *testing.T) {
	set := authz.Rules(authz.Allow("*:read").To("reporter").On("issue"))
	set.Roles = []authz.RoleDef{{Name: "reporter", Customizable: true}}
	set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{
		"issue": {Actions: []string{"issue:read"}}, "invoice": {Actions: []string{"invoice:read"}},
	}}
	want := map[string][]string{"reporter": {"issue:read"}}
	if got := mustEngine(t, set).OfferedActions(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEveryFaultOfADefinitionIsReportedOnce(t *testing.T) {
	role := authz.CustomRole{Tenant: "acme", Name: "billing", Base: "admin", Actions: []string{"invoice*", "invoice:read", "invoice:pai"}}
	var invalid *authz.InvalidError
	if err := tracker().ValidateCustomRole(role); !errors.As(err, &invalid) || len(invalid.Problems) != 3 {
		t.Errorf("got %v; want faults in the name, and in the first and the last action", err)
	}
}

func TestACustomRoleThatChangesWhileFieldsAreWorkedOutShowsNoHiddenField(t *testing.T) {
	set := authz.Rules(authz.Allow("read").To("clerk").When(cond.Call("meanwhile")).WithFields("name"))
	set.Roles = []authz.RoleDef{{Name: "clerk", Customizable: true}, {Name: "guest", Customizable: true}}
	var engine *authz.Engine
	define := func(base string) error {
		return engine.SetCustomRoles("acme", []authz.CustomRole{{Tenant: "acme", Name: "custom:x", Base: base, Actions: []string{"read"}}})
	}
	engine = mustEngine(t, set, authz.WithFunc("meanwhile", func(context.Context, authz.Request) (bool, error) {
		return true, define("guest")
	}))
	if err := define("clerk"); err != nil {
		t.Fatal(err)
	}
	if engine.Fields(ctx, authz.Request{Subject: inAcme("custom:x"), Action: "read", Tenant: "acme"}).Allows("salary") {
		t.Error("a field is permitted that neither definition permits")
	}
}

func TestTheBaseOfACustomRoleHidesFieldsOnActionsThatItDoesNotList(t *testing.T) {
	set := authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").To("admin").WithFields("salary"))
	set.Roles = []authz.RoleDef{{Name: "admin", Customizable: true}}
	engine := mustEngine(t, set)
	if err := engine.SetCustomRoles("acme", []authz.CustomRole{billingRole("invoice:*")}); err != nil {
		t.Fatal(err)
	}
	fields := engine.Fields(ctx, authz.Request{Subject: inAcme("custom:billing"), Action: "read", Tenant: "acme"})
	if fields.Allows("salary") || !fields.Allows("name") {
		t.Error("the salary must be hidden, and nothing else")
	}
}

func TestCustomRolesChangeWhileChecksRun(t *testing.T) {
	engine := tracker()
	if err := engine.SetCustomRoles("acme", []authz.CustomRole{billingRole("*")}); err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	for i := range 4 {
		running.Add(1)
		go func() {
			defer running.Done()
			other := authz.CustomRole{Tenant: fmt.Sprint("t", i), Name: "custom:x", Base: "admin"}
			for range 200 {
				errs := []error{
					engine.SetCustomRoles(other.Tenant, []authz.CustomRole{other}),
					engine.ReplaceCustomRoles([]authz.CustomRole{other, billingRole("invoice:*")}),
				}
				if decision := mayPay(engine); !decision.Allowed || errs[0] != nil || errs[1] != nil {
					t.Error(decision, errs)
				}
			}
		}()
	}
	running.Wait()
}

func TestAShadowPolicySeesTheCustomRoles(t *testing.T) {
	engine := tracker()
	if err := engine.SetCustomRoles("acme", []authz.CustomRole{billingRole("invoice:*")}); err != nil {
		t.Fatal(err)
	}
	for isOffered, wantDisagreements := range map[bool]int{true: 0, false: 1} {
		candidate := engine.Policy()
		candidate.Roles[2].Customizable = isOffered
		disagreements := 0
		stop := must(engine.Shadow(candidate, func(context.Context, authz.Disagreement) { disagreements++ }))
		mayPay(engine)
		stop()
		if disagreements != wantDisagreements {
			t.Errorf("with the base offered %v: %d disagreements", isOffered, disagreements)
		}
	}
}
