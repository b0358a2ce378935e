package guard

import (
	"context"
	"fmt"
	"net/textproto"
	"reflect"
	"strings"
)

// Extractor finds a tenant or an id in a request. It returns "" if there is none.
// Its error refuses the request; see [ErrUnauthenticated] for how. [SubjectFrom] gives
// it the subject, and guardtest.NewCall makes a Call to test it with.
//
// Whatever the extractor, an id or a tenant is a bad request if it has a control
// character, invalid UTF-8, a dot segment or more than 1,024 bytes. So is a tenant with
// a space at either end.
type Extractor func(ctx context.Context, call Call) (string, error)

// Header reads a header with [Call.Header]. A comma is a bad request too, because
// that is how a proxy joins repeated headers.
func Header(name string) Extractor {
	need(name != "", "Header needs a name")
	name = textproto.CanonicalMIMEHeaderKey(name)
	return func(_ context.Context, call Call) (string, error) {
		value, err := call.Header(name)
		if strings.IndexByte(value, ',') >= 0 {
			return "", fmt.Errorf("%w: header %s has several values", ErrBadRequest, name)
		}
		return value, err
	}
}

// Query reads a query value with [Call.Query].
func Query(name string) Extractor {
	need(name != "", "Query needs a name")
	return func(_ context.Context, call Call) (string, error) { return call.Query(name) }
}

// Subdomain reads the label in front of domain: with "example.com", the host
// acme.example.com gives "acme". Any host outside domain gives "", and more than
// one label is a bad request.
func Subdomain(domain string) Extractor {
	suffix := "." + strings.ToLower(strings.Trim(domain, "."))
	isDomain := suffix != "." && !strings.ContainsAny(suffix, ":/*")
	need(isDomain, fmt.Sprintf("Subdomain needs a domain such as example.com, not %q", domain))
	return func(_ context.Context, call Call) (string, error) {
		host, err := call.Host()
		if err != nil {
			return "", err
		}
		label, inDomain := strings.CutSuffix(host, suffix)
		if !inDomain {
			return "", nil
		}
		if !isLabel(label) {
			return "", fmt.Errorf("%w: the host is not one label in front of %s", ErrBadRequest, suffix[1:])
		}
		return label, nil
	}
}

// isLabel reports whether text is one label of a host name in lower case.
func isLabel(text string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyz0123456789-_"
	return text != "" && strings.Trim(text, allowed) == ""
}

// ContextValue reads a string or a [fmt.Stringer] that earlier middleware put in
// the request's context (on fiber, its UserContext). Another type is an internal
// error.
func ContextValue(key any) Extractor {
	need(key != nil, "ContextValue needs a key")
	return func(ctx context.Context, _ Call) (string, error) {
		found := ctx.Value(key)
		if found == nil {
			return "", nil
		}
		value := reflect.ValueOf(found)
		if value.Kind() == reflect.String {
			return value.String(), nil
		}
		if stringer, ok := found.(fmt.Stringer); ok {
			return stringer.String(), nil
		}
		return "", fmt.Errorf("guard: context value %v is a %T, not a string", key, found)
	}
}

// Native reads from the stack's own request; see [Call.Native] for its types. On
// a stack whose request is not a T, it is an internal error.
func Native[T any](read func(request T) (string, error)) Extractor {
	need(read != nil, "Native needs a function")
	return func(_ context.Context, call Call) (string, error) {
		native := call.Native()
		request, ok := native.(T)
		if !ok {
			return "", fmt.Errorf("guard: the native request is a %T, not a %v", native, reflect.TypeFor[T]())
		}
		return read(request)
	}
}
