package tokens

import (
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
)

// Fiber reads each request of a connection into the same memory. A cache that kept
// a piece of the first token would find the second one's claims in it.
func TestTheCacheKeepsNoStringThatFiberReuses(t *testing.T) {
	auth := newVerifier(jwtauth.Claims{})
	app := fiber.New(fiber.Config{DisableStartupMessage: true})
	app.Get("/", func(c *fiber.Ctx) error {
		subject, err := auth.Verify(c.UserContext(), c.Get("X-Token"))
		c.Set("X-Subject", subject.ID)
		if err != nil {
			c.Status(http.StatusUnauthorized)
		}
		return nil
	})
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = app.Listener(listener) }()
	client := &http.Client{Transport: &http.Transport{}}
	t.Cleanup(func() {
		client.CloseIdleConnections()
		_ = app.Shutdown()
	})

	ann, bob := newToken(nil), newToken(jwt.MapClaims{"sub": "bob"})
	signatureStart := strings.LastIndex(ann, ".")
	mixed := bob[:signatureStart] + ann[signatureStart:]
	for i, step := range []struct{ token, want string }{{ann, "ann"}, {mixed, ""}, {bob, "bob"}, {ann, "ann"}, {mixed, ""}} {
		request := must(http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+listener.Addr().String(), nil))
		request.Header.Set("X-Token", step.token)
		response, err := client.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		if got := response.Header.Get("X-Subject"); got != step.want {
			t.Errorf("request %d was taken for %q, want %q", i+1, got, step.want)
		}
	}
}
