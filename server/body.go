package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"strings"

	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/budget"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

// readBody decodes the body into call, once there is memory for it.
func (h *Handler) readBody(w http.ResponseWriter, call *api.Call, route *api.Route) error {
	if !route.Lax && !isJSON(call.HTTP.Header.Get("Content-Type")) {
		return api.BadRequest("Content-Type must be application/json") // AuthZEN wants 400, not 415
	}
	limited := http.MaxBytesReader(w, call.HTTP.Body, h.config.MaxBodyBytes)
	arriving := &claimingReader{ctx: call.Context, body: limited, claim: h.memory.transit.Claim()}
	defer arriving.claim.Release()

	err := arriving.expect(min(call.HTTP.ContentLength, h.config.MaxBodyBytes))
	if err == nil {
		err = decodeInto(call, route, arriving)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.DeadlineExceeded):
		return err // while it waited for memory
	case errors.Is(err, budget.ErrFull):
		// A client that is still sending would see a broken connection, not the refusal.
		arriving.claim.Release()
		_, _ = io.Copy(io.Discard, limited)
		return err
	case route.Lax && errors.Is(err, jsonbody.ErrNotObject):
		return nil // Sentinel finds no fields in such a body
	default:
		return bodyError(err, route)
	}
}

func decodeInto(call *api.Call, route *api.Route, body io.Reader) (err error) {
	if route.TakesRequest {
		call.Request, call.Body, err = jsonbody.DecodeRequest(body, call.Reserve)
		return err
	}
	call.Body, err = jsonbody.Decode(body, call.Reserve)
	return err
}

// bodyError says, for the client, why its body was not read.
func bodyError(err error, route *api.Route) error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return &api.Error{Status: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf("Request body exceeds %d bytes", tooLarge.Limit)}
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return &api.Error{Status: http.StatusRequestTimeout, Message: "The body did not arrive in time"}
	}
	shown, ok := errors.AsType[*api.Error](err)
	if !ok {
		return api.BadRequest(jsonbody.Invalid) // the body was cut short
	}
	if route.Lax && strings.HasPrefix(shown.Message, jsonbody.Invalid) {
		return api.BadRequest(jsonbody.Invalid) // Sentinel's clients know the bare words
	}
	return err
}

func isJSON(contentType string) bool {
	if contentType == "application/json" {
		return true
	}
	mediaType, _, err := mime.ParseMediaType(contentType)
	return err == nil && mediaType == "application/json"
}
