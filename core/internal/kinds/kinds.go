// Package kinds checks a condition against the kinds that a schema declares. What
// each operator takes is in package operator.
package kinds

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/operator"
	"github.com/usher-authz/usher/core/internal/sorted"
	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

// A kind is written as in a schema: "number", or "[]number" for a list.
const (
	kindString  = "string"
	kindNumber  = "number"
	kindInteger = "integer"
	kindBool    = "bool"
	kindTime    = "time"
	kindAny     = "any"
	listOf      = "[]"

	// These cannot be declared.
	kindIdentifier = "identifier"
	kindTimeText   = "time in text" // a string literal that spells a time
	kindObject     = "object"
)

// Scalars lists the kinds that a schema may declare, alone or as a list.
var Scalars = []string{kindString, kindNumber, kindInteger, kindBool, kindTime, kindAny}

// comparedAs says what operators may take a value of each kind for.
var comparedAs = map[string]operator.Kinds{
	kindString:     operator.Text,
	kindNumber:     operator.Number,
	kindInteger:    operator.Number,
	kindBool:       operator.Bool,
	kindTime:       operator.Time,
	kindAny:        operator.AnyKind,
	kindIdentifier: operator.Text | operator.Identifier,
	kindTimeText:   operator.Text | operator.Time,
}

// IsValid reports whether a schema may declare kind.
func IsValid(kind string) bool {
	return slices.Contains(Scalars, strings.TrimPrefix(kind, listOf))
}

// Scope is what is declared for each root that a rule's condition may read.
type Scope struct {
	Subject, Resource, Env, Related Declared
	// elements holds the path of an element for each variable. It is the zero Path if
	// nothing is known of the list.
	elements map[string]attrpath.Path
}

// Check returns what is wrong with a condition in canonical form: attributes that
// are not declared, and kinds that could only fail.
func (s Scope) Check(c cond.Cond) (faults []string) {
	switch {
	case c.Op.IsGroup():
		for _, member := range c.Of {
			faults = append(faults, s.Check(member)...)
		}
	case c.Op.IsQuantifier():
		faults = s.checkQuantifier(c)
	case c.Op != cond.OpCall && !c.IsZero():
		faults = s.checkComparison(c)
	}
	if condition.NameOf(c) != "" {
		for i := range faults {
			faults[i] = "in " + c.Name + ": " + faults[i]
		}
	}
	return faults
}

func (s Scope) checkQuantifier(c cond.Cond) (faults []string) {
	var element attrpath.Path
	kind, fault := s.kindOfPath(c.Field)
	switch {
	case fault != "":
		faults = append(faults, fault)
	case strings.HasPrefix(kind, listOf):
		element = s.resolve(c.Field)
		element.Keys = append(slices.Clip(element.Keys), attrpath.EachElement)
	case kind != kindAny:
		faults = append(faults, fmt.Sprintf("%v needs a list, and %s is declared as %s, so it always fails", c, c.Field, kind))
	}
	outer := s.elements
	s.elements = map[string]attrpath.Path{}
	maps.Copy(s.elements, outer)
	s.elements[c.Var] = element
	return append(faults, s.Check(c.Of[0])...)
}

// resolve returns the path of the request that text reads. It has no Root if text starts
// with a variable of which nothing is known.
func (s Scope) resolve(text string) attrpath.Path {
	path, _ := attrpath.Parse(text) // the condition is in canonical form
	if path.Root != attrpath.Related {
		return path
	}
	if element, isVariable := s.elements[path.Keys[0]]; isVariable {
		return attrpath.Path{Root: element.Root, Keys: slices.Concat(element.Keys, path.Keys[1:])}
	}
	return path
}

