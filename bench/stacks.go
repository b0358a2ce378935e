package main

import (
	"context"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/gofiber/fiber/v2"
	"github.com/labstack/echo/v4"
	"github.com/valyala/fasthttp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/echoguard"
	"github.com/usher-authz/usher/fiberguard"
	"github.com/usher-authz/usher/ginguard"
	"github.com/usher-authz/usher/grpcguard"
	"github.com/usher-authz/usher/httpguard"
)

// stack returns its route bare, behind a hand-written middleware that asks authorize,
// and behind Usher. A decider reports whether the request reached the handler.
type stack struct {
	name   string
	routes func(r *route, authorize authorizer) (bare, byHand, guarded decider)
}

// twins are timed in the same rounds, so that they can be compared.
var twins = [][]stack{
	{{"gin", ginRoutes}},
	{{"net/http", muxRoutes}},
	{{"echo v4", echoRoutes}, {"echo v5", echoV5Routes}},
	{{"fiber v2", fiberRoutes}, {"fiber v3", fiberV3Routes}},
	{{"gRPC", grpcRoutes}, {"Connect", connectRoutes}},
}

type grantKey struct{}

func ginApp(middleware ...gin.HandlerFunc) http.Handler {
	gin.SetMode(gin.ReleaseMode)
	app := gin.New()
	app.GET("/documents/:id", append(middleware, func(c *gin.Context) { c.Status(http.StatusNoContent) })...)
	return app
}

func ginMiddleware(authorize authorizer) gin.HandlerFunc {
	return func(c *gin.Context) {
		granted := authorize(c.GetHeader(userHeader), c.GetHeader(tenantHeader), c.Param("id"))
		if granted == nil {
			c.AbortWithStatus(http.StatusForbidden)
			return
		}
		c.Request = c.Request.WithContext(context.WithValue(c.Request.Context(), grantKey{}, granted))
	}
}

func (r *route) ginGuard() gin.HandlerFunc {
	return ginguard.New(r.config).Require(r.action, r.resourceType, r.options(guard.Param("id"))...)
}

func ginRoutes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	return r.serve(ginApp()), r.serve(ginApp(ginMiddleware(authorize))), r.serve(ginApp(r.ginGuard()))
}

func fiberApp(middleware ...fiber.Handler) *fiber.App {
	app := fiber.New(fiber.Config{DisableStartupMessage: true})
	app.Get("/documents/:id", append(middleware, func(c *fiber.Ctx) error { c.Status(http.StatusNoContent); return nil })...)
	return app
}

func fiberMiddleware(authorize authorizer) fiber.Handler {
	return func(c *fiber.Ctx) error {
		granted := authorize(c.Get(userHeader), c.Get(tenantHeader), c.Params("id"))
		if granted == nil {
			return c.SendStatus(http.StatusForbidden)
		}
		c.SetUserContext(context.WithValue(c.UserContext(), grantKey{}, granted))
		return c.Next()
	}
}

func (r *route) fiberGuard() fiber.Handler {
	return fiberguard.New(r.config).Require(r.action, r.resourceType, r.options(guard.Param("id"))...)
}

func fiberRoutes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	return r.serveFiber(fiberApp()), r.serveFiber(fiberApp(fiberMiddleware(authorize))), r.serveFiber(fiberApp(r.fiberGuard()))
}

func (r *route) serveFiber(app *fiber.App) decider { return r.serveFastHTTP(app.Handler()) }

func (r *route) serveFastHTTP(handler fasthttp.RequestHandler) decider {
	calls := make([]fasthttp.RequestCtx, len(r.callers))
	for i, caller := range r.callers {
		calls[i].Request.SetRequestURI(caller.path())
		calls[i].Request.Header.Set(userHeader, caller.user)
		calls[i].Request.Header.Set(tenantHeader, caller.tenant)
	}
	return func(i int) bool {
		call := &calls[i%len(calls)]
		call.ResetUserValues()
		call.Response.SetStatusCode(0)
		handler(call)
		return call.Response.StatusCode() == http.StatusNoContent
	}
}

