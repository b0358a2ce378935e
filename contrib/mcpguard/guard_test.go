package mcpguard_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/usher-authz/usher/contrib/mcpguard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

func TestTools(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, a *app, as func(string) *mcp.ClientSession) {
		for _, tc := range []struct {
			token, tool, id, want     string
			events, refusals, handled int
		}{
			{"olga", "delete", "7", "olga issue:delete 7", 1, 0, 1},
			{"olga", "delete", "locked", "403 It is locked", 1, 1, 0},
			{"olga", "delete", "gone", "404 not_found", 0, 1, 0},
			{"olga", "delete", "", "400 bad_request", 0, 1, 0},
			{"olga", "forgotten", "7", `-32602 unknown tool "forgotten"`, 0, 1, 0},
			{"olga+read", "get", "7", "olga issue:read 7", 1, 0, 1},
			{"olga+read", "delete", "7", "403 forbidden", 1, 1, 0},
			{"vic", "get", "secret", "403 forbidden", 1, 1, 0},
			{"vic", "delete", "7", `-32602 unknown tool "delete"`, 1, 1, 0},
			{"vic+read", "delete", "7", `-32602 unknown tool "delete"`, 1, 1, 0},
			{"nora", "version", "", "no grant", 0, 0, 1},
		} {
			client := as(tc.token)
			a.take()
			equal(t, fmt.Sprint(tc), call(t.Context(), client, tc.tool, idInput{tc.id}), tc.want)
			got := a.take()
			got.authentications = 0 // a client with a session also opens a stream, at a time of its own
			equal(t, fmt.Sprint(tc), got, seen{events: tc.events, refusals: tc.refusals, handled: tc.handled})
		}
	})
}

func TestWhatIsHiddenLooksLikeWhatNoServerHas(t *testing.T) {
	bare := connectInMemory(t, mcp.NewServer(&mcp.Implementation{Name: "bare"}, nil), "", "")
	asks := map[string]func(*mcp.ClientSession) error{}
	for _, name := range []string{"delete", "forgotten", "nothing"} {
		for _, arguments := range []any{idInput{"7"}, idInput{"gone"}, nil, map[string]any{"ID": 7}} {
			asks[fmt.Sprint("tool ", name, arguments)] = func(client *mcp.ClientSession) error {
				_, err := client.CallTool(t.Context(), &mcp.CallToolParams{Name: name, Arguments: arguments})
				return err
			}
		}
	}
	for _, name := range []string{"cleanup", "forgotten", "nothing"} {
		asks["prompt "+name] = func(client *mcp.ClientSession) error {
			_, err := client.GetPrompt(t.Context(), &mcp.GetPromptParams{Name: name})
			return err
		}
	}
	for _, uri := range []string{"trash://all", "issue://forgotten", "issue://forgotten-7", "issue://gone", "nothing://7"} {
		asks[uri] = func(client *mcp.ClientSession) error {
			_, err := client.ReadResource(t.Context(), &mcp.ReadResourceParams{URI: uri})
			return err
		}
	}
	onEveryTransport(t, func(t *testing.T, a *app, as func(string) *mcp.ClientSession) {
		viewer := as("vic")
		for name, ask := range asks {
			var got, want *jsonrpc.Error
			if !errors.As(ask(viewer), &got) || !errors.As(ask(bare), &want) || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %#v, want %#v", name, got, want)
			}
		}
		equal(t, "handlers", a.take().handled, 0)
	})
}

// listed returns the names in all four lists.
func listed(t *testing.T, client *mcp.ClientSession) string {
	var names []string
	for tool, err := range client.Tools(t.Context(), nil) {
		names = append(names, must(tool, err).Name)
	}
	for prompt, err := range client.Prompts(t.Context(), nil) {
		names = append(names, must(prompt, err).Name)
	}
	for resource, err := range client.Resources(t.Context(), nil) {
		names = append(names, must(resource, err).URI)
	}
	for template, err := range client.ResourceTemplates(t.Context(), nil) {
		names = append(names, must(template, err).URITemplate)
	}
	return strings.Join(names, " ")
}

