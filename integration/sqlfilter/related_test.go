package sqlfilter_test

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

var quiet = authz.WithLogger(slog.New(slog.DiscardHandler))

func TestRandomPoliciesOnRelatedTables(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		l, partial := newLibrary(t, db), 0
		count := *policyCount / 5
		if db.dialect == sqlfilter.SQLite { // which is Go code, and so is slow under the race detector
			count /= 2
		}
		for n := range count {
			seed := *firstSeed + uint64(n)
			g := generator{rand.New(rand.NewPCG(seed, 1))}
			set, req := g.libraryPolicy(), g.libraryRequest(t)
			engine, err := authz.New(set, quiet)
			must(t, err)
			declared := !g.oneIn(4)
			table := libraryTable(db.dialect, declared)
			must(t, table.Covers(engine, "doc", "read"))
			from := "docs"
			if g.oneIn(2) {
				table.Name, from = "Order", "docs AS "+db.pick(`"Order"`, "`Order`", "`Order`")
			}
			result := db.listing(t, engine, req, table, from, l.resources)
			if !declared && result.refusedByPostgres() {
				continue
			}
			if result.err != nil || !slices.Equal(result.listed, result.allowed) {
				t.Fatalf("-seed %d\n%+v\n%s", seed, req, result)
			}
			if len(result.listed) > 0 && len(result.listed) < len(l.resources)/3 {
				partial++
			}
		}
		t.Logf("%d of %d policies listed some of a tenant's rows", partial, count)
		if partial < count/4 {
			t.Error("too few for this test to mean much")
		}
	})
}

// SQL's own NOT would overlook a related row on which the test is NULL.
func TestANullInARelatedRowDoesNotPassAll(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db database) {
		l := newLibrary(t, db)
		db.eachWay(t, `all(s in resource.shares: s.level > 1)`, authz.Subject{}, libraryTable(db.dialect, true), l.resources, isExact)
	})
}

// Each table lacks one thing. If Covers passes it, no subject may need that thing.
func TestATableThatCoversAPolicyMapsEveryFilter(t *testing.T) {
	t.Parallel()
	var covered, refused, confirmed int
	for n := range *policyCount / 6 {
		seed := *firstSeed + uint64(n)
		g := generator{rand.New(rand.NewPCG(seed, 2))}
		engine, err := authz.New(g.libraryPolicy(), quiet)
		must(t, err)
		table := libraryTable(one(g, sqlfilter.Postgres, sqlfilter.MySQL, sqlfilter.SQLite), g.oneIn(2))
		g.dropOne(table.Columns, table.Relations)
		verdict := table.Covers(engine, "doc", "read")
		if verdict != nil && !errors.Is(verdict, sqlfilter.ErrUnmapped) {
			t.Fatalf("-seed %d: %v", seed, verdict)
		}
		var failure error
		for i := 0; i < 10 && failure == nil; i++ {
			filter, err := engine.Filter(t.Context(), g.libraryRequest(t))
			must(t, err)
			_, _, failure = table.Where(filter)
		}
		switch {
		case verdict == nil && failure != nil:
			t.Fatalf("-seed %d: Covers passed, and then: %v", seed, failure)
		case verdict == nil:
			covered++
		case failure != nil:
			confirmed++
		default:
			refused++
		}
	}
	t.Logf("%d passed; %d failed for some subject too; %d failed for none of those tried", covered, confirmed, refused)
	if covered < confirmed/4 || confirmed < covered/10 || confirmed < refused {
		t.Error("too one-sided for this test to mean much")
	}
}

// dropOne deletes a column other than the tenant, or a relation, at any depth.
func (g generator) dropOne(columns sqlfilter.Columns, relations sqlfilter.Relations) {
	keys := slices.Concat(slices.Sorted(maps.Keys(columns)), slices.Sorted(maps.Keys(relations)))
	key := one(g, slices.DeleteFunc(keys, func(key string) bool { return key == "tenant" })...)
	if inner := relations[key]; inner.Columns != nil && g.oneIn(2) {
		g.dropOne(inner.Columns, inner.Relations)
		return
	}
	delete(columns, key)
	delete(relations, key)
}

