package casbinimport_test

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/usher-authz/usher/core/casbinimport"
)

func TestFilesAsPeopleWriteThem(t *testing.T) {
	model := edit(rbacModel, "m = g(r.sub, p.sub) && r.obj == p.obj", "; why\nm = (g(r.sub,p.sub) && \\\n (p.obj==r.obj))", "p.eft", "p_eft")
	im := mustTranslate(t, file(model, "# why\n\n  p,\tstaff, \"a,b\", read \n,,,\ng,ann,staff,\np, admin, doc, read # why\np, bob, doc, NULL"))
	im.allows("ann read a,b", "bob NULL doc")
	im.denies("admin read doc")
	im.warns("rows:6:1: Casbin has no comments at the end of a line")
	im.warns("rows:6:1: no g line names this subject")
}

func TestTablesAsDatabasesExportThem(t *testing.T) {
	want := mustTranslate(t, file(rbacModel, "p, staff, doc, read\ng, ann, staff"))
	for name, csv := range map[string]string{
		"header":       "id,ptype,v0,v1,v2,v3\n1,p,staff,doc,read,\n2,g,ann,staff,,",
		"quoted":       `"ID","P_Type","V0","V1","V2"` + "\r\n" + `"1","p","staff","doc","read"` + "\r\n" + `"2","g","ann","staff",NULL`,
		"other order":  "v1,v0,v2,ptype,id\ndoc,staff,read,p,1\nstaff,ann,NULL,g,2",
		"BOM, no id":   "\ufeffptype,v0,v1,v2\np,staff,doc,read\ng,ann,staff,null",
		"no header":    "7,p,staff,doc,read,NULL\n9,g,ann,staff,\\N,\\N",
		"uuid":         "9b2f6c1e-0000-4000-8000-00000000000a,p,staff,doc,read\nab2f6c1e-0000-4000-8000-00000000000a,g,ann,staff",
		"tabs":         "id\tptype\tv0\tv1\tv2\tv3\n1\tp\tstaff\tdoc\tread\t\n2\tg\tann\tstaff\t\t\n",
		"semicolons":   "id;ptype;v0;v1;v2\n1;p;staff;doc;read\n2;g;ann;staff;",
		"more columns": "id,created_at,ptype,v0,v1,v2\n1,2024-01-31,p,staff,doc,read\n2,2024-01-31,g,ann,staff,",
	} {
		if got := mustTranslate(t, file(rbacModel, csv)); got.yaml != want.yaml || !reflect.DeepEqual(got.Roles, want.Roles) {
			t.Errorf("%s: got %v and\n%s", name, got.Roles, got.yaml)
		}
	}
	mustTranslate(t, file(aclModel, "id,ptype,v0,v1,v2,deleted_at\n1,p,a,b,c,")).warns("if another marks rows as deleted")
	mustTranslate(t, file(aclModel, "id,ptype,v0,v1,v2\n1,p,ann,doc,NULL")).denies("ann NULL doc")
	refuses(t, file(aclModel, "id,ptype,v0,v1,v2\n1,p,a,b"), "rows:2:1: the header has 5 columns, and this line has 4")
}

func TestBackslashesBetweenTabs(t *testing.T) {
	const start = "id\tptype\tv0\tv1\tv2\tv3\n1\tp\tann\t"
	im := mustTranslate(t, file(pathModel, start+`/feed\.xml`+"\tread\t\\N"))
	im.allows("ann read /feed.xml")
	if im.hasWarning("wider than it looks") {
		t.Errorf("an escaped dot is just a dot: %v", im.Warnings)
	}
	refuses(t, file(pathModel, start+`/feed\\.xml`+"\tread\tNULL"), `rows:2:1: cannot tell whether \\ is an escape`)
}

