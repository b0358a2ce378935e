package grpcguard

import (
	"context"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/core/guard/adapter/rpcstack"
)

var stack = rpcstack.Stack{
	Name:     "grpcguard",
	ErrorOf:  statusOf,
	NewError: func(code uint32, message string) error { return status.Error(codes.Code(code), message) },
	Failed:   func(err error) bool { return status.Code(err) != codes.OK },
	Wipe:     resetMessage,
}

// UpperCaseReason is a [guard.Config.Respond] that sends the standard status with the
// Reason of its ErrorInfo in upper case, such as TENANT_REQUIRED. Google's
// error_details.proto asks for that form; the default is the refusal's code, which is
// in lower case. It changes nothing on the HTTP stacks.
func UpperCaseReason(_ context.Context, _ guard.Call, response *guard.Response) {
	response.RPCError = standardStatus(response, strings.ToUpper(string(response.Refusal.Code)))
}

// statusOf returns the error that the client gets for a refusal.
func statusOf(refused *guard.Response) error {
	if status.Code(refused.RPCError) != codes.OK {
		return refused.RPCError
	}
	return standardStatus(refused, string(refused.Refusal.Code))
}

func standardStatus(refused *guard.Response, reason string) error {
	standard := rpcstack.StatusOf(refused)
	info := &errdetails.ErrorInfo{Reason: reason, Domain: standard.Domain, Metadata: standard.Metadata}
	bare := status.New(codes.Code(standard.Code), standard.Message)
	detailed, err := bare.WithDetails(info)
	if err != nil {
		return bare.Err()
	}
	return detailed.Err()
}
