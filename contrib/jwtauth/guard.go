package jwtauth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

// Subject verifies the bearer token in the Authorization header, or in gRPC
// metadata of that name. Set it as [guard.Config.Subject].
func (v *Verifier) Subject(ctx context.Context, call guard.Call) (authz.Subject, error) {
	header, err := call.Header("Authorization")
	if err != nil {
		return authz.Subject{}, err
	}
	scheme, token, _ := strings.Cut(header, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return authz.Subject{}, fmt.Errorf("%w: no bearer token", guard.ErrUnauthenticated)
	}
	return v.Verify(ctx, strings.TrimLeft(token, " "))
}

// Cookie returns a function for [guard.Config.Subject] that verifies the token in
// the named cookie. It panics if name cannot be the name of a cookie.
//
// The Authorization header is not read. No cookie gives 401. Two cookies of that name with
// different values give 400, because a sibling domain can plant one.
//
// A browser also sends a cookie with requests that other sites make, so the service
// needs a defense against CSRF, such as [http.CrossOriginProtection].
func (v *Verifier) Cookie(name string) func(context.Context, guard.Call) (authz.Subject, error) {
	if err := (&http.Cookie{Name: name}).Valid(); err != nil {
		panic(fmt.Sprintf("jwtauth: Cookie needs the name of a cookie, not %q", name))
	}
	return func(ctx context.Context, call guard.Call) (authz.Subject, error) {
		token, err := cookieValue(call, name)
		if err != nil {
			return authz.Subject{}, err
		}
		return v.Verify(ctx, token)
	}
}

func cookieValue(call guard.Call, name string) (string, error) {
	header, err := call.Header("Cookie")
	if err != nil {
		return "", err
	}
	// A Request passes over malformed cookies of other names, where ParseCookie would fail.
	request := http.Request{Header: http.Header{"Cookie": {header}}}
	cookies := request.CookiesNamed(name)
	if len(cookies) == 0 {
		return "", fmt.Errorf("%w: no cookie %s", guard.ErrUnauthenticated, name)
	}
	// A sibling domain can plant a second cookie of this name, and have it sent first.
	for _, other := range cookies[1:] {
		if other.Value != cookies[0].Value {
			return "", fmt.Errorf("%w: the cookie %s has several values", guard.ErrBadRequest, name)
		}
	}
	return cookies[0].Value, nil
}

// Tenant returns the tenant that [Verifier.Subject] read from [Claims.Tenant],
// or "" if the token has none. Set it as [guard.Config.Tenant].
//
// It reads the subject's attribute "tenant". With a directory, keep that attribute
// by directory.ForGuardKeeping.
func (v *Verifier) Tenant(ctx context.Context, _ guard.Call) (string, error) {
	if v.cfg.Claims.Tenant == nil {
		return "", errors.New("jwtauth: Verifier.Tenant needs Claims.Tenant")
	}
	subject, _ := guard.SubjectFrom(ctx)
	return tenantOf(subject), nil
}

func tenantOf(subject authz.Subject) string {
	var attr any
	switch attrs := subject.Attrs.(type) {
	case authz.Attrs:
		attr = attrs[tenantAttr]
	case authz.Getter:
		attr, _ = attrs.Attr(tenantAttr)
	}
	tenant, _ := attr.(string)
	return tenant
}
