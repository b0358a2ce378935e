package kinds

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/attrpath"
)

// Declared maps attribute paths, as [attrpath.Join] spells them, to kinds. A nil
// Declared lets every path be anything.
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
	keys = d.withElements(keys)
	for n := len(keys); n > 0; n-- {
		kind, known = d[attrpath.Join(keys[:n])]
		if known && !IsValid(kind) {
			return kindAny, true // it is reported where it is declared, and not at each use
		}
		if known {
			return below(kind, keys[n:])
		}
	}
	last := len(keys) - 1
	path := attrpath.Join(keys)
	switch {
	case d.isListOfObjects(keys):
		return listOf + kindObject, true
	case d.hasPrefix(path+".") || d.hasPrefix(path+"["):
		return kindObject, true
	case last > 0 && keys[last] == "length" && d.isListOfObjects(keys[:last]):
		return kindInteger, true
	default:
		return "", false
	}
}

// withElements replaces each index into a list of objects by [attrpath.EachElement].
func (d Declared) withElements(keys []string) []string {
	for i := 1; i < len(keys); i++ {
		if isIndex(keys[i]) && d.isListOfObjects(keys[:i]) {
			keys = slices.Clone(keys)
			keys[i] = attrpath.EachElement
		}
	}
	return keys
}

func (d Declared) isListOfObjects(keys []string) bool {
	return d.hasPrefix(attrpath.Join(keys) + "[]")
}

func (d Declared) hasPrefix(prefix string) bool {
	for path := range d {
		if strings.HasPrefix(path, prefix) {
			return true
		}
	}
	return false
}

// keysPastList returns, for a path that asks a list of objects for a key, that key and
// those after it. For any other path it returns nil.
func (d Declared) keysPastList(keys []string) []string {
	keys = d.withElements(keys)
	for i := 1; i < len(keys); i++ {
		if keys[i] != attrpath.EachElement && keys[i] != "length" && d.isListOfObjects(keys[:i]) {
			return keys[i:]
		}
	}
	return nil
}

// Contradiction says what else is declared that the path with these keys cannot stand
// beside, or returns "". Only a path through a list of objects can have one.
func (d Declared) Contradiction(keys []string) string {
	for i, key := range keys {
		if key != attrpath.EachElement {
			continue
		}
		list := attrpath.Join(keys[:i])
		kind, isDeclared := d[list]
		if isDeclared && kind != kindAny && kind != listOf+kindAny {
			return list + " is also declared as " + kind
		}
		if d.hasPrefix(list + ".") {
			return list + " is also declared as an object, with keys of its own"
		}
	}
	return ""
}

// below returns the kind of what lies at keys under a value of the given kind.
func below(kind string, keys []string) (string, bool) {
	if len(keys) == 0 || kind == kindAny {
		return kind, true
	}
	element, isList := strings.CutPrefix(kind, listOf)
	switch {
	case keys[0] == "length" && (isList || kind == kindString):
		return below(kindInteger, keys[1:])
	case isList && (isIndex(keys[0]) || keys[0] == attrpath.EachElement):
		return below(element, keys[1:])
	default:
		return "", false
	}
}

func isIndex(key string) bool { return key != "" && strings.Trim(key, "0123456789") == "" }
