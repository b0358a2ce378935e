package guardtest

import (
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/guard"
)

func testCreate(t *testing.T, stack Stack) {
	a := newTracker(t, stack)
	inPath := guard.Parent("project", guard.Param("id"), a.loadRow)
	a.post("issues", "issue:create", a.create(), inPath)
	a.post("anywhere", "issue:create", a.create(), inPath, guard.Tenantless())
	a.post("comments", "comment:create", a.create(), a.parent("issue"))
	a.post("loose", "issue:create", a.create(), guard.Tenantless())
	a.start()
	issue := func(who, project, body string) request { return a.sending(who, "issues", project, body) }
	comment := func(body string) request { return a.sending("max", "comments", "x", body) }

	a.stores("a role on the parent allows", issue("max", "7", `{"title":"a"}`), row{Org: "acme", ProjectID: "7", Title: "a"})
	a.stores("the parent has its stored id", issue("max", "007", `{}`), row{Org: "acme", ProjectID: "7"})
	a.stores("a rule that reads the resource does not refuse all", issue("ada", "8", `{"pinned":true}`), row{Org: "acme", ProjectID: "8", Pinned: true})
	a.refuses("a role on another parent does not", issue("max", "8", `{}`), denied)
	a.refuses("a deny rule sees what would be created", issue("ada", "7", `{"title":"spam"}`), denied)
	a.refuses("a forbidden field is named", issue("max", "7", `{"title":"a","pinned":true}`), forbiddenFields("pinned"))
	a.refuses("a missing parent is not found", issue("ada", "99", `{}`), notFound)
	a.refuses("nor is another tenant's", issue("ada", "70", `{}`), notFound)
	a.refuses("nor on a route with no tenant", a.sending("ada", "anywhere", "70", `{"org":"acme"}`), notFound)
	a.refuses("where nothing was loaded, a denial is a 403", a.sending("ada", "loose", "x", `{"org":"globex"}`), denied)
	a.refuses("the client cannot choose the tenant", issue("ada", "7", `{"org":"globex"}`), forbiddenFields("tenant"))
	a.refuses("nor another parent than the loaded one", issue("max", "8", `{"projectId":"7"}`), forbiddenFields("projectId"))
	a.refuses("a malformed id is refused", issue("ada", "7", `{"id":"../1"}`), badRequest)
	a.stores("the client may choose an id", issue("max", "7", `{"id":"new"}`), row{ID: "new", Org: "acme", ProjectID: "7"})
	a.refuses("a role on that id does not allow creating it", issue("ian", "8", `{"id":"new"}`), denied)
	a.refuses("nor does a delegation on it", issue("issue-key", "8", `{"id":"new"}`), denied)
	x := a.refuses("an outsider is refused early", issue("gus", "7", `not JSON`), denied)
	a.check(x.loads == 0, "no parent is loaded for an outsider", x.loads)

	a.stores("ancestors come from the parent", comment(`{"issueId":"1"}`), row{Org: "acme", ProjectID: "7", IssueID: "1"})
	a.refuses("so they decide", comment(`{"issueId":"2"}`), denied)
	a.refuses("a body cannot pair my project with another's issue", comment(`{"issueId":"2","projectId":"7"}`), forbiddenFields("projectId"))
	a.refuses("nor name an ancestor with no parent", comment(`{"projectId":"7"}`), forbiddenFields("projectId"))
	for _, id := range []string{"1", "2"} {
		a.refuses("a guess at a parent's project is not answered", comment(`{"issueId":"`+id+`","projectId":"8"}`), denied)
	}
}

