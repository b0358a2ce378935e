// Package syntax reads a Casbin matcher as Casbin's expression library does.
// It accepts nothing that Casbin refuses.
package syntax

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The kinds of node that are no operator.
const (
	Literal = "literal"
	Name    = "name"
	Call    = "call"
	// Group is whatever stands in parentheses: one expression, or a list.
	Group = "group"
	// Negative is the - before a number.
	Negative = "negative"
)

// maxDepth keeps the conditions that an expression becomes within their own limit.
const maxDepth = 64

// Node is a part of an expression.
type Node struct {
	// Op is an operator, such as && or in, or one of the constants.
	Op string
	// Name is that of a Name, such as r_obj.Owner, or of the function of a Call.
	Name string
	// Value is the string, float64 or bool of a Literal.
	Value any
	Args  []*Node
}

// String returns the expression as a model spells it, for messages.
func (n *Node) String() string {
	args := make([]string, len(n.Args))
	for i, arg := range n.Args {
		args[i] = arg.String()
	}
	switch n.Op {
	case Literal:
		return fmt.Sprintf("%#v", n.Value)
	case Name:
		if strings.HasPrefix(n.Name, "r_") || strings.HasPrefix(n.Name, "p_") {
			return n.Name[:1] + "." + n.Name[2:]
		}
		return n.Name
	case Call, Group:
		return n.Name + "(" + strings.Join(args, ", ") + ")"
	case Negative:
		return "-" + args[0]
	case "!":
		return "!" + args[0]
	default:
		return strings.Join(args, " "+n.Op+" ")
	}
}

// Parse reads text that [RewriteMatcher] or [JoinFields] has prepared.
func Parse(text string) (*Node, error) {
	tokens, err := tokenize(text)
	if err != nil {
		return nil, err
	}
	p := parser{tokens: tokens}
	root := p.either()
	if len(p.tokens) > 0 {
		p.expected("an operator")
	}
	return root, p.err
}

// parser has a method for each level of precedence. After an error it has no tokens left.
type parser struct {
	tokens []token
	depth  int
	err    error
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
	p.tokens = nil
}

func (p *parser) expected(what string) {
	switch {
	case len(p.tokens) == 0:
		p.fail(fmt.Errorf("expected %s at the end", what))
	case p.tokens[0].value != nil:
		p.fail(fmt.Errorf("expected %s before %.60s", what, p.tokens[0].value))
	default:
		p.fail(fmt.Errorf("expected %s before %s", what, p.tokens[0].symbol))
	}
}

// take returns the next token if it is one of the symbols, and otherwise "".
func (p *parser) take(symbols ...string) string {
	if len(p.tokens) == 0 || !slices.Contains(symbols, p.tokens[0].symbol) {
		return ""
	}
	symbol := p.tokens[0].symbol
	p.tokens = p.tokens[1:]
	return symbol
}

func (p *parser) either() *Node { return p.chain("||", p.both) }
func (p *parser) both() *Node   { return p.chain("&&", p.comparison) }
func (p *parser) sum() *Node    { return p.chain("+", p.prefixed) }

func (p *parser) chain(op string, member func() *Node) *Node {
	members := []*Node{member()}
	for p.take(op) != "" {
		members = append(members, member())
	}
	if len(members) == 1 {
		return members[0]
	}
	return &Node{Op: op, Args: members}
}

func (p *parser) comparison() *Node {
	left := p.sum()
	op := p.take(comparators...)
	if op == "" {
		return left
	}
	right := p.sum()
	if p.take(comparators...) != "" {
		p.fail(errors.New("a comparison of a comparison needs parentheses"))
	}
	return &Node{Op: op, Args: []*Node{left, right}}
}

func (p *parser) prefixed() *Node {
	var n *Node
	switch p.take("!", "-") {
	case "!":
		n = &Node{Op: "!", Args: []*Node{p.value()}}
	case "-":
		n = &Node{Op: Negative, Args: []*Node{p.value()}}
	default:
		n = p.value()
	}
	if p.take("-") != "" {
		p.fail(errors.New("subtraction cannot be carried over"))
	}
	return n
}

func (p *parser) value() *Node {
	if p.take("(") != "" {
		return &Node{Op: Group, Args: p.list()}
	}
	if len(p.tokens) == 0 || p.tokens[0].value == nil {
		p.expected("a value")
		return nil
	}
	n := p.tokens[0].value
	p.tokens = p.tokens[1:]
	if n.Op == Name && p.take("(") != "" {
		return &Node{Op: Call, Name: n.Name, Args: p.list()}
	}
	return n
}

// list reads what follows an opening parenthesis.
func (p *parser) list() []*Node {
	if p.take(")") != "" {
		return nil
	}
	p.depth++
	if p.depth > maxDepth {
		p.fail(fmt.Errorf("parentheses nest deeper than the limit of %d", maxDepth))
	}
	members := []*Node{p.either()}
	for p.take(",") != "" {
		members = append(members, p.either())
	}
	if p.take(")") == "" {
		p.expected(")")
	}
	p.depth--
	return members
}