func TestListsShowWhatTheCallerCouldUse(t *testing.T) {
	const reading = "get version summary file:///{+id} issue://{id}"
	onEveryTransport(t, func(t *testing.T, a *app, as func(string) *mcp.ClientSession) {
		for token, want := range map[string]string{
			"olga":      "delete get version cleanup summary trash://all file:///{+id} issue://{id}",
			"olga+read": reading,
			"vic":       reading,
			"nora":      "version",
		} {
			equal(t, token, listed(t, as(token)), want)
		}
		got := a.take()
		equal(t, "events, refusals and handlers", got.events+got.refusals+got.handled, 0)

		client, ctx := as("vic"), t.Context()
		for what, scope := range map[string]string{
			"tools":     must(client.ListTools(ctx, nil)).CacheScope,
			"prompts":   must(client.ListPrompts(ctx, nil)).CacheScope,
			"resources": must(client.ListResources(ctx, nil)).CacheScope,
			"templates": must(client.ListResourceTemplates(ctx, nil)).CacheScope,
			"a read":    must(client.ReadResource(ctx, &mcp.ReadResourceParams{URI: "issue://7"})).CacheScope,
		} {
			equal(t, "the cache scope of "+what, scope, "private")
		}
	})
}

func TestPagesTellNothingOfWhatIsHidden(t *testing.T) {
	pagesWith := func(hidden ...string) (pages []string) {
		a := newApp(nil)
		for _, name := range slices.Concat(hidden, []string{"b", "m", "n"}) {
			mcp.AddTool(a.server, &mcp.Tool{Name: name}, a.tool)
		}
		a.guard.Public(mcpguard.Tool("b"), mcpguard.Tool("m"), mcpguard.Tool("n"))
		client := connectInMemory(t, a.server, "vic", "")
		params := new(mcp.ListToolsParams)
		for {
			a.take()
			page := must(client.ListTools(t.Context(), params))
			equal(t, "authentications for a page", a.take().authentications, 1)
			for _, tool := range page.Tools {
				pages = append(pages, tool.Name)
			}
			if page.NextCursor == "" {
				return pages
			}
			pages = append(pages, "|"+page.NextCursor)
			params = &mcp.ListToolsParams{Cursor: page.NextCursor}
		}
	}
	const want = "[b get |Z2V0 m n |bg version]"
	equal(t, "pages", fmt.Sprint(pagesWith()), want)
	equal(t, "pages among hidden tools", fmt.Sprint(pagesWith("a1", "a2", "a3", "h", "x", "y", "z")), want)

	_, err := connectInMemory(t, newApp(nil).server, "vic", "").ListTools(t.Context(), &mcp.ListToolsParams{Cursor: "?"})
	equal(t, "a bad cursor", outcome(err), "-32602 invalid cursor")
}

func TestListsGoByTheTenant(t *testing.T) {
	for failure, want := range map[error]string{
		guard.ErrForbidden:   "version",
		guard.ErrUnavailable: "get version summary file:///{+id} issue://{id}",
	} {
		a := newApp(func(config *guard.Config) {
			config.Tenant = func(context.Context, guard.Call) (string, error) { return "", failure }
		})
		equal(t, failure.Error(), listed(t, connectInMemory(t, a.server, "vic", "")), want)
	}
}