func echoRoutes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	serve := func(middleware ...echo.MiddlewareFunc) decider {
		app := echo.New()
		app.GET("/documents/:id", func(c echo.Context) error { return c.NoContent(http.StatusNoContent) }, middleware...)
		return r.serve(app)
	}
	middleware := func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			req := c.Request()
			granted := authorize(req.Header.Get(userHeader), req.Header.Get(tenantHeader), c.Param("id"))
			if granted == nil {
				return c.NoContent(http.StatusForbidden)
			}
			c.SetRequest(req.WithContext(context.WithValue(req.Context(), grantKey{}, granted)))
			return next(c)
		}
	}
	return serve(), serve(middleware), serve(echoguard.New(r.config).Require(r.action, r.resourceType, r.options(guard.Param("id"))...))
}

func muxRoutes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	serve := func(handler http.Handler) decider {
		mux := http.NewServeMux()
		mux.Handle("GET /documents/{id}", handler)
		return r.serve(mux)
	}
	handler := http.HandlerFunc(noContent)
	require := httpguard.New(r.config).Require(r.action, r.resourceType, r.options(guard.Param("id"))...)
	return serve(handler), serve(&muxMiddleware{authorize, handler}), serve(require(handler))
}

type muxMiddleware struct {
	authorize authorizer
	next      http.Handler
}

func (m *muxMiddleware) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	granted := m.authorize(req.Header.Get(userHeader), req.Header.Get(tenantHeader), req.PathValue("id"))
	if granted == nil {
		w.WriteHeader(http.StatusForbidden)
		return
	}
	m.next.ServeHTTP(w, req.WithContext(context.WithValue(req.Context(), grantKey{}, granted)))
}

const grpcMethod = "/bench.Documents/Get"

type grpcStream struct{ grpc.ServerTransportStream }

func (grpcStream) Method() string { return grpcMethod }

// grpcRoutes calls the interceptors as a server would, with the message already decoded.
func grpcRoutes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	contexts, messages := make([]context.Context, len(r.callers)), make([]*wrapperspb.StringValue, len(r.callers))
	for i, caller := range r.callers {
		incoming := metadata.NewIncomingContext(ctx, metadata.Pairs(userHeader, caller.user, tenantHeader, caller.tenant,
			":authority", "localhost", "content-type", "application/grpc", "user-agent", "grpc-go"))
		contexts[i], messages[i] = grpc.NewContextWithServerTransportStream(incoming, grpcStream{}), wrapperspb.String(caller.id)
	}
	info := &grpc.UnaryServerInfo{FullMethod: grpcMethod}
	serve := func(interceptor grpc.UnaryServerInterceptor) decider {
		return func(i int) bool {
			_, err := interceptor(contexts[i%len(contexts)], messages[i%len(messages)], info, func(_ context.Context, m any) (any, error) { return m, nil })
			return err == nil
		}
	}
	none := func(ctx context.Context, m any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
		return next(ctx, m)
	}
	interceptor := func(ctx context.Context, m any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
		users, tenants := metadata.ValueFromIncomingContext(ctx, "x-user"), metadata.ValueFromIncomingContext(ctx, "x-tenant")
		if len(users) == 1 && len(tenants) == 1 {
			if granted := authorize(users[0], tenants[0], m.(*wrapperspb.StringValue).GetValue()); granted != nil {
				return next(context.WithValue(ctx, grantKey{}, granted), m)
			}
		}
		return nil, status.Error(codes.PermissionDenied, "forbidden")
	}
	g := grpcguard.New(r.config)
	g.Require(grpcMethod, r.action, r.resourceType, r.options(guard.Param("value"))...)
	return serve(none), serve(interceptor), serve(g.Unary())
}
