package grpcguard

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/usher-authz/usher/core/guard"
)

// errorDomain is the Domain of a refusal's ErrorInfo.
const errorDomain = "usher"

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
	r := refused.Refusal
	info := &errdetails.ErrorInfo{Reason: reason, Domain: errorDomain, Metadata: map[string]string{}}
	message := string(r.Code)
	if r.Action != "" {
		info.Metadata["action"] = r.Action
	}
	if r.Detail != "" {
		info.Metadata["detail"] = r.Detail
		message = r.Detail
	}
	if r.Scopes != nil {
		info.Metadata["scope"] = strings.Join(r.Scopes, " ")
	}
	if r.Fields != nil {
		info.Metadata["fields"] = strings.Join(r.Fields, ",")
	}
	challenge := refused.Header.Get("WWW-Authenticate")
	if challenge != "" {
		info.Metadata["challenge"] = challenge
	}
	bare := status.New(codeOf(r), message)
	detailed, err := bare.WithDetails(info)
	if err != nil {
		return bare.Err()
	}
	return detailed.Err()
}

func codeOf(r guard.Refusal) codes.Code {
	switch r.Code {
	case guard.CodeUnauthenticated:
		return codes.Unauthenticated
	case guard.CodeForbidden, guard.CodeTenantRequired:
		return codes.PermissionDenied
	case guard.CodeBadRequest:
		return codes.InvalidArgument
	case guard.CodeNotFound:
		return codes.NotFound
	case guard.CodeCanceled:
		return codes.Canceled
	case guard.CodeUnavailable:
		switch {
		case errors.Is(r.Err, context.DeadlineExceeded):
			return codes.DeadlineExceeded
		case errors.Is(r.Err, context.Canceled):
			return codes.Canceled
		}
		return codes.Unavailable
	default:
		return codes.Internal
	}
}
