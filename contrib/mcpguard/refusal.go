package mcpguard

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

const challengeHeader = "WWW-Authenticate"

// refuse tells the hooks of a refusal that no feature's gate has made.
func (m *message) refuse(ctx context.Context, pattern string, cause error) *guard.Response {
	var subject authz.Subject
	if m.caller != nil {
		subject = m.caller.subject
	}
	return m.guard.door.RefuseCaller(ctx, m.newSource(pattern), subject, cause)
}

// answerFor returns the error for a gate's refusal. A feature that the caller's lists hide
// looks like one that does not exist, unless other credentials would help.
func (m *message) answerFor(ctx context.Context, t target, gate *guard.Gate, refused *guard.Response) error {
	if isChallenge(refused) {
		return m.answer(refused)
	}
	// The protocol has an error of its own for a resource that is not found.
	resourceIsMissing := t.feature.kind == kindResource && refused.Refusal.Code == guard.CodeNotFound
	if resourceIsMissing || !m.couldUse(ctx, t.feature) {
		return t.missing
	}
	if refused.Refusal.Code == guard.CodeBadRequest && refused.Refusal.Detail == "" {
		refused.Refusal.Detail = t.faultIn(gate.Spec().Params)
	}
	return m.answer(refused)
}

// answer returns the error for a refusal. Over HTTP, a challenge also sets the status of
// the response. Other refusals do not, since clients take a bad status for a broken
// connection, or try again.
func (m *message) answer(refused *guard.Response) error {
	if m.exchange == nil || !isChallenge(refused) {
		return errorOf(refused)
	}
	m.exchange.metadata.addTo(refused)
	answer := errorOf(refused)
	m.exchange.challenge(refused, &jsonrpc.Response{ID: m.request.GetID(), Error: answer})
	return answer
}

// isChallenge reports whether a refusal asks the client for other credentials.
func isChallenge(refused *guard.Response) bool {
	lacksScope := refused.Status == http.StatusForbidden && refused.Header.Get(challengeHeader) != ""
	return refused.Status == http.StatusUnauthorized || lacksScope
}

// errorOf returns a JSON-RPC error whose code is the refusal's HTTP status, and whose data
// is the body that the HTTP stacks send, with the challenge if there is one.
func errorOf(refused *guard.Response) *jsonrpc.Error {
	var own *jsonrpc.Error
	if errors.As(refused.RPCError, &own) && own != nil {
		return own
	}
	var data map[string]any
	if err := json.Unmarshal(refused.Body, &data); err != nil || data == nil {
		data = map[string]any{} // Config.Respond has written a body of another kind
	}
	challenge := refused.Header.Get(challengeHeader)
	if challenge != "" {
		data["challenge"] = challenge
	}
	encoded, _ := json.Marshal(data) // what was decoded always encodes
	message := cmp.Or(refused.Refusal.Detail, string(refused.Refusal.Code))
	return &jsonrpc.Error{Code: int64(refused.Status), Message: message, Data: encoded}
}

func invalidParams(format string, args ...any) error {
	return &jsonrpc.Error{Code: jsonrpc.CodeInvalidParams, Message: fmt.Sprintf(format, args...)}
}
