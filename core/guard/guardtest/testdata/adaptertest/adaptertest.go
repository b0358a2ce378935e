// Package adaptertest is what the HTTP adapters' own tests share. Each adapter is a
// module of its own, which cannot import core's internal packages. Under testdata, they
// can import this one, and it is still no part of the API.
package adaptertest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// NewConfig lets ann read invoices. It believes the header X-User, which only a test may.
func NewConfig() guard.Config {
	engine, err := authz.New(authz.Rules(authz.Allow("invoice:read").To("viewer").On("invoice")))
	if err != nil {
		panic(err)
	}
	roles := map[string][]authz.Role{"ann": {{Name: "viewer"}}}
	return guard.Config{Engine: engine, Subject: func(_ context.Context, call guard.Call) (authz.Subject, error) {
		user, err := call.Header("X-User")
		return authz.Subject{ID: user, Roles: roles[user]}, err
	}}
}

// WantProblems checks that err, from Verify, has exactly the given problems. Each is
// written as in "unguarded GET/export".
func WantProblems(t *testing.T, err error, want ...string) {
	t.Helper()
	var got []string
	var report *guard.VerifyError
	if errors.As(err, &report) {
		for _, p := range report.Problems {
			got = append(got, fmt.Sprint(p.Kind, " ", p.Method, p.Pattern))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q\n%v", got, want, err)
	}
}
