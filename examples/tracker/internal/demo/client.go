// Package demo stands in for the tracker's clients: people, scripts and agents.
package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"
)

// Client calls a tracker over real connections.
type Client struct {
	URL, Org string
	// Tokens holds the secret of each caller, by name. Any other caller sends none.
	Tokens map[string]string
}

// Answer is what a request got. Over MCP, Status is 200 or the code of the error.
type Answer struct {
	Status int
	Header http.Header
	Body   string
}

// Send makes a request such as `POST /issues/close {"ids":["1"]}`. For MCP, it is
// `MCP tools/list`, or has a tool and its arguments, as in `MCP get_issue {"id":1}`.
func (c *Client) Send(ctx context.Context, caller, request string) (Answer, error) {
	method, rest, _ := strings.Cut(request, " ")
	target, body, _ := strings.Cut(rest, " ")
	sender := &signer{org: c.Org, token: c.Tokens[caller]}
	if method == "MCP" {
		return c.sendMCP(ctx, sender, target, body)
	}
	req, err := http.NewRequestWithContext(ctx, method, c.URL+target, strings.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := sender.RoundTrip(req)
	if err != nil {
		return Answer{}, err
	}
	text, err := io.ReadAll(resp.Body)
	answer := Answer{Status: resp.StatusCode, Header: resp.Header, Body: strings.TrimSpace(string(text))}
	return answer, errors.Join(err, resp.Body.Close())
}

// Keep remembers the API key in an answer, as the caller with that name.
func (c *Client) Keep(name string, answer Answer) error {
	var made struct{ Key string }
	if err := json.Unmarshal([]byte(answer.Body), &made); err != nil {
		return err
	}
	c.Tokens[name] = made.Key
	return nil
}

func (c *Client) sendMCP(ctx context.Context, sender *signer, tool, arguments string) (answer Answer, err error) {
	transport := &mcp.StreamableClientTransport{Endpoint: c.URL + "/mcp", HTTPClient: &http.Client{Transport: sender}, DisableStandaloneSSE: true}
	session, err := mcp.NewClient(&mcp.Implementation{Name: "agent"}, nil).Connect(ctx, transport, nil)
	if err != nil {
		return Answer{}, err
	}
	defer func() { _ = session.Close() }() // after a refusal, it only repeats that error

	body, err := callTool(ctx, session, tool, arguments)
	var refusal *jsonrpc.Error
	if errors.As(err, &refusal) {
		return Answer{Status: int(refusal.Code), Body: string(refusal.Data)}, nil
	}
	return Answer{Status: http.StatusOK, Body: body}, err
}

func callTool(ctx context.Context, session *mcp.ClientSession, tool, arguments string) (string, error) {
	if tool == "tools/list" {
		var names []string
		for listed, err := range session.Tools(ctx, nil) {
			if err != nil {
				return "", err
			}
			names = append(names, listed.Name)
		}
		return fmt.Sprint(names), nil
	}
	result, err := session.CallTool(ctx, &mcp.CallToolParams{Name: tool, Arguments: json.RawMessage(arguments)})
	if err != nil {
		return "", err
	}
	text := result.Content[0].(*mcp.TextContent).Text
	if result.IsError {
		return "", errors.New(text)
	}
	return text, nil
}

// signer adds a caller's headers to each request.
type signer struct{ org, token string }

func (s *signer) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	req.Header.Set("X-Org", s.org)
	if s.token != "" {
		req.Header.Set("Authorization", "Bearer "+s.token)
	}
	return http.DefaultTransport.RoundTrip(req)
}
