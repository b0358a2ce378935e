package directory_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// Only the members of a group that changed are looked up again.
func ExampleCache_InvalidateGroups() {
	groups, _ := directory.NewGroups([]directory.Group{{ID: "everyone"}, {ID: "web", MemberOf: []string{"everyone"}}})
	memberOf := map[string][]string{"ann": {"web"}}
	cache := directory.NewCache(directory.Func(func(_ context.Context, id string) (authz.Subject, error) {
		fmt.Println("looking up", id)
		return groups.Expand(authz.Subject{ID: id}, memberOf[id])
	}), directory.CacheOptions{})

	for range 2 {
		_, _ = cache.Subject(context.Background(), "ann")
		_, _ = cache.Subject(context.Background(), "bob")
		cache.InvalidateGroups("everyone")
	}
	// Output:
	// looking up ann
	// looking up bob
	// looking up ann
}

func TestInvalidateGroupsForgetsWhatItCannotTell(t *testing.T) {
	var cache *directory.Cache
	cache = directory.NewCache(directory.Func(func(_ context.Context, id string) (authz.Subject, error) {
		if id == "in flight" {
			cache.InvalidateGroups("web")
		}
		attrs := map[string]any{
			"no attribute": nil,
			"other kind":   authz.Attrs{"groups": []string{"web"}},
			"in flight":    authz.Attrs{"groups": []any{"web"}},
		}
		return authz.Subject{ID: id, Attrs: attrs[id]}, nil
	}), directory.CacheOptions{})
	for _, id := range []string{"no attribute", "other kind", "in flight"} {
		if _, err := cache.Subject(t.Context(), id); err != nil {
			t.Fatal(err)
		}
	}
	if kept := cache.Stats().Entries; kept != 0 {
		t.Errorf("%d subjects are still cached", kept)
	}
}
