// Package logic holds what is left of a matcher once a row's values are in it. A
// formula is simplified as it is built, and has its negations at the leaves.
package logic

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
)

// Op is the kind of a formula.
type Op uint8

// The kinds of formula.
const (
	// OpAny comes first, so that the zero Formula is false.
	OpAny Op = iota
	OpAll
	// OpIn tests a Field against a Set.
	OpIn
	// OpTest is a condition that is not simplified further.
	OpTest
)

// Formula is never changed once it is made.
type Formula struct {
	Op Op
	// Of holds the members of OpAll and OpAny.
	Of []*Formula

	Field   Field
	Set     textset.Set
	Negated bool

	// test is behind a pointer because few formulas have one, and a table makes many.
	test *test

	// Key is the same for formulas that differ only in the order of their parts.
	Key string
	// Size estimates the bytes that the formula takes in a file.
	Size int
}

type test struct {
	// opposite, if set, is the negation of condition, and like it is false for null.
	condition, opposite cond.Cond
	reads               []Read
}

// Condition returns that of an OpTest, without regard to Negated.
func (f *Formula) Condition() cond.Cond { return f.test.condition }

// Clause is one reason to allow or deny, and the row that it comes from.
type Clause struct {
	Effect authz.Effect
	When   *Formula
	Pos    authz.Position
}

// The constants.
var (
	True  = &Formula{Op: OpAll, Key: "true"}
	False = &Formula{Op: OpAny, Key: "false"}
)

// Const returns True or False.
func Const(holds bool) *Formula {
	if holds {
		return True
	}
	return False
}

// bytesPerTest is about what a file spends on a test, apart from its operand.
const bytesPerTest = 32

// In holds when the field's value is in the set.
func In(field Field, set textset.Set) *Formula {
	if len(set) == 0 || set.HasAll() {
		return Const(len(set) > 0)
	}
	f := &Formula{Op: OpIn, Field: field, Set: set}
	parts := make([]string, len(set))
	for i, item := range set {
		parts[i] = string('0'+rune(item.Kind)) + item.Text
		f.Size += bytesPerTest + len(item.Text)
	}
	f.Key = KeyOf(string('0'+rune(field.Kind))+field.Path, parts)
	return f
}

// Test holds when c does. c must not hold unless its reads have what they need.
func Test(c cond.Cond, reads ...Read) *Formula { return StrictTest(c, cond.Cond{}, reads...) }

// StrictTest is a [Test] whose negation is opposite, which needs the same.
func StrictTest(c, opposite cond.Cond, reads ...Read) *Formula {
	text := c.String()
	return &Formula{Op: OpTest, test: &test{c, opposite, reads}, Key: KeyOf("test", []string{text}), Size: len(text)}
}

// KeyOf returns a short key for a label and some parts in any order. It sorts the parts.
func KeyOf(label string, parts []string) string {
	slices.Sort(parts)
	key := appendPart(make([]byte, 0, 256), label)
	for _, part := range parts {
		key = appendPart(key, part)
	}
	sum := sha256.Sum256(key)
	return string(sum[:])
}

func appendPart(key []byte, part string) []byte {
	return append(binary.AppendUvarint(key, uint64(len(part))), part...)
}

// Not holds when f does not.
func Not(f *Formula) *Formula {
	switch {
	case f.Op == OpAll:
		return Any(each(f.Of, Not)...)
	case f.Op == OpAny:
		return All(each(f.Of, Not)...)
	case f.Op == OpTest && !f.test.opposite.IsZero():
		return StrictTest(f.test.opposite, f.test.condition, f.test.reads...)
	}
	negation := *f
	negation.Negated = !f.Negated
	negation.Key = "!" + f.Key
	if f.Negated {
		negation.Key = f.Key[1:]
	}
	return &negation
}

func each(formulas []*Formula, change func(*Formula) *Formula) []*Formula {
	changed := make([]*Formula, len(formulas))
	for i, f := range formulas {
		changed[i] = change(f)
	}
	return changed
}

// Members returns what f joins by op: its members if it is such a group, and otherwise f itself.
func (f *Formula) Members(op Op) []*Formula {
	if f.Op == op {
		return f.Of
	}
	return []*Formula{f}
}

// IsIn reports whether f says that a field is in a set.
func (f *Formula) IsIn() bool { return f.Op == OpIn && !f.Negated }

// IsChoice reports whether f says that a field with one value has one of some names.
func (f *Formula) IsChoice() bool {
	return f.IsIn() && f.Field.Kind != Held && f.Set.Only(textset.Equal)
}

// Has reports whether some leaf of f is as wanted.
func (f *Formula) Has(wanted func(leaf *Formula) bool) bool {
	if f.Op == OpAll || f.Op == OpAny {
		return slices.ContainsFunc(f.Of, func(member *Formula) bool { return member.Has(wanted) })
	}
	return wanted(f)
}

// Requires reports whether f surely does not hold unless the read has what it needs.
func (f *Formula) Requires(read Read) bool {
	requires := func(member *Formula) bool { return member.Requires(read) }
	switch f.Op {
	case OpAll:
		return slices.ContainsFunc(f.Of, requires)
	case OpAny:
		return !slices.ContainsFunc(f.Of, func(member *Formula) bool { return !requires(member) })
	case OpIn:
		return f.Field == read.Field && f.inRequires(read)
	default:
		return slices.ContainsFunc(f.test.reads, func(own Read) bool {
			if f.Negated {
				return own.Field == read.Field && read.failsEveryTest()
			}
			return own.Field == read.Field && (own.Need == read.Need || read.Need == Present)
		})
	}
}

func (f *Formula) inRequires(read Read) bool {
	if f.Negated {
		return read.failsEveryTest()
	}
	if read.Need == Address {
		return f.Set.HasOnlyIPv4() // a network for IPv6 also holds addresses with a zone
	}
	return read.Need == Present || read.Need == String
}

// failsEveryTest reports whether a value that lacks the need is missing. Any other
// may be null, as a path through null is, and then a negated test holds.
func (r Read) failsEveryTest() bool { return r.Need == Present && r.Field.Depth == 1 }
