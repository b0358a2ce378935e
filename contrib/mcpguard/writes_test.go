package mcpguard_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

type createInput struct {
	Title  string `json:"title,omitempty"`
	Locked bool   `json:"locked,omitempty"`
}

func newIssue(_ context.Context, _ *guard.Draft, in createInput) (authz.Resource, error) {
	return authz.Resource{Attrs: authz.Attrs{"title": cmp.Or(in.Title, "untitled"), "locked": in.Locked}}, nil
}

type editInput struct {
	ID      string         `json:"id"`
	Changes map[string]any `json:"changes"`
}

func applyEdit(_ context.Context, draft *guard.Draft, in editInput) (authz.Resource, error) {
	draft.Writes(in.Changes)
	attrs := maps.Clone(draft.Old.Attrs.(authz.Attrs))
	maps.Copy(attrs, in.Changes)
	return authz.Resource{ID: in.ID, Attrs: attrs}, nil
}

func TestAToolsArgumentsAreTheBodyOfAWrite(t *testing.T) {
	a := newApp(func(config *guard.Config) {
		config.Engine = must(authz.New(authz.Rules(
			authz.Allow("issue:create", "issue:edit").To("viewer").WithFields("title"),
			authz.Deny("issue:create").When(cond.MustParse(`resource.title == "spam"`)),
		)))
	})
	stored := func(ctx context.Context, _ *mcp.CallToolRequest, _ any) (*mcp.CallToolResult, any, error) {
		grant, _ := mcpguard.From(ctx)
		return textResult(fmt.Sprint(grant.Resource.Attrs)), nil, nil
	}
	lockedByDefault := json.RawMessage(`{"type":"object","properties":{"locked":{"default":true}}}`)
	mcp.AddTool(a.server, &mcp.Tool{Name: "create"}, stored)
	mcp.AddTool(a.server, &mcp.Tool{Name: "create_locked", InputSchema: lockedByDefault}, stored)
	mcp.AddTool(a.server, &mcp.Tool{Name: "edit"}, stored)
	a.guard.Require(mcpguard.Tool("create"), "issue:create", "issue", guard.Create(newIssue))
	a.guard.Require(mcpguard.Tool("create_locked"), "issue:create", "issue", guard.Create(newIssue))
	a.guard.Require(mcpguard.Tool("edit"), "issue:edit", "issue", byID, guard.Load(loadIssue), guard.Update(applyEdit))

	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), nil))
	for _, viewer := range []*mcp.ClientSession{connectInMemory(t, a.server, "vic", ""), dial(t, url, bearer("vic"), "")} {
		for _, tc := range []struct{ tool, arguments, want string }{
			{"create", `{"title":"a"}`, "map[locked:false title:a]"},
			{"create", `null`, "map[locked:false title:untitled]"},
			{"create", `{"title":"spam"}`, "403 forbidden"},
			{"create", `{"locked":true}`, "403 forbidden"},
			{"create", `{"Locked":true}`, `400 the body is refused: key "Locked" is not known`},
			{"create", `[]`, "400 the body is refused: it could not be read"},
			{"create_locked", `{"title":"a"}`, "403 forbidden"},
			{"edit", `{"id":"7","changes":{"title":"b"}}`, "map[locked:false title:b]"},
			{"edit", `{"id":"7","changes":{"locked":true}}`, "403 forbidden"},
		} {
			equal(t, tc.tool+" "+tc.arguments, call(t.Context(), viewer, tc.tool, json.RawMessage(tc.arguments)), tc.want)
		}
	}
	post(t, url, bearer("vic"), request(1, "tools/call", `{"name":"create","arguments":{"title":"a","title":"spam"}}`)).has(t, 200, "", `"code":400`)
	post(t, url, bearer("vic"), request(1, "tools/call", `{"name":"create","arguments":{"locked":true}}`)).has(t, 200, "", `"fields":["locked"]`)
}

// takeIssue returns an issue and deletes it. Its guard only checks reading.
func takeIssue(ctx context.Context, _ *mcp.CallToolRequest, _ idInput) (*mcp.CallToolResult, any, error) {
	grant, _ := mcpguard.From(ctx)
	if err := grant.Check(ctx, "issue:delete", grant.Resource); err != nil {
		return nil, nil, mcpguard.Refuse(ctx, err)
	}
	return textResult("taken"), nil, nil
}

func TestAHandlersChallengeHasARealStatus(t *testing.T) {
	a := newApp(nil)
	mcp.AddTool(a.server, &mcp.Tool{Name: "take"}, takeIssue)
	a.guard.Require(mcpguard.Tool("take"), "issue:read", "issue", byID, guard.Load(loadIssue))
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), resource))
	post(t, url, bearer("olga"), toolCall(1, "take", "7")).has(t, 200, "", "taken")
	post(t, url, bearer("olga+read"), toolCall(1, "take", "7")).has(t, 403, needsWrite, `"code":403`)

	// With an event store, the stream has begun by the time that the handler runs.
	url = serveHTTP(t, a.guard.Handler(streamable(a.server, &mcp.StreamableHTTPOptions{EventStore: mcp.NewMemoryEventStore(nil)}), resource))
	equal(t, "a resumable stream", call(t.Context(), dial(t, url, bearer("olga+read"), ""), "take", idInput{"7"}), "403 forbidden")
}

func TestAHandlerNeedsNoServer(t *testing.T) {
	viewer := authz.Subject{ID: "vic", Roles: []authz.Role{{Name: "viewer"}}}
	ctx := guardtest.Context(t, trackerEngine(), authz.Request{Subject: viewer, Action: "issue:read", Resource: authz.Resource{Type: "issue", ID: "7"}})
	for _, ctx := range []context.Context{ctx, t.Context()} {
		_, _, err := takeIssue(ctx, nil, idInput{})
		equal(t, "the refusal", outcome(err), "403 forbidden")
	}
}

func ExampleRefuse() {
	g := mcpguard.New(guard.Config{Engine: trackerEngine(), Subject: subjectOf})
	g.Require(mcpguard.Tool("take_issue"), "issue:read", "issue", byID, guard.Load(loadIssue))
	server := newServer(g, nil)
	mcp.AddTool(server, &mcp.Tool{Name: "take_issue"}, takeIssue) // it calls Refuse

	owner := clientOf(context.Background(), server, "olga")
	defer func() { _ = owner.Close() }()
	fmt.Println(call(context.Background(), owner, "take_issue", idInput{"locked"}))
	// Output: 403 It is locked
}
