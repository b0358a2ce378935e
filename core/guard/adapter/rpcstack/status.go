package rpcstack

import (
	"context"
	"errors"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// These are the numbers of google.rpc.Code, which gRPC and Connect share.
const (
	codeCanceled         = 1
	codeInvalidArgument  = 3
	codeDeadlineExceeded = 4
	codeNotFound         = 5
	codePermissionDenied = 7
	codeInternal         = 13
	codeUnavailable      = 14
	codeUnauthenticated  = 16
)

// Status is a google.rpc.Status whose one detail is an ErrorInfo.
type Status struct {
	Code    uint32
	Message string
	// These are the ErrorInfo's. The adapter chooses its Reason.
	Domain   string
	Metadata map[string]string
}

// StatusOf returns the standard status of a refusal. It does not look at RPCError.
func StatusOf(refused *guard.Response) Status {
	r := refused.Refusal
	status := Status{Code: codeOf(r), Message: string(r.Code), Domain: "usher", Metadata: map[string]string{}}
	if r.Action != "" {
		status.Metadata["action"] = r.Action
	}
	if r.Detail != "" {
		status.Metadata["detail"] = r.Detail
		status.Message = r.Detail
	}
	if r.Scopes != nil {
		status.Metadata["scope"] = strings.Join(r.Scopes, " ")
	}
	if r.Fields != nil {
		status.Metadata["fields"] = strings.Join(r.Fields, ",")
	}
	challenge := refused.Header.Get("WWW-Authenticate")
	if challenge != "" {
		status.Metadata["challenge"] = challenge
	}
	return status
}

func codeOf(r guard.Refusal) uint32 {
	switch r.Code {
	case guard.CodeUnauthenticated:
		return codeUnauthenticated
	case guard.CodeForbidden, guard.CodeTenantRequired:
		return codePermissionDenied
	case guard.CodeBadRequest:
		return codeInvalidArgument
	case guard.CodeNotFound:
		return codeNotFound
	case guard.CodeCanceled:
		return codeCanceled
	case guard.CodeUnavailable:
		switch {
		case errors.Is(r.Err, context.DeadlineExceeded):
			return codeDeadlineExceeded
		case errors.Is(r.Err, context.Canceled):
			return codeCanceled
		}
		return codeUnavailable
	default:
		return codeInternal
	}
}
