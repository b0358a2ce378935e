package guard

import (
	"context"
	"errors"
	"net/http"

	"github.com/usher-authz/usher/core/authz"
)

// A callback chooses its refusal by returning one of these, wrapped or not. A
// context's error counts as ErrUnavailable, unless the client has gone (see
// [CodeCanceled]), and an [authz.ErrDenied] as ErrForbidden. Any other error is a
// 500. Clients never see an error's text.
var (
	ErrUnauthenticated = errors.New("guard: unauthenticated") // 401
	ErrForbidden       = errors.New("guard: forbidden")       // 403
	ErrTenantRequired  = errors.New("guard: no tenant")       // 403
	ErrBadRequest      = errors.New("guard: bad request")     // 400
	ErrNotFound        = errors.New("guard: not found")       // 404
	ErrUnavailable     = errors.New("guard: unavailable")     // 503
)

var (
	errPanic      = errors.New("guard: a callback panicked")
	errClientGone = errors.New("guard: the request was canceled")
)

// statusClientClosed is the status that nginx and gRPC gateways log for a client that
// has gone. It is below 500, so that it does not count as an outage.
const statusClientClosed = 499

// Code is the kind of a refusal, as clients see it. Later versions may add codes.
type Code string

// The codes.
const (
	CodeUnauthenticated Code = "unauthenticated"
	CodeForbidden       Code = "forbidden"
	CodeTenantRequired  Code = "tenant_required"
	CodeBadRequest      Code = "bad_request"
	CodeNotFound        Code = "not_found"
	CodeInternal        Code = "internal"
	CodeUnavailable     Code = "unavailable"
	// CodeCanceled says that the request's own context was canceled while the guard
	// worked: the client hung up, or a middleware or a shutdown canceled it. Its status
	// is 499, so that it does not count as an outage. fiber does not cancel the context
	// when a client hangs up.
	CodeCanceled Code = "canceled"
)

// refusalKinds gives each error its code, and each code its status. For an error that
// wraps several, the first row wins.
var refusalKinds = []struct {
	err    error
	code   Code
	status int
}{
	{authz.ErrDenied, CodeForbidden, http.StatusForbidden}, // first, because a denial wraps the errors of its conditions
	{errClientGone, CodeCanceled, statusClientClosed},
	{ErrUnavailable, CodeUnavailable, http.StatusServiceUnavailable},
	{ErrUnauthenticated, CodeUnauthenticated, http.StatusUnauthorized},
	{ErrForbidden, CodeForbidden, http.StatusForbidden},
	{ErrTenantRequired, CodeTenantRequired, http.StatusForbidden},
	{ErrBadRequest, CodeBadRequest, http.StatusBadRequest},
	{ErrNotFound, CodeNotFound, http.StatusNotFound},
	{context.DeadlineExceeded, CodeUnavailable, http.StatusServiceUnavailable},
	{context.Canceled, CodeUnavailable, http.StatusServiceUnavailable},
}

func codeOf(err error) Code {
	for _, kind := range refusalKinds {
		if errors.Is(err, kind.err) {
			return kind.code
		}
	}
	return CodeInternal
}

func (c Code) status() int {
	for _, kind := range refusalKinds {
		if kind.code == c {
			return kind.status
		}
	}
	return http.StatusInternalServerError
}

// WithChallenge returns err with the WWW-Authenticate header for its refusal,
// such as `Bearer error="invalid_token"`. A challenge with a control character is
// not sent. A nil err stands for [ErrUnauthenticated].
func WithChallenge(err error, challenge string) error {
	if err == nil {
		err = ErrUnauthenticated
	}
	return &challengeError{err, challenge}
}

type challengeError struct {
	error
	challenge string
}

func (e *challengeError) Unwrap() error { return e.error }
