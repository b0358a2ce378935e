package guardtest

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// This file is the service of the tests that write: comments lie in issues, and issues in projects.

func trackerPolicy() authz.PolicySet {
	policy := authz.Rules(
		authz.Allow("issue:*", "comment:*").To("admin").Named(secret+"a"),
		authz.Allow("issue:*", "comment:*").To("maintainer").WithFields("*", "!pinned").Named(secret+"b"),
		authz.Allow("issue:edit").To("reporter").WithFields("title").Named(secret+"c"),
		authz.Deny("issue:create", "issue:edit", "issue:close").When(cond.MustParse(`resource.title == "spam"`)).Named(secret+"d"),
	)
	policy.Parents = map[string]map[string]string{
		"issue":   {"project": "projectId"},
		"comment": {"issue": "issueId", "project": "projectId"},
	}
	return policy
}

// row is any resource of the tracker, and also any body.
type row struct {
	ID        string `json:"id"`
	Org       string `json:"org"`
	ProjectID string `json:"projectId"`
	IssueID   string `json:"issueId"`
	Title     string `json:"title"`
	Pinned    bool   `json:"pinned"`
}

func (r row) resource() authz.Resource { return authz.Resource{ID: r.ID, Tenant: r.Org, Attrs: &r} }

// with returns r with the fields that are set in sent. It believes the client in all, so
// that whatever is refused is refused by the guard.
func (r row) with(sent row) row {
	return row{
		ID:        cmp.Or(sent.ID, r.ID),
		Org:       cmp.Or(sent.Org, r.Org),
		ProjectID: cmp.Or(sent.ProjectID, r.ProjectID),
		IssueID:   cmp.Or(sent.IssueID, r.IssueID),
		Title:     cmp.Or(sent.Title, r.Title),
		Pinned:    sent.Pinned || r.Pinned,
	}
}

var rows = map[string][]row{
	"project": {{ID: "6", Org: "acme"}, {ID: "7", Org: "acme"}, {ID: "8", Org: "acme"}, {ID: "9", Org: "acme"}, {ID: "70", Org: "globex"}},
	"issue": {
		{ID: "1", Org: "acme", ProjectID: "7"},
		{ID: "2", Org: "acme", ProjectID: "8"},
		{ID: "3", Org: "acme", ProjectID: "9"},
		{ID: "loose", Org: "acme"},
		{ID: "spam", Org: "acme", ProjectID: "7", Title: "spam"},
		{ID: "theirs", Org: "globex", ProjectID: "70"},
	},
	"comment": {{ID: "1", Org: "acme", ProjectID: "7", IssueID: "1"}},
}

func (a *app) loadRow(_ context.Context, ref guard.Ref) (authz.Resource, error) {
	a.note(func(r *record) { r.loads++ })
	for _, stored := range rows[ref.Type] {
		if stored.ID == strings.TrimLeft(ref.ID, "0") {
			return stored.resource(), nil
		}
	}
	return authz.Resource{}, guard.ErrNotFound
}

func trackerSubject(_ context.Context, call guard.Call) (subject authz.Subject, err error) {
	header, err := call.Header("Authorization")
	if err != nil {
		return authz.Subject{}, err
	}
	holds := func(role, resourceType, id string) authz.ResourceRole {
		return authz.ResourceRole{Name: role, Tenant: "acme", Resource: authz.ResourceRef{Type: resourceType, ID: id}}
	}
	admin := []authz.Role{{Name: "admin", Tenant: "acme"}}
	subject.ID = strings.TrimPrefix(header, "Bearer ")
	switch subject.ID {
	case "ada":
		subject.Roles = admin
	case "gus":
		subject.Roles = []authz.Role{{Name: "admin", Tenant: "globex"}}
	case "max":
		subject.ResourceRoles, err = authz.NewResourceRoles(
			holds("reporter", "project", "6"), holds("maintainer", "project", "7"), holds("maintainer", "project", "9"))
	case "ian":
		subject.ResourceRoles, err = authz.NewResourceRoles(holds("maintainer", "issue", "1"), holds("maintainer", "issue", "new"))
	case "issue-key":
		subject.Roles = admin
		only := []authz.ResourceRef{{Type: "issue", ID: "1"}, {Type: "issue", ID: "new"}}
		subject.Delegation = &authz.Delegation{AnyScope: true, Tenant: "acme", Resources: only}
	case "read-token":
		subject.Roles = admin
		subject.Delegation = &authz.Delegation{Scopes: []string{"issue:read"}, AnyTenant: true, AnyResource: true}
	}
	return subject, err
}