func (s Scope) checkComparison(leaf cond.Cond) (faults []string) {
	kindOfPath := func(path string) string {
		kind, fault := s.kindOfPath(path)
		if fault != "" {
			faults = append(faults, fault)
		}
		return kind
	}
	left := kindOfPath(leaf.Field)
	right := kindOfLiteral(leaf.Value)
	if ref, ok := leaf.Value.(cond.Ref); ok {
		right = kindOfPath(string(ref))
	}
	if leaf.Reversed {
		left, right = right, left
	}
	if !canCompare(operator.Named(leaf.Op), left, right) {
		faults = append(faults, fmt.Sprintf("%v compares %s with %s, which always fails", leaf, left, right))
	}
	return faults
}

func canCompare(op *operator.Operator, left, right string) bool {
	switch {
	case op == nil:
		return false
	case op.Test.IsUnary():
		return true
	case op.Swapped:
		return op.Test.Accepts(operandOf(right), operandOf(left))
	default:
		return op.Test.Accepts(operandOf(left), operandOf(right))
	}
}

func operandOf(kind string) operator.Operand {
	element, isList := strings.CutPrefix(kind, listOf)
	operand := operator.Operand{Shape: operator.Single, Kinds: comparedAs[element]}
	switch {
	case isList:
		operand.Shape = operator.List
	case kind == kindAny:
		operand.Shape = operator.Single | operator.List
	}
	return operand
}

// kindOfPath gives a path that is not declared the kind any, and says so in fault.
func (s Scope) kindOfPath(text string) (kind, fault string) {
	path := s.resolve(text)
	declared, isBag := s.declaredAt(path.Root)
	var known bool
	switch {
	case path.Root == 0:
		kind, known = kindAny, true
	case isBag:
		kind, known = declared.kindAt(path.Keys)
	case path.IsIdentifier():
		kind, known = kindIdentifier, true
	case path.Root == attrpath.SubjectRoles:
		kind, known = below(listOf+kindString, path.Keys)
	default:
		kind, known = below(kindString, path.Keys)
	}
	if known {
		return kind, ""
	}
	if rest := declared.keysPastList(path.Keys); rest != nil {
		written, _ := attrpath.Split(text)
		list := attrpath.Join(written[:len(written)-len(rest)])
		element := attrpath.Join(append([]string{"x"}, rest...))
		return kindAny, fmt.Sprintf("%s asks a list for a key; to test the list's elements, write any(x in %s: %s …)", text, list, element)
	}
	names := []string{"subject.id", "subject.type", "subject.roles", "resource.id", "resource.type", "resource.tenant", "action", "tenant"}
	for name := range declared {
		if keys, err := attrpath.SplitDeclared(name); err == nil {
			names = append(names, attrpath.Path{Root: path.Root, Keys: keys}.String())
		}
	}
	return kindAny, fmt.Sprintf("%s is not in the schema%s", path, suggest.Hint(path.String(), names))
}

func (s Scope) declaredAt(root attrpath.Root) (declared Declared, isBag bool) {
	switch root {
	case attrpath.SubjectAttrs:
		return s.Subject, true
	case attrpath.ResourceAttrs:
		return s.Resource, true
	case attrpath.Env:
		return s.Env, true
	case attrpath.Related:
		return s.Related, true
	default:
		return nil, false
	}
}

func kindOfLiteral(literal any) string {
	if list, ok := literal.([]any); ok {
		return listOf + kindOfElements(list)
	}
	v := condition.Literal(literal)
	_, isTime := v.AsTime()
	switch {
	case v.Identifier:
		return kindIdentifier
	case v.Kind == value.String && isTime:
		return kindTimeText
	case v.Kind == value.String:
		return kindString
	case v.Kind == value.Time:
		return kindTime
	case v.Kind == value.Bool:
		return kindBool
	case v.Kind.IsNumber():
		return kindNumber
	default:
		return kindAny
	}
}

func kindOfElements(list []any) string {
	var kinds []string
	for _, element := range list {
		if element != nil {
			kinds = append(kinds, kindOfLiteral(element))
		}
	}
	kinds = sorted.Set(kinds)
	if len(kinds) != 1 {
		return kindAny
	}
	return kinds[0]
}
