package grpcgateway

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/grpcguard"
	"github.com/usher-authz/usher/integration/grpcgateway/healthgw"
)

// office is the address from which httptest.NewRequest sends.
const office = "192.0.2.1"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startGuarded serves the health service on loopback. Ann may read any service of acme
// but "vault", from the office. It believes any bearer token, as only a test may.
func startGuarded(t *testing.T) (address string, service *health.Server) {
	engine, err := authz.New(authz.Rules(
		authz.Allow("service:read").To("operator").When(cond.All(cond.Neq("resource.id", "vault"), cond.Eq("env.ip", office))),
	))
	must(t, err)
	roles := map[string][]authz.Role{"ann": {{Name: "operator", Tenant: "acme"}}}
	config := guard.Config{
		Engine: engine,
		Subject: func(_ context.Context, call guard.Call) (authz.Subject, error) {
			header, err := call.Header("Authorization")
			name := strings.TrimPrefix(header, "Bearer ")
			return authz.Subject{ID: name, Roles: roles[name]}, err
		},
		Tenant:         guard.Header("X-Tenant-ID"),
		TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")},
	}
	g := grpcguard.New(config)
	g.Public("/grpc.health.v1.Health/List")
	for _, method := range []string{"Check", "Watch"} {
		g.Require("/grpc.health.v1.Health/"+method, "service:read", "service", guard.ID(guard.Param("service")))
	}

	service = health.NewServer()
	service.SetServingStatus("billing", grpc_health_v1.HealthCheckResponse_SERVING)
	service.SetServingStatus("vault", grpc_health_v1.HealthCheckResponse_SERVING)
	server := grpc.NewServer(g.ServerOptions()...)
	grpc_health_v1.RegisterHealthServer(server, service)
	must(t, g.Verify(server))

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	go func() { _ = server.Serve(listener) }() // a failure shows in the calls
	t.Cleanup(server.Stop)
	return listener.Addr().String(), service
}

// newGateway is the recipe: the gateway is a client of the guarded server.
func newGateway(ctx context.Context, address string) (http.Handler, error) {
	gateway := runtime.NewServeMux(runtime.WithIncomingHeaderMatcher(func(name string) (string, bool) {
		if name == "X-Tenant-Id" || name == "X-Request-Id" {
			return name, true
		}
		return runtime.DefaultHeaderMatcher(name)
	}))
	options := []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())} // on loopback
	err := healthgw.RegisterHealthHandlerFromEndpoint(ctx, gateway, address, options)
	return gateway, err
}

// get sends a request with the given names and values of headers.
func get(gateway http.Handler, path string, headers ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Add(headers[i], headers[i+1])
	}
	gateway.ServeHTTP(w, r)
	return w
}

func TestGatewayThatDialsTheServerIsGuarded(t *testing.T) {
	address, _ := startGuarded(t)
	gateway, err := newGateway(t.Context(), address)
	must(t, err)
	annWith := func(more ...string) []string {
		return append([]string{"Authorization", "Bearer ann", "X-Tenant-ID", "acme"}, more...)
	}
	for name, tc := range map[string]struct {
		path    string
		headers []string
		want    int
	}{
		"allowed":                {"billing", annWith(), http.StatusOK},
		"anonymous":              {"billing", nil, http.StatusUnauthorized},
		"no role":                {"billing", []string{"Authorization", "Bearer bob", "X-Tenant-ID", "acme"}, http.StatusForbidden},
		"no tenant":              {"billing", []string{"Authorization", "Bearer ann"}, http.StatusForbidden},
		"a denied id":            {"vault", annWith(), http.StatusForbidden},
		"an id in the query":     {"vault?service=billing", annWith(), http.StatusForbidden},
		"an anonymous stream":    {"billing/changes", nil, http.StatusUnauthorized},
		"a denied stream":        {"vault/changes", annWith(), http.StatusForbidden},
		"a claimed address":      {"billing", annWith("X-Forwarded-For", "198.51.100.1"), http.StatusOK},
		"an address in metadata": {"billing", annWith("Grpc-Metadata-X-Forwarded-For", "198.51.100.1"), http.StatusOK},
		"the same token twice":   {"billing", annWith("Grpc-Metadata-Authorization", "Bearer ann"), http.StatusOK},
		"two different tokens":   {"billing", annWith("Grpc-Metadata-Authorization", "Bearer bob"), http.StatusBadRequest},
		"two different tenants":  {"billing", annWith("Grpc-Metadata-X-Tenant-ID", "globex"), http.StatusBadRequest},
	} {
		if got := get(gateway, "/v1/services/"+tc.path, tc.headers...); got.Code != tc.want {
			t.Errorf("%s: got %d %s, want %d", name, got.Code, got.Body, tc.want)
		}
	}
}

// The gateway always forwards Authorization, and a matcher that lets it through adds it again.
func TestGatewayThatForwardsEveryHeader(t *testing.T) {
	address, _ := startGuarded(t)
	gateway := runtime.NewServeMux(runtime.WithIncomingHeaderMatcher(func(name string) (string, bool) { return name, true }))
	options := []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}
	must(t, healthgw.RegisterHealthHandlerFromEndpoint(t.Context(), gateway, address, options))
	if got := get(gateway, "/v1/services/billing", "Authorization", "Bearer ann", "X-Tenant-ID", "acme"); got.Code != http.StatusOK {
		t.Errorf("got %d %s", got.Code, got.Body)
	}
}

// This is what the manual warns of. If grpc-gateway ever runs interceptors here, the warning can go.
func TestHandlerServerPassesTheGuardBy(t *testing.T) {
	_, service := startGuarded(t)
	gateway := runtime.NewServeMux()
	must(t, healthgw.RegisterHealthHandlerServer(t.Context(), gateway, service))
	if got := get(gateway, "/v1/services/vault"); got.Code != http.StatusOK {
		t.Errorf("got %d %s", got.Code, got.Body)
	}
}
