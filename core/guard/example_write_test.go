package guard_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

type Project struct{ ID, Org string }

type Issue struct {
	ID        string `json:"id"`
	Org       string `json:"org"`
	ProjectID string `json:"projectId"`
	AuthorID  string `json:"authorId"`
	Title     string `json:"title"`
	Pinned    bool   `json:"pinned"`
}

func (i Issue) Resource() authz.Resource {
	return authz.Resource{Type: "issue", ID: i.ID, Tenant: i.Org, Attrs: i}
}

var (
	projects = map[string]Project{"7": {"7", "acme"}, "8": {"8", "acme"}, "9": {"9", "acme"}}
	issues   = map[string]Issue{"1": {ID: "1", Org: "acme", ProjectID: "7"}, "2": {ID: "2", Org: "acme", ProjectID: "8"}}
)

func loadProject(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	project, ok := projects[ref.ID]
	if !ok {
		return authz.Resource{}, guard.ErrNotFound
	}
	return authz.Resource{ID: project.ID, Tenant: project.Org, Attrs: project}, nil
}

func loadIssue(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	issue, ok := issues[ref.ID]
	if !ok {
		return authz.Resource{}, guard.ErrNotFound
	}
	return issue.Resource(), nil
}

// newTracker returns the pipeline of a service whose one caller maintains projects 7 and 9.
func newTracker() *guard.Pipeline {
	policy := authz.Rules(authz.Allow("issue:read", "issue:create", "issue:edit", "issue:close").To("maintainer").WithFields("*", "!pinned"))
	policy.Parents = map[string]map[string]string{"issue": {"project": "projectId"}}
	engine, err := authz.New(policy)
	if err != nil {
		panic(err)
	}
	return guard.NewPipeline(guard.Config{
		Engine: engine,
		Tenant: func(context.Context, guard.Call) (string, error) { return "acme", nil },
		Subject: func(context.Context, guard.Call) (authz.Subject, error) {
			held, err := authz.NewResourceRoles(
				authz.ResourceRole{Name: "maintainer", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "7"}},
				authz.ResourceRole{Name: "maintainer", Tenant: "acme", Resource: authz.ResourceRef{Type: "project", ID: "9"}},
			)
			return authz.Subject{ID: "ann", ResourceRoles: held}, err
		},
	})
}

// webSource is a request on net/http, as in httpguard.
type webSource struct{ adapter.HTTP }

func (s *webSource) Native() any { return s.Request() }

func (s *webSource) Param(name string) (guard.PathValue, error) {
	return guard.PathValue{Text: s.Request().PathValue(name)}, nil
}

// post sends a body to a route that gate guards, and prints the refusal if there is one.
func post(gate *guard.Gate, pattern, path, body string, handle func(context.Context) error) {
	mux := http.NewServeMux()
	mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		s := new(webSource)
		granted := s.Check(gate, s, w, r, pattern)
		if granted == nil {
			return
		}
		if err := handle(granted.Context()); err != nil {
			s.Refuse(s, w, granted, err)
		}
	})
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, path, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	mux.ServeHTTP(w, r)
	if w.Code != http.StatusOK {
		fmt.Println(w.Body)
	}
}

func store(ctx context.Context) error {
	grant, _ := guard.From(ctx)
	issue := grant.Resource.Attrs.(Issue)
	fmt.Printf("%+v\n", issue)
	return nil
}

type NewIssue struct {
	Title  string `json:"title"`
	Pinned bool   `json:"pinned"`
}

func newIssue(_ context.Context, draft *guard.Draft, body NewIssue) (authz.Resource, error) {
	project := draft.Parents["project"].Attrs.(Project)
	issue := Issue{Org: project.Org, ProjectID: project.ID, AuthorID: draft.Subject.ID, Title: body.Title, Pinned: body.Pinned}
	return issue.Resource(), nil
}

func ExampleCreate() {
	create := []guard.Option{guard.Create(newIssue), guard.Parent("project", guard.Param("project"), loadProject)}
	gate := newTracker().RequireAny([]string{"issue:create"}, "issue", create...)

	const pattern = "/projects/{project}/issues"
	post(gate, pattern, "/projects/7/issues", `{"title": "Slow"}`, store)
	post(gate, pattern, "/projects/8/issues", `{"title": "Slow"}`, store)
	post(gate, pattern, "/projects/7/issues", `{"org": "globex"}`, store)
	// Output:
	// {ID: Org:acme ProjectID:7 AuthorID:ann Title:Slow Pinned:false}
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"issue:create"}
	// {"type":"about:blank","title":"Bad Request","status":400,"code":"bad_request","action":"issue:create","detail":"the body is refused: key \"org\" is not known"}
}

