package authz_test

import (
	"context"
	"reflect"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func TestPickAllAsksAnOwnershipTestAtMostOnceForEachItem(t *testing.T) {
	type doc struct {
		ID     string `json:"id"`
		Secret string `json:"secret"`
	}
	docs := []doc{{"1", "a"}, {"2", "b"}, {"3", "c"}}
	asked := 0
	owns := func(_ context.Context, req authz.Request) (bool, error) {
		asked++
		if req.Resource.ID == "3" {
			panic("bug")
		}
		return req.Resource.ID == "1", nil
	}
	ids := func(context.Context, authz.Request) ([]string, error) { return []string{"1"}, nil }
	sql := func(context.Context, authz.Request) (authz.SQL, error) { return authz.SQL{Text: "id = 1"}, nil }
	set := authz.Rules(
		authz.Allow("read").When(cond.Call("owns")),
		authz.Allow("read").When(cond.Any(cond.Call("owns"), cond.Eq("resource.secret", "c"))).WithFields("id"),
	)
	for name, c := range map[string]struct {
		option    authz.Option
		wantAsked int
	}{
		"a Go condition": {authz.WithFunc("owns", owns), len(docs)},
		"SQL":            {authz.WithOwnership("owns", authz.Ownership{Owns: owns, SQL: sql}), len(docs)},
		"a list of ids":  {authz.WithOwnership("owns", authz.Ownership{Owns: owns, IDs: ids}), 0},
	} {
		asked = 0
		filter := must(mustEngine(t, set, c.option).Filter(ctx, authz.Request{Action: "read"}))
		got := must(authz.PickAll(ctx, filter, docs, func(d doc) authz.Resource { return authz.Resource{ID: d.ID, Attrs: d} }))
		want := []map[string]any{{"id": "1", "secret": "a"}, {"id": "3"}}
		if !reflect.DeepEqual(got, want) || asked != c.wantAsked {
			t.Errorf("%s: %v after %d calls; want %v after %d", name, got, asked, want, c.wantAsked)
		}
	}
}
