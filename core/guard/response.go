package guard

import (
	"bytes"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/internal/ident"
)

// Response is the answer to a refused request. [Config.Respond] may change it.
type Response struct {
	Refusal Refusal
	// Status, Header and Body are what the HTTP stacks send. They start as an RFC 9457 problem.
	Status int
	Header http.Header
	Body   []byte
	// RPCError, if set, is the status error that gRPC returns instead of its own.
	RPCError error

	config *Config
}

// StepUp turns a denial into the 401 of RFC 9470, which asks the client to sign in again:
// within maxAge, unless that is zero, and in one of the ways that acrValues names, best
// first. Call it from [Config.Respond] for the deny rule that wants such a sign-in, once
// you know that the request would be allowed after one.
//
// On gRPC the code is Unauthenticated. Hooks still see the denial. If the rule reads the
// resource, the 401 reveals that the resource exists.
//
// StepUp changes only a denial by the policy, and never one for another tenant's resource.
// A value with a space, a quote or a backslash, or that is not ASCII, is left out.
func (r *Response) StepUp(maxAge time.Duration, acrValues ...string) {
	refusal := r.Refusal
	if r.config == nil || !refusal.Decided || refusal.Code != CodeForbidden || refusal.looksMissing {
		return
	}
	params := []string{authParam("error", "insufficient_user_authentication")}
	acrValues = slices.DeleteFunc(slices.Clone(acrValues), func(value string) bool { return !ident.IsScope(value) })
	if len(acrValues) > 0 {
		params = append(params, authParam("acr_values", strings.Join(acrValues, " ")))
	}
	if maxAge > 0 {
		params = append(params, authParam("max_age", strconv.FormatInt(int64(maxAge/time.Second), 10)))
	}
	refusal.Code = CodeUnauthenticated
	refusal.Status = refusal.Code.status()
	refusal.Scopes = nil
	*r = *r.config.standardResponse(refusal)
	r.Header.Set("WWW-Authenticate", r.config.challengeWith(params...))
}

// respond returns the standard answer, as Config.Respond has changed it.
func (p *Pass) respond(refusal Refusal) *Response {
	config := p.gate.config
	response := config.standardResponse(refusal)
	if config.Respond == nil {
		return response
	}
	panicked := p.safely(func() { config.Respond(p.requestContext(), Call{p}, response) })
	stillRefuses := response.Status >= http.StatusMultipleChoices && response.Status <= 599
	if panicked != nil || !stillRefuses {
		return config.standardResponse(refusal)
	}
	// RFC 9457 wants the status in a problem to be that of its response.
	if response.Status != refusal.Status && bytes.Equal(response.Body, refusal.problem(refusal.Status)) {
		response.Body = refusal.problem(response.Status)
	}
	return response
}

func (c *Config) standardResponse(r Refusal) *Response {
	header := http.Header{"Content-Type": {"application/problem+json"}, "Cache-Control": {"no-store"}}
	challenge := c.challengeFor(r)
	if challenge != "" {
		header.Set("WWW-Authenticate", challenge)
	}
	return &Response{Refusal: r, Status: r.Status, Header: header, Body: r.problem(r.Status), config: c}
}

// problemBody is an RFC 9457 problem.
type problemBody struct {
	Type   string   `json:"type"`
	Title  string   `json:"title"`
	Status int      `json:"status"`
	Code   Code     `json:"code"`
	Action string   `json:"action,omitempty"`
	Detail string   `json:"detail,omitempty"`
	Fields []string `json:"fields,omitempty"`
}

// problem returns the standard body of a response with the given status.
func (r Refusal) problem(status int) []byte {
	body, _ := json.Marshal(problemBody{ // strings and an int always encode
		Type:   "about:blank",
		Title:  statusTitle(status),
		Status: status,
		Code:   r.Code,
		Action: r.Action,
		Detail: r.Detail,
		Fields: r.Fields,
	})
	return body
}

func statusTitle(status int) string {
	if status == statusClientClosed {
		return "Client Closed Request"
	}
	return http.StatusText(status)
}
