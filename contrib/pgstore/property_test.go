package pgstore_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/usher-authz/usher/contrib/pgstore"
	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

// model is the store, written plainly. A zero Resource is a role across the tenant.
type model struct {
	memberOf map[string][]string // for subjects and for groups, whose ids differ
	grants   map[pgstore.ResourceAssignment]bool
}

var (
	modelSubjects  = []string{"ann", "bob", "cy", "dee", "eli"}
	modelGroups    = []string{"g1", "g2", "g3", "g4"}
	modelResources = []authz.ResourceRef{project7, project8, {Type: "issue", ID: "7"}}
)

func (m model) reached(id string) []string {
	var all []string
	for _, group := range m.memberOf[id] {
		all = append(append(all, group), m.reached(group)...)
	}
	return all
}

// held returns the subject's grants, with those of its groups.
func (m model) held(id string) []pgstore.ResourceAssignment {
	var held []pgstore.ResourceAssignment
	for g := range m.grants {
		if g.Subject == id || slices.Contains(m.reached(id), g.Group) {
			held = append(held, g)
		}
	}
	return held
}

func (m model) describe(id string) string {
	var parts []string
	for _, g := range m.held(id) {
		parts = append(parts, strings.TrimSuffix(fmt.Sprintf("%s@%s/%s:%s", g.Role, g.Tenant, g.Resource.Type, g.Resource.ID), "/:"))
	}
	for _, group := range m.reached(id) {
		parts = append(parts, "in:"+group)
	}
	slices.Sort(parts)
	return strings.Join(slices.Compact(parts), " ")
}

func isIn(place pgstore.Place, g pgstore.ResourceAssignment) bool {
	return (g.Everywhere || g.Tenant == place.Tenant) && slices.Contains(place.Resources, g.Resource)
}

