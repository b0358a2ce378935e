package ability

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

// spellings holds every way to write an operator, and every first part of one,
// as the zero operator.
var spellings = func() map[string]operator {
	table := map[string]operator{}
	add := func(o operator, list string) {
		for spelling := range strings.SplitSeq(list, ", ") {
			for i, c := range spelling {
				if _, known := table[spelling[:i]]; c == ' ' && !known {
					table[spelling[:i]] = operator{}
				}
			}
			table[spelling] = o
		}
	}
	for op, list := range map[cond.Op]string{
		cond.OpEq:          "=, ==, equals, is, is equals",
		cond.OpNeq:         "!=, <>, not equals, is not equals",
		cond.OpExists:      "is not null",
		cond.OpGt:          ">, gt, greater, greater than",
		cond.OpGte:         ">=, gte, greater than or equal, greater or equal than",
		cond.OpLt:          "<, lt, less than",
		cond.OpLte:         "<=, lte, less than or equal, less or equal than",
		cond.OpIn:          "in, is in",
		cond.OpNotIn:       "not in",
		cond.OpContains:    "contains, includes, has",
		cond.OpNotContains: "not contains, not includes, not has",
		cond.OpDefined:     "is defined",
		cond.OpNotDefined:  "is not defined",
		cond.OpAll:         "always",
		cond.OpAny:         "never",
	} {
		add(operator{op: op}, list)
	}
	add(operator{cond.OpEq, true}, "length equals, length =, len equals, len =")
	add(operator{cond.OpGt, true}, "length greater than, length >, len greater than, len >")
	add(operator{cond.OpLt, true}, "length less than, length <, len less than, len <")
	return table
}()

var number = regexp.MustCompile(`^-?[0-9]+(\.[0-9]+)?$`)

func (p *parser) rule() (rule, *fault) {
	if p.peek(0).kind != kindWord {
		return rule{}, p.unexpected("a rule, such as user.role = 'admin'")
	}
	isConstant := p.atKeyword("always", "never")
	left := p.next()
	// After an alias, always and never are rules of their own.
	if a, ok := p.aliases[left.text]; ok && (!p.atOperator() || p.peek(0).is("always", "never")) {
		return p.reference(left, a)
	}
	l, err := p.labels(left.notes, "a rule", ruleNotes)
	if err != nil {
		return rule{}, err
	}
	c := cond.Cond{Op: spellings[strings.ToLower(left.text)].op}
	if !isConstant {
		c, err = p.comparison(left)
	}
	return rule{Cond: c.Named(cmp.Or(l.name, l.id)), pos: left.pos, disabled: l.disabled}, err
}

func (p *parser) comparison(left token) (cond.Cond, *fault) {
	keys, err := segments(left)
	if err != nil {
		return cond.Cond{}, err
	}
	if len(keys) == 1 {
		if err := p.checkDotless(left); err != nil {
			return cond.Cond{}, err
		}
	}
	o, err := p.operator()
	if err != nil || o.isConstant() {
		return cond.Cond{Op: o.op}, err
	}
	field, err := p.path(left.pos, keys)
	if err != nil {
		return cond.Cond{}, err
	}
	var right any
	if o.takesValue() {
		if right, err = p.value(); err != nil {
			return cond.Cond{}, err
		}
	}
	return p.compare(left.pos, field, o, right)
}

// checkDotless tells a path of one key from a misspelt alias or keyword.
func (p *parser) checkDotless(t token) *fault {
	if _, isAlias := p.aliases[t.text]; isAlias {
		return &fault{t.pos, fmt.Sprintf("%v is an alias, which is a whole rule and takes no operator", t)}
	}
	if !p.atOperator() || (p.peek(0).is("always", "never") && p.peek(0).pos.Line != t.pos.Line) {
		known := append(slices.Sorted(maps.Keys(p.aliases)), "permit", "allow", "deny", "forbidden", "alias", "except", "always", "never")
		return &fault{t.pos, fmt.Sprintf("%v is not an alias defined above, and no operator follows it%s", t, suggest.Hint(t.text, known))}
	}
	p.warn(t.pos, dotlessPath)
	return nil
}

