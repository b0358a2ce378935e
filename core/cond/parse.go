package cond

import "fmt"

// Parse reads the text form of a condition, and returns it in the form that
// [Cond.Normalize] gives. Its error is a [*SyntaxError].
//
// From tightest to loosest, text has comparisons, not, and, or. A comparison
// sets a path against a path or a JSON literal; strings may also stand in single
// quotes, and quoted text is always a literal. name() calls a named condition or a
// Go function, any(x in PATH: COND) and all(x in PATH: COND) test the elements of a
// list, and true and false are constants. Keywords may be in any case; paths may not.
func Parse(text string) (Cond, error) {
	tokens, err := scan(text)
	if err != nil {
		return Cond{}, err
	}
	p := parser{tokens: tokens}
	c, err := p.or()
	switch {
	case err != nil:
		return Cond{}, err
	case p.peek().kind != tokenEnd:
		return Cond{}, p.expected("and, or, or the end")
	case c.depth() > MaxDepth:
		return Cond{}, syntaxError(0, "%v", errTooDeep)
	}
	return c, nil
}

// MustParse is [Parse] for text that is part of the program. It panics on an error.
func MustParse(text string) Cond {
	c, err := Parse(text)
	if err != nil {
		panic(fmt.Sprintf("cond: %q: %v", text, err))
	}
	return c
}

func (c Cond) depth() int {
	if !c.Op.IsGroup() && !c.Op.IsQuantifier() {
		return 0
	}
	deepest := 0
	for _, member := range c.Of {
		deepest = max(deepest, member.depth())
	}
	return 1 + deepest
}

// maxNesting bounds the parser's stack. A group can take a not and a parenthesis.
const maxNesting = 2*MaxDepth + 1

type parser struct {
	tokens  []token
	nesting int
	// quantifiers counts those that are open.
	quantifiers int
}

func (p *parser) peek() token { return p.tokens[0] }

func (p *parser) next() token {
	t := p.tokens[0]
	if t.kind != tokenEnd {
		p.tokens = p.tokens[1:]
	}
	return t
}

// accept consumes the keywords or symbols if all of them come next.
func (p *parser) accept(words ...string) bool {
	if !p.comesNext(words...) {
		return false
	}
	p.tokens = p.tokens[len(words):]
	return true
}

func (p *parser) comesNext(words ...string) bool {
	for i, word := range words {
		if !p.tokens[i].is(word) { // tokenEnd stops this before the slice ends
			return false
		}
	}
	return true
}

func (p *parser) expected(what string) error {
	return syntaxError(p.peek().offset, "expected %s, found %v", what, p.peek())
}

func (p *parser) or() (Cond, error) { return p.group(OpAny, "or", p.and) }

func (p *parser) and() (Cond, error) { return p.group(OpAll, "and", p.term) }

func (p *parser) group(op Op, joiner string, member func() (Cond, error)) (Cond, error) {
	first, err := member()
	if err != nil || !p.comesNext(joiner) {
		return first, err
	}
	group := Cond{Op: op, Of: []Cond{first}}
	for p.accept(joiner) {
		next, err := member()
		if err != nil {
			return Cond{}, err
		}
		group.Of = append(group.Of, next)
	}
	return group, nil
}

func (p *parser) term() (Cond, error) {
	p.nesting++
	defer func() { p.nesting-- }()
	start := p.peek()
	if p.nesting > maxNesting {
		return Cond{}, syntaxError(start.offset, "%v", errTooDeep)
	}

	switch {
	case p.accept("not"):
		c, err := p.term()
		if c.Op == OpAny && len(c.Of) > 0 {
			return None(c.Of...), err
		}
		return None(c), err
	case p.accept("("):
		c, err := p.or()
		if err == nil && !p.accept(")") {
			err = p.expected(`")"`)
		}
		return c, err
	case start.kind == tokenWord && p.tokens[1].is("(") && p.tokens[2].is(")"):
		p.tokens = p.tokens[3:]
		return leafAt(start, Call(start.text))
	case p.accept("any", "("):
		return p.quantifier(start, OpAnyElement)
	case p.accept("all", "("):
		return p.quantifier(start, OpAllElements)
	case p.acceptConstant("true", "always"):
		return All(), nil
	case p.acceptConstant("false", "never"):
		return Any(), nil
	default:
		return p.comparison()
	}
}

// acceptConstant consumes one of the words if it is a whole term.
func (p *parser) acceptConstant(words ...string) bool {
	for _, word := range words {
		if p.comesNext(word) && endsTerm(p.tokens[1]) {
			return p.accept(word)
		}
	}
	return false
}

func endsTerm(t token) bool { return t.kind == tokenEnd || t.is("and") || t.is("or") || t.is(")") }

func leafAt(start token, c Cond) (Cond, error) {
	c, err := c.Normalize()
	if err != nil {
		return Cond{}, syntaxError(start.offset, "%v", err)
	}
	return c, nil
}
