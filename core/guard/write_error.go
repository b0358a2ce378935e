package guard

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A client chooses the keys of its body, so these bound what a refusal repeats of them.
const (
	maxNamedFields = 20
	maxFieldBytes  = 128
)

var errFieldRules = errors.New("the policy does not permit it")

// writeError is a refused write, with what the client is told of it.
type writeError struct {
	error
	detail string
	fields []string
}

func (e *writeError) Unwrap() error { return e.error }

// forbiddenWrite returns the 403 for fields that may not be written so.
func forbiddenWrite(reason error, fields ...string) error {
	fields = slices.Compact(slices.Sorted(slices.Values(fields)))
	fields = slices.Clone(fields[:min(len(fields), maxNamedFields)])
	for i, field := range fields {
		if len(field) > maxFieldBytes {
			fields[i] = strings.ToValidUTF8(field[:maxFieldBytes], "") + "…"
		}
	}
	return &writeError{error: fmt.Errorf("%w: writing %q: %w", ErrForbidden, fields, reason), fields: fields}
}

// addWriteError completes the refusal of a write.
func addWriteError(r *Refusal) {
	var refused *writeError
	if errors.As(r.Err, &refused) {
		r.Detail = refused.detail
		r.Fields = refused.fields
	}
}