func (g generator) libraryPolicy() authz.PolicySet {
	rule := func(effect authz.Effect) authz.Rule {
		rule := authz.Rule{Effect: effect, Actions: []string{"read"}, Roles: g.maybe(3, "viewer", "editor")}
		if rule.Roles == nil || g.oneIn(2) {
			rule.Condition = cond.MustParse(g.libraryCondition(3, nil, true))
		}
		return rule
	}
	rules := some(g, 2, func() authz.Rule { return rule(authz.EffectAllow) })
	if g.oneIn(2) {
		rules = append(rules, rule(authz.EffectDeny))
	}
	attributes := map[string]string{"folder": one(g, "folderIds", "folderUids", "parent.folderIds"), "project": one(g, "project.id", "parent.project.id")}
	return authz.PolicySet{
		Roles:      []authz.RoleDef{{Name: "viewer"}, {Name: "editor", Inherits: []string{"viewer"}}},
		Parents:    map[string]map[string]string{"doc": attributes},
		Conditions: []authz.ConditionDef{{Name: "named", Condition: cond.MustParse(g.libraryCondition(1, nil, false))}},
		Policies:   []authz.Policy{{Algorithm: authz.DenyOverrides, Lenient: g.oneIn(3), Rules: rules}},
	}
}

func (g generator) libraryRequest(t *testing.T) authz.Request {
	place := func() authz.ResourceRef {
		return authz.ResourceRef{Type: one(g, "doc", "folder", "folder", "project"), ID: one(g, "1", "2", "3", "7", "007", "x", someUUID, strings.ToUpper(someUUID))}
	}
	held, err := authz.NewResourceRoles(some(g, 5, func() authz.ResourceRole {
		return authz.ResourceRole{Name: one(g, "viewer", "editor"), Tenant: one(g, "acme", "acme", "globex"), Resource: place()}
	})...)
	must(t, err)
	subject := authz.Subject{ID: one(g, "ann", "ann", "bob", "7"), ResourceRoles: held, Attrs: authz.Attrs{
		"friends": one(g, []any{"ann", "7"}, []any{"bob", nil}, []any{}, []any{"ANN", 7}),
		"level":   one[any](g, 1, 2, 1.5, nil, "2"),
		"uid":     uuid.MustParse(someUUID),
	}}
	if g.oneIn(5) {
		subject.Delegation = &authz.Delegation{AnyScope: true, AnyTenant: true, Resources: some(g, 4, place)}
	}
	return authz.Request{Subject: subject, Action: "read", Resource: authz.Resource{Type: "doc"}, Tenant: one(g, "acme", "acme", "")}
}

// variable is one that is in scope, and the list that it goes through.
type variable struct{ name, list string }

// libraryCondition returns a condition's text. Every object has an owner and a level.
func (g generator) libraryCondition(depth int, scope []variable, mayCall bool) string {
	docs := []string{"resource", "resource", "resource", "resource.parent"}
	objects := []string{"resource", "resource.parent", "resource.parent.parent", "resource.project", "resource.parent.project"}
	names := []string{"resource.projectOwner"}
	nameLists := []string{"resource.labelOwners", "resource.project.members", "resource.parent.labelOwners"}
	var numbers []string
	for _, v := range scope {
		switch {
		case strings.HasSuffix(v.list, "Ids"):
			numbers = append(numbers, v.name, v.name)
		case !strings.HasSuffix(v.list, "shares") && !strings.HasSuffix(v.list, "labels") && !strings.HasSuffix(v.list, "children"):
			names = append(names, v.name, v.name, v.name, v.name)
		case v.list == "resource.children":
			docs = append(docs, v.name, v.name)
			fallthrough
		default:
			objects = append(objects, slices.Repeat([]string{v.name}, 6)...)
		}
		if strings.HasSuffix(v.list, "shares") {
			nameLists = append(nameLists, v.name+".rights", v.name+".rights")
		}
	}
	inner := func() string { return g.libraryCondition(depth-1, scope, mayCall) }
	switch {
	case depth > 0 && g.oneIn(5):
		return "not (" + inner() + ")"
	case depth > 0 && g.oneIn(4):
		return "(" + inner() + one(g, " and ", " or ") + inner() + ")"
	case depth > 0 && g.oneIn(2):
		v := variable{name: one(g, "a", "b", "resourceful")}
		v.list = one(g, one(g, docs...)+one(g, ".shares", ".shares", ".labels", ".folderIds"), one(g, nameLists...), "resource.children", "resource.shares", "subject.friends")
		scope = append(slices.DeleteFunc(slices.Clone(scope), func(outer variable) bool { return outer.name == v.name }), v)
		return fmt.Sprintf("%s(%s in %s: %s)", one(g, "any", "all"), v.name, v.list, inner())
	case mayCall && g.oneIn(12):
		return "named()"
	}
	name := func() string {
		return one(g, one(g, names...), one(g, objects...)+".owner", one(g, objects...)+".owner")
	}
	return strings.NewReplacer(
		"NAMES2", one(g, nameLists...), "NAMES", one(g, nameLists...), "NAME2", name(), "NAME", name(),
		"NUMBER", one(g, append(numbers, one(g, objects...)+".level")...), "OBJECT", one(g, objects...), "DOC", one(g, docs...),
		"LISTOP", one(g, "in", "not in", "contains", "not contains", "subset of", "superset of"),
		"ORDER", one(g, "<", ">=", "==", "!="), "EQ", one(g, "==", "!="), "HAS", one(g, "contains", "not contains"),
		"TEST", one(g, "is null", "is not null", "is defined", "is not defined"),
	).Replace(one(g, libraryLeaves...))
}

