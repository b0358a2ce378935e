package echopaths

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"
	"github.com/usher-authz/usher/echoguard"
)

func readsID() echo.MiddlewareFunc {
	return echoguard.New(adaptertest.NewConfig()).Require("invoice:read", "invoice", guard.ID(guard.Param("id")))
}

func showID(c echo.Context) error {
	grant, _ := echoguard.From(c)
	c.Response().Header().Set("Judged", grant.Resource.ID)
	return c.NoContent(http.StatusOK)
}

func TestAnIDIsDecodedOnceAfterARewrite(t *testing.T) {
	e := echo.New()
	e.Pre(rewritesOld())
	e.Use(middleware.Rewrite(map[string]string{
		"/docs/*":   "/backend/$1",
		"/query/*":  "/backend?id=$1",
		"/nested/*": "/backend/a%2Fb",
	}))
	for _, pattern := range []string{"/docs/:id", "/query/:id", "/nested/:id", "/plain/:id"} {
		e.GET(pattern, showID, readsID())
	}
	wantAnswers(t, e, map[string]string{
		"GET /docs/a%40b":            "200 a@b",
		"GET /docs/%2541":            "200 %41",
		"GET /query/%41":             "200 A",
		"GET /query/%41?page=2":      "200 A",
		"GET /query/%2541":           "200 %41",
		"GET /nested/%2541":          "200 %41",
		"GET /nested/100%25":         "200 100%",
		"GET /old/plain/%41":         "200 A",
		"GET /old/plain/%2541":       "200 %41",
		"GET http://h.test/docs/%41": "200 A",
		// These are rewritten both before and after routing.
		"GET /old/query/7":      "200 7",
		"GET /old/query/100%25": "200 100%",
		"GET /old/query/%41":    "400",
	})
}

// This is how echo's manual tests a handler.
func TestAnIDThatWasSetByHand(t *testing.T) {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("X-User", "ann")
	c := echo.New().NewContext(r, w)
	c.SetPath("/docs/:id")
	c.SetParamNames("id")
	c.SetParamValues("%41")
	err := readsID()(showID)(c)
	if got := w.Header().Get("Judged"); err != nil || got != "%41" {
		t.Errorf("got the id %q and the error %v", got, err)
	}
}
