package tokens

import (
	"context"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/golang-jwt/jwt/v5"

	"github.com/usher-authz/usher/contrib/jwtauth"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/fiberguard"
	"github.com/usher-authz/usher/httpguard"
)

var secret = []byte("a secret for tests, of 32 bytes or more")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newVerifier(claims jwtauth.Claims) *jwtauth.Verifier {
	return must(jwtauth.New(jwtauth.Config{
		Issuer: "https://id.test", Audience: "api", Algorithms: []string{"HS256"}, Secret: secret, Claims: claims,
	}))
}

func newToken(extra jwt.MapClaims) string {
	claims := jwt.MapClaims{"iss": "https://id.test", "aud": "api", "sub": "ann", "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(claims, extra)
	return must(jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(secret))
}

func newEngine(rules ...authz.Rule) *authz.Engine {
	return must(authz.New(authz.Rules(rules...), authz.WithLogger(slog.New(slog.DiscardHandler))))
}

// issues returns routes that read and delete issues.
func issues(cfg guard.Config) http.Handler {
	g, mux := httpguard.New(cfg), http.NewServeMux()
	ok := http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	mux.Handle("GET /issues", g.RequireAll([]string{"issue:read"}, "issue")(ok))
	mux.Handle("DELETE /issues", g.RequireAll([]string{"issue:delete"}, "issue")(ok))
	return mux
}

func serve(t *testing.T, handler http.Handler) (url string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func expectStatus(t *testing.T, method, url string, header http.Header, want int) {
	t.Helper()
	request := must(http.NewRequestWithContext(t.Context(), method, url+"/issues", nil))
	request.Header = header
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	_ = response.Body.Close()
	if response.StatusCode != want {
		t.Errorf("%s got %d, want %d", method, response.StatusCode, want)
	}
}

func bearer(claims jwt.MapClaims) http.Header {
	return http.Header{"Authorization": {"Bearer " + newToken(claims)}}
}

// noAttrs is a Getter, which a directory may give in place of a map.
type noAttrs struct{}

func (noAttrs) Attr(string) (any, bool) { return nil, false }

func TestAReadOnlyTokenCannotDeleteWithRolesFromADirectory(t *testing.T) {
	for name, stored := range map[string]any{"a map": authz.Attrs{}, "a Getter": noAttrs{}} {
		t.Run(name, func(t *testing.T) {
			users := directory.NewCache(directory.Func(func(_ context.Context, id string) (authz.Subject, error) {
				return authz.Subject{ID: id, Roles: []authz.Role{{Name: "owner", Tenant: "acme"}}, Attrs: stored}, nil
			}), directory.CacheOptions{})
			engine := newEngine(
				authz.Allow("issue:*").To("owner"),
				authz.Deny("issue:delete").ToAnyone().When(cond.MustParse(`subject.scopes not contains "issue:write"`)),
			)
			auth := newVerifier(jwtauth.Claims{
				Tenant: jwtauth.Claim{"org_id"},
				Attrs:  map[string]jwtauth.Claim{"scopes": {"scope"}},
			})
			cfg := guard.Config{
				Engine:  engine,
				Subject: directory.ForGuardKeeping(users, auth.Subject, "scopes", "tenant"),
				Tenant:  auth.Tenant,
			}
			url := serve(t, issues(cfg))

			expectStatus(t, http.MethodDelete, url, bearer(jwt.MapClaims{"org_id": "acme", "scope": "issue:read issue:write"}), 200)
			readOnly := bearer(jwt.MapClaims{"org_id": "acme", "scope": "issue:read"})
			expectStatus(t, http.MethodGet, url, readOnly, 200)
			expectStatus(t, http.MethodDelete, url, readOnly, 403)
			expectStatus(t, http.MethodDelete, url, bearer(jwt.MapClaims{"org_id": "acme"}), 403)
			expectStatus(t, http.MethodGet, url, bearer(jwt.MapClaims{"org_id": "globex", "scope": "issue:read"}), 403)
		})
	}
}

func TestADenyFindsItsRoleInAListInOneString(t *testing.T) {
	engine := newEngine(authz.Allow("issue:read").ToAnyone(), authz.Deny("issue:read").To("suspended"))
	auth := newVerifier(jwtauth.Claims{
		GlobalRoles: []jwtauth.Claim{{"roles"}},
		Split:       []jwtauth.Split{{Claim: jwtauth.Claim{"roles"}, At: ","}},
	})
	url := serve(t, issues(guard.Config{Engine: engine, Subject: auth.Subject}))
	expectStatus(t, http.MethodGet, url, bearer(jwt.MapClaims{"roles": "editor,viewer"}), 200)
	expectStatus(t, http.MethodGet, url, bearer(jwt.MapClaims{"roles": "editor,suspended"}), 403)
}

func TestATokenInACookie(t *testing.T) {
	engine, auth := newEngine(authz.Allow("issue:*").ToAnyone()), newVerifier(jwtauth.Claims{})
	cfg := guard.Config{Engine: engine, Subject: auth.Cookie("__Host-session")}
	router := issues(cfg)
	handler := http.NewCrossOriginProtection().Handler(router)
	url := serve(t, handler)

	cookie := "theme=dark; __Host-session=" + newToken(nil)
	from := func(site string) http.Header { return http.Header{"Cookie": {cookie}, "Sec-Fetch-Site": {site}} }
	expectStatus(t, http.MethodDelete, url, from("same-origin"), 200)
	expectStatus(t, http.MethodDelete, url, from("cross-site"), 403)
	expectStatus(t, http.MethodDelete, url, from("same-site"), 403)
	expectStatus(t, http.MethodDelete, url, bearer(nil), 401)

	// The manual warns of both: the guard alone lets a forged request in, and so does a GET.
	expectStatus(t, http.MethodDelete, serve(t, router), from("cross-site"), 200)
	expectStatus(t, http.MethodGet, url, from("cross-site"), 200)
}

// fasthttp parses cookies itself, and gives the header back in its own way.
func TestATokenInACookieOnFiber(t *testing.T) {
	engine, auth := newEngine(authz.Allow("issue:read").ToAnyone()), newVerifier(jwtauth.Claims{})
	g := fiberguard.New(guard.Config{Engine: engine, Subject: auth.Cookie("session")})
	app := fiber.New(fiber.Config{DisableStartupMessage: true})
	app.Get("/issues", g.RequireAll([]string{"issue:read"}, "issue"), func(*fiber.Ctx) error { return nil })
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = app.Listener(listener) }()
	t.Cleanup(func() { _ = app.Shutdown() })
	url := "http://" + listener.Addr().String()

	ann, bob := "session="+newToken(nil), "session="+newToken(jwt.MapClaims{"sub": "bob"})
	expectStatus(t, http.MethodGet, url, http.Header{"Cookie": {"theme=dark; " + ann}}, 200)
	expectStatus(t, http.MethodGet, url, http.Header{"Cookie": {bob + "; " + ann}}, 400)
	expectStatus(t, http.MethodGet, url, http.Header{"Cookie": {"theme=dark"}}, 401)
}