var libraryLeaves = []string{
	`NAME EQ subject.id`, `NAME EQ "ann"`, `NAME EQ NAME2`, `NAME EQ resource.owner`, `NAME starts with "a"`, `NAME in subject.friends`, `NAME TEST`,
	`NUMBER ORDER 2`, `NUMBER ORDER subject.level`, `NUMBER ORDER resource.level`, `NUMBER EQ resource.id`, `NUMBER TEST`,
	`resource.project TEST`, `DOC.parent TEST`, `DOC.shares TEST`, `DOC.shares.length ORDER 1`, `NAMES.length ORDER NUMBER`,
	`NAMES HAS subject.id`, `NAMES HAS "read"`, `NAMES HAS NAME`, `NAME in NAMES`, `NAME not in NAMES`, `NUMBER in DOC.folderIds`, `NAMES HAS resource.id`,
	`NAMES LISTOP subject.friends`, `subject.friends LISTOP NAMES`, `NAMES LISTOP ["ann", "bob", "read"]`, `NAMES LISTOP NAMES2`,
	`DOC.folderIds LISTOP [1, 2, id("3"), id("007")]`, `DOC.folderIds LISTOP [7]`, `DOC.folderIds LISTOP resource.parent.folderIds`,
	`DOC.folderIds HAS subject.id`, `DOC.folderUids HAS subject.uid`,
	// These fail, on every row or on most.
	`subject.missing == 1`, `NAMES EQ "ann"`, `NAMES EQ NAME`, `DOC.folderIds LISTOP ["x"]`, `DOC.folderIds LISTOP ["x", 1]`, `NAME EQ 7`, `NUMBER EQ "2"`,
}

// MariaDB would take the answer for one row for the next, whose columns differ only in case.
func TestASubqueryIsAnsweredForEachRow(t *testing.T) {
	db := newDatabase(t, sqlfilter.MySQL)
	db.run(t, "CREATE TABLE docs (n INT, project VARCHAR(9), owner VARCHAR(9)) COLLATE utf8mb4_general_ci")
	db.run(t, "CREATE TABLE projects (code VARCHAR(9), owner VARCHAR(9)) COLLATE utf8mb4_bin")
	db.run(t, "INSERT INTO projects VALUES ('web', 'ann')")
	db.run(t, "INSERT INTO docs VALUES (0, 'web', 'ann'), (1, 'web', 'ANN'), (2, 'WEB', 'ann')")
	owner := sqlfilter.Columns{"owner": {Name: "owner", Kind: sqlfilter.Text}}
	table := sqlfilter.Table{Dialect: db.dialect, NoTenant: true, Name: "docs", Columns: owner, Relations: sqlfilter.Relations{
		"project": {Table: "projects", On: map[string]string{"code": "project"}, One: true, Columns: owner},
	}}
	web := authz.Attrs{"owner": "ann"}
	resources := []authz.Resource{
		{Type: "doc", Attrs: authz.Attrs{"owner": "ann", "project": web}},
		{Type: "doc", Attrs: authz.Attrs{"owner": "ANN", "project": web}},
		{Type: "doc", Attrs: authz.Attrs{"owner": "ann", "project": nil}},
	}
	for _, condition := range []string{`resource.project.owner == resource.owner`, `resource.project.owner == "ann" or resource.owner == "x"`} {
		db.eachWay(t, condition, authz.Subject{}, table, resources, isExact)
	}
}
