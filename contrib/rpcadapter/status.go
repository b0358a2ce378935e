package rpcadapter

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/genproto/googleapis/rpc/errdetails"

	"github.com/usher-authz/usher/core/guard"
)

// errorDomain is the Domain of a refusal's ErrorInfo.
const errorDomain = "usher"

// StatusOf returns the standard status of a refusal: its code, its message, and its one
// detail, with the given Reason. It does not look at RPCError.
func StatusOf(refused *guard.Response, reason string) (code.Code, string, *errdetails.ErrorInfo) {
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
	return codeOf(r), message, info
}

func codeOf(r guard.Refusal) code.Code {
	switch r.Code {
	case guard.CodeUnauthenticated:
		return code.Code_UNAUTHENTICATED
	case guard.CodeForbidden, guard.CodeTenantRequired:
		return code.Code_PERMISSION_DENIED
	case guard.CodeBadRequest:
		return code.Code_INVALID_ARGUMENT
	case guard.CodeNotFound:
		return code.Code_NOT_FOUND
	case guard.CodeCanceled:
		return code.Code_CANCELLED
	case guard.CodeUnavailable:
		switch {
		case errors.Is(r.Err, context.DeadlineExceeded):
			return code.Code_DEADLINE_EXCEEDED
		case errors.Is(r.Err, context.Canceled):
			return code.Code_CANCELLED
		}
		return code.Code_UNAVAILABLE
	default:
		return code.Code_INTERNAL
	}
}
