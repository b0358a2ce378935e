package authz

import "github.com/usher-authz/usher/core/internal/value"

// NotLoaded returns the value of an attribute that was not fetched, for [Attrs] or a
// [Getter] to hold. A condition that reads it fails with [ErrNotLoaded], also in a lenient
// policy and under "is defined". So a deny that needs the attribute is never skipped.
func NotLoaded() any { return notLoaded }

var notLoaded any = value.Value{Kind: value.NotLoaded}
