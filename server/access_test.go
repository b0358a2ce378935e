package server_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/server"
)

const (
	key      = "0f3c9a7e51b24d68"
	otherKey = "b7e2-41aa-90cd-5f16"
)

func keyed(t *testing.T, authenticate func(*http.Request) error) (client, *server.Handler) {
	config := configIn("testdata/certification")
	config.Authenticate, config.Playground = authenticate, true
	handler := handlerOf(config)
	return listen(t, handler), handler
}

func TestEveryRouteButThePublicOnesNeedsTheKey(t *testing.T) {
	c, handler := keyed(t, must(server.APIKeys(key)))
	isPageFile := func(path string) bool {
		return strings.HasPrefix(path, "/playground") && !strings.Contains(path, "/api/")
	}
	for _, route := range append(handler.Routes(), "GET /nowhere", "DELETE /rules", "GET /playground/api/../main.js", "GET //health") {
		method, path, _ := strings.Cut(route, " ")
		r := c.do(t, method, path, sound[evaluation])
		if isPageFile(path) || slices.Contains([]string{"/live", "/ready", discovery}, path) {
			same(t, r.status, http.StatusOK)
			continue
		}
		r.is(t, http.StatusUnauthorized, `{"error":"Unauthorized"}`)
		same(t, r.header.Get("WWW-Authenticate"), `Bearer realm="usher"`)
	}
}

func TestAPIKeys(t *testing.T) {
	c, _ := keyed(t, must(server.APIKeys(key, otherKey)))
	for _, headers := range [][]string{
		{"Authorization", "Bearer " + key},
		{"Authorization", "bearer  " + otherKey},
		{"X-API-Key", key},
		{"X-API-Key", key, "Authorization", "Bearer a-token-of-the-end-user"},
		{"X-API-Key", key, "Host", "pdp.example.com", "X-Forwarded-For", "192.0.2.1"},
	} {
		c.post(t, evaluation, sound[evaluation], headers...).is(t, http.StatusOK, yes)
	}
	for _, headers := range [][]string{
		{"Authorization", ""},
		{"Authorization", "Bearer"},
		{"Authorization", key},
		{"Authorization", "Basic " + key},
		{"Authorization", "Bearer " + key[1:]},
		{"Authorization", "Bearer " + key + "0"},
		{"Authorization", "Bearer " + strings.ToUpper(key)},
		{"Authorization", "Bearer " + key, "Authorization", "Bearer wrong"},
		{"X-API-Key", ""},
		{"X-API-Key", key, "X-API-Key", "wrong"},
	} {
		c.post(t, evaluation, sound[evaluation], headers...).refuses(t, http.StatusUnauthorized, "Unauthorized")
	}
}

func TestBadKeysAdmitNobodyEvenIfTheErrorIsIgnored(t *testing.T) {
	for _, keys := range [][]string{nil, {""}, {" "}, {"\t\n"}, {key, ""}, {key + "\n"}, {"two words"}, {"\uFEFF" + key}} {
		authenticate, err := server.APIKeys(keys...)
		if err == nil || strings.Contains(err.Error(), key) {
			t.Errorf("APIKeys(%q): the error is %v", keys, err)
		}
		c, _ := keyed(t, authenticate)
		for _, sent := range []string{"", " ", key} {
			c.get(t, "/health", "Authorization", "Bearer "+sent, "X-API-Key", sent).refuses(t, http.StatusUnauthorized, "Unauthorized")
		}
	}
}

func TestAFailingAuthenticationRefuses(t *testing.T) {
	c, _ := keyed(t, func(*http.Request) error { return errors.New(secret) })
	c.post(t, evaluation, sound[evaluation]).is(t, http.StatusUnauthorized, `{"error":"Unauthorized"}`)

	for _, cause := range []any{secret, nil, http.ErrAbortHandler} {
		c, _ = keyed(t, func(*http.Request) error { panic(cause) })
		c.post(t, evaluation, sound[evaluation]).is(t, http.StatusInternalServerError, `{"error":"Internal server error"}`)
	}
}

func TestAKeylessServerAnswersOnlyItsOwnMachine(t *testing.T) {
	c, handler := keyed(t, nil)
	for _, headers := range [][]string{
		{"Host", "localhost"}, {"Host", "LocalHost:3100"}, {"Host", "[::1]:3100"}, {"Host", "[::1]"}, {"Origin", c.URL},
	} {
		c.post(t, evaluation, sound[evaluation], headers...).is(t, http.StatusOK, yes)
	}
	for want, all := range map[string][][]string{
		"Host": {
			{"Host", "example.com"}, {"Host", "localhost.example.com"}, {"Host", "127.0.0.1.example.com"}, {"Host", "0.0.0.0:3100"},
			{"Host", "example.com", "Origin", "http://example.com"},
		},
		"Origin": {{"Origin", "https://example.com"}, {"Origin", "null"}, {"Origin", ""}, {"Origin", "http://127.0.0.1:1"}, {"Origin", c.URL, "Origin", "null"}},
		"proxy":  {{"X-Forwarded-For", "127.0.0.1"}, {"Forwarded", "for=192.0.2.1"}, {"X-Real-IP", "127.0.0.1"}},
	} {
		for _, headers := range all {
			for _, route := range handler.Routes() {
				method, path, _ := strings.Cut(route, " ")
				c.do(t, method, path, sound[evaluation], headers...).refuses(t, http.StatusForbidden, want)
			}
		}
	}

	// An app may mount the handler on any listener, so the peer's address counts too.
	for peer, want := range map[string]int{"192.0.2.1:4000": http.StatusForbidden, "": http.StatusForbidden, "@": http.StatusForbidden, "[::1]:4000": http.StatusOK} {
		req, recorder := httptest.NewRequest(http.MethodGet, "http://localhost/rules", nil), httptest.NewRecorder()
		req.RemoteAddr = peer
		handler.ServeHTTP(recorder, req)
		same(t, recorder.Code, want)
	}
}
