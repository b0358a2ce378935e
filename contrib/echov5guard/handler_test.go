package echov5guard_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/labstack/echo/v5"

	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard/guardtest"
)

func TestAHandlerWithNoRouter(t *testing.T) {
	ctx := guardtest.Context(t, newConfig().Engine, authz.Request{
		Subject:  authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "viewer"}}},
		Action:   "invoice:read",
		Resource: authz.Resource{Type: "invoice", ID: "7"},
	})
	c := echo.New().NewContext(httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil), httptest.NewRecorder())
	if grant, _ := echov5guard.From(c); grant.Resource.ID != "7" {
		t.Errorf("got the grant %+v", grant)
	}
}
