package guard

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// Call is a request as callbacks see it, the same on every stack. The strings
// that it returns are safe to keep. The Call is not: use it before the callback
// returns.
type Call struct{ pass *Pass }

// NewCall wraps an adapter's source outside a guard. To test a callback, use
// guardtest.NewCall.
func NewCall(source Source) Call { return Call{&Pass{source: source}} }

var (
	errCallOver  = errors.New("guard: the Call was used outside its callback")
	errNoMessage = errors.New("guard: the stream has no message yet")
)

// source returns nil for the zero Call, and for one whose guard is done.
func (c Call) source() Source {
	if c.pass == nil {
		return nil
	}
	return c.pass.source
}

// Header returns a header, or on gRPC a metadata value, whatever the case of its
// name. It is "" if absent, and an [ErrBadRequest] if it is repeated with different
// values. Cookie is the exception: clients may split it, so its parts are joined.
func (c Call) Header(name string) (string, error) {
	source := c.source()
	if source == nil {
		return "", errCallOver
	}
	values := source.Header(name)
	switch {
	case len(values) == 0:
		return "", nil
	case allEqual(values[1:], values[0]):
		return values[0], nil
	case strings.EqualFold(name, "Cookie"):
		return strings.Join(values, "; "), nil
	default:
		return "", fmt.Errorf("%w: header %s is repeated with different values", ErrBadRequest, name)
	}
}

func allEqual(values []string, want string) bool {
	for _, value := range values {
		if value != want {
			return false
		}
	}
	return true
}

// Param returns a path parameter, decoded exactly once, or "" if absent. It is an
// [ErrBadRequest] if it is not printable UTF-8 or has a dot segment, an empty
// segment, or a slash without being a catch-all. A catch-all loses the slashes at
// its end, so /files/a/b/ and /files/a/b name the same thing.
//
// On gRPC it returns a field of the request message, such as "invoice.id", and
// slashes are ordinary text.
func (c Call) Param(name string) (string, error) { return param{name: name}.read(c) }

// Query returns a query value, or "" if absent, as it always is on gRPC. It is an
// [ErrBadRequest] if the query is malformed, or if the key has another value when
// it is repeated or sent in another case, since binders would then disagree.
func (c Call) Query(name string) (string, error) {
	source := c.source()
	if source == nil {
		return "", errCallOver
	}
	query, err := url.ParseQuery(source.RawQuery())
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrBadRequest, err)
	}
	value := query.Get(name)
	for key, values := range query {
		if strings.EqualFold(key, name) && !allEqual(values, value) {
			return "", fmt.Errorf("%w: query key %s is repeated, or is sent in another case", ErrBadRequest, name)
		}
	}
	return value, nil
}

// Host returns the host that the client asked for, in lower case and without its
// port or a final dot. X-Forwarded-Host is never read.
func (c Call) Host() (string, error) {
	host, err := c.Header("Host")
	if err != nil {
		return "", err
	}
	// Lower-casing turns some other letters into ASCII ones, such as the Kelvin sign into k.
	if strings.ContainsFunc(host, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%w: the host is not ASCII", ErrBadRequest)
	}
	withoutPort := (&url.URL{Host: host}).Hostname()
	return strings.TrimSuffix(strings.ToLower(withoutPort), "."), nil
}

// Native returns the stack's own request, for what earlier middleware left there: a
// *gin.Context or *http.Request; a *fiber.Ctx on fiber v2, and a fiber.Ctx on v3; an
// echo.Context on echo v4, and a *echo.Context on v5; or the request message on gRPC and
// Connect. While a stream opens it is nil, and the callback is called again for each message.
func (c Call) Native() any {
	source := c.source()
	if source == nil {
		return nil
	}
	if err := c.pass.askForMessage(); err != nil {
		return nil
	}
	c.pass.noteVolatileRead()
	return source.Native()
}
