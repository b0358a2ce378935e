package guard

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameBytes = 1024

// nameFault says what is wrong with an id or a tenant, or "" if nothing is.
func nameFault(name string) string {
	switch {
	case isPlain(name):
		return ""
	case len(name) > maxNameBytes:
		return "is longer than 1024 bytes"
	case !isText(name):
		return "has a control character, or is not UTF-8"
	case hasDotSegment(name):
		return "has a dot segment"
	default:
		return ""
	}
}

// isPlain accepts most names in one pass: those of printable ASCII with no dot, slash,
// backslash, percent sign or space. They need no decoding and no other test.
func isPlain(name string) bool {
	for i := range len(name) {
		c := name[i]
		// From '0' to 'z' lie the digits, the letters and signs such as '_' and ':'.
		plain := c == '-' || ('0' <= c && c <= 'z' && c != '\\')
		if !plain {
			return false
		}
	}
	return len(name) <= maxNameBytes
}

// isText reports whether s is UTF-8 with no control character.
func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl) }

// hasDotSegment finds "." and ".." between slashes, and between the backslashes that
// Windows takes for slashes.
func hasDotSegment(name string) bool {
	isSlash := func(r rune) bool { return r == '/' || r == '\\' }
	for segment := range strings.FieldsFuncSeq(name, isSlash) {
		if segment == "." || segment == ".." {
			return true
		}
	}
	return false
}
