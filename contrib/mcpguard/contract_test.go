package mcpguard_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

// TestContract serves each of the suite's routes as a tool, over streamable HTTP.
func TestContract(t *testing.T) {
	guardtest.Run(t, guardtest.Stack{Start: start, Challenges: true, Writes: true, Refuses: true})
}

func start(t *testing.T, config guard.Config, routes []guardtest.Route) guardtest.Server {
	var lastRefusal atomic.Pointer[guard.Refusal]
	observe := config.OnRefusal
	config.OnRefusal = func(ctx context.Context, refusal guard.Refusal) {
		lastRefusal.Store(&refusal)
		observe(ctx, refusal)
	}
	g := mcpguard.New(config)
	g.AllowAnonymous()
	server := newServer(g, nil)
	firstActions := map[string]string{}
	for _, route := range routes {
		mcp.AddTool(server, &mcp.Tool{Name: route.Name}, func(ctx context.Context, _ *mcp.CallToolRequest, _ idInput) (*mcp.CallToolResult, any, error) {
			if err := route.Before(ctx); err != nil {
				return nil, nil, mcpguard.Refuse(ctx, err)
			}
			return textResult(route.Handle(ctx)), nil, nil
		})
		for _, want := range route.Guards {
			declare(g.With(want.Shared...), mcpguard.Tool(route.Name), want)
			if len(want.Actions) > 0 {
				firstActions[route.Name] = cmp.Or(firstActions[route.Name], want.Actions[0])
			}
		}
	}
	client := dial(t, serveHTTP(t, g.Handler(streamable(server, stateless), nil)), nil, "")
	return guardtest.Server{
		Verify: func() error { return g.Verify(server) },
		Routes: func() []guard.Route { return g.Routes(server) },
		Call: func(t *testing.T, name, id string, header http.Header) guardtest.Reply {
			result, err := client.CallTool(withHeader(t.Context(), header), &mcp.CallToolParams{Name: name, Arguments: idInput{ID: id}})
			if err == nil {
				return guardtest.Reply{Status: "OK", Body: textOf(result)}
			}
			return replyOf(err, lastRefusal.Load(), name, firstActions[name])
		},
	}
}

func declare(g *mcpguard.Guard, tool mcpguard.Feature, want guardtest.Guard) {
	switch {
	case len(want.Actions) == 0:
		g.Public(tool)
	case want.All:
		g.RequireAll(tool, want.Actions, want.Resource, want.Options...)
	default:
		g.RequireAny(tool, want.Actions, want.Resource, want.Options...)
	}
}

// replyOf puts an error in the suite's terms. In two cases MCP says less than the other
// stacks, and the rest is filled in: a hidden tool is "unknown", and a caller that is not
// authenticated is told no action.
func replyOf(err error, refusal *guard.Refusal, tool, firstAction string) guardtest.Reply {
	var wire *jsonrpc.Error
	if !errors.As(err, &wire) || refusal == nil {
		return guardtest.Reply{Body: err.Error()}
	}
	reply := guardtest.Reply{Body: wire.Message}
	if wire.Message == fmt.Sprintf("unknown tool %q", tool) {
		reply = guardtest.Reply{Code: refusal.Code, Action: refusal.Action, Detail: refusal.Detail}
		reply.Body = cmp.Or(refusal.Detail, string(refusal.Code))
	} else {
		var data problem
		if err := json.Unmarshal(wire.Data, &data); err != nil || int64(data.Status) != wire.Code {
			return guardtest.Reply{Body: fmt.Sprintf("code %d with the data %s", wire.Code, wire.Data)}
		}
		reply.Code, reply.Action, reply.Detail, reply.Challenge = data.Code, data.Action, data.Detail, data.Challenge
		reply.Fields = strings.Join(data.Fields, ",")
	}
	if refusal.Request.Subject.ID == "" && reply.Action == "" {
		reply.Action = firstAction
	}
	reply.Status = grpcName(reply.Code, refusal.Err)
	return reply
}

func grpcName(code guard.Code, cause error) string {
	switch {
	case code == guard.CodeUnavailable && errors.Is(cause, context.DeadlineExceeded):
		return "DeadlineExceeded"
	case code == guard.CodeUnavailable && errors.Is(cause, context.Canceled):
		return "Canceled"
	}
	return map[guard.Code]string{
		guard.CodeUnauthenticated: "Unauthenticated", guard.CodeForbidden: "PermissionDenied",
		guard.CodeTenantRequired: "PermissionDenied", guard.CodeBadRequest: "InvalidArgument",
		guard.CodeNotFound: "NotFound", guard.CodeInternal: "Internal", guard.CodeUnavailable: "Unavailable",
	}[code]
}
