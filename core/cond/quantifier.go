package cond

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"unicode"

	"github.com/usher-authz/usher/core/internal/attrpath"
)

var errQuantifiersTooDeep = fmt.Errorf("any(…) and all(…) nest more than %d deep", attrpath.MaxVariables)

// AnyElement holds when body holds for some element of the list at a path. In body, a
// path that starts with variable reads the element. It is false on an empty list and on
// null, and fails on any other value that is no list.
//
// Its text form is any(variable in list: body). Quantifiers may nest 4 deep.
func AnyElement(variable, list string, body Cond) Cond {
	return Cond{Op: OpAnyElement, Field: list, Var: variable, Of: []Cond{body}}
}

// AllElements is like [AnyElement], but holds when body holds for every element. It is
// true on an empty list, and false on null.
//
// Its text form is all(variable in list: body).
func AllElements(variable, list string, body Cond) Cond {
	return Cond{Op: OpAllElements, Field: list, Var: variable, Of: []Cond{body}}
}

// DeepLeaves is for finding all that c reads and calls. It yields what [Cond.Leaves]
// does and, after each quantifier, the leaves inside it.
//
// Every Field and [Ref] that it yields is a path of the request, since a variable is
// written as the first element of its list. So any(s in resource.shares: s.level > 1)
// yields itself, and then resource.shares.0.level > 1.
func (c Cond) DeepLeaves() iter.Seq[Cond] {
	return func(yield func(Cond) bool) { c.walkDeep(nil, yield) }
}

// walkDeep takes the path that stands for each variable in scope.
func (c Cond) walkDeep(elements map[string]string, yield func(Cond) bool) bool {
	return c.walk(func(leaf Cond) bool {
		leaf.Field = withoutVariable(leaf.Field, elements)
		if ref, ok := leaf.Value.(Ref); ok && elements != nil {
			leaf.Value = Ref(withoutVariable(string(ref), elements))
		}
		if !yield(leaf) {
			return false
		}
		if !leaf.Op.IsQuantifier() {
			return true
		}
		inner := map[string]string{}
		maps.Copy(inner, elements)
		inner[leaf.Var] = leaf.Field + ".0"
		return All(leaf.Of...).walkDeep(inner, yield)
	})
}

func withoutVariable(path string, elements map[string]string) string {
	if elements == nil {
		return path
	}
	root := attrpath.First(path)
	if element, isVariable := elements[root]; isVariable {
		return attrpath.Rebase(path, element)
	}
	return path
}

func (c Cond) normalizeQuantifier(at nesting) (Cond, error) {
	at.groups++
	at.quantifiers++
	switch {
	case at.groups > MaxDepth:
		return Cond{}, errTooDeep
	case at.quantifiers > attrpath.MaxVariables:
		return Cond{}, errQuantifiersTooDeep
	case len(c.Of) != 1 || c.Value != nil || c.Func != "" || c.Reversed:
		return Cond{}, fmt.Errorf("%s has a list, a variable and one condition, and nothing else", c.Op)
	}
	if err := checkVariable(c.Var); err != nil {
		return Cond{}, err
	}
	list, err := normalizePath(c.Field)
	if err != nil {
		return Cond{}, err
	}
	body, err := c.Of[0].normalize(at)
	if err != nil {
		return Cond{}, err
	}
	return Cond{Op: c.Op, Name: c.Name, Field: list, Var: c.Var, Of: []Cond{body}}, nil
}

func checkVariable(name string) error {
	if name == "" {
		return errors.New("the variable has no name")
	}
	for i, r := range name {
		canStart := unicode.IsLetter(r) || r == '_'
		if !canStart && (i == 0 || !unicode.IsDigit(r)) {
			return fmt.Errorf("variable %q must start with a letter, and hold only letters, digits and _", name)
		}
	}
	if slices.Contains([]string{"subject", "resource", "env", "action", "tenant"}, name) {
		return fmt.Errorf("%q is a part of every request, so it cannot be a variable", name)
	}
	if attrpath.Join([]string{name}) != name {
		return fmt.Errorf("%q is a keyword, so it cannot be a variable", name)
	}
	return nil
}

// quantifier reads the rest of any(x in PATH: COND) or all(x in PATH: COND).
func (p *parser) quantifier(start token, op Op) (Cond, error) {
	p.quantifiers++
	defer func() { p.quantifiers-- }()
	if p.quantifiers > attrpath.MaxVariables {
		return Cond{}, syntaxError(start.offset, "%v", errQuantifiersTooDeep)
	}
	example := fmt.Sprintf(", as in %s(x in resource.items: x.price > 0)", start.text)

	variable := p.peek()
	if variable.kind != tokenWord {
		return Cond{}, p.expected("a variable" + example)
	}
	p.next()
	if !p.accept("in") {
		return Cond{}, p.expected(`"in"` + example)
	}
	if err := checkVariable(variable.text); err != nil {
		return Cond{}, syntaxError(variable.offset, "%v", err)
	}

	path := p.peek()
	if path.kind != tokenWord {
		return Cond{}, p.expected("the path of a list" + example)
	}
	p.next()
	list, err := normalizePath(path.text)
	if err != nil {
		return Cond{}, syntaxError(path.offset, "%v", err)
	}
	if !p.accept(":") {
		return Cond{}, p.expected(`":"` + example)
	}

	body, err := p.or()
	if err != nil {
		return Cond{}, err
	}
	if !p.accept(")") {
		return Cond{}, p.expected(`")"`)
	}
	return Cond{Op: op, Field: list, Var: variable.text, Of: []Cond{body}}, nil
}

func (p *printer) quantifier(c Cond) {
	word := "any"
	if c.Op == OpAllElements {
		word = "all"
	}
	p.write(word, "(", c.Var, " in ", c.Field, ": ")
	p.condition(All(c.Of...), OpAny)
	p.write(")")
}
