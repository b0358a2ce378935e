package sqlfilter_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// records is a table's rows, by the names of its columns.
type records []map[string]any

// where returns the rows whose columns have the given values, none of which is NULL.
func (rows records) where(values map[string]any) records {
	var found records
	for _, row := range rows {
		matches := true
		for name, value := range values {
			matches = matches && value != nil && row[name] == value
		}
		if matches {
			found = append(found, row)
		}
	}
	return found
}

// library is documents with every sort of relation, and the same as a program would load them.
// The tables share the names of their columns, so that one which is not qualified is misread.
type library struct {
	database
	tables    map[string]records
	resources []authz.Resource
}

var people = []any{"ann", "ANN", "ann ", "bob", "7", "007", "", nil}

// fill makes a table of random rows. Its column n numbers them, and pools gives the others' values.
func (l *library) fill(t *testing.T, g generator, name string, count int, columns string, pools ...[]any) {
	l.run(t, fmt.Sprintf("CREATE TABLE %s (n INTEGER PRIMARY KEY, %s)", name, columns))
	definitions := strings.Split(columns, ", ")
	for n := range count {
		row, args, marks := map[string]any{"n": int64(n)}, []any{n}, []string{l.pick("$1", "?", "?")}
		for i, pool := range pools {
			value := one(g, pool...)
			row[strings.Fields(definitions[i])[0]] = value
			args = append(args, value)
			marks = append(marks, l.pick(fmt.Sprintf("$%d", len(args)), "?", "?"))
		}
		l.run(t, "INSERT INTO "+name+" VALUES ("+strings.Join(marks, ", ")+")", args...)
		l.tables[name] = append(l.tables[name], row)
	}
}

// upTo returns NULL, and the numbers below n.
func upTo(n int64) []any {
	numbers := []any{nil}
	for i := range n {
		numbers = append(numbers, i)
	}
	return numbers
}

func newLibrary(t *testing.T, db database) *library {
	l := &library{database: db, tables: map[string]records{}}
	g := generator{rand.New(rand.NewPCG(2, 2))}
	if db.dialect == sqlfilter.Postgres {
		db.run(t, "CREATE EXTENSION citext")
	}
	loose := db.pick("citext", "VARCHAR(20) COLLATE utf8mb4_general_ci", "TEXT COLLATE NOCASE")
	tenants := []any{"acme", "globex"}
	uuids := []any{nil, uuid.MustParse(someUUID), uuid.MustParse("b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")}

	const docs = 60
	l.fill(t, g, "docs", docs, "tenant VARCHAR(20), owner "+loose+", level INTEGER, project INTEGER, parent INTEGER",
		tenants, people, upTo(4), upTo(6), upTo(docs/4))
	l.fill(t, g, "shares", 110, "doc INTEGER, owner "+loose+", level INTEGER, gone INTEGER, kind VARCHAR(9)",
		upTo(docs), people, upTo(4), []any{nil, nil, nil, int64(1)}, []any{"doc", "doc", "doc", "other"})
	l.fill(t, g, "rights", 130, "share INTEGER, name VARCHAR(9)", upTo(110), []any{"read", "READ", "write", nil})
	l.fill(t, g, "ancestors", 100, "doc INTEGER, folder BIGINT, uid "+db.pick("uuid", "CHAR(36)", "TEXT"), upTo(docs), upTo(9), uuids)
	l.fill(t, g, "labels", 8, "owner "+loose+", level INTEGER", people, upTo(4))
	l.fill(t, g, "doc_labels", 80, "doc INTEGER, label INTEGER, gone INTEGER", upTo(docs), upTo(9), []any{nil, nil, int64(1)})
	l.fill(t, g, "projects", 8, "tenant VARCHAR(20), code INTEGER, owner "+loose+", level INTEGER", tenants, upTo(1), people, upTo(4))
	for n, project := range l.tables["projects"] { // the same codes in both tenants
		project["tenant"], project["code"] = tenants[n%2], int64(n/2)
		db.run(t, fmt.Sprintf("UPDATE projects SET tenant = '%s', code = %d WHERE n = %d", project["tenant"], project["code"], n))
	}
	l.fill(t, g, "members", 14, "tenant VARCHAR(20), project INTEGER, owner "+loose, tenants, upTo(4), people)

	for _, doc := range l.tables["docs"] {
		l.resources = append(l.resources, authz.Resource{Type: "doc", ID: fmt.Sprint(doc["n"]), Tenant: doc["tenant"].(string), Attrs: l.load(doc, 2)})
	}
	return l
}

func column(rows records, name string) []any {
	values := []any{}
	for _, row := range rows {
		values = append(values, row[name])
	}
	return values
}

