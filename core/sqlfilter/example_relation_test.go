package sqlfilter_test

import (
	"context"
	"fmt"
	"log"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// printWhere prints the clause that lists for ann the rows on which a condition holds.
func printWhere(table sqlfilter.Table, condition string) {
	engine, err := authz.New(authz.Rules(authz.Allow("read").When(cond.MustParse(condition))))
	if err != nil {
		log.Fatal(err)
	}
	filter, err := engine.Filter(context.Background(), authz.Request{Subject: authz.Subject{ID: "ann"}, Action: "read"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.Where(filter))
}

func ExampleRelation() {
	docs := sqlfilter.Table{Dialect: sqlfilter.Postgres, NoTenant: true, Name: "docs"}
	docs.Relations = sqlfilter.Relations{
		"shares": {
			Table:   "shares",
			On:      map[string]string{"doc_id": "id"},
			Where:   map[string]any{"deleted_at": nil},
			Columns: sqlfilter.Columns{"userId": {Name: "user_id", Kind: sqlfilter.Text}},
		},
		"folderIds": {
			Table:   "ancestors",
			On:      map[string]string{"doc_id": "id"},
			Element: sqlfilter.Column{Name: "folder_id", Kind: sqlfilter.Integer},
		},
		"project": {
			Table:   "projects",
			On:      map[string]string{"tenant": "tenant", "id": "project_id"},
			One:     true,
			Columns: sqlfilter.Columns{"public": {Name: "public", Kind: sqlfilter.Bool}},
		},
		"labels": {
			Through: &sqlfilter.Relation{Table: "doc_labels", On: map[string]string{"doc_id": "id"}},
			Table:   "labels",
			On:      map[string]string{"id": "label_id"},
			Element: sqlfilter.Column{Name: "name", Kind: sqlfilter.Text},
		},
	}
	printWhere(docs, `any(s in resource.shares: s.userId == subject.id)`)
	printWhere(docs, `resource.folderIds contains 7`)
	printWhere(docs, `resource.project.public == true`)
	printWhere(docs, `resource.labels contains "faq"`)
	// Output:
	// EXISTS (SELECT 1 FROM shares AS usher_1 WHERE usher_1.doc_id = docs.id AND usher_1.deleted_at IS NULL AND usher_1.user_id = $1) [ann] <nil>
	// EXISTS (SELECT 1 FROM ancestors AS usher_1 WHERE usher_1.doc_id = docs.id AND usher_1.folder_id = $1::bigint) [7] <nil>
	// EXISTS (SELECT 1 FROM projects AS usher_1 WHERE usher_1.id = docs.project_id AND usher_1.tenant = docs.tenant AND usher_1.public = TRUE) [] <nil>
	// EXISTS (SELECT 1 FROM doc_labels AS usher_1, labels AS usher_2 WHERE usher_1.doc_id = docs.id AND usher_2.id = usher_1.label_id AND usher_2.name = $1) [faq] <nil>
}

func Example_json() {
	docs := sqlfilter.Table{Dialect: sqlfilter.Postgres, NoTenant: true, Columns: sqlfilter.Columns{
		"meta": {Name: "meta", Kind: sqlfilter.JSON},
	}}
	printWhere(docs, `resource.meta.state == "open"`)
	// Output: COALESCE(jsonb_typeof(meta), 'null') = 'object' AND (meta -> 'state') IS NOT NULL AND jsonb_typeof((meta -> 'state')) = 'string' AND (meta ->> 'state') = $1 [open] <nil>
}

func Example_arrays() {
	docs := sqlfilter.Table{Dialect: sqlfilter.Postgres, NoTenant: true, Columns: sqlfilter.Columns{
		"folderIds": {Name: "folder_ids", Kind: sqlfilter.IntegerArray},
	}}
	printWhere(docs, `resource.folderIds superset of [7, 8]`)
	// Output: COALESCE(array_ndims(folder_ids), 1) = 1 AND folder_ids::bigint[] @> $1::bigint[] [{"7","8"}] <nil>
}

func ExampleTable_Covers() {
	set := authz.Rules(
		authz.Allow("issue:read").To("member"),
		authz.Deny("issue:read").To("guest").When(cond.MustParse(`resource.confidential == true`)),
	)
	set.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	engine, err := authz.New(set)
	if err != nil {
		log.Fatal(err)
	}
	issues := sqlfilter.Table{Dialect: sqlfilter.Postgres, Columns: sqlfilter.Columns{
		"id":     {Name: "id", Kind: sqlfilter.Integer},
		"tenant": {Name: "tenant", Kind: sqlfilter.Text},
	}}
	err = issues.Covers(engine, "issue", "issue:read")
	fmt.Println(err)
	// Output:
	// sqlfilter: rule "rule-2" of policy "default": no column for resource.confidential
	// sqlfilter: a role or a delegation on a resource of type "project": no column for resource.projectId
}
