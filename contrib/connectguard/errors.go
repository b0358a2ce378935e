package connectguard

import (
	"context"
	"errors"
	"net/http"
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
	ErrorOf:  func(refused *guard.Response) error { return errorOf(refused) },
	NewError: func(code uint32, message string) error { return newError(code, message) },
	Failed:   func(err error) bool { return err != nil && connect.CodeOf(err) != codeOK },
	Reset:    resetMessage,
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
	copied := connect.NewError(failure.Code(), failure.Unwrap())
	for _, detail := range failure.Details() {
		copied.AddDetail(detail)
	}
	for _, header := range []http.Header{refused.Header, metaOf(failure)} {
		for name, values := range header {
			copied.Meta()[http.CanonicalHeaderKey(name)] = values
		}
	}
	copied.Meta().Del("Content-Type") // the body is Connect's own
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
