package directory_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
)

func onProject(role, id string) authz.ResourceRole {
	return authz.ResourceRole{Name: role, Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: id}}
}

func indexOf(t *testing.T, roles ...authz.ResourceRole) *authz.ResourceRoles {
	t.Helper()
	index, err := authz.NewResourceRoles(roles...)
	if err != nil {
		t.Fatal(err)
	}
	return index
}

func groupsOf(t *testing.T, list ...directory.Group) *directory.Groups {
	t.Helper()
	groups, err := directory.NewGroups(list)
	if err != nil {
		t.Fatal(err)
	}
	return groups
}

func expand(t *testing.T, groups *directory.Groups, subject authz.Subject, memberOf ...string) authz.Subject {
	t.Helper()
	expanded, err := groups.Expand(subject, memberOf)
	if err != nil {
		t.Fatal(err)
	}
	return expanded
}

// chain returns groups of which each is in the next.
func chain(length int) []directory.Group {
	groups := make([]directory.Group, length)
	for i := range groups {
		groups[i].ID = strconv.Itoa(i)
		if i+1 < length {
			groups[i].MemberOf = []string{strconv.Itoa(i + 1)}
		}
	}
	return groups
}

func TestExpandAddsRolesAndSaysWhereTheyCameFrom(t *testing.T) {
	member := authz.Role{Name: "member", Tenant: "acme"}
	groups := groupsOf(t,
		directory.Group{ID: "web", MemberOf: []string{"all"}, Roles: []authz.Role{member}, ResourceRoles: []authz.ResourceRole{onProject("maintainer", "7")}},
		directory.Group{ID: "all", Roles: []authz.Role{member}},
		directory.Group{ID: "other", Roles: []authz.Role{{Name: "root"}}},
	)
	own := append(make([]authz.Role, 0, 4), authz.Role{Name: "guest"})
	ann := authz.Subject{
		ID: "ann", Roles: own, ResourceRoles: indexOf(t, onProject("reporter", "8")),
		Attrs: authz.Attrs{"team": "x"}, Delegation: &authz.Delegation{Tenant: "acme"},
	}
	got := expand(t, groups, ann, "web", "web")

	throughWeb := onProject("maintainer", "7")
	throughWeb.Group = "web"
	if roles := slices.Collect(got.ResourceRoles.All()); !slices.Equal(roles, []authz.ResourceRole{onProject("reporter", "8"), throughWeb}) {
		t.Errorf("roles on resources: %v", roles)
	}
	want := authz.Subject{
		ID: "ann", Roles: []authz.Role{{Name: "guest"}, member}, ResourceRoles: got.ResourceRoles, Delegation: ann.Delegation,
		RoleGroups: map[authz.Role][]string{member: {"all", "web"}},
		Attrs:      authz.Attrs{"team": "x", "groups": []any{"all", "web"}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if own[:2][1] != (authz.Role{}) || len(ann.Attrs.(authz.Attrs)) != 1 {
		t.Error("Expand changed the subject that it was given")
	}
}

func TestASubjectInNoGroupHasAnEmptyAttribute(t *testing.T) {
	for _, groups := range []*directory.Groups{nil, {}, groupsOf(t, chain(2)...)} {
		got := expand(t, groups, authz.Subject{ID: "ann"})
		if !reflect.DeepEqual(got, authz.Subject{ID: "ann", Attrs: authz.Attrs{"groups": []any{}}}) {
			t.Errorf("got %+v", got)
		}
	}
}

func TestExpandAgreesWithAPlainWalk(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		list := make([]directory.Group, 8)
		for i := range list {
			list[i].ID = strconv.Itoa(i)
			for parent := range i {
				if random.IntN(4) == 0 {
					list[i].MemberOf = append(list[i].MemberOf, strconv.Itoa(parent))
				}
			}
			for range random.IntN(3) {
				list[i].Roles = append(list[i].Roles, authz.Role{Name: strconv.Itoa(random.IntN(9))})
				list[i].ResourceRoles = append(list[i].ResourceRoles, onProject("r", strconv.Itoa(random.IntN(9))))
			}
		}
		groups := groupsOf(t, list...)
		for range 10 {
			want, got := map[string]bool{}, map[string]bool{}
			var walk func(id string)
			walk = func(id string) {
				i, _ := strconv.Atoi(id)
				want["in "+id] = true
				for j, role := range list[i].Roles {
					want[role.Name+" by "+id] = true
					want[list[i].ResourceRoles[j].Resource.String()+" by "+id] = true
				}
				for _, parent := range list[i].MemberOf {
					walk(parent)
				}
			}
			first, second := strconv.Itoa(random.IntN(8)), strconv.Itoa(random.IntN(8))
			walk(first)
			walk(second)

			subject := expand(t, groups, authz.Subject{}, first, second)
			for _, id := range subject.Attrs.(authz.Attrs)["groups"].([]any) {
				got["in "+id.(string)] = true
			}
			for _, role := range subject.Roles {
				for _, id := range subject.RoleGroups[role] {
					got[role.Name+" by "+id] = true
				}
			}
			for role := range subject.ResourceRoles.All() {
				got[role.Resource.String()+" by "+role.Group] = true
			}
			if !reflect.DeepEqual(got, want) || len(subject.Roles) != len(subject.RoleGroups) {
				t.Fatalf("seed %d: got %v, want %v", seed, got, want)
			}
		}
	}
}

func TestMembersShareOneIndex(t *testing.T) {
	groups := groupsOf(t,
		directory.Group{ID: "big", ResourceRoles: []authz.ResourceRole{onProject("reporter", "7")}},
		directory.Group{ID: "small", MemberOf: []string{"big"}, Roles: []authz.Role{{Name: "member"}}},
	)
	members := make([]authz.Subject, 8)
	var running sync.WaitGroup
	for i := range members {
		group := []string{"big", "small"}[i%2]
		running.Add(1)
		go func() {
			defer running.Done()
			members[i], _ = groups.Expand(authz.Subject{}, []string{group})
		}()
	}
	running.Wait()
	for _, member := range members {
		if member.ResourceRoles == nil || member.ResourceRoles != members[0].ResourceRoles {
			t.Fatal("a member has an index of its own")
		}
	}
	// One member's own roles must not reach the next.
	expand(t, groups, authz.Subject{ResourceRoles: indexOf(t, onProject("owner", "1"))}, "big")
	if roles := slices.Collect(expand(t, groups, authz.Subject{}, "big").ResourceRoles.All()); len(roles) != 1 {
		t.Errorf("got %v", roles)
	}
}

func TestFaultyGroupsAreRefused(t *testing.T) {
	tooLong := chain(33)
	backwards := slices.Clone(tooLong)
	slices.Reverse(backwards)
	for _, tc := range []struct {
		want   string
		groups []directory.Group
	}{
		{"is blank", []directory.Group{{}}},
		{`"a" is listed twice`, []directory.Group{{ID: "a"}, {ID: "a", Tenant: "acme"}}},
		{`there is no group "evryone"; did you mean "everyone"?`, []directory.Group{{ID: "everyone"}, {ID: "a", MemberOf: []string{"evryone"}}}},
		{"a is in a", []directory.Group{{ID: "a", MemberOf: []string{"a"}}}},
		{"a is in b is in a", []directory.Group{{ID: "a", MemberOf: []string{"b"}}, {ID: "b", MemberOf: []string{"a"}}}},
		{"more than 32", tooLong},
		{"more than 32", backwards},
		{"a role whose name is blank", []directory.Group{{ID: "a", Roles: []authz.Role{{}}}}},
		{"id is blank", []directory.Group{{ID: "a", ResourceRoles: []authz.ResourceRole{onProject("r", "")}}}},
		{"must have that tenant", []directory.Group{{ID: "a", Tenant: "acme", Roles: []authz.Role{{Name: "root"}}}}},
		{"must have that tenant", []directory.Group{{ID: "a", Tenant: "globex", ResourceRoles: []authz.ResourceRole{onProject("r", "7")}}}},
		{`cannot be in "b"`, []directory.Group{{ID: "a", Tenant: "acme", MemberOf: []string{"b"}}, {ID: "b"}}},
		{`cannot be in "b"`, []directory.Group{{ID: "a", Tenant: "acme", MemberOf: []string{"b"}}, {ID: "b", Tenant: "globex"}}},
	} {
		groups, err := directory.NewGroups(tc.groups)
		if groups != nil || !strings.Contains(fmt.Sprint(err), tc.want) {
			t.Errorf("got %v, want %q", err, tc.want)
		}
	}
	groupsOf(t, chain(32)...)
}

func TestExpandRefusesRatherThanLeavingOutAGroup(t *testing.T) {
	many := []directory.Group{{ID: "wide"}, {ID: "heavy", Roles: slices.Repeat([]authz.Role{{Name: "r"}}, 100_001)}}
	for i := range 10_000 {
		many = append(many, directory.Group{ID: strconv.Itoa(i)})
		many[0].MemberOf = append(many[0].MemberOf, strconv.Itoa(i))
	}
	groups := groupsOf(t, many...)
	type withGroups struct {
		Groups []string `json:"groups"`
	}
	for _, tc := range []struct {
		attrs          any
		memberOf, want string
	}{
		{nil, "banned", `there is no group "banned"`},
		{nil, "wide", "more than 10000 groups"},
		{nil, "heavy", "more than 100000 roles"},
		{authz.Attrs{"groups": nil}, "1", "of its own"},
		{&withGroups{}, "1", "of its own"},
		{7, "1", "not a map"},
	} {
		got, err := groups.Expand(authz.Subject{ID: "ann", Attrs: tc.attrs}, []string{tc.memberOf})
		if !reflect.ValueOf(got).IsZero() || !strings.Contains(fmt.Sprint(err), tc.want) {
			t.Errorf("got %v, want %q", err, tc.want)
		}
	}
}

func BenchmarkExpand(b *testing.B) {
	for _, count := range []int{3, 10_000} {
		web := directory.Group{ID: "web", MemberOf: []string{"all"}}
		for i := range count {
			web.ResourceRoles = append(web.ResourceRoles, onProject("maintainer", strconv.Itoa(i)))
		}
		groups, err := directory.NewGroups([]directory.Group{web, {ID: "all", Roles: []authz.Role{{Name: "member"}}}})
		if err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(count, " roles"), func(b *testing.B) {
			b.ReportAllocs()
			_, _ = groups.Expand(authz.Subject{}, []string{"web"}) // the first member builds the index
			for b.Loop() {
				if _, err := groups.Expand(authz.Subject{ID: "ann"}, []string{"web"}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestMembersOfOneGroupDoNotShareTheirOwnRolesOnResources(t *testing.T) {
	groups, err := directory.NewGroups([]directory.Group{{ID: "web", ResourceRoles: []authz.ResourceRole{onProject("reporter", "7")}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, member := range []struct {
		own  *authz.ResourceRoles
		want []string
	}{
		{indexOf(t, onProject("owner", "8")), []string{"8", "7"}},
		{indexOf(t, onProject("owner", "9")), []string{"9", "7"}},
		{nil, []string{"7"}},
	} {
		subject, err := groups.Expand(authz.Subject{ResourceRoles: member.own}, []string{"web"})
		if err != nil {
			t.Fatal(err)
		}
		var projects []string
		for role := range subject.ResourceRoles.All() {
			projects = append(projects, role.Resource.ID)
		}
		if !slices.Equal(projects, member.want) {
			t.Errorf("got roles on the projects %v, want %v", projects, member.want)
		}
	}
}
