package main

import (
	"fmt"
	"go/types"
	"iter"
	"slices"
	"strings"
)

// speller writes types as the lines of one package show them. Unlike
// types.TypeString, it leaves out what can change freely: the names of parameters
// and type parameters, and which alias was used.
type speller struct {
	pkg    string
	nameOf func(*types.Named) typeName
}

var channelWords = map[types.ChanDir]string{types.SendRecv: "chan", types.SendOnly: "chan<-", types.RecvOnly: "<-chan"}

func (s speller) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].String() // byte is uint8
	case *types.Named:
		return s.named(t)
	case *types.TypeParam:
		return fmt.Sprintf("$%d", t.Index())
	case *types.Pointer:
		return "*" + s.spell(t.Elem())
	case *types.Slice:
		return "[]" + s.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), s.spell(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", s.spell(t.Key()), s.spell(t.Elem()))
	case *types.Chan:
		return fmt.Sprintf("%s (%s)", channelWords[t.Dir()], s.spell(t.Elem()))
	case *types.Signature:
		return "func" + s.signature(t)
	case *types.Struct:
		return s.structLiteral(t)
	case *types.Interface:
		return s.interfaceLiteral(t)
	case *types.Union:
		return strings.Join(spellEach(t.Terms(), s.term), " | ")
	default:
		panic(fmt.Sprintf("apicheck cannot spell a %T", t))
	}
}

func spellEach[T any](items iter.Seq[T], spell func(T) string) []string {
	var spelled []string
	for item := range items {
		spelled = append(spelled, spell(item))
	}
	return spelled
}

func inBrackets(items []string) string {
	if len(items) == 0 {
		return ""
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func (s speller) named(t *types.Named) string {
	name := s.nameOf(t.Origin())
	spelled := name.name + inBrackets(spellEach(t.TypeArgs().Types(), s.spell))
	if name.pkg == "" || name.pkg == s.pkg {
		return spelled
	}
	return name.pkg + "." + spelled
}

func (s speller) typeParams(params *types.TypeParamList) string {
	return inBrackets(spellEach(params.TypeParams(), func(param *types.TypeParam) string {
		return s.spell(param) + " " + s.spell(param.Constraint())
	}))
}

// signature returns what follows the name of a function.
func (s speller) signature(t *types.Signature) string {
	typeOf := func(v *types.Var) string { return s.spell(v.Type()) }
	params := spellEach(t.Params().Variables(), typeOf)
	if t.Variadic() {
		last := len(params) - 1
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	spelled := s.typeParams(t.TypeParams()) + "(" + strings.Join(params, ", ") + ")"

	results := spellEach(t.Results().Variables(), typeOf)
	switch len(results) {
	case 0:
		return spelled
	case 1:
		return spelled + " " + results[0]
	default:
		return spelled + " (" + strings.Join(results, ", ") + ")"
	}
}

func (s speller) structLiteral(t *types.Struct) string {
	var fields []string
	for i := range t.NumFields() {
		field := t.Field(i).Name() + " " + s.spell(t.Field(i).Type())
		if t.Field(i).Embedded() {
			field = "embedded " + field
		}
		if t.Tag(i) != "" {
			field += fmt.Sprintf(" %q", t.Tag(i))
		}
		fields = append(fields, field)
	}
	return "struct{" + strings.Join(fields, "; ") + "}"
}

func (s speller) interfaceLiteral(t *types.Interface) string {
	methods := spellEach(t.Methods(), func(method *types.Func) string {
		return method.Name() + s.signature(method.Signature())
	})
	members := slices.Concat(s.restrictions(t), methods)
	switch {
	case len(members) == 0:
		return "any"
	case t.IsImplicit(): // the constraint in [T int | string]
		return members[0]
	default:
		return "interface{" + strings.Join(members, "; ") + "}"
	}
}

// restrictions returns what a constraint asks of a type, other than methods.
func (s speller) restrictions(t *types.Interface) []string {
	var restrictions []string
	for embedded := range t.EmbeddedTypes() {
		inner, isInterface := embedded.Underlying().(*types.Interface)
		if !isInterface || !inner.IsMethodSet() {
			restrictions = append(restrictions, s.spell(embedded))
		}
	}
	return restrictions
}

func (s speller) term(t *types.Term) string {
	if t.Tilde() {
		return "~" + s.spell(t.Type())
	}
	return s.spell(t.Type())
}
