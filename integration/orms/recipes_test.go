package orms_test

import (
	_ "embed"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// This file has what the recipes for sqlc, ent and bun share.

//go:embed schema.sql
var docsSchema string

var docs = sqlfilter.Table{Dialect: sqlfilter.Postgres, Columns: sqlfilter.Columns{
	"id":        {Name: "id", Kind: sqlfilter.Integer},
	"tenant":    {Name: "tenant", Kind: sqlfilter.Text},
	"ownerId":   {Name: "owner_id", Kind: sqlfilter.Text},
	"projectId": {Name: "project_id", Kind: sqlfilter.Integer},
	"tags":      {Name: "tags", Kind: sqlfilter.TextArray},
	"folderIds": {Name: "folder_ids", Kind: sqlfilter.IntegerArray},
}}

const docsPolicy = `
version: 1
roles: {member: {}, reader: {}}
parents:
  doc: {project: projectId, folder: folderIds}
rules:
  - {effect: allow, roles: [reader], actions: ["doc:*"]}
  - {effect: allow, roles: [member], actions: ["doc:*"], when: resource.ownerId == subject.id or resource.tags in subject.tags}
`

// awkward is text that a client which writes arguments into the SQL could get wrong.
const awkward = `o'n?e\" $1 {,}`

type docRow struct {
	ID        int64
	Tenant    string
	OwnerID   string   `json:"ownerId"`
	ProjectID int64    `json:"projectId"`
	Tags      []string `json:"tags"`
	FolderIDs []int64  `json:"folderIds"`
}

var docRows = []docRow{
	{1, "acme", "ann", 1, []string{}, []int64{}},
	{2, "acme", "bob", 2, []string{"go", "sql"}, []int64{1, 2}},
	{3, "globex", "ann", 2, []string{"go"}, []int64{2}},
	{4, "acme", awkward, 20000, []string{awkward}, []int64{3, 20000}},
	{5, "acme", "bob", 20001, []string{"Go"}, []int64{3}},
}

// foreignDoc is the id of a doc that no subject may reach.
const foreignDoc = 3

// docsCase is a filter, and the docs that Check allows to its subject.
type docsCase struct {
	filter  authz.Filter
	allowed []int64
}

// readerOfMany holds a role on each of the 10,000 even ids up to 20,000.
func readerOfMany(t *testing.T, resourceType string) authz.Subject {
	var roles []authz.ResourceRole
	for id := 2; id <= 20000; id += 2 {
		roles = append(roles, authz.ResourceRole{Name: "reader", Tenant: "acme", Resource: authz.ResourceRef{Type: resourceType, ID: strconv.Itoa(id)}})
	}
	held, err := authz.NewResourceRoles(roles...)
	must(t, err)
	return authz.Subject{ID: "cy", ResourceRoles: held}
}

// onEachDocsCase runs a test for each subject, on a table that holds docRows.
func onEachDocsCase(t *testing.T, test func(*testing.T, *pgxpool.Pool, docsCase)) {
	t.Parallel()
	pool, err := pgxpool.New(t.Context(), newPostgres(t))
	must(t, err)
	t.Cleanup(pool.Close)
	engine := engineOf(t, docsPolicy)
	member := func(id string, tags ...string) authz.Subject {
		return authz.Subject{ID: id, Roles: ann.Roles, Attrs: authz.Attrs{"tags": tags}}
	}
	for name, c := range map[string]struct {
		subject authz.Subject
		want    []int64
	}{
		"an owner":        {member("ann"), []int64{1}},
		"a text array":    {member("ann", "go", "rust"), []int64{1, 2}},
		"an awkward id":   {member(awkward), []int64{4}},
		"an awkward tag":  {member("cy", awkward, "sql"), []int64{2, 4}},
		"10,000 projects": {readerOfMany(t, "project"), []int64{2, 4}},
		"10,000 folders":  {readerOfMany(t, "folder"), []int64{2, 4}},
		"an outsider":     {authz.Subject{ID: "eve"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			fillDocs(t, pool)
			request := authz.Request{Subject: c.subject, Action: "doc:read", Resource: authz.Resource{Type: "doc"}, Tenant: "acme"}
			filter, err := engine.Filter(t.Context(), request)
			must(t, err)
			for _, row := range docRows {
				request.Resource = authz.Resource{Type: "doc", ID: fmt.Sprint(row.ID), Tenant: row.Tenant, Attrs: row}
				if engine.Check(t.Context(), request).Allowed != slices.Contains(c.want, row.ID) {
					t.Fatalf("Check disagrees with the case on doc %d", row.ID)
				}
			}
			test(t, pool, docsCase{filter: filter, allowed: c.want})
		})
	}
}

func fillDocs(t *testing.T, pool *pgxpool.Pool) {
	_, err := pool.Exec(t.Context(), "DROP TABLE IF EXISTS docs; "+docsSchema)
	must(t, err)
	for _, row := range docRows {
		_, err := pool.Exec(t.Context(), "INSERT INTO docs VALUES ($1, $2, 'plan', $3, $4, $5, $6)",
			row.ID, row.Tenant, row.OwnerID, row.ProjectID, row.Tags, row.FolderIDs)
		must(t, err)
	}
}

// changedDocs returns the ids of docRows that are gone, or have lost their title.
func changedDocs(t *testing.T, pool *pgxpool.Pool) []int64 {
	var ids []int64
	query := "SELECT array(SELECT generate_series(1, $1::bigint) EXCEPT SELECT id FROM docs WHERE title = 'plan')"
	must(t, pool.QueryRow(t.Context(), query, len(docRows)).Scan(&ids))
	return ids
}
