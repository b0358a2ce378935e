package sqlfilter_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

func tableWithRelations() sqlfilter.Table {
	table := tableFor(sqlfilter.Postgres)
	table.Name = "app.docs"
	table.Columns["meta"] = sqlfilter.Column{Name: "meta", Kind: sqlfilter.JSON}
	ofDoc := map[string]string{"doc_id": "id"}
	user := sqlfilter.Columns{"user": {Name: "user", Kind: sqlfilter.Text}}
	table.Relations = sqlfilter.Relations{
		"folderIds": {Table: "app.Ancestors", On: ofDoc, Element: sqlfilter.Column{Name: "folder_id", Kind: sqlfilter.Integer}},
		"shares":    {Table: "shares", On: ofDoc, Columns: user},
		"review":    {Table: "reviews", On: ofDoc, Columns: user, One: true},
	}
	return table
}

func TestRelationsGiveSimpleSQL(t *testing.T) {
	const shares = "SELECT 1 FROM shares AS usher_1 WHERE usher_1.doc_id = app.docs.id"
	for condition, want := range map[string]string{
		`resource.folderIds in [id("7"), id("007")]`: `EXISTS (SELECT 1 FROM app."Ancestors" AS usher_1 WHERE usher_1.doc_id = app.docs.id AND usher_1.folder_id = $1::bigint) [7]`,
		`all(s in resource.shares: s.user == "a")`:   `NOT EXISTS (` + shares + ` AND (usher_1."user" = $1) IS NOT TRUE) [a]`,
		`resource.shares.length > 1`:                 `(SELECT COUNT(*) FROM shares AS usher_1 WHERE usher_1.doc_id = app.docs.id) > $1::bigint [1]`,
		`resource.review is not null`:                `EXISTS (SELECT 1 FROM reviews AS usher_1 WHERE usher_1.doc_id = app.docs.id) []`,
	} {
		clause, args, err := tableWithRelations().Where(filterOf(t, allowWhen(condition)))
		if got := fmt.Sprint(clause, " ", args); err != nil || got != want {
			t.Errorf("%s: got %s, %v; want %s", condition, got, err, want)
		}
	}
}

func TestAKeyOfJSONStaysText(t *testing.T) {
	clause, args, err := tableWithRelations().Where(filterOf(t, allowWhen(`resource.meta["a'; DROP TABLE x?"] == "b"`)), sqlfilter.QuestionMarks())
	if err != nil || strings.Contains(clause, "DROP") || args[0] != "a'; DROP TABLE x?" {
		t.Errorf("got %s, %v, %v", clause, args, err)
	}
}

// Whatever Where refuses for every subject, Covers reports too.
func TestWhatIsNotDescribedIsAnError(t *testing.T) {
	bySQL := authz.WithOwnership("owns", authz.Ownership{
		Owns: never,
		SQL:  func(context.Context, authz.Request) (authz.SQL, error) { return authz.SQL{Text: `"user" = 'a'`}, nil },
	})
	for _, test := range []struct {
		condition string
		err       error
		mention   string
	}{
		{`not all(s in resource.share: s.user == "a")`, sqlfilter.ErrUnmapped, `did you mean "shares"?`},
		{`any(s in resource.shares: s.title == subject.id)`, sqlfilter.ErrUnmapped, `s.title in the relation to "shares"`},
		{`resource.review.title is null`, sqlfilter.ErrUnmapped, `in the relation to "reviews"`},
		{`resource.shares.user != "a"`, sqlfilter.ErrUnmapped, "any(…)"},
		{`resource.folderIds.0 != 1`, sqlfilter.ErrUnmapped, "in no order"},
		{`subject.id not in resource.shares`, sqlfilter.ErrUnmapped, "Element"},
		{`resource.review != subject.id`, sqlfilter.ErrUnmapped, "Element"},
		{`not any(x in resource.other: x == 1)`, sqlfilter.ErrInexpressible, "need a list"},
		{`all(x in resource.title: x == 1)`, sqlfilter.ErrInexpressible, "need a list"},
		{`all(x in resource.review: x.user == "a")`, sqlfilter.ErrInexpressible, "need a list"},
		{`subject.id in resource.other`, sqlfilter.ErrInexpressible, "needs a list"},
		{`any(s in resource.shares: s.user matches "a")`, sqlfilter.ErrInexpressible, "RE2"},
		{`any(s in resource.shares: s.user == "a" or owns())`, sqlfilter.ErrInexpressible, "call it outside"},
		{`resource.meta.due > env.now`, sqlfilter.ErrInexpressible, "text as a time"},
		{`resource.title within "1h"`, sqlfilter.ErrInexpressible, "text as a time"},
		{`risky()`, sqlfilter.ErrInexpressible, "risky()"},
	} {
		set, opts := allowWhen(test.condition), []authz.Option{bySQL, authz.WithFunc("risky", never)}
		clause, _, err := tableWithRelations().Where(filterOf(t, set, opts...))
		if clause != "FALSE" {
			t.Errorf("%s: got %s", test.condition, clause)
		}
		for _, err := range []error{err, tableWithRelations().Covers(engineOf(t, set, opts...), "doc", "read")} {
			if !errors.Is(err, test.err) || !strings.Contains(err.Error(), test.mention) {
				t.Errorf("%s: got %v; want an error about %s", test.condition, err, test.mention)
			}
		}
	}
}

func TestAClauseHasALimitOfSubqueries(t *testing.T) {
	ids := make([]any, 6000)
	for i := range ids {
		ids[i] = i
	}
	filter := filterOf(t, authz.Rules(authz.Allow("read").When(cond.SupersetOf("resource.folderIds", ids))))
	if clause, _, err := tableWithRelations().Where(filter); clause != "FALSE" || !errors.Is(err, sqlfilter.ErrInexpressible) {
		t.Errorf("got %.100s, %v", clause, err)
	}
}

