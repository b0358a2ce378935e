package values

import (
	"context"
	"reflect"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

var (
	ctx = context.Background()
	now = time.Date(2026, 3, 10, 12, 0, 0, 0, time.UTC)
)

const (
	lowerID = "6ba7b810-9dad-11d1-80b4-00c04fd430c8"
	upperID = "6BA7B810-9DAD-11D1-80B4-00C04FD430C8"
	mixedID = "6Ba7b810-9dAD-11d1-80b4-00C04fd430c8"
)

// conditions lists what is true, false and failed of a value at resource.x.
type conditions struct{ yes, no, failed []string }

func engineWith(t *testing.T, rules ...authz.Rule) *authz.Engine {
	t.Helper()
	engine, err := authz.New(authz.Rules(rules...), authz.WithClock(func() time.Time { return now }))
	if err != nil {
		t.Fatal(err)
	}
	return engine
}

// outcomeOf asks Check twice, with the condition in an allow rule and in a deny rule.
func outcomeOf(t *testing.T, when string, req authz.Request) string {
	t.Helper()
	condition := cond.MustParse(when)
	engine := engineWith(t,
		authz.Allow("if").When(condition),
		authz.Allow("unless").ToAnyone(), authz.Deny("unless").When(condition))
	req.Action = "if"
	if engine.Check(ctx, req).Allowed {
		return "true"
	}
	req.Action = "unless"
	if engine.Check(ctx, req).Allowed {
		return "false"
	}
	return "failed"
}

// holders returns the ways in which a service passes x: in a map, behind a
// pointer, and as a field of a struct.
func holders(x any) []any {
	pointer := reflect.New(reflect.TypeOf(x))
	pointer.Elem().Set(reflect.ValueOf(x))
	row := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "X", Type: reflect.TypeOf(x), Tag: `json:"x"`}}))
	row.Elem().Field(0).Set(reflect.ValueOf(x))
	return []any{authz.Attrs{"x": x}, authz.Attrs{"x": pointer.Interface()}, row.Interface(), row.Elem().Interface()}
}

// expect holds each value to the conditions, however it is passed.
func expect(t *testing.T, want conditions, values ...any) {
	t.Helper()
	for _, x := range values {
		for _, attrs := range holders(x) {
			req := authz.Request{Subject: authz.Subject{ID: upperID}, Resource: authz.Resource{Attrs: attrs}}
			for outcome, texts := range map[string][]string{"true": want.yes, "false": want.no, "failed": want.failed} {
				for _, when := range texts {
					if got := outcomeOf(t, when, req); got != outcome {
						t.Errorf("%T in a %T: %s is %s, want %s", x, attrs, when, got, outcome)
					}
				}
			}
		}
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
