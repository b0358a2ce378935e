package directory_test

import (
	"context"
	"math/rand/v2"
	"net/http"
	"reflect"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
)

func only(subject authz.Subject) directory.Func {
	return func(context.Context, string) (authz.Subject, error) { return subject, nil }
}

func TestATokensDelegationIsKeptAndReachesNoOtherRequest(t *testing.T) {
	engine := engineOf(t, authz.Allow("*").To("owner"))
	cache := directory.NewCache(only(authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "owner"}}}), directory.CacheOptions{})
	token := func(_ context.Context, call guard.Call) (authz.Subject, error) {
		scope, err := call.Header("Authorization")
		if err != nil {
			return authz.Subject{}, err
		}
		if scope == "session" {
			return authz.Subject{ID: "ann"}, nil
		}
		return authz.Subject{ID: "ann", Delegation: &authz.Delegation{Scopes: []string{scope}, AnyTenant: true, AnyResource: true}}, nil
	}
	for name, subject := range map[string]func(context.Context, guard.Call) (authz.Subject, error){
		"ForGuard":        directory.ForGuard(cache, token),
		"ForGuardKeeping": directory.ForGuardKeeping(cache, token, "amr"),
	} {
		for _, scope := range []string{"write", "session", "write", "read"} {
			want := http.StatusOK
			if scope == "write" {
				want = http.StatusForbidden
			}
			if got := status(t, engine, subject, scope); got != want {
				t.Errorf("%s, reading with %q: got %d, want %d", name, scope, got, want)
			}
		}
	}
}

func randomDelegation(random *rand.Rand) *authz.Delegation {
	if random.IntN(6) == 0 {
		return nil
	}
	d := &authz.Delegation{
		AnyScope: random.IntN(2) == 0, AnyResource: random.IntN(2) == 0,
		Tenant: []string{"", "", "a", "b"}[random.IntN(4)], Actor: []string{"", "", "x", "y"}[random.IntN(4)],
	}
	isFaulty := random.IntN(10) == 0
	d.AnyTenant = (d.Tenant == "") != isFaulty
	for _, name := range []string{"1", "2"} {
		if (!d.AnyScope || isFaulty) && random.IntN(3) > 0 {
			d.Scopes = append(d.Scopes, name)
		}
		if !d.AnyResource && random.IntN(3) > 0 {
			d.Resources = append(d.Resources, authz.ResourceRef{Type: "doc", ID: name})
		}
	}
	return d
}

func TestTwoDelegationsAllowJustWhatBothDo(t *testing.T) {
	engine := engineOf(t, authz.Allow("*").ToAnyone())
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(a, b string) string { return []string{a, b}[random.IntN(2)] }
	allowed := 0
	for range 5000 {
		callers, stored := randomDelegation(random), randomDelegation(random)
		req := authz.Request{Action: pick("1", "2"), Tenant: pick("a", "b"), Resource: authz.Resource{Type: "doc", ID: pick("1", "2")}}
		allows := func(d *authz.Delegation) bool {
			req.Subject = authz.Subject{ID: "ann", Delegation: d}
			return engine.Check(t.Context(), req).Allowed
		}
		want := allows(callers) && allows(stored)
		if callers != nil && stored != nil && callers.Actor != "" && stored.Actor != "" && callers.Actor != stored.Actor {
			want = false
		}

		dir := only(authz.Subject{ID: "ann", Delegation: stored})
		caller := authz.Subject{ID: "ann", Delegation: callers}
		completed, _, err := directory.Complete(t.Context(), dir, authz.Request{Subject: caller})
		if err != nil {
			t.Fatal(err)
		}
		authenticate := func(context.Context, guard.Call) (authz.Subject, error) { return caller, nil }
		guarded, err := directory.ForGuard(dir, authenticate)(t.Context(), guard.Call{})
		if err != nil {
			t.Fatal(err)
		}
		both := guarded.Delegation
		if allows(both) != want || !reflect.DeepEqual(both, completed.Subject.Delegation) {
			t.Fatalf("%+v and %+v gave %+v; want allowed = %v for %+v", callers, stored, both, want, req)
		}
		hasActor := func(d *authz.Delegation) bool { return d != nil && d.Actor != "" }
		if want {
			allowed++
			if hasActor(both) != (hasActor(callers) || hasActor(stored)) {
				t.Fatalf("%+v and %+v gave %+v", callers, stored, both)
			}
		}
	}
	if allowed < 500 {
		t.Errorf("only %d requests were allowed", allowed)
	}
}

func TestRolesInARequestReplaceAllStoredOnes(t *testing.T) {
	member := authz.Role{Name: "member"}
	stored := authz.Subject{
		ID: "ann", Type: "user", Roles: []authz.Role{member}, ResourceRoles: indexOf(t, onProject("owner", "7")),
		RoleGroups: map[authz.Role][]string{member: {"all"}},
	}
	onResource := authz.Subject{ID: "ann", Type: "user", ResourceRoles: indexOf(t, onProject("reporter", "8"))}
	noRoles := authz.Subject{ID: "ann", Type: "user", Roles: []authz.Role{}}
	for _, tc := range []struct{ sent, want authz.Subject }{{authz.Subject{ID: "ann"}, stored}, {onResource, onResource}, {noRoles, noRoles}} {
		got, _, err := directory.Complete(t.Context(), only(stored), authz.Request{Subject: tc.sent})
		if err != nil || !reflect.DeepEqual(got.Subject, tc.want) {
			t.Errorf("got %+v and %v, want %+v", got.Subject, err, tc.want)
		}
	}
}