// load returns a document's attributes, with its parents and children to some depth.
func (l *library) load(doc map[string]any, depth int) authz.Attrs {
	ofDoc := map[string]any{"doc": doc["n"]}
	attrs := authz.Attrs{
		"owner": doc["owner"], "level": doc["level"], "project": nil, "projectOwner": nil, "parent": nil,
		"folderIds":  column(l.tables["ancestors"].where(ofDoc), "folder"),
		"folderUids": column(l.tables["ancestors"].where(ofDoc), "uid"),
	}
	var shares, labels, children []authz.Attrs
	for _, share := range l.tables["shares"].where(map[string]any{"doc": doc["n"], "kind": "doc"}) {
		if share["gone"] == nil {
			rights := column(l.tables["rights"].where(map[string]any{"share": share["n"]}), "name")
			shares = append(shares, authz.Attrs{"owner": share["owner"], "level": share["level"], "rights": rights})
		}
	}
	labelOwners := []any{}
	for _, link := range l.tables["doc_labels"].where(ofDoc) {
		for _, label := range l.tables["labels"].where(map[string]any{"n": link["label"]}) {
			if link["gone"] == nil {
				labels = append(labels, authz.Attrs{"id": label["n"], "owner": label["owner"], "level": label["level"]})
				labelOwners = append(labelOwners, label["owner"])
			}
		}
	}
	for _, project := range l.tables["projects"].where(map[string]any{"tenant": doc["tenant"], "code": doc["project"]}) {
		members := l.tables["members"].where(map[string]any{"tenant": project["tenant"], "project": project["code"]})
		attrs["project"] = authz.Attrs{"id": project["code"], "owner": project["owner"], "level": project["level"], "members": column(members, "owner")}
		attrs["projectOwner"] = project["owner"]
	}
	if depth > 0 {
		for _, parent := range l.tables["docs"].where(map[string]any{"n": doc["parent"]}) {
			attrs["parent"] = l.load(parent, depth-1)
		}
		for _, child := range l.tables["docs"].where(map[string]any{"parent": doc["n"]}) {
			children = append(children, l.load(child, depth-1))
		}
	}
	maps.Copy(attrs, authz.Attrs{"shares": shares, "labels": labels, "labelOwners": labelOwners, "children": children})
	return attrs
}

// libraryTable describes the documents. Without declared, only UUIDs have a kind.
func libraryTable(dialect sqlfilter.Dialect, declared bool) sqlfilter.Table {
	of := func(name string, kind sqlfilter.Kind) sqlfilter.Column {
		if !declared {
			kind = ""
		}
		return sqlfilter.Column{Name: name, Kind: kind}
	}
	owner := of("owner", sqlfilter.CollatedText)
	columns := func(more sqlfilter.Columns) sqlfilter.Columns {
		all := sqlfilter.Columns{"owner": owner, "level": of("level", sqlfilter.Integer)}
		maps.Copy(all, more)
		return all
	}
	ofDoc := map[string]string{"doc": "n"}
	toProject := map[string]string{"tenant": "tenant", "code": "project"}
	links := &sqlfilter.Relation{Table: "doc_labels", On: ofDoc, Where: map[string]any{"gone": nil}}
	relations := sqlfilter.Relations{
		"folderIds":  {Table: "ancestors", On: ofDoc, Element: of("folder", sqlfilter.Integer)},
		"folderUids": {Table: "ancestors", On: ofDoc, Element: sqlfilter.Column{Name: "uid", Kind: sqlfilter.UUID}},
		"shares": {
			Table: "shares", On: ofDoc, Where: map[string]any{"gone": nil, "kind": "doc"}, Columns: columns(nil),
			Relations: sqlfilter.Relations{"rights": {Table: "rights", On: map[string]string{"share": "n"}, Element: of("name", sqlfilter.Text)}},
		},
		"labels":       {Table: "labels", On: map[string]string{"n": "label"}, Through: links, Columns: columns(sqlfilter.Columns{"id": of("n", sqlfilter.Integer)})},
		"labelOwners":  {Table: "labels", On: map[string]string{"n": "label"}, Through: links, Element: owner},
		"projectOwner": {Table: "projects", On: toProject, One: true, Element: owner},
		"project": {
			Table: "projects", On: toProject, One: true, Columns: columns(sqlfilter.Columns{"id": of("code", sqlfilter.Integer)}),
			Relations: sqlfilter.Relations{"members": {Table: "members", On: map[string]string{"tenant": "tenant", "project": "code"}, Element: owner}},
		},
	}
	relations["parent"] = sqlfilter.Relation{Table: "docs", On: map[string]string{"n": "parent"}, One: true, Columns: columns(nil), Relations: relations}
	relations["children"] = sqlfilter.Relation{Table: "docs", On: map[string]string{"parent": "n"}, Columns: columns(nil), Relations: relations}
	return sqlfilter.Table{
		Dialect: dialect, Name: "docs", Relations: relations,
		Columns: columns(sqlfilter.Columns{"id": of("n", sqlfilter.Integer), "tenant": of("tenant", sqlfilter.Text)}),
	}
}

// listing puts a request to Check for each resource, and to the database. Column n of the
// table in the query is a resource's place in the list.
func (db database) listing(t *testing.T, engine *authz.Engine, req authz.Request, table sqlfilter.Table, from string, resources []authz.Resource) trial {
	t.Helper()
	var result trial
	var err error
	result.filter, err = engine.Filter(t.Context(), req)
	must(t, err)
	for n, resource := range resources {
		req.Resource = resource
		if engine.Check(t.Context(), req).Allowed {
			result.allowed = append(result.allowed, n)
		}
	}
	result.clause, result.args, result.err = table.Where(result.filter)
	if result.err == nil {
		result.listed, result.err = db.numbers("SELECT n FROM "+from+" WHERE "+result.clause+" ORDER BY n", result.args...)
	}
	return result
}
