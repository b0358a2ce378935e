package demo

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
)

const cast = `At acme, olga is an owner and adam an admin. mia maintains project 1 through her team, and
rita reports to it. carl maintains only issue 2. tina has acme's own role, custom:triager.
Project 3 is archived. gus owns another organisation, which has project 4 and issue 5.`

// step is a request, with the status that it must get and a text that its body must have.
type step struct {
	title           string
	caller, request string
	status          int
	shows           string
}

type chapter struct {
	title string
	steps []step
}

var chapters = []chapter{
	{"Reading", []step{
		{"rita lists her project's issues, each with what she may do", "rita", "GET /issues", 200, `"can":["issue:edit"]`},
		{"an OR in the search does not bring up more", "carl", "GET /issues?q=olga", 200, `"can":["issue:edit","issue:close","issue:move","issue:delete"]}]`},
		{"an issue is found only below its own project", "olga", "GET /projects/999/issues/1", 404, "not_found"},
		{"gus claims that he is in acme", "gus", "GET /projects/1/issues/1", 403, "forbidden"},
	}},
	{"Writing", []step{
		{"rita reports an issue", "rita", `POST /projects/1/issues {"title":"Dead link"}`, 200, `"authorId":"rita"`},
		{"not even an owner adds to an archived project", "olga", `POST /projects/3/issues {"title":"One more"}`, 403, "The project is archived."},
		{"rita may edit her title, but not lock the issue", "rita", `PATCH /projects/1/issues/1 {"title":"Typos","locked":true}`, 403, `"fields":["locked"]`},
		{"nobody writes the organisation", "olga", `PATCH /projects/1/issues/1 {"org":"globex"}`, 400, "bad_request"},
		{"rita pairs her project with an issue of another", "rita", `POST /projects/1/comments {"issueId":3,"text":"Hello"}`, 404, "not_found"},
		{"a role on the issue alone does not move it", "carl", `POST /projects/1/issues/2/move {"projectId":2}`, 403, "issue:move"},
		{"adam has a role in both projects", "adam", `POST /projects/1/issues/6/move {"projectId":2}`, 200, `"projectId":2`},
		{"one issue of mia's batch is not hers to close", "mia", `POST /issues/close {"ids":["1","3"]}`, 403, "issue:close"},
		{"tina's custom role closes both", "tina", `POST /issues/close {"ids":["1","3"]}`, 204, ""},
	}},
	{"Handing out roles", []step{
		{"mia lets carl into her project", "mia", "PUT /projects/1/users/carl/roles/reporter", 204, ""},
		{"adam cannot make himself an owner", "adam", "PUT /org/users/adam/roles/owner", 403, "forbidden"},
		{"nor join a team of owners", "adam", "PUT /org/teams/2/members/adam", 403, "forbidden"},
		{"nor define a role that does more than he may", "adam", `PUT /org/roles/custom:archivist {"base":"owner","actions":["project:archive"]}`, 403, "forbidden"},
		{"olga can", "olga", `PUT /org/roles/custom:archivist {"base":"owner","actions":["project:archive"]}`, 204, ""},
	}},
	{"API keys, and agents that use them", []step{
		{"a read-only key of olga's reads", "read-key", "GET /projects/2/issues/3", 200, `"can":[]`},
		{"and does not write", "read-key", "POST /projects/1/issues/2/close", 403, "issue:close"},
		{"an agent with that key sees only the tools that read", "read-key", "MCP tools/list", 200, "[get_issue search_issues]"},
		{"her key for project 1 sees no other", "web-key", "GET /projects", 200, `[{"id":1,"name":"Website","archived":false}]`},
		{"an agent with that key closes an issue there", "web-key", `MCP close_issue {"id":2}`, 200, `"closed":true`},
		{"and nowhere else", "web-key", `MCP close_issue {"id":6}`, 403, "issue:close"},
	}},
}

// MakeKeys has olga make two API keys, which then are the callers read-key and web-key.
func MakeKeys(ctx context.Context, client *Client) error {
	for name, body := range map[string]string{"read-key": `{"scopes":["read"]}`, "web-key": `{"scopes":["write"],"projectId":1}`} {
		answer, err := client.Send(ctx, "olga", "POST /org/keys "+body)
		if err != nil {
			return err
		}
		if err := client.Keep(name, answer); err != nil {
			return err
		}
	}
	return nil
}

// Tour sends each step and prints its answer. It stops at one that is not as expected.
func Tour(ctx context.Context, out io.Writer, client *Client, auditLog *AuditLog) error {
	if err := MakeKeys(ctx, client); err != nil {
		return err
	}
	fmt.Fprintf(out, "An issue tracker on gin, GORM and SQLite, with one policy for HTTP and MCP.\n\n%s\n", cast)
	for _, chapter := range chapters {
		fmt.Fprintf(out, "\n== %s ==\n", chapter.title)
		for _, step := range chapter.steps {
			if err := step.take(ctx, out, client, auditLog); err != nil {
				return fmt.Errorf("%s: %w", step.title, err)
			}
		}
	}
	fmt.Fprint(out, "\nEvery answer was as expected. The rules are in examples/tracker/policy.yaml.\nAdd -serve to send your own requests.\n")
	return nil
}

func (s step) take(ctx context.Context, out io.Writer, client *Client, auditLog *AuditLog) error {
	answer, err := client.Send(ctx, s.caller, s.request)
	if err != nil {
		return err
	}
	body := strings.ReplaceAll(answer.Body, "},{", "},\n             {") // a row on each line
	fmt.Fprintf(out, "\n%s\n  %-8s  %s\n", s.title, s.caller, s.request)
	fmt.Fprintln(out, strings.TrimRight(fmt.Sprintf("  %-8d  %s", answer.Status, body), " "))
	records := auditLog.Take()
	if answer.Status >= http.StatusBadRequest && len(records) > 0 {
		last := records[len(records)-1]
		fmt.Fprintf(out, "  audit     %s: %s\n", last.Outcome, last.Reason)
	}
	if answer.Status != s.status || !strings.Contains(answer.Body, s.shows) {
		return fmt.Errorf("expected the status %d, and %s in the body", s.status, s.shows)
	}
	return nil
}

// PrintCommands shows how to call the server from a shell.
func PrintCommands(out io.Writer, client *Client) {
	fmt.Fprintf(out, "# %s\n# These are DEMO CREDENTIALS, made for this run.\n", strings.ReplaceAll(cast, "\n", "\n# "))
	for _, name := range slices.Sorted(maps.Keys(client.Tokens)) {
		fmt.Fprintf(out, "%s='Authorization: Bearer %s'\n", strings.ToUpper(name), client.Tokens[name])
	}
	const curl = `curl -H 'X-Org: acme' -H 'Content-Type: application/json'`
	fmt.Fprintf(out, "\n%s -H \"$RITA\" %s/issues\n", curl, client.URL)
	fmt.Fprintf(out, "%s -H \"$RITA\" -X PATCH -d '{\"locked\":true}' %s/projects/1/issues/1\n", curl, client.URL)
	fmt.Fprintf(out, "%s -H \"$OLGA\" -d '{\"scopes\":[\"read\"],\"projectId\":1}' %s/org/keys\n", curl, client.URL)
	fmt.Fprint(out, "\n# All the routes are in examples/tracker/routes.go. For gus, send X-Org: globex.\n")
	fmt.Fprintf(out, "# Agents connect to %s/mcp, with the headers X-Org and Authorization.\n", client.URL)
	fmt.Fprint(out, "# The audit log follows. Stop with Ctrl-C.\n")
}