func TestABadRelationIsAnError(t *testing.T) {
	filter := filterOf(t, allowWhen(`not any(s in resource.shares: s.user == "a")`))
	link := func() *sqlfilter.Relation {
		return &sqlfilter.Relation{Table: "links", On: map[string]string{"a": "b"}}
	}
	for mention, spoil := range map[string]func(*sqlfilter.Table, *sqlfilter.Relation){
		"relations need it":     func(t *sqlfilter.Table, _ *sqlfilter.Relation) { t.Name = "" },
		"for its subqueries":    func(t *sqlfilter.Table, _ *sqlfilter.Relation) { t.Name = "Usher_1" },
		"uses that name":        func(t *sqlfilter.Table, _ *sqlfilter.Relation) { t.Name = "main.usher_1" },
		"also has a relation":   func(t *sqlfilter.Table, _ *sqlfilter.Relation) { t.Columns["shares"] = sqlfilter.Column{Name: "x"} },
		"must be a column":      func(t *sqlfilter.Table, r *sqlfilter.Relation) { t.Relations["tenant"] = *r },
		"Table: it has no name": func(_ *sqlfilter.Table, r *sqlfilter.Relation) { r.Table = "app." },
		"no On":                 func(_ *sqlfilter.Table, r *sqlfilter.Relation) { r.On = nil },
		`"a" of its On`:         func(_ *sqlfilter.Table, r *sqlfilter.Relation) { r.On = map[string]string{"a": ""} },
		"the value must be":     func(_ *sqlfilter.Table, r *sqlfilter.Relation) { r.Where = map[string]any{"a": []int{1}} },
		"rows are values":       func(_ *sqlfilter.Table, r *sqlfilter.Relation) { r.Element.Name = "x" },
		"takes no Table": func(_ *sqlfilter.Table, r *sqlfilter.Relation) {
			r.Columns["x"] = sqlfilter.Column{Name: "x", Table: "y"}
		},
		"Through has only": func(_ *sqlfilter.Table, r *sqlfilter.Relation) {
			r.Through = link()
			r.Through.One = true
		},
		"more than 4 tables": func(_ *sqlfilter.Table, r *sqlfilter.Relation) {
			r.Through = link()
			r.Through.Through = r.Through
		},
	} {
		table := tableWithRelations()
		shares := table.Relations["shares"]
		spoil(&table, &shares)
		table.Relations["shares"] = shares
		clause, _, err := table.Where(filter)
		for _, err := range []error{err, table.Validate()} {
			if clause != "FALSE" || err == nil || !strings.Contains(err.Error(), mention) {
				t.Errorf("got %q, %v; want FALSE and an error about %s", clause, err, mention)
			}
		}
	}
}

func TestCoversNamesEachGapAndItsRule(t *testing.T) {
	when := func(id, text string) authz.Rule {
		return authz.Rule{ID: id, Effect: authz.EffectAllow, Actions: []string{"read"}, Roles: []string{"admin"}, Condition: cond.MustParse(text)}
	}
	disabled, otherType, hidesFields := when("disabled", `resource.no == 1`), when("other", `resource.no == 1`), when("fields", `resource.no == 1`)
	disabled.Disabled = true
	otherType.Resources = []string{"invoice"}
	hidesFields.Effect, hidesFields.Fields = authz.EffectDeny, []string{"title"}
	set := authz.Rules(
		disabled, otherType, hidesFields,
		when("known", `subject.a == env.b and resource.type == "doc" and tenant == resource.title and listed()`),
		when("named", `mine()`),
		when("both", `resource.a == resource.b`),
		when("hidden", `any(s in resource.shares: any(s in subject.teams: s.level == resource.c))`),
		when("tenant", `tenant.length > 3`),
	)
	set.Conditions = []authz.ConditionDef{{Name: "mine", Condition: cond.MustParse(`subject.id == resource.d`)}}
	set.Parents = map[string]map[string]string{"doc": {"folder": "folderIds", "project": "projectId"}}
	engine := engineOf(t, set, authz.WithOwnership("listed", authz.Ownership{
		Owns: never,
		IDs:  func(context.Context, authz.Request) ([]string, error) { return nil, nil },
	}))
	table := tableWithRelations()
	delete(table.Columns, "id")
	want := []string{
		`rule "known" of policy "default": no column for resource.id`,
		`rule "named" of policy "default": no column for resource.d`,
		`rule "both" of policy "default": no column for resource.b`,
		`rule "both" of policy "default": no column for resource.a`,
		`rule "hidden" of policy "default": no column for resource.c`,
		`rule "tenant" of policy "default": no column for resource.tenant.length`,
		`the action "reed": `,
		`a role or a delegation on a resource of type "doc.page": no column for resource.id`,
		`a role or a delegation on a resource of type "project": no column for resource.projectId`,
	}
	got := strings.Split(fmt.Sprint(table.Covers(engine, "doc.page", "read", "read", "reed")), "\n")
	if len(got) != len(want) {
		t.Fatalf("got\n%s", strings.Join(got, "\n"))
	}
	for i := range want {
		if !strings.HasPrefix(got[i], "sqlfilter: "+want[i]) {
			t.Errorf("got %s; want %s", got[i], want[i])
		}
	}
	if tableWithRelations().Covers(engine, "doc") == nil || tableWithRelations().Covers(nil, "doc", "read") == nil {
		t.Error("Covers passed with nothing to check")
	}
}
