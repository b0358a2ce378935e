package outline

import (
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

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
	o := Outline{isEnough: true}
	for rest := parts[1:]; len(rest) > 0; rest = rest[1:] {
		part := rest[0]
		isInSegment := strings.HasSuffix(o.form, upToSlash)
		switch {
		case part.Op == syntax.OpEndText:
			return Outline{form: o.form + end, isEnough: o.isEnough && len(rest) == 1}
		case isPlainText(part) && isInSegment:
			text := string(part.Rune)
			o.form += fromSlash(text) // the mark covers what comes before
			o.isEnough = o.isEnough && strings.HasPrefix(text, "/")
		case isPlainText(part):
			o.form += string(part.Rune)
		case isDot(part) && !isInSegment:
			o.form += oneCharacter
		case mayMatchSlash(part):
			return Outline{form: o.form, isEnough: o.isEnough && takesAnyRest(rest)}
		case isInSegment:
			o.isEnough = false
		default:
			o.isEnough = o.isEnough && strings.HasSuffix(o.form, "/") && isAnySegment(part)
			o.form += upToSlash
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

// isAnySegment reports whether re is [^/]+.
func isAnySegment(re *syntax.Regexp) bool {
	allButSlash := []rune{0, '/' - 1, '/' + 1, unicode.MaxRune}
	return re.Op == syntax.OpPlus && re.Sub[0].Op == syntax.OpCharClass && slices.Equal(re.Sub[0].Rune, allButSlash)
}

// takesAnyRest reports whether parts are ".*" or ".*$".
func takesAnyRest(parts []*syntax.Regexp) bool {
	isLast := len(parts) == 1 || (len(parts) == 2 && parts[1].Op == syntax.OpEndText)
	return isLast && parts[0].Op == syntax.OpStar && isDot(parts[0].Sub[0])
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
