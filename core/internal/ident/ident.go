// Package ident says what may be the name of a role, an action, a tenant or a rule.
package ident

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Fault says why name cannot be one, as the end of a sentence about it, or
// returns "". A name that only looks like another would silently never match.
func Fault(name string) string {
	switch {
	case name == "":
		return "is blank"
	case name != strings.TrimSpace(name):
		return fmt.Sprintf("%.100q has spaces around it", name)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, isInvisible):
		return fmt.Sprintf("%.100q holds an invisible or invalid character", name)
	default:
		return ""
	}
}

func isInvisible(r rune) bool {
	hasNoWidth := r == '\ufeff' || r == '\u200b' || r == '\u2060'
	setsDirection := r >= '\u200e' && unicode.Is(unicode.Bidi_Control, r)
	return unicode.IsControl(r) || hasNoWidth || setsDirection
}

// IsScope reports whether name may be an OAuth scope (RFC 6749, section 3.3), and so
// can stand in a header.
func IsScope(name string) bool {
	isForbidden := func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' }
	return name != "" && !strings.ContainsFunc(name, isForbidden)
}
