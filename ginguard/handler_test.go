package ginguard_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest"
	"github.com/usher-authz/usher/ginguard"
)

func TestAHandlerWithNoRouter(t *testing.T) {
	engine := newConfig().Engine
	ctx := guardtest.Context(t, engine, authz.Request{
		Subject:  authz.Subject{ID: "ann", Roles: []authz.Role{{Name: "viewer"}}},
		Action:   "invoice:read",
		Resource: authz.Resource{Type: "invoice", ID: "7"},
	})
	w := httptest.NewRecorder()
	c, _ := gin.CreateTestContext(w)
	c.Request = httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil)

	grant, _ := ginguard.From(c)
	ginguard.Refuse(c, grant.Check(ctx, "invoice:pay", grant.Resource))
	if grant.Resource.ID != "7" || w.Code != http.StatusForbidden || !c.IsAborted() {
		t.Errorf("got the grant %+v, and then %d %s", grant, w.Code, w.Body)
	}
}

func TestAHandlerCanBindTheCheckedBody(t *testing.T) {
	type note struct {
		Text string `json:"text"`
	}
	create := guard.Create(func(_ context.Context, _ *guard.Draft, body note) (authz.Resource, error) {
		return authz.Resource{Attrs: body}, nil
	})
	var bound note
	router := gin.New()
	router.POST("/", ginguard.New(newConfig()).Require("invoice:read", "invoice", create), func(c *gin.Context) {
		if err := c.ShouldBindJSON(&bound); err != nil {
			t.Error(err)
		}
	})
	r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(`{"text": "a"}`))
	r.Header = http.Header{"X-User": {"ann"}, "Content-Type": {"application/json"}}
	router.ServeHTTP(httptest.NewRecorder(), r)
	if bound.Text != "a" {
		t.Errorf("the handler read %+v", bound)
	}
}