func TestResourcesAndPrompts(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, _ *app, as func(string) *mcp.ClientSession) {
		viewer := as("vic")
		for uri, want := range map[string]string{
			"issue://7":              "vic issue:read 7",
			"issue://caf%C3%A9":      "vic issue:read café",
			"issue://%2573ecret":     "vic issue:read %73ecret",
			"issue://secret":         "403 forbidden",
			"issue://%73ecret":       "403 forbidden",
			"issue://":               "400 bad_request",
			"issue://7,secret":       "400 bad_request",
			"issue://a%2Fb":          "400 bad_request",
			"file:///a/b":            "vic issue:read a/b",
			"file:///secret/":        "403 forbidden",
			"file:///a/../secret":    "400 bad_request",
			"file:///a/%2E%2E/x":     "400 bad_request",
			"file:///secret?as=text": "400 bad_request",
		} {
			result, err := viewer.ReadResource(t.Context(), &mcp.ReadResourceParams{URI: uri})
			got := outcome(err)
			if err == nil {
				got = result.Contents[0].Text
			}
			equal(t, uri, got, want)
		}

		summary := func(id string) (*mcp.GetPromptResult, error) {
			return viewer.GetPrompt(t.Context(), &mcp.GetPromptParams{Name: "summary", Arguments: map[string]string{"id": id}})
		}
		equal(t, "a prompt", must(summary("7")).Description, "vic issue:read 7")
		_, err := summary("secret")
		equal(t, "a prompt about a secret", outcome(err), "403 forbidden")
		_, err = viewer.GetPrompt(t.Context(), &mcp.GetPromptParams{Name: "summary"})
		equal(t, "a prompt with no id", outcome(err), `400 argument "id" is missing`)
	})
}

func TestNoVariableMayEndThePathOfAURI(t *testing.T) {
	a := newApp(nil)
	for _, template := range []string{"many:///{+id*}", "repo:///{+folder}/issues/{id}"} {
		a.server.AddResourceTemplate(&mcp.ResourceTemplate{URITemplate: template}, a.resource)
		a.guard.Require(mcpguard.Resource(template), "issue:read", "issue", byID)
	}
	viewer := connectInMemory(t, a.server, "vic", "")
	for uri, want := range map[string]string{
		"many:///7":                           "ok",
		"many:///secret?as=text":              "400 bad_request",
		"repo:///a/b/issues/7":                "ok",
		"repo:///a/b/issues/secret?/issues/7": "400 bad_request",
		"repo:///a/b/issues/secret#/issues/7": "400 bad_request",
	} {
		_, err := viewer.ReadResource(t.Context(), &mcp.ReadResourceParams{URI: uri})
		equal(t, uri, outcome(err), want)
	}
}

func TestCompletionsNeedTheirOwnGuardAndTheirFeature(t *testing.T) {
	template := &mcp.CompleteReference{Type: "ref/resource", URI: "issue://{id}"}
	prompt := func(name string) *mcp.CompleteReference {
		return &mcp.CompleteReference{Type: "ref/prompt", Name: name}
	}
	onEveryTransport(t, func(t *testing.T, _ *app, as func(string) *mcp.ClientSession) {
		for _, tc := range []struct {
			token string
			ref   *mcp.CompleteReference
			want  string
		}{
			{"vic", template, "vic issue:read"},
			{"nora", template, `-32602 there are no completions for "issue://{id}"`},
			{"olga", prompt("cleanup"), "no grant"},
			{"vic", prompt("cleanup"), `-32602 there are no completions for "cleanup"`},
			{"olga", prompt("summary"), `-32602 there are no completions for "summary"`},
			{"olga", prompt("nothing"), `-32602 there are no completions for "nothing"`},
			{"olga", nil, `-32602 there are no completions for ""`},
		} {
			result, err := as(tc.token).Complete(t.Context(), &mcp.CompleteParams{Ref: tc.ref, Argument: mcp.CompleteParamsArgument{Name: "id"}})
			got := outcome(err)
			if err == nil {
				got = result.Completion.Values[0]
			}
			equal(t, fmt.Sprint(tc), got, tc.want)
		}
	})
}

func TestSubscribingNeedsTheRightToRead(t *testing.T) {
	a := newApp(nil)
	viewer := connectInMemory(t, a.server, "vic", lastWithSessions)
	for uri, want := range map[string]string{
		"issue://7":         "ok",
		"issue://secret":    "403 forbidden",
		"trash://all":       "-32602 Resource not found",
		"issue://forgotten": "-32602 Resource not found",
	} {
		equal(t, uri, outcome(viewer.Subscribe(t.Context(), &mcp.SubscribeParams{URI: uri})), want)
	}
	equal(t, "subscriptions", a.take().handled, 1)
}

type searchParams struct {
	mcp.ParamsBase
	ID string `json:"id"`
}

type searchResult struct {
	mcp.ResultBase
	Text string `json:"text"`
}

