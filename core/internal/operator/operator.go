// Package operator describes each comparison operator once. The parser, the
// printer, the schema's checks, the evaluator and the list filters all read the
// table in table.go, and name no operator themselves.
//
// A row that is not complete stops the program as it starts, and a name that has
// no row does not load.
package operator

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/internal/outline"
	"github.com/usher-authz/usher/core/internal/value"
)

// Operator is one row of the table. The zero Operator is not valid.
type Operator struct {
	// Name is what policy files call the operator, and the value of its cond.Op.
	Name string
	// Spellings are its text forms. The first is the one that is printed.
	Spellings []string
	Test      *Test
	// Swapped says that the test takes the sides in the other order.
	Swapped bool
	// Negated says that the operator is true where the test is false. The row that it
	// negates must come before it, since list filters are built from that one.
	Negated bool
	// AgainstNull, if set, names the operator that a literal null makes of this one.
	AgainstNull string
}

// Test is what an operator does, apart from swapping and negating. It has exactly
// one of Inspect, Period, and Compare or Prepare.
//
// Its functions take values and not pointers, since whatever is passed to a func
// field by pointer moves to the heap.
type Test struct {
	// Inspect is a test of one value, which may be null or absent.
	Inspect func(v value.Value) value.Truth

	// Compare is a test of two values. Neither is null or absent: the evaluator
	// has already made null false, and absence a failure.
	Compare func(left, right value.Value) value.Truth
	// Prepare, if set, turns a literal on the right into a faster Compare. With no
	// Compare, the right side must be a literal.
	Prepare func(right value.Value) (Prepared, error)
	// Outlines, if set, takes a literal on the right. It returns the forms of the plain
	// strings that pass the test, or nil if it cannot tell.
	Outlines func(right value.Value) []outline.Outline

	// Period is a test of whether the left side lies between two times, both
	// included. The right side is a duration.
	Period func(now time.Time, duration time.Duration) (earliest, latest time.Time)

	// The rest is for tests of two values.

	// Left and Right are the shapes that each side may have.
	Left, Right Shape
	// Pairs lists the kinds that can be compared. For a list it is the elements' kind.
	Pairs []Pair
	// Symmetric says that the sides may change places.
	Symmetric bool
	// CheckRight, if set, checks a right side that has a syntax of its own.
	CheckRight func(right value.Value) error
	// Advice says what the test takes, for the error when it meets something else.
	Advice string
}

// Prepared is a test whose right side is fixed.
type Prepared func(left value.Value) value.Truth

// IsUnary reports whether the test takes one value.
func (t *Test) IsUnary() bool { return t.Inspect != nil }

// NeedsLiteral reports whether the right side must be a literal.
func (t *Test) NeedsLiteral() bool { return t.Prepare != nil && t.Compare == nil }

// IsEquality reports whether the test is ==.
func (t *Test) IsEquality() bool { return t == equal }

// Bounds returns the two ends of a Period. It reports false unless now is a time
// and right a duration.
func (t *Test) Bounds(now, right value.Value) (earliest, latest value.Value, ok bool) {
	instant, isTime := now.AsTime()
	duration, isDuration := value.Duration(&right)
	if !isTime || !isDuration {
		return value.Value{}, value.Value{}, false
	}
	from, to := t.Period(instant, duration)
	return value.UnixInstant(from), value.UnixInstant(to), true
}

func checkDuration(v value.Value) error {
	if _, ok := value.Duration(&v); ok {
		return nil
	}
	literal, _ := v.Literal()
	text, _ := json.Marshal(literal) // empty for what is no literal
	return fmt.Errorf("%s is not a duration such as 90m or 14d", text)
}

var byName = func() map[string]*Operator {
	index := map[string]*Operator{}
	for i := range table {
		if err := table[i].check(table[:i]); err != nil {
			panic(fmt.Sprintf("operator %q: %v", table[i].Name, err))
		}
		index[table[i].Name] = &table[i]
	}
	return index
}()

// check reports what a row lacks, or what it repeats of the rows before it.
func (o *Operator) check(earlier []Operator) error {
	if o.Name == "" || len(o.Spellings) == 0 || o.Test == nil {
		return errors.New("it needs a Name, Spellings and a Test")
	}
	for _, other := range earlier {
		sharesSpelling := slices.ContainsFunc(o.Spellings, func(s string) bool { return slices.Contains(other.Spellings, s) })
		if other.Name == o.Name || sharesSpelling {
			return fmt.Errorf("its name or a spelling is already that of %q", other.Name)
		}
	}
	if o.Negated && find(earlier, o.Test, o.Swapped, false) == nil {
		return errors.New("it is Negated, so the row that it negates, with the same Test, must come before it")
	}
	return o.Test.check()
}

func (t *Test) check() error {
	ways := 0
	for _, isSet := range []bool{t.Inspect != nil, t.Period != nil, t.Compare != nil || t.Prepare != nil} {
		if isSet {
			ways++
		}
	}
	switch {
	case ways != 1:
		return errors.New("its Test needs exactly one of Inspect, Period, and Compare or Prepare")
	case !t.IsUnary() && (t.Left == 0 || t.Right == 0 || len(t.Pairs) == 0 || t.Advice == ""):
		return errors.New("its Test needs Left, Right, Pairs and Advice")
	default:
		return nil
	}
}

// Named returns the operator with the given name, or nil. Do not change it.
func Named[S ~string](name S) *Operator { return byName[string(name)] }

// All returns every operator.
func All() []Operator { return slices.Clone(table) }

// Negation returns the operator that is true exactly where o is false, or nil.
func (o *Operator) Negation() *Operator { return find(table, o.Test, o.Swapped, !o.Negated) }

// Mirror returns the operator that gives o's answer with the sides swapped, or nil.
func (o *Operator) Mirror() *Operator {
	if o.Test.Symmetric {
		return o
	}
	return find(table, o.Test, !o.Swapped, o.Negated)
}

func find(rows []Operator, test *Test, swapped, negated bool) *Operator {
	for i := range rows {
		o := &rows[i]
		if o.Test == test && o.Swapped == swapped && o.Negated == negated {
			return o
		}
	}
	return nil
}
