package main

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// lister collects the lines of a listing.
type lister struct {
	prefix string
	names  map[*types.Named]typeName
	types  []*types.Named // the keys of names, in the order in which they were found
	lines  []string
}

// listAPI returns the sorted lines that are true of the packages. The released
// lines serve only to choose among the names of a type.
func listAPI(packages []*types.Package, prefix string, released []string) []string {
	l := &lister{prefix: prefix, names: map[*types.Named]typeName{}}
	objects := exportedObjects(packages)
	l.chooseNames(objects, released)

	for _, pkg := range packages {
		l.lines = append(l.lines, "pkg "+l.pathOf(pkg))
	}
	for _, object := range objects {
		l.listObject(object)
	}
	// Listing one type can find further ones, so l.types grows during this loop.
	for i := 0; i < len(l.types); i++ {
		l.listType(l.types[i])
	}
	for _, named := range l.types {
		l.listSealedInterfaces(named)
	}
	slices.Sort(l.lines)
	return slices.Compact(l.lines)
}

// impliedBy returns a weaker line that is true whenever line is: a pointer has the
// methods of its value, and a struct's own field can be read like a promoted one.
func impliedBy(line string) string {
	if strings.Contains(line, ", method (") {
		return strings.Replace(line, ", method (", ", method (*", 1)
	}
	if strings.Contains(line, " struct, ") {
		return strings.Replace(line, " struct, ", " struct, promoted ", 1)
	}
	return line
}

func (l *lister) spellerFor(pkg string) speller { return speller{pkg: pkg, nameOf: l.nameOf} }

func (l *lister) add(s speller, format string, args ...any) {
	l.lines = append(l.lines, "pkg "+s.pkg+", "+fmt.Sprintf(format, args...))
}

func (l *lister) listObject(object types.Object) {
	s := l.spellerFor(l.pathOf(object.Pkg()))
	switch object := object.(type) {
	case *types.Const:
		l.add(s, "const %s %s = %s", object.Name(), s.spell(object.Type()), object.Val().ExactString())
	case *types.Var:
		l.add(s, "var %s %s", object.Name(), s.spell(object.Type()))
	case *types.Func:
		l.add(s, "func %s%s", object.Name(), s.signature(object.Signature()))
	case *types.TypeName:
		// listType covers the name that was chosen for a type. Any other is an alias.
		if l.names[definedBy(object)] != l.ownName(object) {
			params := object.Type().(interface{ TypeParams() *types.TypeParamList }).TypeParams()
			l.add(s, "type %s%s = %s", object.Name(), s.typeParams(params), s.spell(object.Type()))
		}
	}
}

func (l *lister) listType(named *types.Named) {
	name := l.names[named]
	s := l.spellerFor(name.pkg)
	declared := "type " + name.name + s.typeParams(named.TypeParams())
	switch underlying := named.Underlying().(type) {
	case *types.Interface:
		l.listInterface(s, declared+" interface", underlying)
		return
	case *types.Struct:
		l.listStruct(s, declared+" struct", named)
	default:
		l.add(s, "%s %s", declared, s.spell(underlying))
	}
	l.listMethods(s, named)
}

func (l *lister) listInterface(s speller, declared string, t *types.Interface) {
	l.add(s, "%s", declared)
	members := s.restrictions(t)
	for method := range t.Methods() {
		if method.Exported() {
			l.add(s, "%s, %s%s", declared, method.Name(), s.signature(method.Signature()))
			members = append(members, method.Name())
		}
	}
	// If users can implement the interface, they rely on its having no other method.
	if !isSealed(t) {
		l.add(s, "%s { %s }", declared, strings.Join(members, ", "))
	}
}

// isSealed reports whether an unexported method keeps users from implementing t.
func isSealed(t *types.Interface) bool {
	for method := range t.Methods() {
		if !method.Exported() {
			return true
		}
	}
	return false
}

func (l *lister) listStruct(s speller, declared string, named *types.Named) {
	l.add(s, "%s", declared)
	if types.Comparable(named) && l.names[named] != hiddenType {
		l.add(s, "%s, comparable", declared)
	}
	for _, name := range fieldNames(named, map[types.Type]bool{}) {
		// The lookup leaves out a field that another field or a method hides.
		found, path, _ := types.LookupFieldOrMethod(named, true, nil, name)
		field, ok := found.(*types.Var)
		switch {
		case !ok:
		case len(path) > 1: // it can be read, but not set in a literal
			l.add(s, "%s, promoted %s %s", declared, name, s.spell(field.Type()))
		default:
			l.add(s, "%s, %s %s", declared, name, s.spell(field.Type()))
		}
	}
}

// fieldNames returns the exported fields of a struct, and of all that it embeds.
func fieldNames(t types.Type, seen map[types.Type]bool) []string {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	fields, ok := t.Underlying().(*types.Struct)
	if !ok || seen[fields] {
		return nil
	}
	seen[fields] = true
	var names []string
	for field := range fields.Fields() {
		if field.Exported() {
			names = append(names, field.Name())
		}
		if field.Embedded() {
			names = append(names, fieldNames(field.Type(), seen)...)
		}
	}
	return names
}

// listMethods includes the promoted ones.
func (l *lister) listMethods(s speller, named *types.Named) {
	ofValue := types.NewMethodSet(named)
	for selection := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		method := selection.Obj().(*types.Func)
		if !method.Exported() {
			continue
		}
		receiver := l.names[named].name
		if ofValue.Lookup(nil, method.Name()) == nil {
			receiver = "*" + receiver
		}
		l.add(s, "method (%s) %s%s", receiver, method.Name(), s.signature(method.Signature()))
	}
}

// listSealedInterfaces says which of them a type implements, since the listing has
// no unexported methods to show it.
func (l *lister) listSealedInterfaces(named *types.Named) {
	name := l.names[named]
	s := l.spellerFor(name.pkg)
	for _, other := range l.types {
		sealed, ok := other.Underlying().(*types.Interface)
		isGeneric := named.TypeParams().Len()+other.TypeParams().Len() > 0
		if !ok || !isSealed(sealed) || other == named || isGeneric {
			continue
		}
		switch {
		case types.Implements(named, sealed):
			l.add(s, "method (%s) implements %s", name.name, s.spell(other))
		case types.Implements(types.NewPointer(named), sealed):
			l.add(s, "method (*%s) implements %s", name.name, s.spell(other))
		}
	}
}
