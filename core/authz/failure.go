package authz

import (
	"errors"
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/internal/value"
)

// Causes of a [ConditionError], for [errors.Is]. A Go condition's own error is
// passed on as it is.
var (
	ErrMissingKey   = errors.New("a key is missing")
	ErrNotLoaded    = errors.New("the resource was not loaded")
	ErrIncomparable = errors.New("the values cannot be compared")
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

// comparisonError is a failed comparison. Its text is made only if it is asked for.
type comparisonError struct {
	node        *node
	left, right value.Kind
	lacksZone   bool
}

// cause returns why a failed outcome failed.
func (o outcome) cause() error {
	if o.err != nil {
		return fmt.Errorf("%s(): %w", o.failed.source.Func, o.err)
	}
	return comparisonError{o.failed, o.left, o.right, o.lacksZone}
}

// absent returns the path that could not be read, if there is one, and why.
func (e comparisonError) absent() (string, value.Kind) {
	if e.left.IsAbsent() {
		return e.node.left.path, e.left
	}
	return e.node.right.path, e.right
}

func (e comparisonError) Unwrap() error {
	switch _, kind := e.absent(); kind {
	case value.Missing:
		return ErrMissingKey
	case value.NotLoaded:
		return ErrNotLoaded
	default:
		return ErrIncomparable
	}
}

func (e comparisonError) Error() string {
	switch path, kind := e.absent(); kind {
	case value.Missing:
		return fmt.Sprintf(`%s is missing; supply it, test "%[1]s is defined" first, or make the policy lenient`, path)
	case value.NotLoaded:
		return path + " cannot be read, because the resource was not loaded; give it Attrs, or the route a loader"
	case value.KeyOnList:
		return path + " asks a list for a key; a list has only its length and its elements by number, so supply the values as a list of their own"
	case value.Unreadable:
		return path + " cannot be read: its holder is not a map or a struct, or its code failed"
	default:
		var met []string
		for i, kind := range []value.Kind{e.left, e.right} {
			if path := []string{e.node.left.path, e.node.right.path}[i]; path != "" {
				met = append(met, path+" is "+kind.String())
			}
		}
		return fmt.Sprintf("cannot evaluate %v: %s%s", e.node.source, strings.Join(met, " and "), e.advice())
	}
}

func (e comparisonError) advice() string {
	if e.lacksZone {
		return "; a time of day with no zone could be any of many instants, so give it a date and Z or an offset"
	}
	switch e.node.test {
	case testLess, testAtMost:
		return "; it takes two numbers, or two times in RFC 3339"
	case testIn, testSubset:
		return "; it takes a list that holds the kind sought, and never searches a string"
	case testInCIDR:
		return "; it takes an IP address and a network prefix"
	case testWithin:
		return "; it takes a time or Unix seconds, and a duration, and env.now must be a time"
	default:
		return "; kinds are never converted"
	}
}

// failures joins errors on one line, so that a reason stays one log line.
type failures []*ConditionError

func (f failures) Unwrap() []error {
	errs := make([]error, len(f))
	for i, err := range f {
		errs[i] = err
	}
	return errs
}

func (f failures) Error() string {
	const shown = 3
	text := f[0].Error()
	for _, err := range f[1:min(len(f), shown)] {
		text += "; " + err.Error()
	}
	if len(f) > shown {
		text += fmt.Sprintf("; and %d more", len(f)-shown)
	}
	return text
}

// conditionErrors returns the failed conditions that a decision's error holds.
func conditionErrors(err error) failures {
	list, _ := err.(failures) //nolint:errorlint // a decision holds the list itself, never wrapped
	return list
}
