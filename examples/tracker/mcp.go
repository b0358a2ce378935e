package main

import (
	"context"
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/guard"
)

type searchInput struct {
	Text string `json:"text,omitempty" jsonschema:"a part of the title, or the author"`
}

type issueInput struct {
	ID int64 `json:"id"`
}

// mcpHandler serves agents with the configuration, the policy and the handlers of the routes.
func (t *tracker) mcpHandler() (http.Handler, error) {
	g := mcpguard.New(t.config)
	issue := g.With(guard.ID(guard.Param("id")), guard.LoadWithID(t.issues.Load))
	issueInBody := guard.Parent(ResourceIssue, guard.Body("issueId"), t.issues.Load)
	g.Require(mcpguard.Tool("search_issues"), ActionIssueRead, ResourceIssue, guard.List())
	issue.Require(mcpguard.Tool("get_issue"), ActionIssueRead, ResourceIssue)
	issue.Require(mcpguard.Tool("close_issue"), ActionIssueClose, ResourceIssue)
	g.Require(mcpguard.Tool("add_comment"), ActionCommentCreate, ResourceComment, guard.Create(t.draftComment), issueInBody)

	server := mcp.NewServer(&mcp.Implementation{Name: "tracker"}, nil)
	server.AddReceivingMiddleware(g.Middleware())
	addTool(server, "search_issues", "Finds issues.", func(ctx context.Context, grant guard.Grant, in searchInput) (any, error) {
		return t.findIssues(ctx, grant, in.Text)
	})
	addTool(server, "get_issue", "Reads an issue.", func(ctx context.Context, grant guard.Grant, _ issueInput) (any, error) {
		return t.getIssue(ctx, grant)
	})
	addTool(server, "close_issue", "Closes an issue.", func(ctx context.Context, grant guard.Grant, _ issueInput) (any, error) {
		return t.closeIssue(ctx, grant)
	})
	addTool(server, "add_comment", "Comments on an issue.", func(ctx context.Context, grant guard.Grant, _ commentBody) (any, error) {
		return t.createComment(ctx, grant)
	})

	streamable := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &mcp.StreamableHTTPOptions{Stateless: true})
	return g.Handler(streamable, nil), g.Verify(server)
}

// addTool is for a tool what handle is for a route.
func addTool[In any](server *mcp.Server, name, description string, run func(context.Context, guard.Grant, In) (any, error)) {
	tool := &mcp.Tool{Name: name, Description: description}
	mcp.AddTool(server, tool, func(ctx context.Context, _ *mcp.CallToolRequest, in In) (*mcp.CallToolResult, any, error) {
		grant, _ := mcpguard.From(ctx)
		result, err := run(ctx, grant, in)
		if err != nil && !errors.As(err, new(clientError)) {
			return nil, nil, mcpguard.Refuse(ctx, err)
		}
		return nil, gin.H{"result": result}, err
	})
}
