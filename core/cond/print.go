package cond

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/internal/quote"
	"github.com/usher-authz/usher/core/internal/value"
)

// String returns the text form of c, which [Parse] reads back as an equivalent
// condition. Names are left out. The zero Cond gives "".
func (c Cond) String() string { return string(c.appendText(make([]byte, 0, 128), OpAny)) }

// appendText writes c as a member of a group of the kind inside.
func (c Cond) appendText(dst []byte, inside Op) []byte {
	switch {
	case c.Op == "":
		return dst
	case c.Op == OpCall:
		return append(append(dst, c.Func...), "()"...)
	case !c.Op.IsGroup():
		return c.appendComparison(dst)
	case len(c.Of) == 0:
		return strconv.AppendBool(dst, c.Op != OpAny)
	case c.Op == OpNone && len(c.Of) == 1 && c.Of[0].Op == OpCall:
		return c.Of[0].appendText(append(dst, "not "...), OpNone)
	case c.Op == OpNone:
		return append(Any(c.Of...).appendText(append(dst, "not ("...), OpAny), ')')
	case len(c.Of) == 1:
		return c.Of[0].appendText(dst, inside)
	case c.Op == OpAny && inside == OpAll:
		return append(c.appendText(append(dst, '('), OpAny), ')')
	}
	joiner := " and "
	if c.Op == OpAny {
		joiner = " or "
	}
	for i, member := range c.Of {
		if i > 0 {
			dst = append(dst, joiner...)
		}
		// "and" binds tighter anyway; the parentheses are for the reader.
		if c.Op == OpAny && member.Op == OpAll && len(member.Of) > 1 {
			dst = append(member.appendText(append(dst, '('), OpAll), ')')
		} else {
			dst = member.appendText(dst, c.Op)
		}
	}
	return dst
}

func (c Cond) appendComparison(dst []byte) []byte {
	op, known := operators[c.Op]
	spelling := string(c.Op)
	if known {
		spelling = op.spellings[0]
	}
	if c.Reversed {
		return append(append(append(append(c.appendValue(dst), ' '), spelling...), ' '), c.Field...)
	}
	dst = append(append(append(dst, c.Field...), ' '), spelling...)
	if op.unary {
		return dst
	}
	return c.appendValue(append(dst, ' '))
}

func (c Cond) appendValue(dst []byte) []byte {
	switch v := c.Value.(type) {
	case Ref:
		return append(dst, v...)
	case time.Time:
		if c.Op == OpGt || c.Op == OpGte || c.Op == OpLt || c.Op == OpLte {
			return quote.Append(dst, v.Format(time.RFC3339Nano)) // here a string means the same
		}
	case time.Duration:
		if c.Op == OpWithin {
			c.Value = v.String()
			return c.appendValue(dst)
		}
	case string:
		if c.Op == OpWithin && !c.Reversed && isBareDuration(v) {
			return append(dst, v...)
		}
	}
	return appendLiteral(dst, c.Value)
}

func isBareDuration(text string) bool {
	tokens, err := scan(text)
	return err == nil && len(tokens) == 2 && tokens[0].kind == tokenDuration && tokens[0].text == text
}

func appendLiteral(dst []byte, literal any) []byte {
	switch v := literal.(type) {
	case nil:
		return append(dst, "null"...)
	case string:
		return quote.Append(dst, v)
	case ID:
		return append(quote.Append(append(dst, "id("...), string(v)), ')')
	case time.Time:
		return append(quote.Append(append(dst, "time("...), v.Format(time.RFC3339Nano)), ')')
	case value.Value:
		// Only inside the engine, which needs text that tells it from the plain literal.
		plain, _ := v.Literal()
		return fmt.Appendf(dst, "exactly(%s, %q)", appendLiteral(nil, plain), v.Str())
	case bool, int64, uint64:
		return fmt.Append(dst, v)
	case float64:
		if v == 0 {
			return append(dst, '0') // -0 too, which compares the same
		}
		// A large float keeps its exponent, so that it is not read back as an integer.
		if size := math.Abs(v); size >= 1e15 || size < 1e-6 {
			return strconv.AppendFloat(dst, v, 'e', -1, 64)
		}
		return strconv.AppendFloat(dst, v, 'f', -1, 64)
	case []any:
		dst = append(dst, '[')
		for i, element := range v {
			if i > 0 {
				dst = append(dst, ", "...)
			}
			dst = appendLiteral(dst, element)
		}
		return append(dst, ']')
	}
	normal, err := normalizeLiteral(literal)
	if err != nil {
		return fmt.Appendf(dst, "<%T>", literal)
	}
	return appendLiteral(dst, normal)
}

// MarshalJSON writes c for programs that translate conditions: a group as
// {"all": […]}, a call as {"call": "name"}, and a comparison as "field" and
// "operator" with one of "value", "ref" and "id". "name" and "reversed" appear
// when they are set. The zero Cond is null.
func (c Cond) MarshalJSON() ([]byte, error) {
	type member struct {
		key   string
		value any
	}
	var members []member
	if c.Name != "" {
		members = append(members, member{"name", c.Name})
	}
	switch {
	case c.IsZero():
		return []byte("null"), nil
	case c.Op.IsGroup():
		members = append(members, member{string(c.Op), append([]Cond{}, c.Of...)})
	case c.Op == OpCall:
		members = append(members, member{"call", c.Func})
	default:
		members = append(members, member{"field", c.Field}, member{"operator", c.Op})
		if !c.Op.IsUnary() {
			members = append(members, member{valueKey(c.Value), c.Value})
		}
		if c.Reversed {
			members = append(members, member{"reversed", true})
		}
	}
	parts := make([]string, len(members))
	for i, m := range members {
		encoded, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		parts[i] = `"` + m.key + `":` + string(encoded)
	}
	return []byte("{" + strings.Join(parts, ",") + "}"), nil
}

func valueKey(v any) string {
	switch v.(type) {
	case Ref:
		return "ref"
	case ID:
		return "id"
	default:
		return "value"
	}
}
