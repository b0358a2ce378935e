package authz

import (
	"errors"
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/internal/condition"
)

// ErrDenied matches every [*DeniedError] under [errors.Is].
var ErrDenied = errors.New("authz: denied")

// DeniedError is a denial as an error. Its text names rules, so keep it from clients.
type DeniedError struct {
	Action   string
	Decision Decision
}

// Error gives the action and the reason.
func (e *DeniedError) Error() string { return fmt.Sprintf("authz: %q %v", e.Action, e.Decision) }

// Is reports whether target is [ErrDenied].
func (e *DeniedError) Is(target error) bool { return target == ErrDenied }

// Unwrap returns [Decision.Err].
func (e *DeniedError) Unwrap() error { return e.Decision.err }

// Causes of a [ConditionError], for [errors.Is]. A Go condition's own error is
// passed on as it is.
var (
	ErrMissingKey   = condition.ErrMissingKey
	ErrNotLoaded    = condition.ErrNotLoaded
	ErrIncomparable = condition.ErrIncomparable
)

// ConditionError says why a rule's condition was neither true nor false. Apart
// from what a Go condition's error says, it names paths and kinds, never values.
type ConditionError struct {
	Policy, Rule string
	Err          error
}

// Error names the rule and the cause.
func (e *ConditionError) Error() string {
	return fmt.Sprintf("the condition of rule %q in policy %q failed: %v", e.Rule, e.Policy, e.Err)
}

// Unwrap returns the cause.
func (e *ConditionError) Unwrap() error { return e.Err }

// failures joins errors on one line, so that a reason stays one log line.
type failures []*ConditionError

func (f failures) orNil() error {
	if len(f) == 0 {
		return nil
	}
	return f
}

func (f failures) Unwrap() []error {
	errs := make([]error, len(f))
	for i, err := range f {
		errs[i] = err
	}
	return errs
}

func (f failures) Error() string {
	const shown = 3
	var texts []string
	for _, err := range f[:min(len(f), shown)] {
		texts = append(texts, err.Error())
	}
	if len(f) > shown {
		texts = append(texts, fmt.Sprintf("and %d more", len(f)-shown))
	}
	return strings.Join(texts, "; ")
}

// failuresIn returns the failed conditions that a decision's error holds.
func failuresIn(err error) failures {
	list, _ := err.(failures) //nolint:errorlint // a decision holds the list itself, never wrapped
	return list
}
