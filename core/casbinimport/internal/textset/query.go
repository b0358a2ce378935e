package textset

import (
	"errors"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"
)

var errNotOnePath = errors.New("keyMatch5 cuts off the query, which can be carried over only if the pattern has no anchor of its own, and no | outside parentheses")

// beforeQuery returns the texts whose part before the first ? matches the expression.
func beforeQuery(expression string) (Set, error) {
	set, err := fromRegexp(expression)
	if err != nil || set.HasAll() {
		return set, err
	}
	if set.Only(Equal) {
		var withQueries Set
		for _, item := range set {
			if !strings.Contains(item.Text, "?") {
				withQueries = append(withQueries, item, startingWith(item.Text+"?"))
			}
		}
		return withQueries, nil
	}
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil, err
	}
	last := len(tree.Sub) - 1
	if tree.Op != syntax.OpConcat || tree.Sub[0].Op != syntax.OpBeginText || tree.Sub[last].Op != syntax.OpEndText {
		return nil, errNotOnePath
	}
	tree.Sub = tree.Sub[1:last]
	if !excludeQuestionMark(tree) {
		return nil, errNotOnePath
	}
	return fromRegexp("^" + tree.String() + `(?:\?|$)`)
}

// excludeQuestionMark keeps re from matching a ?. It reports false if re has an anchor.
func excludeQuestionMark(re *syntax.Regexp) bool {
	switch re.Op {
	case syntax.OpBeginLine, syntax.OpEndLine, syntax.OpBeginText, syntax.OpEndText:
		return false
	case syntax.OpLiteral:
		if slices.Contains(re.Rune, '?') {
			*re = syntax.Regexp{Op: syntax.OpNoMatch}
		}
	case syntax.OpAnyChar:
		*re = classWithoutQuestionMark([]rune{0, unicode.MaxRune})
	case syntax.OpAnyCharNotNL:
		*re = classWithoutQuestionMark([]rune{0, '\n' - 1, '\n' + 1, unicode.MaxRune})
	case syntax.OpCharClass:
		*re = classWithoutQuestionMark(re.Rune)
	default:
	}
	for _, sub := range re.Sub {
		if !excludeQuestionMark(sub) {
			return false
		}
	}
	return true
}

// classWithoutQuestionMark takes pairs of a first and a last character.
func classWithoutQuestionMark(ranges []rune) syntax.Regexp {
	class := syntax.Regexp{Op: syntax.OpCharClass}
	for pair := range slices.Chunk(ranges, 2) {
		if pair[0] < '?' {
			class.Rune = append(class.Rune, pair[0], min(pair[1], '?'-1))
		}
		if pair[1] > '?' {
			class.Rune = append(class.Rune, max(pair[0], '?'+1), pair[1])
		}
	}
	return class
}