func (m model) holders(place pgstore.Place, q pgstore.HolderQuery) map[string]map[pgstore.ResourceAssignment]bool {
	if !q.OnResourcesOnly {
		place.Resources = append([]authz.ResourceRef{{}}, place.Resources...)
	}
	holders := map[string]map[pgstore.ResourceAssignment]bool{}
	for _, id := range modelSubjects {
		there := map[pgstore.ResourceAssignment]bool{}
		for _, g := range m.held(id) {
			if isIn(place, g) && (q.Role == "" || q.Role == g.Role) {
				there[g] = true
			}
		}
		if len(there) > 0 {
			holders[id] = there
		}
	}
	return holders
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func randomPlace(random *rand.Rand) pgstore.Place {
	tenant := pick(random, "acme", "globex", "")
	return pgstore.Place{Tenant: tenant, Everywhere: tenant == "", Resources: []authz.ResourceRef{pick(random, modelResources...), pick(random, modelResources...)}}
}

// change makes one random change to the store and to the model.
func (m model) change(t *testing.T, random *rand.Rand, store *pgstore.Store) {
	t.Helper()
	ctx := t.Context()
	subject, group, other := pick(random, modelSubjects...), pick(random, modelGroups...), pick(random, modelGroups...)
	place := randomPlace(random)
	isGroup := func(id string) bool { return id == group }
	switch random.IntN(12) {
	case 0, 1:
		err := store.SetGroup(ctx, pgstore.Group{ID: group, Everywhere: true, MemberOf: []string{other}})
		if group == other || slices.Contains(m.reached(other), group) {
			wantError(t, err, nil, "cycle")
			return
		}
		pgtest.Must(t, err)
		m.memberOf[group] = []string{other}
	case 2, 3, 4:
		if slices.Contains(m.memberOf[subject], group) {
			pgtest.Must(t, store.RemoveMembers(ctx, group, subject))
			m.memberOf[subject] = slices.DeleteFunc(m.memberOf[subject], isGroup)
			return
		}
		pgtest.Must(t, store.AddMembers(ctx, group, subject))
		m.memberOf[subject] = append(m.memberOf[subject], group)
	case 5:
		before := len(m.grants)
		maps.DeleteFunc(m.grants, func(g pgstore.ResourceAssignment, _ bool) bool { return isIn(place, g) })
		revoked, err := store.RevokeAll(ctx, place)
		if want := before - len(m.grants); err != nil || revoked != want {
			t.Fatalf("%d grants were revoked (%v), want %d", revoked, err, want)
		}
	case 6:
		mustAll(t, store.DeleteGroup(ctx, group), store.SetGroup(ctx, pgstore.Group{ID: group, Everywhere: true}))
		maps.DeleteFunc(m.grants, func(g pgstore.ResourceAssignment, _ bool) bool { return g.Group == group })
		delete(m.memberOf, group)
		for id := range m.memberOf {
			m.memberOf[id] = slices.DeleteFunc(m.memberOf[id], isGroup)
		}
	default:
		a := pick(random, pgstore.Assignment{Subject: subject}, pgstore.Assignment{Group: group})
		a.Role, a.Tenant, a.Everywhere = pick(random, "a", "b"), place.Tenant, place.Everywhere
		g := pgstore.ResourceAssignment{Assignment: a, Resource: pick(random, authz.ResourceRef{}, place.Resources[0], place.Resources[1])}
		m.grants[g] = true
		if g.Resource == (authz.ResourceRef{}) {
			pgtest.Must(t, store.Grant(ctx, a))
		} else {
			pgtest.Must(t, store.GrantOn(ctx, g.Resource, a))
		}
	}
}

// holdersByPages reads two at a time.
func holdersByPages(t *testing.T, store *pgstore.Store, place pgstore.Place, q pgstore.HolderQuery) map[string]map[pgstore.ResourceAssignment]bool {
	t.Helper()
	holders := map[string]map[pgstore.ResourceAssignment]bool{}
	for q.Limit = 2; ; {
		page, err := store.Holders(t.Context(), place, q)
		pgtest.Must(t, err)
		for _, holder := range page {
			holders[holder.ID] = map[pgstore.ResourceAssignment]bool{}
			for _, a := range holder.Assignments {
				holders[holder.ID][pgstore.ResourceAssignment{Assignment: a}] = true
			}
			for _, a := range holder.OnResources {
				holders[holder.ID][a] = true
			}
			q.After = holder.ID
		}
		if len(page) < q.Limit {
			return holders
		}
	}
}

func TestACacheAndTheHoldersAgreeWithAPlainModel(t *testing.T) {
	t.Parallel()
	store, url := newStore(t)
	ctx := t.Context()
	for _, id := range modelSubjects {
		pgtest.Must(t, store.SetSubject(ctx, pgstore.Profile{ID: id}))
	}
	for _, id := range modelGroups {
		pgtest.Must(t, store.SetGroup(ctx, pgstore.Group{ID: id, Everywhere: true}))
	}
	r := readyReplica(t, url, listenOnly)
	m := model{memberOf: map[string][]string{}, grants: map[pgstore.ResourceAssignment]bool{}}
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		m.change(t, random, store)
		r.sync(t)
		for _, id := range modelSubjects {
			pgtest.Must(t, has(r, id, m.describe(id))())
		}

		place := randomPlace(random)
		q := pgstore.HolderQuery{Role: pick(random, "", "", "a"), OnResourcesOnly: random.IntN(3) == 0}
		if diff := cmp.Diff(m.holders(place, q), holdersByPages(t, store, place, q)); diff != "" {
			t.Fatalf("the holders in %+v, for %+v:\n%s", place, q, diff)
		}

		listed, err := r.ListSubjects(ctx, directory.ListQuery{Limit: 10, HoldersOnly: true, Tenant: place.Tenant, Resources: place.Resources})
		pgtest.Must(t, err)
		got, want := map[string]string{}, map[string]string{}
		for _, subject := range listed {
			got[subject.ID] = describe(subject)
		}
		for id := range m.holders(place, pgstore.HolderQuery{}) {
			want[id] = m.describe(id)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatalf("the subjects listed for %+v:\n%s", place, diff)
		}
	}
}
