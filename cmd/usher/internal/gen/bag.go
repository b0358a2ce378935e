package gen

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// A bag is a struct to generate.
type bag struct {
	name  string // of the type, without "Attrs"
	about string // completes "holds …"
	attr  *attribute
}

// An attribute is a value of some kind, or an object with members.
type attribute struct {
	// kind is empty while nothing is known.
	kind     authz.Kind
	declared bool
	absence  absence
	members  map[string]*attribute
	// element is set for a list that a quantifier or the schema looks into.
	element *attribute
	// nested is the struct of an attribute that has members.
	nested *bag
}

// absence says what a nil field stands for.
type absence uint8

const (
	neverAbsent absence = iota // the field is not a pointer
	nilIsNull
	nilIsMissing
)

// at returns the attribute at keys below a, and adds it if need be.
func (a *attribute) at(keys []string) *attribute {
	for _, key := range keys {
		if a.members[key] == nil {
			if a.members == nil {
				a.members = map[string]*attribute{}
			}
			a.members[key] = &attribute{}
		}
		a = a.members[key]
	}
	return a
}

// each returns the attribute of the elements of a, and adds it if need be.
func (a *attribute) each() *attribute {
	if a.element == nil {
		a.element = &attribute{declared: a.declared}
	}
	return a.element
}

// object returns a if it is an object, or the objects that it is a list of, or nil. It also
// returns how many lists deep they lie.
func (a *attribute) object() (object *attribute, depth int) {
	if a.isObject() {
		return a, 0
	}
	element, isList := a.kind.Element()
	isOpen := a.kind == "" || (isList && strings.Trim(string(element), "[]") == string(authz.KindAny))
	if a.element == nil || !isOpen {
		return nil, 0
	}
	object, depth = a.element.object()
	return object, depth + 1
}

// withNested returns b and the structs of the objects inside it.
func (b *bag) withNested() []*bag {
	all := []*bag{b}
	for _, key := range sortedKeys(b.attr.members) {
		member, _ := b.attr.members[key].object()
		if member != nil {
			member.nested = &bag{name: b.name + camel(key), about: strconv.Quote(key) + " in " + b.about, attr: member}
			all = append(all, member.nested.withNested()...)
		}
	}
	return all
}

func (a *attribute) isObject() bool { return a.kind == "" && len(a.members) > 0 }

func (b *bag) claim() claim { return claim{wanted: b.name + "Attrs", owner: b.about} }

func (b *bag) holdsTime() bool {
	for _, member := range b.attr.members {
		if strings.HasSuffix(goType(member.kind), "time.Time") {
			return true
		}
	}
	return false
}

var goTypes = map[authz.Kind]string{
	authz.KindString: "string", authz.KindNumber: "float64", authz.KindInteger: "int64",
	authz.KindBool: "bool", authz.KindTime: "time.Time",
}

func goType(kind authz.Kind) string {
	if element, ok := kind.Element(); ok {
		return "[]" + goType(element)
	}
	if name, ok := goTypes[kind]; ok {
		return name
	}
	return "any"
}

func (b *bag) write(out *bytes.Buffer, file *scope) {
	keys := sortedKeys(b.attr.members)
	var fields scope
	fields.claim(claim{wanted: "Attr"}) // the method
	for _, key := range keys {
		fields.claim(claim{exported(key), key})
	}

	name := file.identifier(b.claim())
	var cases bytes.Buffer
	fmt.Fprintf(out, "// %s holds %s.\ntype %s struct {\n", name, b.about, name)
	for _, key := range keys {
		field := fields.identifier(claim{exported(key), key})
		typ, absence := b.attr.members[key].fieldType(file)
		fmt.Fprintf(out, "%s %s `json:\"%s\"`%s\n", field, typ, jsonTag(key, absence), nilComments[absence])
		fmt.Fprintf(&cases, "case %s:\nreturn "+results[absence]+"\n", strconv.Quote(key), field)
	}
	fmt.Fprintf(out, "}\n\n// Attr implements authz.Getter. Give the engine a pointer to the struct.\n")
	fmt.Fprintf(out, "func (a *%s) Attr(name string) (any, bool) {\nswitch name {\n%s}\nreturn nil, false\n}\n\n", name, &cases)
}

var (
	nilComments = [...]string{nilIsNull: " // nil is null", nilIsMissing: " // nil is not defined"}
	// A pointer fits in an interface without an allocation; a value may not.
	results = [...]string{neverAbsent: "&a.%[2]s, true", nilIsNull: "a.%[2]s, true", nilIsMissing: "a.%[2]s, a.%[2]s != nil"}
)

func (a *attribute) fieldType(file *scope) (string, absence) {
	typ := goType(a.kind)
	object, depth := a.object()
	if object != nil {
		typ = strings.Repeat("[]", depth) + file.identifier(object.nested.claim())
	}
	switch {
	case typ == "any" && a.absence == neverAbsent:
		// Null would satisfy !=, so a field that was left unset must not read as null.
		return typ, nilIsMissing
	case typ == "any" || a.absence == neverAbsent:
		return typ, a.absence
	default:
		return "*" + typ, a.absence
	}
}

// jsonTag leaves out a key that encoding/json cannot name.
func jsonTag(key string, absence absence) string {
	unfit := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("!#$%&()*+-./:;<=>?@[]^_{|}~", r)
	}
	switch {
	case key == "" || key == "-" || strings.ContainsFunc(key, unfit):
		return "-"
	case absence == nilIsMissing:
		return key + ",omitempty"
	default:
		return key
	}
}

// declare adds the attributes that a schema lists.
func (a *attribute) declare(kinds authz.AttrKinds) {
	a.declared = kinds != nil
	for path, kind := range kinds {
		member := a.atDeclared(path)
		if member != nil {
			member.kind, member.declared = kind, true
		}
	}
}

// atDeclared is at for a path of a schema, in which [] stands for the elements of a list.
func (a *attribute) atDeclared(path string) *attribute {
	if keys, err := cond.SplitPath(path); err == nil {
		return a.at(keys)
	}
	for end := range len(path) {
		rest, isList := strings.CutPrefix(path[end:], "[]")
		keys, err := cond.SplitPath(path[:end])
		if !isList || err != nil {
			continue // it is no [], or it is inside a quoted key
		}
		element := a.at(keys).each()
		element.declared = true
		// The rest may start with a bracket, and a path needs a first key.
		holder := attribute{members: map[string]*attribute{"element": element}}
		return holder.atDeclared("element" + rest)
	}
	return nil
}