func TestIDsGiveTheOrder(t *testing.T) {
	im := mustTranslate(t, file(withEffect(effectModel, "priority(p.eft) || deny"), "10,p,ann,doc,read,allow\n9,p,ann,doc,read,deny"))
	im.denies("ann read doc")
	fromZero := mustTranslate(t, file(withEffect(effectModel, "priority(p.eft) || deny"), "1,p,ann,doc,read,allow\n0,p,ann,doc,read,deny"))
	fromZero.denies("ann read doc")
}

func TestAnExportKeepsItsSpaces(t *testing.T) {
	for _, row := range []string{"1,p, ann,doc,read", "1,p,ann,doc,read "} {
		refuses(t, file(aclModel, "id,ptype,v0,v1,v2\n"+row+"\n"), "space")
	}
	mustTranslate(t, file(aclModel, "id, ptype, v0, v1, v2\n1, p, ann, doc, read\n")).allows("ann read doc")
}

func TestAValueThatStartsWithAHashIsNoComment(t *testing.T) {
	rows := [][]string{{"v0", "v1", "v2", "v3", "ptype"}, {"#ops", "doc", "read", "deny", "p"}}
	model := withEffect(effectModel, "!some(where (p.eft == deny))")
	for _, source := range []casbinimport.Source{{Model: model, Rows: rows}, file(model, "v0,v1,v2,v3,ptype\n#ops,doc,read,deny,p\n")} {
		im := mustTranslate(t, source)
		im.denies("#ops read doc")
		im.allows("ann read doc")
	}
}

func TestRowsFromADatabase(t *testing.T) {
	rows := [][]string{{"p", "staff", "a,b", "NULL", "", "", ""}, {}, {"g", "ann", "staff", "", "", "", ""}}
	before := fmt.Sprintf("%q", rows)
	im := mustTranslate(t, casbinimport.Source{Model: rbacModel, Rows: rows})
	im.allows("ann NULL a,b")
	if after := fmt.Sprintf("%q", rows); after != before {
		t.Errorf("the rows became %s", after)
	}
	refuses(t, casbinimport.Source{Model: rbacModel, Rows: append(rows, []string{"p", "a"}), RowsName: "casbin_rule"}, "casbin_rule:4: a p line has 3 fields")
}

var pathModel = edit(rbacModel, "r.obj == p.obj", "keyMatch2(r.obj, p.obj)")

// pathRows gives 10 roles their own paths under 4 methods. A third of the paths are patterns.
func pathRows(n int) [][]string {
	rows := make([][]string, n)
	for i := range rows {
		path := fmt.Sprintf("/api/things%d/%s", i, []string{"list", "export", ":id"}[i%3])
		rows[i] = []string{"p", fmt.Sprint("role", i%10), path, []string{"GET", "POST", "PUT", "DELETE"}[i/10%4]}
	}
	return rows
}

func TestALongTableHasARuleForEachRoleAndMethod(t *testing.T) {
	im := mustTranslate(t, casbinimport.Source{Model: pathModel, Rows: pathRows(600), Fields: map[string]string{"sub": "subject.roles"}})
	if got := len(im.Policy.Policies[0].Rules); got != 40 {
		t.Errorf("got %d rules, want 40", got)
	}
}

func TestUnderPriorityRowsForOtherPathsAreStillGrouped(t *testing.T) {
	rows := pathRows(600)
	for i := range rows {
		rows[i] = append(rows[i], []string{"allow", "allow", "deny"}[i/7%3])
	}
	model := edit(withEffect(effectModel, "priority(p.eft) || deny"), "r.obj == p.obj", "keyMatch2(r.obj, p.obj)")
	im := mustTranslate(t, casbinimport.Source{Model: model, Rows: rows})
	if got := len(im.Policy.Policies[0].Rules); got > 80 {
		t.Errorf("got %d rules, want at most one for each role, method and effect", got)
	}
}

func BenchmarkTranslate(b *testing.B) {
	source := casbinimport.Source{Model: pathModel, Rows: pathRows(10_000)}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := casbinimport.Translate(source); err != nil {
			b.Fatal(err)
		}
	}
}
