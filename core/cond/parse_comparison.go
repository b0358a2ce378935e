package cond

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

type spelling struct {
	words []string
	op    Op
}

// spellings holds every text form of every operator, longest first, so that
// "is not null" is tried before "is".
var spellings = func() []spelling {
	var all []spelling
	for _, row := range operator.All() {
		for _, text := range row.Spellings {
			all = append(all, spelling{strings.Fields(text), Op(row.Name)})
		}
	}
	slices.SortFunc(all, func(a, b spelling) int { return cmp.Compare(len(b.words), len(a.words)) })
	return all
}()

func (p *parser) comparison() (Cond, error) {
	start := p.peek()
	left, err := p.operand("a condition")
	if err != nil {
		return Cond{}, err
	}
	field, isPath := left.(Ref)
	length := isPath && (p.accept("length") || p.accept("len"))
	if length {
		field += ".length"
	}
	op, err := p.operator(field)
	if err != nil {
		return Cond{}, err
	}
	c := Cond{Op: op, Field: string(field)}
	if takesDuration(op) && p.peek().kind == tokenDuration {
		c.Value = p.next().text
	} else if !op.IsUnary() {
		c.Value, err = p.operand("a value or a path")
		if err != nil {
			return Cond{}, err
		}
	}
	if length {
		c.Value = lengthOf(c.Value)
	}
	if !isPath {
		right, ok := c.Value.(Ref)
		if !ok {
			return Cond{}, syntaxError(start.offset, "a comparison needs a path; quoted text is always a literal")
		}
		c = Cond{Op: op, Field: string(right), Value: left, Reversed: true}
	}
	return leafAt(start, c)
}

// lengthOf lets a string or a list stand for its length.
func lengthOf(literal any) any {
	switch v := literal.(type) {
	case string:
		return utf8.RuneCountInString(v)
	case []any:
		return len(v)
	default:
		return literal
	}
}

func (p *parser) operator(field Ref) (Op, error) {
	for _, s := range spellings {
		if !p.accept(s.words...) {
			continue
		}
		// After a bare "is", a word is far more likely a slip ("is empty", "is
		// definde") than a related object.
		t := p.peek()
		isBare := slices.Equal(s.words, []string{"is"}) || slices.Equal(s.words, []string{"is", "not"})
		if isBare && t.kind == tokenWord && !isComparand(t) {
			return "", syntaxError(t.offset, "expected null, defined or a value, found %v%s", t,
				suggest.Hint(t.text, []string{"null", "defined", "true", "false"}))
		}
		return s.op, nil
	}
	t := p.peek()
	if endsTerm(t) && field != "" {
		return "", syntaxError(t.offset, "%s needs a comparison, such as %[1]s == true", field)
	}
	var known []string
	for _, s := range spellings {
		known = append(known, strings.Join(s.words, " "))
	}
	hint := suggest.Hint(t.text, known)
	if t.kind == tokenWord && hint != "" {
		return "", syntaxError(t.offset, "unknown operator %v%s", t, hint)
	}
	return "", p.expected("an operator")
}

func isComparand(t token) bool {
	return strings.ContainsAny(t.text, ".[") || slices.ContainsFunc([]string{"true", "false", "tenant", "action", "id", "time"}, t.is)
}

// operand reads a literal, or a path as a Ref.
func (p *parser) operand(what string) (any, error) {
	if p.accept("[") {
		return p.list()
	}
	if literal, found, err := p.scalar(); found {
		return literal, err
	}
	t := p.peek()
	if t.kind != tokenWord || slices.ContainsFunc([]string{"and", "or", "not"}, t.is) {
		return nil, p.expected(what)
	}
	return Ref(p.next().text), nil
}

func (p *parser) list() (any, error) {
	list := []any{}
	for !p.accept("]") {
		if len(list) > 0 && !p.accept(",") {
			return nil, p.expected(`"," or "]"`)
		}
		element, found, err := p.scalar()
		if !found {
			err = p.expected("a quoted string, a number, true, false or null")
		}
		if err != nil {
			return nil, err
		}
		list = append(list, element)
	}
	return list, nil
}

func (p *parser) scalar() (literal any, found bool, err error) {
	t := p.peek()
	switch {
	case t.kind == tokenString:
		return p.next().text, true, nil
	case t.kind == tokenNumber:
		number := value.Number(p.next().text)
		literal, ok := number.Literal()
		if !ok {
			return nil, true, syntaxError(t.offset, "%s is too large to compare exactly", t.text)
		}
		return literal, true, nil
	case t.kind == tokenDuration:
		return nil, true, syntaxError(t.offset, "%v is not a number; put text in quotes", t)
	case p.accept("true"), p.accept("false"):
		return t.is("true"), true, nil
	case p.accept("null"):
		return nil, true, nil
	case p.accept("id", "("):
		text, err := p.argument()
		return ID(text), true, err
	case p.accept("time", "("):
		text, err := p.argument()
		if err != nil {
			return nil, true, err
		}
		instant, ok := value.ParseTime(text)
		if !ok {
			return nil, true, syntaxError(t.offset, `%q is not a time such as "2026-01-31T09:00:00Z"`, text)
		}
		return instant, true, nil
	default:
		return nil, false, nil
	}
}

// argument reads the rest of id("…") or time("…").
func (p *parser) argument() (string, error) {
	if p.peek().kind != tokenString {
		return "", p.expected("a quoted string")
	}
	text := p.next().text
	if !p.accept(")") {
		return "", p.expected(`")"`)
	}
	return text, nil
}