type IssuePatch struct {
	Title     *string `json:"title"`
	Pinned    *bool   `json:"pinned"`
	ProjectID *string `json:"projectId"`
}

func editIssue(_ context.Context, draft *guard.Draft, patch IssuePatch) (authz.Resource, error) {
	issue := draft.Old.Attrs.(Issue)
	if patch.Title != nil {
		issue.Title = *patch.Title
	}
	if patch.Pinned != nil {
		issue.Pinned = *patch.Pinned
	}
	if project, isMoved := draft.Parents["project"]; isMoved {
		issue.ProjectID = project.ID
	}
	return issue.Resource(), nil
}

func ExampleUpdate() {
	edit := []guard.Option{guard.ID(guard.Param("id")), guard.LoadWithID(loadIssue), guard.Update(editIssue)}
	gate := newTracker().RequireAny([]string{"issue:edit"}, "issue", edit...)

	post(gate, "/issues/{id}", "/issues/1", `{"title": "Fast"}`, store)
	post(gate, "/issues/{id}", "/issues/1", `{"pinned": true}`, store)
	// Output:
	// {ID:1 Org:acme ProjectID:7 AuthorID: Title:Fast Pinned:false}
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"issue:edit","fields":["pinned"]}
}

func ExampleParent() {
	move := guard.Parent("project", guard.Body("projectId"), loadProject)
	gate := newTracker().RequireAny([]string{"issue:edit"}, "issue",
		guard.ID(guard.Param("id")), guard.LoadWithID(loadIssue), guard.Update(editIssue), move)

	post(gate, "/issues/{id}", "/issues/1", `{"projectId": "9"}`, store)
	post(gate, "/issues/{id}", "/issues/1", `{"projectId": "8"}`, store)
	// Output:
	// {ID:1 Org:acme ProjectID:9 AuthorID: Title: Pinned:false}
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"issue:edit"}
}

func ExampleNested() {
	read := []guard.Option{guard.ID(guard.Param("id")), guard.Load(loadIssue), guard.Nested("project", guard.Param("project"))}
	gate := newTracker().RequireAny([]string{"issue:read"}, "issue", read...)

	post(gate, "/projects/{project}/issues/{id}", "/projects/999/issues/1", "", store)
	// Output:
	// {"type":"about:blank","title":"Not Found","status":404,"code":"not_found","action":"issue:read"}
}

func ExampleGrant_Check() {
	gate := newTracker().RequireAny([]string{"issue:read"}, "issue", guard.ID(guard.Param("id")), guard.Load(loadIssue))

	post(gate, "/issues/{id}", "/issues/1", "", func(ctx context.Context) error {
		grant, _ := guard.From(ctx)
		err := grant.Check(ctx, "issue:close", grant.Resource)
		fmt.Println(err)
		return grant.Check(ctx, "issue:close", issues["2"].Resource())
	})
	// Output:
	// <nil>
	// {"type":"about:blank","title":"Forbidden","status":403,"code":"forbidden","action":"issue:close"}
}

func ExampleGrant_CheckIDs() {
	gate := newTracker().RequireAny([]string{"issue:close"}, "issue", guard.List())

	for _, ids := range [][]string{{"1"}, {"1", "99"}} {
		post(gate, "/close", "/close", "", func(ctx context.Context) error {
			grant, _ := guard.From(ctx)
			checked, err := grant.CheckIDs(ctx, "issue:close", "issue", ids, guard.LoadWithID(loadIssue))
			fmt.Println(len(checked), "to close")
			return err
		})
	}
	// Output:
	// 1 to close
	// 0 to close
	// {"type":"about:blank","title":"Not Found","status":404,"code":"not_found","action":"issue:close"}
}

func ExampleGrant_Permitted() {
	gate := newTracker().RequireAny([]string{"issue:read"}, "issue", guard.List())
	page := []Issue{issues["1"], issues["2"]}

	post(gate, "/issues", "/issues", "", func(ctx context.Context) error {
		grant, _ := guard.From(ctx)
		can := map[string][]string{}
		for _, issue := range page {
			can[issue.ID] = grant.Permitted(ctx, issue.Resource(), "issue:edit", "issue:close")
		}
		text, err := json.Marshal(can)
		fmt.Println(string(text))
		return err
	})
	// Output: {"1":["issue:edit","issue:close"],"2":[]}
}
