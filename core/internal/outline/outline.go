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
	// pieces follow each other from the start of the string.
	pieces []piece
	// isWhole says that the string ends with the last piece.
	isWhole bool
}

// piece is literal text, and what may come before it.
type piece struct {
	after gap
	text  string
}

// gap is a part of a string of which nothing is demanded.
type gap uint8

const (
	noGap        gap = iota
	oneCharacter     // as for the dot of /v1.0/users
	upToSlash        // all up to the next slash, or up to the end
)

// Whole returns the outline that only text has.
func Whole(text string) Outline { return Outline{pieces: []piece{{text: text}}, isWhole: true} }

// Prefix returns the outline of the strings that start with text.
func Prefix(text string) Outline { return Outline{pieces: []piece{{text: text}}} }

// OfPattern returns an outline that every match of a regular expression has. It follows
// the pattern from its ^ for as long as it can tell where in the string it is, so not past ".*".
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
		case isDot(part) && !o.isInSegment():
			o.pieces = append(o.pieces, piece{after: oneCharacter})
		case mayMatchSlash(part):
			return o
		case !o.isInSegment():
			o.pieces = append(o.pieces, piece{after: upToSlash})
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

func isDot(re *syntax.Regexp) bool {
	return re.Op == syntax.OpAnyChar || re.Op == syntax.OpAnyCharNotNL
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

// isInSegment reports whether o ends in a gap that runs up to the next slash.
func (o *Outline) isInSegment() bool { return o.pieces[len(o.pieces)-1] == piece{after: upToSlash} }

func (o *Outline) addText(text string) {
	if o.isInSegment() {
		text = fromSlash(text) // the gap covers what comes before
	}
	o.pieces[len(o.pieces)-1].text += text
}

// fromSlash returns text from its first slash on, or "" if it has none.
func fromSlash(text string) string {
	if i := strings.IndexByte(text, '/'); i >= 0 {
		return text[i:]
	}
	return ""
}
