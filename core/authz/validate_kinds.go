package authz

import (
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/suggest"
	"github.com/usher-authz/usher/core/internal/value"
)

// Kinds that only the checker sees.
const (
	kindIdentifier Kind = "identifier"
	kindObject     Kind = "object"
	kindTimeText   Kind = "time in text" // a string literal in RFC 3339
)

// checkComparison reports undeclared attributes, and kinds that could only fail.
func (c *schemaCheck) checkComparison(at *place, leaf cond.Cond, resource AttrKinds) {
	left, right := c.kindOfPath(at, leaf.Field, resource), kindOfLiteral(leaf.Value)
	if ref, ok := leaf.Value.(cond.Ref); ok {
		right = c.kindOfPath(at, string(ref), resource)
	}
	if leaf.Reversed {
		left, right = right, left
	}
	if !leaf.Op.IsUnary() && !canCompare(leaf.Op, left, right) {
		c.add(at, "%v compares %s with %s, which always fails", leaf, left, right)
	}
}

func (c *schemaCheck) kindOfPath(at *place, text string, resource AttrKinds) Kind {
	path, _ := attrpath.Parse(text) // the condition is in canonical form
	var declared AttrKinds
	kind, known := KindAny, true
	switch path.Root {
	case attrpath.SubjectAttrs:
		declared = c.schema.Subject
	case attrpath.ResourceAttrs:
		declared = resource
	case attrpath.Env:
		declared = c.env
	case attrpath.Related:
		declared = c.schema.Related
	case attrpath.SubjectRoles:
		kind, known = ListOf(KindString).below(path.Keys)
	default:
		if kind, known = KindString.below(path.Keys); path.IsIdentifier() {
			kind = kindIdentifier
		}
	}
	if declared != nil {
		kind, known = declared.kindAt(path.Keys)
	}
	if known {
		return kind
	}
	names := []string{"subject.id", "subject.type", "subject.roles", "resource.id", "resource.type", "resource.tenant", "action", "tenant"}
	for name := range maps.Keys(declared) {
		if keys, err := attrpath.Split(name); err == nil {
			names = append(names, attrpath.Path{Root: path.Root, Keys: keys}.String())
		}
	}
	c.add(at, "%s is not in the schema%s", text, suggest.Hint(text, names))
	return KindAny
}

func (kinds AttrKinds) kindAt(keys []string) (Kind, bool) {
	for n := len(keys); n > 0; n-- {
		if kind, ok := kinds[attrpath.Join(keys[:n])]; ok {
			if !kind.isValid() {
				return KindAny, true // reported where it is declared, and not at each use
			}
			return kind.below(keys[n:])
		}
	}
	prefix := attrpath.Join(keys)
	for path := range kinds {
		if strings.HasPrefix(path, prefix+".") || strings.HasPrefix(path, prefix+"[") {
			return kindObject, true
		}
	}
	return "", false
}

// below returns the kind of what lies at keys under a value of kind k.
func (k Kind) below(keys []string) (Kind, bool) {
	if len(keys) == 0 || k == KindAny {
		return k, true
	}
	switch element, isList := k.Element(); {
	case keys[0] == "length" && (isList || k == KindString):
		return KindInteger.below(keys[1:])
	case isList && keys[0] != "" && strings.Trim(keys[0], "0123456789") == "":
		return element.below(keys[1:])
	default:
		return "", false
	}
}

func kindOfLiteral(literal any) Kind {
	if list, ok := literal.([]any); ok {
		var kinds []Kind
		for _, element := range list {
			if element != nil {
				kinds = append(kinds, kindOfLiteral(element))
			}
		}
		if kinds = sortedSet(kinds); len(kinds) == 1 {
			return ListOf(kinds[0])
		}
		return ListOf(KindAny)
	}
	v := literalValue(literal)
	switch _, isTime := v.AsTime(); {
	case v.Identifier:
		return kindIdentifier
	case v.Kind == value.String && isTime:
		return kindTimeText
	case v.Kind == value.String:
		return KindString
	case v.Kind == value.Time:
		return KindTime
	case v.Kind == value.Bool:
		return KindBool
	case v.Kind.IsNumber():
		return KindNumber
	default:
		return KindAny
	}
}

func canCompare(op cond.Op, left, right Kind) bool {
	both := func(kinds ...Kind) bool { return left.isOneOf(kinds...) && right.isOneOf(kinds...) }
	leftElement, leftIsList := left.Element()
	rightElement, rightIsList := right.Element()
	leftIsList, rightIsList = leftIsList || left == KindAny, rightIsList || right == KindAny
	text := []Kind{KindString, kindIdentifier, kindTimeText}
	switch op {
	case cond.OpEq, cond.OpNeq:
		return both(text...) || both(KindNumber, KindInteger, kindIdentifier) || both(KindBool) || both(KindTime, kindTimeText)
	case cond.OpGt, cond.OpGte, cond.OpLt, cond.OpLte:
		return both(KindNumber, KindInteger) || both(KindTime, kindTimeText)
	case cond.OpIn, cond.OpNotIn:
		return rightIsList && canCompare(cond.OpEq, leftElement, rightElement)
	case cond.OpContains, cond.OpNotContains:
		return leftIsList && canCompare(cond.OpEq, leftElement, rightElement)
	case cond.OpSubsetOf, cond.OpSupersetOf:
		return leftIsList && rightIsList && canCompare(cond.OpEq, leftElement, rightElement)
	case cond.OpInCIDR:
		return left.isOneOf(text...) && rightElement.isOneOf(text...)
	case cond.OpWithin:
		return left.isOneOf(KindTime, kindTimeText, KindNumber, KindInteger) && right.isOneOf(text...)
	default:
		return both(text...)
	}
}

func (k Kind) isOneOf(kinds ...Kind) bool { return k == KindAny || slices.Contains(kinds, k) }
