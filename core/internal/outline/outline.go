// Package outline finds, among many tests of one string, the few that may hold. It
// is what lets a condition list thousands of URL paths.
//
// It only ever rules tests out. The caller runs those that are left.
package outline

import (
	"regexp/syntax"
	"slices"
	"strings"
	"unicode/utf8"
)

// Outline is a form that a string must have to pass a test. Every string has the zero Outline.
type Outline struct {
	// pieces are literal texts. The string starts with the first. Before each of the
	// others, it has any text up to its next slash, or up to its end.
	pieces []string
	// isWhole says that the string ends with the last piece.
	isWhole bool
}

// Whole returns the outline that only text has.
func Whole(text string) Outline { return Outline{pieces: []string{text}, isWhole: true} }

// Prefix returns the outline of the strings that start with text.
func Prefix(text string) Outline { return Outline{pieces: []string{text}} }

// OfPattern returns an outline that every match of a regular expression has. It follows
// the pattern from its ^ to the first part that may or may not match a slash, such as ".*".
func OfPattern(pattern string) Outline {
	tree, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return Outline{}
	}
	parts := appendSequence(nil, tree)
	if len(parts) == 0 || parts[0].Op != syntax.OpBeginText {
		return Outline{}
	}
	o := Prefix("")
	for _, part := range parts[1:] {
		switch {
		case part.Op == syntax.OpEndText:
			o.isWhole = true
			return o
		case isPlainText(part):
			o.addText(string(part.Rune))
		case mayMatchSlash(part):
			return o
		default:
			o.addGap()
		}
	}
	return o
}

// appendSequence appends the parts of re that must match one after the other.
func appendSequence(parts []*syntax.Regexp, re *syntax.Regexp) []*syntax.Regexp {
	if re.Op != syntax.OpConcat && re.Op != syntax.OpCapture {
		return append(parts, re)
	}
	for _, sub := range re.Sub {
		parts = appendSequence(parts, sub)
	}
	return parts
}

// isPlainText reports whether re matches just one sequence of bytes. The replacement
// character does not: it also matches any byte that is not UTF-8.
func isPlainText(re *syntax.Regexp) bool {
	isLiteral := re.Op == syntax.OpLiteral && re.Flags&syntax.FoldCase == 0
	return isLiteral && !strings.ContainsRune(string(re.Rune), utf8.RuneError)
}

func mayMatchSlash(re *syntax.Regexp) bool {
	switch re.Op {
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return true
	case syntax.OpLiteral:
		return slices.Contains(re.Rune, '/')
	case syntax.OpCharClass:
		for bounds := range slices.Chunk(re.Rune, 2) {
			if bounds[0] <= '/' && '/' <= bounds[1] {
				return true
			}
		}
		return false
	default:
		return slices.ContainsFunc(re.Sub, mayMatchSlash)
	}
}

// isInGap reports whether no slash has come since the last gap began.
func (o *Outline) isInGap() bool { return len(o.pieces) > 1 && o.pieces[len(o.pieces)-1] == "" }

func (o *Outline) addGap() {
	if !o.isInGap() {
		o.pieces = append(o.pieces, "")
	}
}

func (o *Outline) addText(text string) {
	if o.isInGap() {
		text = fromSlash(text) // the gap covers what comes before
	}
	o.pieces[len(o.pieces)-1] += text
}

// fromSlash returns text from its first slash on, or "" if it has none.
func fromSlash(text string) string {
	if i := strings.IndexByte(text, '/'); i >= 0 {
		return text[i:]
	}
	return ""
}
