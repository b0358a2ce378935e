package mcpguard_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/guard"
)

type nested[T any] struct {
	Issue struct {
		ID T `json:"id"`
	} `json:"issue"`
}

func spell(value any) string {
	if number, ok := value.(float64); ok {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return fmt.Sprint(value)
}

// agreed answers with the id if the guard and the tool have read the same one.
func agreed(ctx context.Context, decoded any) *mcp.CallToolResult {
	grant, _ := mcpguard.From(ctx)
	if grant.Resource.ID != spell(decoded) {
		return textResult(fmt.Sprintf("the guard read %q, and the tool %q", grant.Resource.ID, spell(decoded)))
	}
	return textResult(grant.Resource.ID)
}

func TestParamReadsWhatEveryDecoderWould(t *testing.T) {
	a := newApp(nil)
	schema := json.RawMessage(`{"type":"object","properties":{"issue":{"type":"object","properties":{"id":{"default":42}}}}}`)
	mcp.AddTool(a.server, &mcp.Tool{Name: "int", InputSchema: schema},
		func(ctx context.Context, _ *mcp.CallToolRequest, in nested[int64]) (*mcp.CallToolResult, any, error) {
			return agreed(ctx, in.Issue.ID), nil, nil
		})
	mcp.AddTool(a.server, &mcp.Tool{Name: "any", InputSchema: schema},
		func(ctx context.Context, _ *mcp.CallToolRequest, in nested[any]) (*mcp.CallToolResult, any, error) {
			return agreed(ctx, in.Issue.ID), nil, nil
		})
	a.server.AddTool(&mcp.Tool{Name: "raw", InputSchema: schema}, func(ctx context.Context, r *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		var in nested[any]
		err := json.Unmarshal(r.Params.Arguments, &in)
		return agreed(ctx, in.Issue.ID), err
	})
	all := []string{"int", "any", "raw"}
	for _, name := range all {
		a.guard.Require(mcpguard.Tool(name), "issue:read", "issue", guard.ID(guard.Param("issue.id")))
	}
	viewer := connectInMemory(t, a.server, "vic", "")

	const (
		missing   = `400 argument "issue.id" is missing`
		bad       = `400 argument "issue.id": `
		tooLarge  = bad + "a tool may round a number of 2^53 or more; make it a string"
		twoIDs    = bad + `the key "id" is repeated, or is sent in another case`
		twoIssues = bad + `the key "issue" is repeated, or is sent in another case`
		notPlain  = bad + "it is a list or an object"
	)
	for arguments, want := range map[string]string{
		`{"issue":{"id":7}}`:                       "7",
		`{"issue":{"id":7.0}}`:                     "7",
		`{"issue":{"id":0.7e1}}`:                   "7",
		`{"issue":{"id":-7}}`:                      "-7",
		`{"issue":{"\u0069d":7}}`:                  "7",
		`{"id":8,"issue.id":9,"issue":{"id":7}}`:   "7",
		`{"issue":{"id":9007199254740991}}`:        "9007199254740991",
		`{"issue":{}}`:                             "42",
		`{"other":{"id":7}}`:                       "42",
		`null`:                                     "42",
		`{"issue":{"id":9007199254740993}}`:        tooLarge,
		`{"issue":{"id":-9007199254740992}}`:       tooLarge,
		`{"issue":{"id":1e999}}`:                   bad + "it cannot be decoded",
		`{"issue":{"id":7,"id":8}}`:                twoIDs,
		`{"issue":{"id":null,"id":8}}`:             twoIDs,
		`{"issue":{"id":7,"\u0069d":8}}`:           twoIDs,
		`{"issue":{"id":7,"ID":8}}`:                twoIDs,
		`{"issue":{"Id":8}}`:                       twoIDs,
		`{"issue":{"id":7},"issue":{"id":8}}`:      twoIssues,
		`{"issue":{"id":7},"i\u017fsue":{"id":8}}`: twoIssues,
		`{"issue":{"id":null}}`:                    missing,
		`{"issue":null}`:                           missing,
		`{"issue":[{"id":7}]}`:                     bad + `what should hold "id" is not an object`,
		`{"issue":{"id":[7]}}`:                     notPlain,
		`{"issue":{"id":{"value":7}}}`:             notPlain,
		`[7]`:                                      bad + `what should hold "issue" is not an object`,
	} {
		for _, tool := range all {
			equal(t, tool+" "+arguments, call(t.Context(), viewer, tool, json.RawMessage(arguments)), want)
		}
	}
	for id, want := range map[string]string{
		`"a/b"`: "a/b", `"9007199254740993"`: "9007199254740993", `"\ud800"`: "\ufffd", `1.5`: "1.5", `true`: "true",
		`"\u0073ecret"`: "403 forbidden", `"a\nb"`: "400 bad_request",
	} {
		for _, tool := range all[1:] {
			equal(t, tool+" "+id, call(t.Context(), viewer, tool, json.RawMessage(`{"issue":{"id":`+id+`}}`)), want)
		}
	}
}