func TestMethodsOfYourOwn(t *testing.T) {
	a := newApp(nil)
	for _, method := range []string{"acme/search", "acme/forgotten"} {
		err := mcp.AddReceivingCustomMethod(a.server, method, func(ctx context.Context, _ *mcp.ServerSession, _ *searchParams) (*searchResult, error) {
			return &searchResult{Text: a.handle(ctx)}, nil
		})
		equal(t, "adding a method", err, nil)
	}
	a.guard.Require(mcpguard.Method("acme/search"), "issue:read", "issue", byID)
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), nil))
	for _, tc := range []struct{ method, params, want string }{
		{"acme/search", `{"id":"7"}`, `"text":"vic issue:read 7"`},
		{"acme/search", `{"id":"7","id":"secret"}`, `"code":403`},
		{"acme/search", `null`, `"code":400`},
		{"acme/forgotten", `{"id":"7"}`, `"code":-32601`},
	} {
		post(t, url, bearer("vic"), request(1, tc.method, tc.params)).has(t, 200, "", tc.want)
	}
	equal(t, "handlers", a.take().handled, 1)
}

func TestACallerWithNoCredentialsLearnsNoNames(t *testing.T) {
	a := newApp(nil)
	stranger := connectInMemory(t, a.server, "", "")
	var answers []string
	for _, name := range []string{"get", "delete", "forgotten", "nothing"} {
		_, err := stranger.CallTool(t.Context(), &mcp.CallToolParams{Name: name})
		var wire *jsonrpc.Error
		equal(t, name, errors.As(err, &wire), true)
		answers = append(answers, fmt.Sprint(wire.Code, wire.Message, string(wire.Data)))
	}
	equal(t, "different answers", len(slices.Compact(answers)), 1)
	_, err := stranger.ListTools(t.Context(), nil)
	equal(t, "a list", outcome(err), "401 unauthenticated")

	a.guard.AllowAnonymous()
	equal(t, "the lists for anyone", listed(t, stranger), "version")
}

func TestARefusalOfWhatIsNotDeclaredNamesTheCaller(t *testing.T) {
	callers := make(chan string, 10)
	a := newApp(func(config *guard.Config) {
		config.OnRefusal = func(_ context.Context, refusal guard.Refusal) { callers <- refusal.Request.Subject.ID }
	})
	url := serveHTTP(t, a.guard.Handler(streamable(a.server, stateless), nil))
	for _, client := range []*mcp.ClientSession{connectInMemory(t, a.server, "vic", ""), dial(t, url, bearer("vic"), "")} {
		call(t.Context(), client, "forgotten", nil)
		equal(t, "a tool", <-callers, "vic")
		_, err := client.ReadResource(t.Context(), &mcp.ReadResourceParams{URI: "issue://forgotten"})
		equal(t, "a resource: "+outcome(err), <-callers, "vic")
		_, err = client.Complete(t.Context(), &mcp.CompleteParams{Ref: &mcp.CompleteReference{Type: "ref/prompt", Name: "cleanup"}})
		equal(t, "completions: "+outcome(err), <-callers, "vic")
	}
	post(t, url, bearer("mallory"), toolCall(1, "forgotten", "7"))
	equal(t, "a bad token", <-callers, "")
}

func TestAListDoesNotHideWhatDependsOnAnArgument(t *testing.T) {
	engine := must(authz.New(authz.Rules(authz.Allow("issue:read").To("viewer").When(cond.MustParse(`env.reason == "audit"`)))))
	a := newApp(func(config *guard.Config) { config.Engine = engine })
	mcp.AddTool(a.server, &mcp.Tool{Name: "export"}, a.tool)
	reason := guard.Env("reason", func(_ context.Context, call guard.Call) (any, error) { return call.Param("id") })
	a.guard.Require(mcpguard.Tool("export"), "issue:read", "issue", reason)

	viewer := connectInMemory(t, a.server, "vic", "")
	equal(t, "it is listed", strings.Contains(listed(t, viewer), "export"), true)
	equal(t, "a good reason", call(t.Context(), viewer, "export", idInput{"audit"}), "vic issue:read")
	equal(t, "a bad reason", call(t.Context(), viewer, "export", idInput{"fun"}), "403 forbidden")
}

