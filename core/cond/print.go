package cond

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/quote"
	"github.com/usher-authz/usher/core/internal/value"
)

// String returns the text form of c, which [Parse] reads back as an equivalent
// condition. Names are left out. The zero Cond gives "".
func (c Cond) String() string {
	var p printer
	p.Grow(128)
	p.condition(c, OpAny)
	return p.String()
}

type printer struct{ strings.Builder }

func (p *printer) write(parts ...string) {
	for _, part := range parts {
		p.WriteString(part)
	}
}

// condition writes c as a member of a group of the kind inside.
func (p *printer) condition(c Cond, inside Op) {
	switch {
	case c.Op == "":
	case c.Op == OpCall:
		p.write(c.Func, "()")
	case c.Op.IsQuantifier():
		p.quantifier(c)
	case !c.Op.IsGroup():
		p.comparison(c)
	case len(c.Of) == 0:
		p.write(strconv.FormatBool(c.Op != OpAny))
	case c.Op == OpNone && len(c.Of) == 1 && (c.Of[0].Op == OpCall || c.Of[0].Op.IsQuantifier()):
		p.write("not ")
		p.condition(c.Of[0], OpNone)
	case c.Op == OpNone:
		p.write("not ")
		p.inParentheses(Any(c.Of...))
	case len(c.Of) == 1:
		p.condition(c.Of[0], inside)
	case c.Op == OpAny && inside == OpAll:
		p.inParentheses(c)
	default:
		p.members(c)
	}
}

func (p *printer) inParentheses(group Cond) {
	p.write("(")
	p.condition(group, group.Op)
	p.write(")")
}

func (p *printer) members(group Cond) {
	joiner := " and "
	if group.Op == OpAny {
		joiner = " or "
	}
	for i, member := range group.Of {
		if i > 0 {
			p.write(joiner)
		}
		// "and" binds tighter anyway; the parentheses are for the reader.
		if group.Op == OpAny && member.Op == OpAll && len(member.Of) > 1 {
			p.inParentheses(member)
		} else {
			p.condition(member, group.Op)
		}
	}
}

func (p *printer) comparison(c Cond) {
	spelling := string(c.Op)
	if row := operator.Named(c.Op); row != nil {
		spelling = row.Spellings[0]
	}
	switch {
	case c.Reversed:
		p.write(c.valueText(), " ", spelling, " ", c.Field)
	case c.Op.IsUnary():
		p.write(c.Field, " ", spelling)
	default:
		p.write(c.Field, " ", spelling, " ", c.valueText())
	}
}

func (c Cond) valueText() string {
	switch v := c.Value.(type) {
	case Ref:
		return string(v)
	case time.Time:
		if readsTextAsTime(c.Op) {
			return quoted(v.Format(time.RFC3339Nano))
		}
	case time.Duration:
		if takesDuration(c.Op) {
			c.Value = v.String()
			return c.valueText()
		}
	case string:
		if takesDuration(c.Op) && !c.Reversed && isBareDuration(v) {
			return v
		}
	}
	return literalText(c.Value)
}

// readsTextAsTime reports whether op compares times and never text, so that a plain
// string means the same to it as time("…").
func readsTextAsTime(op Op) bool {
	row := operator.Named(op)
	return row != nil && row.Test.Compares(operator.Time, operator.Time) && !row.Test.Compares(operator.Text, operator.Text)
}

func isBareDuration(text string) bool {
	tokens, err := scan(text)
	return err == nil && len(tokens) == 2 && tokens[0].kind == tokenDuration && tokens[0].text == text
}

func quoted(text string) string { return string(quote.Append(make([]byte, 0, 64), text)) }

func literalText(literal any) string {
	switch v := literal.(type) {
	case nil:
		return "null"
	case string:
		return quoted(v)
	case ID:
		return "id(" + quoted(string(v)) + ")"
	case time.Time:
		return "time(" + quoted(v.Format(time.RFC3339Nano)) + ")"
	case bool, int64, uint64:
		return fmt.Sprint(v)
	case float64:
		return floatText(v)
	case []any:
		elements := make([]string, len(v))
		for i, element := range v {
			elements[i] = literalText(element)
		}
		return "[" + strings.Join(elements, ", ") + "]"
	case value.Value:
		// Only the engine's own formulas hold these. It compares formulas by their
		// text, so this must differ from that of the plain literal.
		plain, _ := v.Literal()
		return fmt.Sprintf("exactly(%s, %q)", literalText(plain), v.Str())
	}
	normal, err := normalizeLiteral(literal)
	if err != nil {
		return fmt.Sprintf("<%T>", literal)
	}
	return literalText(normal)
}

func floatText(f float64) string {
	size := math.Abs(f)
	switch {
	case f == 0:
		return "0" // -0 too, which compares the same
	case size >= 1e15 || size < 1e-6:
		// A large float keeps its exponent, so that it is not read back as an integer.
		return strconv.FormatFloat(f, 'e', -1, 64)
	default:
		return strconv.FormatFloat(f, 'f', -1, 64)
	}
}