func testUpdate(t *testing.T, stack Stack) {
	a := newTracker(t, stack)
	a.post("edit", "issue:edit", a.update()...)
	a.post("anywhere", "issue:edit", a.update(guard.Tenantless())...)
	a.start()
	edit := func(who, id, body string) request { return a.sending(who, "edit", id, body) }

	a.stores("an allowed update passes", edit("max", "1", `{"title":"b"}`), row{ID: "1", Org: "acme", ProjectID: "7", Title: "b"})
	a.grants("a role on the resource itself allows an update in place", edit("ian", "1", `{"title":"b"}`))
	a.grants("and so does a delegation on it", edit("issue-key", "1", `{"title":"b"}`))
	a.refuses("the resource is judged as it was", edit("ada", "spam", `{"title":"b"}`), denied)
	a.refuses("and as it will be", edit("ada", "1", `{"title":"spam"}`), denied)
	a.refuses("a forbidden field is named, and hooks hear of no allow", edit("max", "1", `{"pinned":true}`), forbiddenFields("pinned"))
	a.refuses("also if its value stays", edit("max", "1", `{"pinned":false}`), forbiddenFields("pinned"))
	a.refuses("the tenant cannot change", edit("ada", "1", `{"org":"globex"}`), forbiddenFields("tenant"))
	a.refuses("nor on a route with no tenant", a.sending("ada", "anywhere", "1", `{"org":"globex"}`), forbiddenFields("tenant"))
	a.refuses("the id cannot change", edit("max", "1", `{"id":"2"}`), forbiddenFields("id"))
	a.refuses("a route with no Parent moves nothing", edit("ada", "1", `{"projectId":"70"}`), forbiddenFields("projectId"))
	a.refuses("a missing resource is not found", edit("ada", "99", `{"org":"acme"}`), notFound)
	a.refuses("nor is another tenant's", edit("ada", "theirs", `{"org":"acme"}`), notFound.after(1))
}

func testMove(t *testing.T, stack Stack) {
	a := newTracker(t, stack)
	a.post("issues", "issue:edit", a.update(a.parent("project"))...)
	a.post("comments", "comment:edit", a.update(a.parent("issue"), a.parent("project"))...)
	a.post("bypath", "issue:edit", a.update(guard.Parent("project", guard.Header("X-Project"), a.loadRow))...)
	a.start()
	move := func(who, id, project string) request {
		return a.sending(who, "issues", id, `{"projectId":"`+project+`"}`)
	}
	comment := func(body string) request { return a.sending("max", "comments", "1", body) }

	a.stores("a move needs the action in both places", move("max", "1", "9"), row{ID: "1", Org: "acme", ProjectID: "9"})
	a.refuses("the old place is not enough", move("max", "1", "8"), denied)
	x := a.refuses("nor is the new one", move("max", "2", "7"), denied)
	a.check(x.loads == 1, "the new parent is loaded only for someone who may change the resource", x.loads)
	a.refuses("the fields count in the new place too", move("max", "1", "6"), forbiddenFields("projectId"))
	byPath := a.sending("max", "bypath", "1", `{}`)
	byPath.header.Set("X-Project", "6")
	a.refuses("also if the body does not name the new place", byPath, forbiddenFields("projectId"))
	a.refuses("a missing parent is not found", move("ada", "1", "99"), notFound)
	a.refuses("nor is another tenant's", move("ada", "1", "70"), notFound)
	for _, who := range []string{"ian", "issue-key"} {
		a.grants("naming the present parent is no move", move(who, "1", "7"))
		a.refuses("a role or a delegation on the resource itself does not move it", move(who, "1", "8"), denied)
	}

	a.stores("ancestors follow the new parent", comment(`{"issueId":"3"}`), row{ID: "1", Org: "acme", ProjectID: "9", IssueID: "3"})
	a.refuses("they cannot stay behind", comment(`{"issueId":"2","projectId":"7"}`), forbiddenFields("projectId"))
	a.refuses("nor be added to a parent that has none", comment(`{"issueId":"loose","projectId":"7"}`), forbiddenFields("projectId"))
	a.refuses("nor go ahead", comment(`{"projectId":"9"}`), forbiddenFields("projectId"))
}

func testNested(t *testing.T, stack Stack) {
	for hide, missing := range map[bool]refusal{false: notFound, true: forbidden} {
		a := newTracker(t, stack)
		a.config.HideNotFound = hide
		nested := guard.Nested("project", guard.Header("X-Project"))
		a.post("read", "issue:read", byID, guard.Load(a.loadRow), nested)
		a.post("edit", "issue:edit", a.update(nested)...)
		a.post("comments", "comment:create", a.create(), guard.Parent("issue", guard.Param("id"), a.loadRow), nested)
		a.start()
		for _, route := range []string{"read", "edit", "comments"} {
			in := func(project, id string) request {
				r := a.sending("ada", route, id, `{}`)
				r.header.Set("X-Project", project)
				return r
			}
			a.grants("a resource is found in its parent", in("7", "1"))
			a.refuses("and in no other", in("8", "1"), missing)
			a.refuses("nor in one that is missing", in("999", "1"), missing)
			a.refuses("just like a resource that is missing", in("7", "99"), missing)
			a.refuses("the parent's id is needed", in("", "1"), badRequest)
		}
	}
}

