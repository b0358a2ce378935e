package main

import (
	"go/types"
	"strings"
)

// typeName is the name under which a defined type is listed.
type typeName struct{ pkg, name string }

// hiddenType stands for each of our types that has no exported name, such as the
// settings behind an Option. Such a type may be renamed or moved freely.
var hiddenType = typeName{pkg: "internal", name: "hidden"}

// exportedObjects returns what the packages export, in a fixed order.
func exportedObjects(packages []*types.Package) []types.Object {
	var objects []types.Object
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			object := pkg.Scope().Lookup(name)
			if object.Exported() {
				objects = append(objects, object)
			}
		}
	}
	return objects
}

// chooseNames picks one name for each of our types, among its own and its aliases.
// A type can then move to another package or get a new name, leave an alias behind,
// and keep its lines. The name that it was released under is the first choice, then
// its own, then an alias.
func (l *lister) chooseNames(objects []types.Object, released []string) {
	wasDefined := definedTypes(released)
	choices := []func(*types.TypeName) bool{
		func(object *types.TypeName) bool { return wasDefined[l.ownName(object)] },
		func(object *types.TypeName) bool { return !object.IsAlias() },
		func(*types.TypeName) bool { return true },
	}
	for _, isChosen := range choices {
		for _, object := range objects {
			object, ok := object.(*types.TypeName)
			if !ok || !isChosen(object) {
				continue
			}
			named := definedBy(object)
			if named == nil || !l.isOurs(named.Obj().Pkg()) {
				continue
			}
			if _, ok := l.names[named]; !ok {
				l.addType(named, l.ownName(object))
			}
		}
	}
}

// definedTypes finds the types that a listing describes, as opposed to its aliases.
func definedTypes(lines []string) map[typeName]bool {
	defined := map[typeName]bool{}
	for _, line := range lines {
		pkg, declaration, ok := strings.Cut(strings.TrimPrefix(line, "pkg "), ", type ")
		if !ok || strings.Contains(declaration, " = ") {
			continue
		}
		name, _, _ := strings.Cut(declaration, " ")
		name, _, _ = strings.Cut(name, "[")
		defined[typeName{pkg, name}] = true
	}
	return defined
}

// definedBy returns the defined type that object is a name for, or nil if it names
// something else, such as a map or an instance like List[int].
func definedBy(object *types.TypeName) *types.Named {
	named, ok := types.Unalias(object.Type()).(*types.Named)
	if !ok {
		return nil
	}
	// "type List[T any] = inner.List[T]" names the generic type itself.
	passed := named.TypeArgs()
	for i := range passed.Len() {
		param, ok := passed.At(i).(*types.TypeParam)
		if !ok || param.Index() != i {
			return nil
		}
	}
	return named.Origin()
}

// nameOf returns the name of a defined type. One of ours that has no exported name
// is added to the listing, since users can still reach its fields and methods.
func (l *lister) nameOf(named *types.Named) typeName {
	if name, ok := l.names[named]; ok {
		return name
	}
	if !l.isOurs(named.Obj().Pkg()) {
		return l.ownName(named.Obj())
	}
	l.addType(named, hiddenType)
	return hiddenType
}

func (l *lister) addType(named *types.Named, name typeName) {
	l.names[named] = name
	l.types = append(l.types, named)
}

func (l *lister) ownName(object types.Object) typeName {
	return typeName{l.pathOf(object.Pkg()), object.Name()}
}

// pathOf returns a package's path without our prefix, or "" for what is predeclared.
func (l *lister) pathOf(pkg *types.Package) string {
	if pkg == nil {
		return ""
	}
	return strings.TrimPrefix(pkg.Path(), l.prefix+"/")
}

func (l *lister) isOurs(pkg *types.Package) bool {
	return pkg != nil && strings.HasPrefix(pkg.Path(), l.prefix+"/")
}