func newTracker(t *testing.T, stack Stack) *app {
	a := newApp(t, stack, trackerPolicy())
	a.config.Subject = trackerSubject
	return a
}

// post adds POST /name/{id}, which needs an action such as "issue:edit" on its type.
func (a *app) post(name, action string, opts ...guard.Option) *Route {
	resourceType, _, _ := strings.Cut(action, ":")
	route := a.route(name, Guard{Actions: []string{action}, Resource: resourceType, Options: opts})
	route.Method = http.MethodPost
	return route
}

// sending returns a request with a JSON body. On a stack with no bodies, a header carries it.
func (a *app) sending(who, route, id, body string) request {
	r := request{method: http.MethodPost, route: route, id: id, who: who, tenant: "acme", header: http.Header{"X-Body": {body}}}
	if a.stack.hasBodies() {
		r.body = body
		r.header = http.Header{"Content-Type": {"application/json"}}
	}
	return r
}

// parent is [guard.Parent] for an id in the body.
func (a *app) parent(parentType string) guard.Option {
	key := parentType + "Id"
	if a.stack.hasBodies() {
		return guard.Parent(parentType, guard.Body(key), a.loadRow)
	}
	return guard.Parent(parentType, func(_ context.Context, call guard.Call) (string, error) {
		var sent map[string]any
		_, err := bodyInHeader(call, &sent)
		id, _ := sent[key].(string)
		return id, err
	}, a.loadRow)
}

func bodyInHeader(call guard.Call, into any) (json.RawMessage, error) {
	body, err := call.Header("X-Body")
	if err != nil {
		return nil, err
	}
	return json.RawMessage(body), json.Unmarshal([]byte(body), into)
}

// writeRow is the function of each Create and Update. It changes a loaded row in place.
func writeRow(_ context.Context, draft *guard.Draft, sent row) (authz.Resource, error) {
	stored, isLoaded := draft.Old.Attrs.(*row)
	if !isLoaded {
		stored = &row{Org: draft.Tenant}
	}
	if project, ok := draft.Parents["project"]; ok {
		stored.ProjectID = project.ID
	}
	if issue, ok := draft.Parents["issue"].Attrs.(*row); ok {
		stored.IssueID = issue.ID
		stored.ProjectID = issue.ProjectID
	}
	*stored = stored.with(sent)
	return authz.Resource{ID: stored.ID, Tenant: stored.Org, Attrs: stored}, nil
}

func writeRowFromHeader(ctx context.Context, draft *guard.Draft, _ struct{}) (authz.Resource, error) {
	var sent row
	body, err := bodyInHeader(draft.Call, &sent)
	if err != nil {
		return authz.Resource{}, err
	}
	draft.Writes(body)
	return writeRow(ctx, draft, sent)
}

func (a *app) create() guard.Option {
	if a.stack.hasBodies() {
		return guard.Create(writeRow)
	}
	return guard.Create(writeRowFromHeader)
}

// update returns the options of a route that changes the row with the request's id.
func (a *app) update(more ...guard.Option) []guard.Option {
	update := guard.Update(writeRowFromHeader)
	if a.stack.hasBodies() {
		update = guard.Update(writeRow)
	}
	return append(more, byID, guard.LoadWithID(a.loadRow), update)
}

// stores checks that r is allowed, and that the handler is given just this row.
func (a *app) stores(rule string, r request, want row) {
	a.t.Helper()
	got, _ := a.grants(rule, r).Resource.Attrs.(*row)
	a.check(got != nil && *got == want, rule+": the grant must hold what was checked", got)
}

func forbiddenFields(fields ...string) refusal {
	r := forbidden
	r.fields = fields
	return r
}
