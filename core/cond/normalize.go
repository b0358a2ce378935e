package cond

import (
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

// Limits on a condition. Past them it does not load.
const (
	// MaxDepth is how deep groups and quantifiers may nest.
	MaxDepth = 64
	// MaxPatternBytes is the length of the longest pattern for [Matches].
	MaxPatternBytes = operator.MaxPatternBytes
)

var errTooDeep = fmt.Errorf("groups nest more than %d deep", MaxDepth)

// Normalize checks c, and returns a deep copy in canonical form: paths in their
// shortest spelling, literals as the types that [Cond.Value] lists, a path on
// the left wherever the operator allows it, and == null as is null.
//
// A literal takes the plain form that a policy file can hold. A UUID becomes its text,
// and a protobuf enum its number. A decimal becomes a number if a float64 spells it,
// and its text if not.
//
// A literal of a kind that its operator cannot compare, as in x > "abc", is no
// error here. That comparison fails when it is evaluated.
func (c Cond) Normalize() (Cond, error) { return c.normalize(nesting{}) }

// nesting counts what a node is inside. A quantifier counts as a group too.
type nesting struct{ groups, quantifiers int }

func (c Cond) normalize(at nesting) (Cond, error) {
	switch {
	case c.Op.IsQuantifier():
		return c.normalizeQuantifier(at)
	case c.Var != "":
		return Cond{}, fmt.Errorf("only %s and %s have a variable", OpAnyElement, OpAllElements)
	case c.Op.IsGroup():
		return c.normalizeGroup(at)
	case c.Op == OpCall:
		if c.Field != "" || c.Value != nil || c.Of != nil || c.Reversed {
			return Cond{}, errors.New("a call has a function name and nothing else")
		}
		return c, checkFuncName(c.Func)
	case c.Op == "":
		return Cond{}, errors.New("a condition is empty")
	default:
		return c.normalizeComparison()
	}
}

func (c Cond) normalizeGroup(at nesting) (Cond, error) {
	at.groups++
	if at.groups > MaxDepth {
		return Cond{}, errTooDeep
	}
	if c.Field != "" || c.Value != nil || c.Func != "" || c.Reversed {
		return Cond{}, fmt.Errorf("a group (%s) has members and nothing else", c.Op)
	}
	group := Cond{Op: c.Op, Name: c.Name, Of: slices.Grow([]Cond(nil), len(c.Of))}
	for _, member := range c.Of {
		member, err := member.normalize(at)
		if err != nil {
			return Cond{}, err
		}
		group.Of = append(group.Of, member)
	}
	return group, nil
}

func checkFuncName(name string) error {
	for i, r := range name {
		canStart := unicode.IsLetter(r) || r == '_'
		canFollow := unicode.IsDigit(r) || r == '-' || r == '.'
		if !canStart && (i == 0 || !canFollow) {
			return fmt.Errorf("function name %q must start with a letter, and hold only letters, digits, _, - and dots", name)
		}
	}
	keys, err := attrpath.Split(name)
	if err != nil || attrpath.Join(keys) != name {
		return fmt.Errorf("%q cannot be the name of a function", name)
	}
	return nil
}

func (c Cond) normalizeComparison() (Cond, error) {
	row := operator.Named(c.Op)
	switch {
	case row == nil:
		return Cond{}, unknownOperator(c.Op)
	case c.Of != nil || c.Func != "":
		return Cond{}, fmt.Errorf("a comparison (%s) has no members or function", c.Op)
	case row.Test.IsUnary() && (c.Value != nil || c.Reversed):
		return Cond{}, fmt.Errorf("operator %s takes no value", c.Op)
	}
	field, err := normalizePath(c.Field)
	if err != nil {
		return Cond{}, err
	}
	c.Field = field
	if c.Reversed && row.Mirror() != nil {
		row = row.Mirror()
		c.Op = Op(row.Name)
		c.Reversed = false
	}

	ref, isRef := c.Value.(Ref)
	if row.Test.NeedsLiteral() && (isRef || c.Reversed) {
		return Cond{}, fmt.Errorf("the pattern of %s must be a quoted string on its right", c.Op)
	}
	if isRef {
		return c.againstPath(string(ref))
	}
	return c.againstLiteral(row)
}

func (c Cond) againstPath(ref string) (Cond, error) {
	ref, err := normalizePath(ref)
	if err != nil {
		return Cond{}, err
	}
	if c.Reversed {
		c.Field, ref = ref, c.Field
		c.Reversed = false
	}
	c.Value = Ref(ref)
	return c, nil
}

func (c Cond) againstLiteral(row *operator.Operator) (Cond, error) {
	if duration, ok := c.Value.(time.Duration); ok && takesDuration(c.Op) {
		c.Value = duration.String()
	}
	literal, err := normalizeLiteral(c.Value)
	if err != nil {
		return Cond{}, fmt.Errorf("%s: %w", c.Field, err)
	}
	c.Value = literal
	if literal == nil && row.AgainstNull != "" {
		c.Op = Op(row.AgainstNull)
	}
	if row.Test.CheckRight == nil || c.Reversed {
		return c, nil
	}
	if id, ok := literal.(ID); ok {
		return c, row.Test.CheckRight(value.ID(string(id)))
	}
	return c, row.Test.CheckRight(value.Of(literal))
}

// takesDuration reports whether the right side of op is a duration, such as 90m.
func takesDuration(op Op) bool {
	row := operator.Named(op)
	return row != nil && row.Test.Period != nil
}

func unknownOperator(op Op) error {
	var names []string
	for _, row := range operator.All() {
		if slices.Contains(row.Spellings, string(op)) {
			return fmt.Errorf("unknown operator %q; did you mean %q?", op, row.Name)
		}
		names = append(names, row.Name)
	}
	return fmt.Errorf("unknown operator %q%s", op, suggest.Hint(string(op), names))
}

func normalizePath(text string) (string, error) {
	if !utf8.ValidString(text) {
		return "", fmt.Errorf("path %q is not valid UTF-8", text)
	}
	path, err := attrpath.Parse(text)
	if err != nil {
		return "", err
	}
	return path.String(), nil
}

func normalizeLiteral(literal any) (any, error) {
	switch list := literal.(type) {
	case []any:
		return normalizeList(list)
	case []ID:
		return normalizeList(list)
	case []Ref:
		return normalizeList(list)
	}
	read := value.Of(literal)
	if read.Kind != value.List {
		return normalizeScalar(literal)
	}
	if list, ok := read.Literal(); ok {
		return normalizeLiteral(list)
	}
	return nil, fmt.Errorf("a %T holds something that cannot be a literal", literal)
}

func normalizeList[T any](list []T) (any, error) {
	normal := make([]any, len(list))
	for i, element := range list {
		scalar, err := normalizeScalar(element)
		if err != nil {
			return nil, err
		}
		normal[i] = scalar
	}
	return normal, nil
}

func normalizeScalar(literal any) (any, error) {
	if _, ok := literal.(Ref); ok {
		return nil, errors.New("a list holds literals, not paths")
	}
	read := value.Of(literal)
	normal, ok := read.Literal()
	switch {
	case read.Kind == value.List:
		return nil, errors.New("a list cannot hold another list")
	case !ok:
		return nil, fmt.Errorf("this %T cannot be a literal: use a string, a finite number of at most 64 bits, a boolean, a time, null or a list", literal)
	case !utf8.ValidString(read.Str()):
		return nil, fmt.Errorf("%q is not valid UTF-8", read.Str())
	}
	if t, ok := normal.(time.Time); ok && (t.Year() < 0 || t.Year() > 9999) {
		return nil, errors.New("a time must lie in the years 0 to 9999")
	}
	if id, ok := literal.(ID); ok {
		return id, nil
	}
	return normal, nil
}
