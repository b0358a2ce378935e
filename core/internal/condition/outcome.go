package condition

import (
	"errors"
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// Why a comparison failed. Package authz exports these.
var (
	ErrMissingKey   = errors.New("a key is missing")
	ErrNotLoaded    = errors.New("the resource was not loaded")
	ErrIncomparable = errors.New("the values cannot be compared")
)

var errUnknownNode = errors.New("the engine does not know this kind of condition")

// Outcome is how a condition came out. The zero Outcome is a failure.
type Outcome struct {
	Truth value.Truth

	// The rest says why it failed.
	comparison comparisonError
	err        error // set for anything but a comparison
}

func failedWith(n *Node, err error) Outcome {
	return Outcome{Truth: value.Failed, err: fmt.Errorf("%v: %w", n.Source, err)}
}

// failedComparison also serves a quantifier, whose list is left.
func (e *Evaluator) failedComparison(n *Node, left, right *value.Value, vars *Variables) Outcome {
	failure := comparisonError{node: n, left: left.Kind, right: right.Kind, lacksZone: left.LacksZone() || right.LacksZone()}
	if side, kind := failure.absent(); kind == value.KeyOnList {
		failure.keysPastList = int32(e.keysPastList(side, vars))
	}
	return Outcome{Truth: value.Failed, comparison: failure}
}

// Err returns why the condition failed, and nil if it did not.
func (o Outcome) Err() error {
	switch {
	case o.Truth != value.Failed:
		return nil
	case o.err != nil:
		return o.err
	case o.comparison.node != nil:
		return o.comparison
	default:
		return errUnknownNode
	}
}

// PanicError returns what recover gave as an error.
func PanicError(recovered any) error { return fmt.Errorf("panic: %v", recovered) }

// Inspectable replaces a nil pointer that users' code returned as an error. It is
// still a failure, but its methods would panic in whoever calls errors.Is.
func Inspectable(err error) error {
	if value.IsNil(err) {
		return fmt.Errorf("it returned a nil %T as its error", err)
	}
	return err
}

// comparisonError is a failed comparison. It names paths and kinds, never values,
// and its text is made only if it is asked for.
type comparisonError struct {
	node        *Node
	left, right value.Kind
	// lacksZone says that one side is a time of day with no zone.
	lacksZone bool
	// keysPastList is, for a path that asks a list for a key, how many keys follow the list.
	keysPastList int32
}

// absent returns the path that could not be read, if there is one, and why.
func (e comparisonError) absent() (*Operand, value.Kind) {
	if e.left.IsAbsent() {
		return &e.node.Left, e.left
	}
	return &e.node.Right, e.right
}

func (e comparisonError) Unwrap() error {
	_, kind := e.absent()
	switch kind {
	case value.Missing:
		return ErrMissingKey
	case value.NotLoaded:
		return ErrNotLoaded
	default:
		return ErrIncomparable
	}
}

func (e comparisonError) Error() string {
	for _, side := range []*Operand{&e.node.Left, &e.node.Right} {
		if side.Root == attrpath.Element {
			return fmt.Sprintf("for %s in %s, %s", attrpath.First(side.Path), side.list.Path, e.cause())
		}
	}
	return e.cause()
}

func (e comparisonError) cause() string {
	side, kind := e.absent()
	path := side.Path
	switch kind {
	case value.Missing:
		return fmt.Sprintf(`%s is missing; supply it, test "%[1]s is defined" first, or make the policy lenient`, path)
	case value.NotLoaded:
		return path + " cannot be read, because it was not loaded; give the resource Attrs, give the route a loader, or preload the association"
	case value.KeyOnList:
		otherIsList := e.left == value.List || e.right == value.List
		meant := asQuantifier(e.node, side, int(e.keysPastList), otherIsList)
		return fmt.Sprintf("%s asks a list for a key; to test the list's elements, write %v", path, meant)
	case value.Unreadable:
		return path + " cannot be read: its holder is not a map or a struct, or its code failed"
	default:
		return fmt.Sprintf("cannot evaluate %v: %s; %s", e.node.Source, e.kindsMet(), e.advice())
	}
}

func (e comparisonError) kindsMet() string {
	var met []string
	if e.node.Left.IsPath() {
		met = append(met, e.node.Left.Path+" is "+e.left.String())
	}
	if e.node.Right.IsPath() {
		met = append(met, e.node.Right.Path+" is "+e.right.String())
	}
	return strings.Join(met, " and ")
}

func (e comparisonError) advice() string {
	if e.node.IsQuantifier() {
		return "it takes a list"
	}
	if e.lacksZone {
		return "a time of day with no zone could be any of many instants, so give it a date, and Z or an offset"
	}
	return e.node.Test.Advice
}
