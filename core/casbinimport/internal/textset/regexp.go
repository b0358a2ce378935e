package textset

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/cond"
)

// fromRegexp returns the texts in which the expression matches somewhere.
func fromRegexp(expression string) (Set, error) {
	if name, ok := plainName(expression); ok {
		return Of(name), nil
	}
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil, fmt.Errorf("it is no regular expression (%w), %s", err, casbinFails)
	}
	if matchesNothingAt(tree, syntax.OpBeginText) || matchesNothingAt(tree, syntax.OpEndText) {
		return Set{startingWith("")}, nil
	}
	if set, ok := namesAndPrefixes(tree); ok {
		return set, nil
	}
	if _, err := cond.Matches("action", expression).Normalize(); err != nil {
		return nil, err
	}
	return Set{matching(expression, startOf(tree))}, nil
}

// matching takes a valid expression.
func matching(expression, start string) Item {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
	return Item{Test: Test{Regexp, expression}, Start: start, compiled: compiled}
}

// plainName spares most rows of a table the parser.
func plainName(expression string) (string, bool) {
	name, hasStart := strings.CutPrefix(expression, "^")
	name, hasEnd := strings.CutSuffix(name, "$")
	return name, hasStart && hasEnd && regexp.QuoteMeta(name) == name && !strings.ContainsRune(name, utf8.RuneError)
}

// matchesNothingAt reports whether re matches the empty text at one end of every text.
func matchesNothingAt(re *syntax.Regexp, end syntax.Op) bool {
	can := func(sub *syntax.Regexp) bool { return matchesNothingAt(sub, end) }
	switch re.Op {
	case end, syntax.OpEmptyMatch, syntax.OpStar, syntax.OpQuest:
		return true
	case syntax.OpCapture, syntax.OpAlternate:
		return slices.ContainsFunc(re.Sub, can)
	case syntax.OpConcat:
		return !slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return !can(sub) })
	default:
		return false
	}
}

// isAnchored reports whether each choice of a valid expression starts with ^ and ends with $.
func isAnchored(expression string) bool {
	tree, err := syntax.Parse(expression, syntax.Perl)
	return err == nil && hasAnchor(tree, syntax.OpBeginText) && hasAnchor(tree, syntax.OpEndText)
}

func hasAnchor(re *syntax.Regexp, anchor syntax.Op) bool {
	switch re.Op {
	case syntax.OpCapture, syntax.OpAlternate:
		return !slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return !hasAnchor(sub, anchor) })
	case syntax.OpConcat:
		return slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return hasAnchor(sub, anchor) })
	default:
		return re.Op == anchor
	}
}

func startOf(re *syntax.Regexp) string {
	if re.Op == syntax.OpConcat && re.Sub[0].Op == syntax.OpBeginText && isPlainLiteral(re.Sub[1]) {
		return string(re.Sub[1].Rune)
	}
	return ""
}

// isPlainLiteral excludes U+FFFD, which also matches every byte that is not UTF-8.
func isPlainLiteral(re *syntax.Regexp) bool {
	return re.Op == syntax.OpLiteral && re.Flags&syntax.FoldCase == 0 && !slices.Contains(re.Rune, utf8.RuneError)
}

// The marks in a spelling. None of these bytes occurs in UTF-8.
const (
	markStart    = "\xfd"
	markEnd      = "\xfe"
	markAnything = "\xff"
)

// maxSpellings is how many names read better than the expression that they come from.
const maxSpellings = 16

// namesAndPrefixes turns an expression such as ^(GET|PUT)$ or ^/api/ into plain items.
func namesAndPrefixes(re *syntax.Regexp) (Set, bool) {
	var set Set
	for _, spelling := range spellings(re) {
		text, hasStart := strings.CutPrefix(spelling, markStart)
		text, hasEnd := strings.CutSuffix(text, markEnd)
		text, isOpen := strings.CutSuffix(text, markAnything)
		switch {
		case !hasStart || !utf8.ValidString(text):
			return nil, false
		case hasEnd && !isOpen:
			set = append(set, Of(text)...)
		default:
			set = append(set, startingWith(text))
		}
	}
	return Union(set), set != nil
}

// spellings lists the ways in which re matches. It returns nil if they are not few.
func spellings(re *syntax.Regexp) []string {
	switch {
	case re.Op == syntax.OpEmptyMatch:
		return []string{""}
	case re.Op == syntax.OpBeginText:
		return []string{markStart}
	case re.Op == syntax.OpEndText:
		return []string{markEnd}
	case re.Op == syntax.OpStar && re.Sub[0].Op == syntax.OpAnyChar:
		return []string{markAnything}
	case isPlainLiteral(re):
		return []string{string(re.Rune)}
	case re.Op == syntax.OpCharClass:
		return classSpellings(re.Rune)
	case re.Op == syntax.OpQuest:
		return choiceSpellings([]*syntax.Regexp{{Op: syntax.OpEmptyMatch}, re.Sub[0]})
	case re.Op == syntax.OpCapture || re.Op == syntax.OpAlternate:
		return choiceSpellings(re.Sub)
	case re.Op == syntax.OpConcat:
		return sequenceSpellings(re.Sub)
	default:
		return nil
	}
}

// classSpellings takes pairs of a first and a last character.
func classSpellings(ranges []rune) []string {
	const longestClass = 4
	var all []string
	for pair := range slices.Chunk(ranges, 2) {
		for r := pair[0]; r <= pair[1]; r++ {
			if len(all) == longestClass || r >= utf8.RuneSelf {
				return nil
			}
			all = append(all, string(r))
		}
	}
	return all
}

func choiceSpellings(choices []*syntax.Regexp) []string {
	var all []string
	for _, choice := range choices {
		some := spellings(choice)
		all = append(all, some...)
		if some == nil || len(all) > maxSpellings {
			return nil
		}
	}
	return all
}

func sequenceSpellings(parts []*syntax.Regexp) []string {
	all := []string{""}
	for _, part := range parts {
		endings := spellings(part)
		if endings == nil || len(all)*len(endings) > maxSpellings {
			return nil
		}
		var longer []string
		for _, start := range all {
			for _, ending := range endings {
				longer = append(longer, start+ending)
			}
		}
		all = longer
	}
	return all
}