func testBodies(t *testing.T, stack Stack) {
	a := newTracker(t, stack)
	a.config.MaxBodyBytes = 64
	a.post("edit", "issue:edit", a.update(a.parent("project"))...)
	twice := a.post("twice", "issue:edit", a.update()...)
	twice.Guards = append(twice.Guards, twice.Guards[0])
	a.start()
	edit := func(body string) request { return a.sending("max", "edit", "1", body) }
	refuses := func(r request, detail string) {
		t.Helper()
		x := a.refuses("a body that two readers could take differently is refused", r, badRequest.saying("the body is refused: "+detail))
		a.check(x.loads == 0, "a body is refused before anything is loaded", x.loads)
	}

	longest := `{"title":"` + strings.Repeat("x", 52) + `"}`
	a.grants("a body may reach the limit", edit(longest))
	for body, detail := range map[string]string{
		longest + " ":                    "it is longer than 64 bytes",
		`{"title":"a","title":"spam"}`:   `key "title" is repeated`,
		`{"title":"a","\u0074itle":"b"}`: `key "title" is repeated`,
		`{"PINNED":true}`:                `key "PINNED" is not known`,
		`{"title":"a","Title":"b"}`:      `key "Title" is not known`,
		`{"owner":"max"}`:                `key "owner" is not known`,
		`{}{"pinned":true}`:              "there is more after the JSON value",
		`{"title":`:                      "the JSON ends too soon",
		``:                               "the JSON ends too soon",
		`null`:                           "the JSON is not an object",
		`[{"title":"a"}]`:                "the JSON is not an object",
		"{\"title\":\"\xff\"}":           "the JSON is not valid UTF-8",
		`{"pinned":"yes"}`:               `the value of "pinned" is of the wrong type, or out of range`,
	} {
		refuses(edit(body), detail)
	}
	with := func(header http.Header) request {
		r := edit(`{}`)
		r.header = header
		return r
	}
	for _, accepted := range []string{"application/json; charset=UTF-8", "Application/JSON", "application/merge-patch+json"} {
		a.grants("JSON has several types", with(http.Header{"Content-Type": {accepted}}))
	}
	for _, types := range [][]string{
		nil, {"text/plain"}, {"application/x-www-form-urlencoded"}, {"application/json; charset=utf-16"}, {"text/plain", "application/json"},
	} {
		refuses(with(http.Header{"Content-Type": types}), "its Content-Type must be application/json")
	}
	refuses(with(http.Header{"Content-Type": {"application/json"}, "Content-Encoding": {"gzip"}}), "it must have no Content-Encoding")

	a.refuses("authentication comes before the body", a.sending("", "edit", "1", `not JSON`), unauthenticated)
	a.allows("what comes after a guard can read the body too", a.sending("max", "twice", "1", `{"title":"b"}`))
}

func testVerifyParents(t *testing.T, stack Stack) {
	a := newTracker(t, stack)
	a.post("create", "issue:create", a.create(), a.parent("project"))
	a.post("declared", "issue:read", guard.NoLoad())
	a.post("edit", "issue:edit", a.update(guard.Nested("project", guard.Param("id")))...)
	a.post("list", "issue:read", guard.List())
	a.post("orphan", "issue:create", a.create())
	a.post("param", "issue:create", a.create(), guard.Parent("project", guard.Param("project"), a.loadRow))
	a.post("typo", "issue:edit", a.update(guard.Nested("projekt", guard.Param("id")))...)
	a.post("unloaded", "issue:read", byID)
	a.start()
	a.reports("Verify must hold routes to the policy's parents",
		"orphan needs_loader", "param missing_param", "typo unknown_parent", "unloaded needs_loader")
	a.refuses("a parent that the policy lacks fails closed", a.sending("ada", "typo", "1", `{}`), internal)

	routes := a.server.Routes()
	a.check(routes[0].Create && routes[2].Update, "Routes must say which routes write", routes)
}

func testStrictVerify(t *testing.T, stack Stack) {
	start := func(strict bool) *app {
		a := newApp(t, stack, invoicePolicy())
		a.config.StrictVerify = strict
		a.route("forgotten", require("invoice:read")).Group = true
		a.route("open", Guard{})
		a.route("own", require("invoice:read"))
		return a.start()
	}
	err := start(false).server.Verify()
	if err != nil {
		t.Errorf("by default, a group's guard is enough for Verify; got %v", err)
	}
	start(true).reports("StrictVerify wants a guard of each route's own", "forgotten unguarded")
}
