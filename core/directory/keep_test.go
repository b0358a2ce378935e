package directory_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// scopedToken authenticates everyone as ann, with the scopes in the header. Its
// other claims must not reach a rule.
func scopedToken(_ context.Context, call guard.Call) (authz.Subject, error) {
	scopes, err := call.Header("Authorization")
	attrs := authz.Attrs{"team": "from the token"}
	if scopes != "" {
		attrs["scopes"] = strings.Fields(scopes)
	}
	return authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "banned"}}, Attrs: attrs}, err
}

type storedTeam struct {
	Team string `json:"team"`
}

type storedUser struct {
	storedTeam
	Scopes []string `json:"scopes"`
	Locked bool     `json:"locked,omitempty"`
}

type storedGetter storedUser

func (g *storedGetter) Attr(name string) (any, bool) {
	attr, ok := authz.Attrs{"team": g.Team, "scopes": g.Scopes, "locked": g.Locked}[name]
	return attr, ok
}

func directoryWith(attrs any) directory.Directory {
	return directory.NewCache(directory.Func(func(_ context.Context, id string) (authz.Subject, error) {
		return authz.Subject{ID: id, Roles: []authz.Role{{Name: "member"}}, Attrs: attrs}, nil
	}), directory.CacheOptions{})
}

func TestKeptAttributesComeFromTheCallerAlone(t *testing.T) {
	engine := engineOf(t,
		authz.Allow("read").To("member").When(cond.MustParse(`subject.team == "web" and subject.locked == false`)),
		authz.Deny("read").To("banned"),
		authz.Deny("read").ToAnyone().When(cond.MustParse(`subject.scopes not contains "read"`)),
	)
	type namedMap map[string]any
	user := storedUser{storedTeam: storedTeam{"web"}, Scopes: []string{"read"}}
	getter := storedGetter(user)
	for _, stored := range []any{
		authz.Attrs{"team": "web", "locked": false, "scopes": []string{"read"}},
		namedMap{"team": "web", "locked": false, "scopes": []string{"read"}},
		user, &user, getter, &getter,
	} {
		t.Run(fmt.Sprintf("%T", stored), func(t *testing.T) {
			dir := directoryWith(stored)
			keeping := directory.ForGuardKeeping(dir, scopedToken, "scopes")
			// In this order, scopes that stayed in the cache would let the later tokens in.
			for _, tc := range []struct {
				scopes string
				want   int
			}{{"read write", 200}, {"", 403}, {"write", 403}} {
				if got := status(t, engine, keeping, tc.scopes); got != tc.want {
					t.Errorf("the scopes %q get %d, want %d", tc.scopes, got, tc.want)
				}
			}
			if got := status(t, engine, directory.ForGuard(dir, scopedToken), "write"); got != 200 {
				t.Errorf("ForGuard gives %d, want 200 by the stored scopes", got)
			}
		})
	}
}

func TestKeptAttributesCanBeAudited(t *testing.T) {
	keeping := directory.ForGuardKeeping(directoryWith(&storedGetter{storedTeam: storedTeam{"web"}}), scopedToken, "scopes")
	subject, err := keeping(t.Context(), guard.NewCall(fromUser("read")))
	if err != nil {
		t.Fatal(err)
	}
	got, err := json.Marshal(subject.Attrs)
	if want := `{"scopes":["read"],"team":"web"}`; string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestKeepingFromAnyKindOfBag(t *testing.T) {
	engine := engineOf(t, authz.Allow("read").To("member").When(cond.MustParse(`subject.scopes contains "read"`)))
	scopes := []string{"read"}
	for name, tc := range map[string]struct {
		callers, stored any
		want            int
	}{
		"a struct over nothing":       {storedUser{Scopes: scopes}, nil, 200},
		"a Getter over a nil pointer": {&storedGetter{Scopes: scopes}, (*storedGetter)(nil), 200},
		"nothing over a struct":       {nil, storedUser{Scopes: scopes}, 403},
		"the caller's is no bag":      {scopes, nil, 500},
		"the stored one is no bag":    {storedUser{Scopes: scopes}, 7, 500},
	} {
		authenticate := func(context.Context, guard.Call) (authz.Subject, error) {
			return authz.Subject{ID: "ann", Attrs: tc.callers}, nil
		}
		keeping := directory.ForGuardKeeping(directoryWith(tc.stored), authenticate, "scopes")
		if got := status(t, engine, keeping, ""); got != tc.want {
			t.Errorf("%s: got %d, want %d", name, got, tc.want)
		}
	}
}

func TestKeepingLeavesEmbeddedStructsAsTheyRead(t *testing.T) {
	type tagged struct {
		*storedTeam `json:"home"`
		*storedUser // nil, so its fields are missing
	}
	for when, stored := range map[string]tagged{
		`subject.home.team == "web"`:                             {storedTeam: &storedTeam{"web"}},
		`subject.home is null and subject.locked is not defined`: {},
	} {
		engine := engineOf(t, authz.Allow("read").To("member").When(cond.MustParse(when)))
		dir := directoryWith(stored)
		plain := status(t, engine, directory.ForGuard(dir, scopedToken), "")
		keeping := status(t, engine, directory.ForGuardKeeping(dir, scopedToken, "scopes"), "")
		if plain != 200 || keeping != 200 {
			t.Errorf("%s: got %d without keeping and %d with it, want 200", when, plain, keeping)
		}
	}
}

func TestKeepingNothingIsAMistake(t *testing.T) {
	for _, names := range [][]string{nil, {"scopes", ""}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("no panic for the names %q", names)
				}
			}()
			directory.ForGuardKeeping(users, scopedToken, names...)
		}()
	}
}

func ExampleForGuardKeeping() {
	subjectOf := directory.ForGuardKeeping(users, scopedToken, "scopes")

	request := httptest.NewRequest(http.MethodDelete, "/issues/7", nil)
	request.Header.Set("Authorization", "issue:read")
	subject, _ := subjectOf(context.Background(), guardtest.NewCall(request))
	fmt.Println(subject.Roles, subject.Attrs)
	// Output: [{manager acme}] map[scopes:[issue:read]]
}
