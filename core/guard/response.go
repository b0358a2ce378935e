package guard

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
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
	return &Response{Refusal: r, Status: r.Status, Header: header, Body: r.problem(r.Status)}
}

// challengeFor returns the WWW-Authenticate header of a refusal, or "" if it has none.
// A denial by the policy has none, even if the error of a Go condition carries one.
func (c *Config) challengeFor(r Refusal) string {
	var own *challengeError
	hasOwn := errors.As(r.Err, &own) && own.challenge != "" && isText(own.challenge)
	switch {
	case hasOwn && !r.Decided:
		return own.challenge
	case r.Code == CodeUnauthenticated:
		return c.Challenge
	default:
		return ""
	}
}

// problemBody is an RFC 9457 problem.
type problemBody struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Code   Code   `json:"code"`
	Action string `json:"action,omitempty"`
	Detail string `json:"detail,omitempty"`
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
	})
	return body
}

func statusTitle(status int) string {
	if status == statusClientClosed {
		return "Client Closed Request"
	}
	return http.StatusText(status)
}
