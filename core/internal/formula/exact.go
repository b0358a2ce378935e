package formula

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/value"
)

// OfFilter returns the exact formula of an authz.Filter, which the caller must not
// change. Package authz sets it. It lets sqlfilter see what the public API leaves out.
//
// Besides the literals of [cond.Cond], a leaf or a list in it may hold a
// [value.Value], which is one of these:
//
//   - a UUID, which equals its text in either case ([value.Value.IsUUID]);
//   - an exact number ([value.Value.Rat]) or a time, which may also compare as its
//     text ([value.Value.HasText]);
//   - a bound of "within": a time that also compares with a number
//     ([value.Value.UnixSeconds]).
var OfFilter func(filter fmt.Stringer) cond.Cond

// Plain returns a copy of an exact formula with only the literals of [cond.Cond],
// which are all that users' own translators know.
//
// Where a resource spells a value in another way, the copy may leave it out. So
// that it does not let one in, what excludes a UUID excludes its capitals too,
// and what excludes a fraction with too many digits for a float64 never holds.
func Plain(exact cond.Cond) cond.Cond {
	if exact.Op != cond.OpAll && exact.Op != cond.OpAny && !exact.Op.IsQuantifier() {
		return plainLeaf(exact)
	}
	members := slices.Clone(exact.Of)
	for i := range members {
		members[i] = Plain(members[i])
	}
	return cond.Cond{Op: exact.Op, Field: exact.Field, Var: exact.Var, Of: members}
}

func plainLeaf(leaf cond.Cond) cond.Cond {
	asGiven := withPlainLiterals(leaf, func(uuid string) string { return uuid })
	if !excludes(leaf) {
		return asGiven
	}
	if hasLongFraction(leaf) {
		return cond.Any()
	}
	inCapitals := withPlainLiterals(leaf, strings.ToUpper)
	if inCapitals.String() == asGiven.String() {
		return asGiven
	}
	return cond.All(asGiven, inCapitals)
}

// excludes reports whether a leaf holds where its literals are not found.
func excludes(leaf cond.Cond) bool {
	op := operator.Named(leaf.Op)
	return leaf.Op == cond.OpNone || (op != nil && op.Negated)
}

// hasLongFraction reports whether c holds a fraction that only its text can spell.
func hasLongFraction(c cond.Cond) bool {
	literals, isList := c.Value.([]any)
	if !isList {
		literals = []any{c.Value}
	}
	for _, literal := range literals {
		exact, ok := literal.(value.Value)
		if !ok || exact.Kind != value.Decimal || exact.Rat().IsInt() {
			continue
		}
		plain, _ := exact.Literal()
		if _, isText := plain.(string); isText {
			return true
		}
	}
	return slices.ContainsFunc(c.Of, hasLongFraction)
}

func withPlainLiterals(c cond.Cond, spellUUID func(string) string) cond.Cond {
	c.Of = slices.Clone(c.Of)
	for i := range c.Of {
		c.Of[i] = withPlainLiterals(c.Of[i], spellUUID)
	}
	c.Value = plainLiteral(c.Value, spellUUID)
	return c
}

func plainLiteral(literal any, spellUUID func(string) string) any {
	switch v := literal.(type) {
	case []any:
		list := make([]any, len(v))
		for i, element := range v {
			list[i] = plainLiteral(element, spellUUID)
		}
		return list
	case value.Value:
		if v.IsUUID() {
			return spellUUID(v.Str())
		}
		plain, _ := v.Literal()
		return plain
	default:
		return literal
	}
}
