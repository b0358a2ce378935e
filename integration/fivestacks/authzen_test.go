package fivestacks

import (
	"context"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/policyfile"
)

// interopCase is a published request of the AuthZEN interop scenarios, with its answer.
type interopCase struct {
	Request struct {
		Subject  struct{ ID string }
		Action   struct{ Name string }
		Resource struct {
			Type, ID   string
			Properties authz.Attrs
		}
	}
	Expected bool
}

func readInterop(t *testing.T, name string, into any) {
	t.Helper()
	folder := os.Getenv("USHER_AUTHZEN_CASES")
	if folder == "" {
		t.Skip("set USHER_AUTHZEN_CASES to the folder of the AuthZEN interop cases")
	}
	data, err := os.ReadFile(filepath.Join(folder, name))
	noError(t, err)
	noError(t, json.Unmarshal(data, into))
}

func readCases(t *testing.T, name string, want int) []interopCase {
	t.Helper()
	var file struct{ Evaluation []interopCase }
	if readInterop(t, name, &file); len(file.Evaluation) != want {
		t.Fatalf("%s has %d cases, want %d", name, len(file.Evaluation), want)
	}
	return file.Evaluation
}

// runInterop sends each case to the route that routeOf picks. A request carries
// only the subject's id and the resource's; the server looks up the rest.
func runInterop(t *testing.T, cases []interopCase, routes []route, routeOf func(interopCase) (route int, id string)) {
	var users map[string]struct {
		Email string
		Roles []authz.Role
	}
	readInterop(t, "users.json", &users)
	config := guard.Config{
		Engine: must(authz.New(must(policyfile.Load("testdata/todo.yaml")))),
		Subject: func(_ context.Context, call guard.Call) (authz.Subject, error) {
			id, err := call.Header("X-User")
			return authz.Subject{ID: id, Roles: users[id].Roles, Attrs: authz.Attrs{"email": users[id].Email}}, err
		},
	}
	onEveryStack(t, func(t *testing.T, start func(app) client) {
		call := start(app{config: config, routes: routes, handle: func(ctx context.Context) string {
			grant, _ := guard.From(ctx)
			return grant.Action
		}})
		for n, c := range cases {
			route, id := routeOf(c)
			status, body, err := call(route, id, map[string]string{"X-User": c.Request.Subject.ID})
			noError(t, err)
			if c.Expected && (status != http.StatusOK || body != c.Request.Action.Name) || !c.Expected && status != http.StatusForbidden {
				t.Errorf("case %d, %+v: got %d %s, want allowed = %t", n+1, c.Request, status, body, c.Expected)
			}
		}
	})
}

func TestAuthZENTodo(t *testing.T) {
	cases := readCases(t, "todo-decisions.json", 40)
	todos := map[string]authz.Attrs{}
	for _, c := range cases {
		if resource := c.Request.Resource; resource.Properties != nil {
			todos[resource.ID] = resource.Properties
		}
	}
	stored := []guard.Option{idParam, guard.Load(func(_ context.Context, ref guard.Ref) (authz.Resource, error) {
		if todos[ref.ID] == nil {
			return authz.Resource{}, guard.ErrNotFound
		}
		return authz.Resource{Attrs: todos[ref.ID]}, nil
	})}
	routes := []route{
		{http.MethodGet, "/users/:value", "can_read_user", "user", []guard.Option{idParam}},
		{http.MethodGet, "/todos", "can_read_todos", "todo", []guard.Option{guard.List()}},
		{http.MethodPost, "/todos", "can_create_todo", "todo", nil},
		{http.MethodPut, "/todos/:value", "can_update_todo", "todo", stored},
		{http.MethodDelete, "/todos/:value", "can_delete_todo", "todo", stored},
	}
	runInterop(t, cases, routes, func(c interopCase) (int, string) {
		return slices.IndexFunc(routes, func(r route) bool {
			return r.action == c.Request.Action.Name && r.resource == c.Request.Resource.Type
		}), c.Request.Resource.ID
	})
}

// In this scenario the action is the HTTP method, and the resource is the route's template.
func TestAuthZENGateway(t *testing.T) {
	cases := readCases(t, "gateway-decisions.json", 25)
	templates := [][2]string{
		{http.MethodGet, "/users/{userId}"}, {http.MethodGet, "/todos"}, {http.MethodPost, "/todos"},
		{http.MethodPut, "/todos/{todoId}"}, {http.MethodDelete, "/todos/{todoId}"},
	}
	var routes []route
	for _, template := range templates {
		method, path := template[0], regexp.MustCompile(`\{\w+\}`).ReplaceAllString(template[1], ":value")
		id := guard.ID(func(context.Context, guard.Call) (string, error) { return template[1], nil })
		routes = append(routes, route{method, path, method, "route", []guard.Option{id}})
	}
	runInterop(t, cases, routes, func(c interopCase) (int, string) {
		return slices.Index(templates, [2]string{c.Request.Action.Name, c.Request.Resource.ID}), "42"
	})
}
