package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"connectrpc.com/connect"
	"github.com/gofiber/fiber/v3"
	"github.com/labstack/echo/v5"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/usher-authz/usher/contrib/connectguard"
	"github.com/usher-authz/usher/contrib/echov5guard"
	"github.com/usher-authz/usher/contrib/fiberv3guard"
	"github.com/usher-authz/usher/core/guard"
)

// These are the twins of the routes in stacks.go.

func fiberV3Routes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	serve := func(chain ...any) decider {
		chain = append(chain, func(c fiber.Ctx) error { c.Status(http.StatusNoContent); return nil })
		app := fiber.New()
		app.Get("/documents/:id", chain[0], chain[1:]...)
		return r.serveFastHTTP(app.Handler())
	}
	middleware := func(c fiber.Ctx) error {
		granted := authorize(c.Get(userHeader), c.Get(tenantHeader), c.Params("id"))
		if granted == nil {
			return c.SendStatus(http.StatusForbidden)
		}
		c.SetContext(context.WithValue(c.Context(), grantKey{}, granted))
		return c.Next()
	}
	return serve(), serve(middleware), serve(fiberv3guard.New(r.config).Require(r.action, r.resourceType, r.options(guard.Param("id"))...))
}

func echoV5Routes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	serve := func(middleware ...echo.MiddlewareFunc) decider {
		app := echo.New()
		app.GET("/documents/:id", func(c *echo.Context) error { return c.NoContent(http.StatusNoContent) }, middleware...)
		return r.serve(app)
	}
	middleware := func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c *echo.Context) error {
			req := c.Request()
			granted := authorize(req.Header.Get(userHeader), req.Header.Get(tenantHeader), c.Param("id"))
			if granted == nil {
				return c.NoContent(http.StatusForbidden)
			}
			c.SetRequest(req.WithContext(context.WithValue(req.Context(), grantKey{}, granted)))
			return next(c)
		}
	}
	return serve(), serve(middleware), serve(echov5guard.New(r.config).Require(r.action, r.resourceType, r.options(guard.Param("id"))...))
}

func connectRoutes(r *route, authorize authorizer) (bare, byHand, guarded decider) {
	interceptor := connect.UnaryInterceptorFunc(func(next connect.UnaryFunc) connect.UnaryFunc {
		return func(ctx context.Context, req connect.AnyRequest) (connect.AnyResponse, error) {
			granted := authorize(req.Header().Get(userHeader), req.Header().Get(tenantHeader), req.Any().(*wrapperspb.StringValue).GetValue())
			if granted == nil {
				return nil, connect.NewError(connect.CodePermissionDenied, errors.New("forbidden"))
			}
			return next(context.WithValue(ctx, grantKey{}, granted), req)
		}
	})
	g := connectguard.New(r.config)
	g.Require(grpcMethod, r.action, r.resourceType, r.options(guard.Param("value"))...)
	return r.serveConnect(), r.serveConnect(connect.WithInterceptors(interceptor)), r.serveConnect(g.ServerOptions()...)
}

// serveConnect calls the interceptors as a handler would, with the message already decoded.
// Only a handler can make such a request, so each is first sent through one, and kept.
func (r *route) serveConnect(options ...connect.HandlerOption) decider {
	var chain connect.UnaryFunc
	var requests []connect.AnyRequest
	keep := connect.UnaryInterceptorFunc(func(next connect.UnaryFunc) connect.UnaryFunc {
		chain = next
		return func(ctx context.Context, req connect.AnyRequest) (connect.AnyResponse, error) {
			requests = append(requests, req)
			return next(ctx, req)
		}
	})
	response := connect.NewResponse(wrapperspb.String(""))
	answer := func(context.Context, *connect.Request[wrapperspb.StringValue]) (*connect.Response[wrapperspb.StringValue], error) {
		return response, nil
	}
	handler := connect.NewUnaryHandler(grpcMethod, answer, connect.WithInterceptors(keep), connect.WithHandlerOptions(options...))
	for _, caller := range r.callers {
		req := httptest.NewRequest(http.MethodPost, grpcMethod, strings.NewReader(fmt.Sprintf("%q", caller.id)))
		req.Header = caller.request("").Header
		req.Header.Set("Content-Type", "application/json")
		handler.ServeHTTP(httptest.NewRecorder(), req)
	}
	return func(i int) bool {
		_, err := chain(ctx, requests[i%len(requests)])
		return err == nil
	}
}
