package httpguard_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/httpguard"
)

func ExampleGuard_NewDeclaredMux() {
	g := httpguard.New(newConfig())
	mux := g.NewDeclaredMux(map[string]func(http.Handler) http.Handler{
		"GET /invoices": g.Require("invoice:read", "invoice"),
		"GET /health":   g.Public(),
	})
	mux.HandleFunc("GET /invoices", show) // generated code would do this

	fmt.Println(get(context.Background(), mux, "/invoices", "bob").Code)
	fmt.Println(g.Verify(mux))
	// Output:
	// 403
	// guard: the routes are not safe to serve:
	//   GET /health: it is declared, and no route has this pattern
}

func TestDeclaredMuxTakesNoRouteWithoutAGuard(t *testing.T) {
	g := httpguard.New(newConfig())
	for name, guards := range map[string]map[string]func(http.Handler) http.Handler{
		"no map":         nil,
		"a nil guard":    {"GET /export": nil},
		"another method": {"POST /export": g.Public()},
	} {
		t.Run(name, func(t *testing.T) {
			mux := g.NewDeclaredMux(guards)
			defer func() {
				if message := fmt.Sprint(recover()); !strings.Contains(message, `"GET /export" has no guard`) {
					t.Errorf("got the panic %s", message)
				}
				if status := get(t.Context(), mux, "/export", "ann").Code; status != http.StatusNotFound {
					t.Errorf("the route answers %d", status)
				}
			}()
			mux.HandleFunc("GET /export", show)
		})
	}
}

func TestVerifyReportsADeclarationThatIsNoGuard(t *testing.T) {
	g := httpguard.New(newConfig())
	mux := g.NewDeclaredMux(map[string]func(http.Handler) http.Handler{"GET /export": http.AllowQuerySemicolons})
	mux.Handle("GET /export", show)
	wantProblems(t, g.Verify(mux), "unguarded GET/export")
}
