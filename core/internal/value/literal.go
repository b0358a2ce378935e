package value

import "math"

// Literal returns v as nil, bool, int64, uint64, float64, string, time.Time or a
// []any of those. It reports false for anything else.
//
// These types cannot say all that a value may be. A UUID becomes plain text, a
// number or a time loses its text, and a Decimal that no float64 spells is only
// its text. [Value.ExactLiteral] loses nothing.
func (v *Value) Literal() (any, bool) {
	switch v.Kind {
	case Null:
		return nil, true
	case Bool:
		return v.bits == 1, true
	case Int:
		return int64(v.bits), true
	case Uint:
		return v.bits, true
	case Float:
		return v.float(), !math.IsInf(v.float(), 0)
	case Decimal:
		if f, ok := v.decimalAsFloat(); ok {
			return f, true
		}
		return v.text, true
	case String:
		return v.text, true
	case Time:
		return v.AsTime()
	case List:
		return v.listLiteral((*Value).Literal)
	default:
		return nil, false
	}
}

// ExactLiteral is [Value.Literal], except that a scalar which would lose some of
// its meaning stays a Value. [Of] reads that back as it was.
func (v *Value) ExactLiteral() (any, bool) {
	if v.Kind == List {
		return v.listLiteral((*Value).ExactLiteral)
	}
	literal, ok := v.Literal()
	if ok && (v.Kind == Decimal || v.is(hasText|isUUID|isUnixTime)) {
		return *v, true
	}
	return literal, ok
}

func (v *Value) listLiteral(literalOf func(*Value) (any, bool)) (any, bool) {
	list := make([]any, v.Len())
	for i := range list {
		element := v.Index(i)
		if element.Kind == List {
			return nil, false
		}
		literal, ok := literalOf(&element)
		if !ok {
			return nil, false
		}
		list[i] = literal
	}
	return list, true
}
