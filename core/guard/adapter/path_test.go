package adapter_test

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter"
)

func TestPathOfRefusesHalfARewrite(t *testing.T) {
	_, err := adapter.PathOf(&url.URL{Path: "/open/a@b", RawPath: "/admin/a%40b"})
	if !errors.Is(err, guard.ErrBadRequest) {
		t.Errorf("got %v", err)
	}
}

func TestFillsPattern(t *testing.T) {
	for _, test := range []struct {
		path, pattern, params string
		want                  bool
	}{
		{"/a/7/b", "/a/:id/b", "id=7", true},
		{"/a/8/b", "/a/:id/b", "id=7", false},
		{"/a/7/b/", "/a/:id/b", "id=7", false},
		{"/a/7", "/a/:id/b", "id=7", false},
		{"/A/7", "/a/:id", "id=7", false},
		{"/a/7/b", "/a/:id", "id=7/b", false},
		{"/a/7/x/y", "/a/:id/*", "id=7 *=x/y", true},
		{"/a/7/z", "/a/:id/*rest", "id=7 rest=x", false},
		{"/jobs:run/7", `/jobs\:run/:id`, "id=7", true},
		{"/jobs:run/7", "/jobs:run/:id", "id=7", true},
	} {
		params := append(strings.Fields(test.params), "")
		got := adapter.FillsPattern(test.path, test.pattern, func(index int) (name, value string) {
			name, value, _ = strings.Cut(params[index], "=")
			return name, value
		})
		if got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestHidesLiteral(t *testing.T) {
	for pair, want := range map[string]bool{
		"/users/%40me /users/@me":        true,
		"/%40ann/posts /@:name/posts":    true,
		"/caf%c3%a9/a/b /café/*":         true,
		"/7/%40me /{id}/@me":             true,
		`/jobs%3Arun /jobs\:run`:         true,
		"/users/@me /users/@me":          false,
		"/users/%40men /users/@me":       false,
		"/teams/%40me /users/@me":        false,
		"/users/%40me /users/:id":        false,
		"/users/%40me /users/@me/photos": false,
	} {
		path, pattern, _ := strings.Cut(pair, " ")
		if adapter.HidesLiteral(path, pattern) != want {
			t.Errorf("%s: want %v", pair, want)
		}
	}
}

func TestVerifyOfPaths(t *testing.T) {
	withSchema := authz.Rules(authz.Allow("GET").ToAnyone().On("/users"))
	withSchema.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{"/users": {Actions: []string{"GET"}}}}
	for want, policy := range map[string]authz.PolicySet{
		"":                           authz.Rules(authz.Deny("GET", "HEAD").On("/other")),
		"GET /users/:id: the policy": withSchema,
		"a parameter is plain text":  authz.Rules(authz.Deny("GET").On("/users/:id")),
		"denies HEAD":                authz.Rules(authz.Deny("HEAD")),
	} {
		engine, err := authz.New(policy)
		if err != nil {
			t.Fatal(err)
		}
		nobody := func(context.Context, guard.Call) (authz.Subject, error) { return authz.Subject{}, nil }
		stop := adapter.Stop{Gate: guard.NewPipeline(guard.Config{Engine: engine, Subject: nobody}).RequirePath(), Inherited: true}
		var table adapter.Table
		table.Add("", "/users", stop)
		table.Add("GET", "/users/:id", stop)

		var problems *guard.VerifyError
		if !errors.As(table.Err(), &problems) {
			if want != "" {
				t.Errorf("nothing was reported; want %q", want)
			}
			continue
		}
		if want == "" || len(problems.Problems) != 1 || !strings.Contains(problems.Error(), want) {
			t.Errorf("got %v; want only %q", problems, want)
		}
	}
}
