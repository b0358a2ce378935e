package connectguard

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"connectrpc.com/connect"
	"google.golang.org/genproto/googleapis/rpc/errdetails"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

// codeOK has no name in Connect. A gRPC client takes an error with this code for a success.
const codeOK connect.Code = 0

var stack = rpcstack.Stack{
	Name:     "connectguard",
	ErrorOf:  func(refused *guard.Response) error { return sharedRefusal{errorOf(refused)} },
	NewError: func(code uint32, message string) error { return newError(code, message) },
	Failed:   func(err error) bool { return err != nil && connect.CodeOf(err) != codeOK },
	Wipe:     wipe,
}

// UpperCaseReason is a [guard.Config.Respond] that sends the standard error with the
// Reason of its ErrorInfo in upper case, such as TENANT_REQUIRED. Google's
// error_details.proto asks for that form; the default is the refusal's code, which is
// in lower case. It changes nothing on the HTTP stacks, and gRPC needs grpcguard's own.
func UpperCaseReason(_ context.Context, _ guard.Call, response *guard.Response) {
	response.RPCError = standardError(response, strings.ToUpper(string(response.Refusal.Code)))
}

// errorOf returns the error that the client gets for a refusal. That is the one which
// Config.Respond chose, if Connect can send it as a failure.
func errorOf(refused *guard.Response) *connect.Error {
	own := asConnectError(refused.RPCError)
	if own != nil && own.Code() != codeOK {
		return own
	}
	return standardError(refused, string(refused.Refusal.Code))
}

// unaryErrorOf is errorOf for a unary call. In the Connect protocol its answer is a plain
// HTTP one, and so gets the headers of the HTTP stacks, such as WWW-Authenticate and
// Cache-Control. Anywhere else they would be trailers, which HTTP does not allow.
func unaryErrorOf(refused *guard.Response, protocol string) *connect.Error {
	failure := errorOf(refused)
	if protocol != connect.ProtocolConnect {
		return failure
	}
	// The application may answer many calls with one error, so the headers go on a copy.
	copied := copyOf(failure, refused.Header)
	copied.Meta().Del("Content-Type") // the body is Connect's own
	return copied
}

// sharedRefusal is the refusal of a stream whose messages are checked. The handler and
// Connect get it on two goroutines, and an interceptor on either may add to its metadata.
// So each gets a copy, from [unshared].
type sharedRefusal struct{ failure *connect.Error }

func (r sharedRefusal) Error() string { return r.failure.Error() }

// unshared returns a copy of a sharedRefusal's error, and any other error as it is.
func unshared(err error) error {
	if refusal, ok := errors.AsType[sharedRefusal](err); ok {
		return copyOf(refusal.failure, nil)
	}
	return err
}

// copyOf returns a copy of a refusal's error, with its metadata laid over header.
func copyOf(failure *connect.Error, header http.Header) *connect.Error {
	cause := failure.Unwrap()
	if errors.Is(cause, io.EOF) {
		cause = errors.New(failure.Message()) // a handler takes io.EOF for the end of a whole upload
	}
	copied := connect.NewError(failure.Code(), cause)
	for _, detail := range failure.Details() {
		copied.AddDetail(detail)
	}
	for _, layer := range []http.Header{header, metaOf(failure)} {
		for name, values := range layer {
			copied.Meta()[http.CanonicalHeaderKey(name)] = slices.Clone(values)
		}
	}
	return copied
}

// asConnectError returns the Connect error in err's chain, or nil.
func asConnectError(err error) *connect.Error {
	failure, _ := errors.AsType[*connect.Error](err)
	return failure
}

// metaOf returns the metadata that Connect sends with an error. That of an error which
// came from another server is not sent.
func metaOf(failure *connect.Error) http.Header {
	if connect.IsWireError(failure) {
		return nil
	}
	copied := *failure // Meta may write to the error, which other calls may share
	return copied.Meta()
}

func standardError(refused *guard.Response, reason string) *connect.Error {
	standard := rpcstack.StatusOf(refused)
	info := &errdetails.ErrorInfo{Reason: reason, Domain: standard.Domain, Metadata: standard.Metadata}
	failure := newError(standard.Code, standard.Message)
	if detail, err := connect.NewErrorDetail(info); err == nil {
		failure.AddDetail(detail)
	}
	return failure
}

func newError(code uint32, message string) *connect.Error {
	return connect.NewError(connect.Code(code), errors.New(message))
}