func (p *parser) atOperator() bool {
	_, ok := p.extend("")
	return ok
}

// extend reports whether the next token continues the spelling of an operator.
func (p *parser) extend(spelling string) (string, bool) {
	t := p.peek(0)
	if t.kind != kindWord && t.kind != kindSymbol {
		return "", false
	}
	longer := strings.TrimPrefix(spelling+" "+strings.ToLower(t.text), " ")
	_, ok := spellings[longer]
	// An alias may be called Has or Len, and stand after another.
	_, isAlias := p.aliases[t.text]
	return longer, ok && (!isAlias || spelling != "" || t.text == longer)
}

func (p *parser) operator() (operator, *fault) {
	spelling := ""
	for {
		longer, ok := p.extend(spelling)
		if !ok {
			break
		}
		if _, err := p.inner(); err != nil {
			return operator{}, err
		}
		spelling = longer
	}
	if o := spellings[spelling]; o.op != "" {
		return o, nil
	}
	var known []string
	for _, candidate := range slices.Sorted(maps.Keys(spellings)) {
		if spellings[candidate].op != "" && (spelling == "" || strings.HasPrefix(candidate, spelling+" ")) {
			known = append(known, candidate)
		}
	}
	if spelling != "" {
		return operator{}, p.unexpected(`the rest of an operator ("` + strings.Join(known, `", "`) + `")`)
	}
	if p.peek(0).is("[") {
		return operator{}, &fault{p.peek(0).pos, "the Ability language has no indexes in paths; its JSON format has"}
	}
	err := p.unexpected("an operator")
	if p.peek(0).kind == kindWord {
		err.message += suggest.Hint(p.peek(0).text, known)
	}
	return operator{}, err
}

// value returns a literal, or a [cond.Ref].
func (p *parser) value() (any, *fault) {
	t := p.peek(0)
	switch {
	case t.is("["):
		return p.list()
	case t.kind == kindString || t.kind == kindNumber:
		if t.kind == kindString && strings.Contains(t.text, ".") {
			p.warn(t.pos, quotedDot)
		}
		return p.literal()
	case t.is("true", "false", "null"):
		p.ahead[0].text = strings.ToLower(t.text)
		return p.literal()
	case t.kind != kindWord || !strings.Contains(t.text, "."):
		return nil, p.unexpected("a value: quoted text, a number, true, false, null, a list, or a path with a dot")
	}
	if _, err := p.inner(); err != nil {
		return nil, err
	}
	keys, err := segments(t)
	if err != nil {
		return nil, err
	}
	path, err := p.path(t.pos, keys)
	return cond.Ref(path), err
}

// literal takes a string, a number or a word. Any word but the three constants is text.
func (p *parser) literal() (any, *fault) {
	t, err := p.inner()
	switch {
	case t.kind == kindNumber:
		read := value.Number(t.text)
		if n, ok := read.Literal(); ok && number.MatchString(t.text) {
			return n, err
		}
		return nil, &fault{t.pos, fmt.Sprintf("%v is not a decimal number of at most 64 bits; put it in quotes if it is text", t)}
	case t.kind == kindWord && t.text == "null":
		return nil, err
	case t.kind == kindWord && (t.text == "true" || t.text == "false"):
		return t.text == "true", err
	default:
		return t.text, err
	}
}

// list reads a list, in which commas are optional and inner lists are flattened.
func (p *parser) list() (any, *fault) {
	list := []any{}
	start := p.peek(0).pos
	for depth, afterValue := 0, false; ; {
		t := p.peek(0)
		switch {
		case t.kind == kindString || t.kind == kindNumber || t.kind == kindWord:
			element, err := p.literal()
			if err != nil {
				return nil, err
			}
			list, afterValue = append(list, element), true
			continue
		case t.is("["):
			depth++
		case t.is("]"):
			depth--
		case t.is(",") && afterValue:
		default:
			return nil, p.unexpected(fmt.Sprintf(`a value or "]" in the list that starts on line %d`, start.Line))
		}
		afterValue = t.is("]")
		if _, err := p.inner(); err != nil || depth == 0 {
			return list, err
		}
	}
}