func TestEachOfAFeaturesGuardsMustPass(t *testing.T) {
	a := newApp(nil)
	a.guard.Require(mcpguard.Tool("get"), "issue:delete", "issue", byID, guard.Load(loadIssue))
	a.guard.Public(mcpguard.Tool("get"))

	owner := connectInMemory(t, a.server, "olga", "")
	equal(t, "both pass", call(t.Context(), owner, "get", idInput{"7"}), "olga issue:delete 7")
	equal(t, "the first refuses", call(t.Context(), owner, "get", idInput{"secret"}), "403 forbidden")
	equal(t, "the second refuses", call(t.Context(), owner, "get", idInput{"locked"}), "403 It is locked")
	equal(t, "a viewer's list has it", strings.Contains(listed(t, connectInMemory(t, a.server, "vic", "")), "get"), false)
}

func TestRespondMayChooseTheError(t *testing.T) {
	a := newApp(func(config *guard.Config) {
		config.Respond = func(_ context.Context, _ guard.Call, response *guard.Response) {
			response.RPCError = &jsonrpc.Error{Code: 7, Message: "no"}
		}
	})
	viewer := connectInMemory(t, a.server, "vic", "")
	equal(t, "a refusal", call(t.Context(), viewer, "get", idInput{"secret"}), "7 no")
	equal(t, "a hidden tool", call(t.Context(), viewer, "delete", idInput{"7"}), `-32602 unknown tool "delete"`)
}

func TestVerify(t *testing.T) {
	a := newApp(nil)
	a.guard.Public(mcpguard.Tool("delte"), mcpguard.Prompt("gone").Completions(), mcpguard.Method("acme/search"))
	misspelt := a.guard.With(guard.ID(guard.Param("ID")))
	for _, feature := range []mcpguard.Feature{
		mcpguard.Tool("get"), mcpguard.Prompt("summary"), mcpguard.Resource("issue://{id}"), mcpguard.Resource("trash://all"),
	} {
		misspelt.Require(feature, "issue:read", "issue")
	}
	equal(t, "problems", problemsIn(a.guard.Verify(a.server)), strings.Join([]string{
		"unreachable completions/prompt/gone", "unguarded prompt/forgotten", "missing_param prompt/summary",
		"unguarded resource/issue://forgotten", "unguarded resource/issue://forgotten-{id}", "missing_param resource/issue://{id}",
		"missing_param resource/trash://all", "unreachable tool/delte", "unguarded tool/forgotten", "missing_param tool/get",
	}, "\n"))
	equal(t, "what Verify ran", a.take(), seen{})
	equal(t, "sessions left open", len(slices.Collect(a.server.Sessions())), 0)

	for name, server := range map[string]*mcp.Server{
		"no middleware":   mcp.NewServer(&mcp.Implementation{Name: "bare"}, nil),
		"another Guard's": newApp(nil).server,
	} {
		equal(t, name, problemsIn(a.guard.Verify(server)), "unguarded ")
	}
}

func problemsIn(err error) string {
	var report *guard.VerifyError
	if !errors.As(err, &report) {
		return fmt.Sprint(err)
	}
	var lines []string
	for _, problem := range report.Problems {
		lines = append(lines, fmt.Sprint(problem.Kind, " ", problem.Pattern))
	}
	return strings.Join(lines, "\n")
}

// panicOf returns what do panics with.
func panicOf(do func()) (text string) {
	defer func() { text = fmt.Sprint(recover()) }()
	do()
	return ""
}

func TestMalformedFeaturesPanic(t *testing.T) {
	for feature, want := range map[mcpguard.Feature]string{
		{}:                                 "no name",
		mcpguard.Tool("get").Completions(): "only prompts",
		mcpguard.Method("tools/call"):      "standard method",
	} {
		got := panicOf(func() { newApp(nil).guard.Public(feature) })
		equal(t, got, strings.Contains(got, want), true)
	}
}
