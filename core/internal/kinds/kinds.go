// Package kinds checks a comparison against the kinds that a schema declares. What
// each operator takes is in package operator.
package kinds

import (
	"fmt"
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

// Declared maps attribute paths to kinds. A nil Declared lets every path be anything.
type Declared map[string]string

// Has reports whether the path, or one below it, is declared.
func (d Declared) Has(keys ...string) bool {
	_, known := d.kindAt(keys)
	return known
}

func (d Declared) kindAt(keys []string) (kind string, known bool) {
	if d == nil {
		return kindAny, true
	}
	for n := len(keys); n > 0; n-- {
		kind, known = d[attrpath.Join(keys[:n])]
		if known && !IsValid(kind) {
			return kindAny, true // it is reported where it is declared, and not at each use
		}
		if known {
			return below(kind, keys[n:])
		}
	}
	prefix := attrpath.Join(keys)
	for path := range d {
		if strings.HasPrefix(path, prefix+".") || strings.HasPrefix(path, prefix+"[") {
			return kindObject, true
		}
	}
	return "", false
}

// below returns the kind of what lies at keys under a value of the given kind.
func below(kind string, keys []string) (string, bool) {
	if len(keys) == 0 || kind == kindAny {
		return kind, true
	}
	element, isList := strings.CutPrefix(kind, listOf)
	isIndex := keys[0] != "" && strings.Trim(keys[0], "0123456789") == ""
	switch {
	case keys[0] == "length" && (isList || kind == kindString):
		return below(kindInteger, keys[1:])
	case isList && isIndex:
		return below(element, keys[1:])
	default:
		return "", false
	}
}

// Scope is what is declared for each root that a rule's condition may read.
type Scope struct{ Subject, Resource, Env, Related Declared }

// Check returns what is wrong with a comparison in canonical form: attributes that
// are not declared, and kinds that could only fail.
func (s Scope) Check(leaf cond.Cond) (faults []string) {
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
	path, _ := attrpath.Parse(text) // the condition is in canonical form
	declared, isBag := s.declaredAt(path.Root)
	var known bool
	switch {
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
	names := []string{"subject.id", "subject.type", "subject.roles", "resource.id", "resource.type", "resource.tenant", "action", "tenant"}
	for name := range declared {
		if keys, err := attrpath.Split(name); err == nil {
			names = append(names, attrpath.Path{Root: path.Root, Keys: keys}.String())
		}
	}
	return kindAny, fmt.Sprintf("%s is not in the schema%s", text, suggest.Hint(text, names))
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
