package textset

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Casbin's globMatch is Match of the doublestar library. That matcher tries only some
// of the ways in which stars could match, so a few odd patterns have no regular
// expression. They are refused.
var (
	errBadGlob = fmt.Errorf("it is no glob, %s", casbinFails)
	errOddGlob = errors.New("globMatch reads this mix of wildcards in a way that no condition can say; write the pattern more plainly")
)

// oddStars finds three stars in a row, and a **/ before nothing, a slash or another **.
var oddStars = regexp.MustCompile(`\*\*(\*|/$|//|/\*\*)`)

const maxGlobChoices = 256

// emptyEndings are all that may be left of a glob when the text has ended.
var emptyEndings = []string{"*", "**", "/**", "**/", "/**/"}

func globMatch(pattern string) (Pattern, error) {
	globs, err := expandBraces(pattern)
	if err != nil {
		return Pattern{}, err
	}
	var sets []Set
	for _, glob := range globs {
		expression, err := globExpression(glob)
		if err != nil {
			return Pattern{}, err
		}
		set, err := fromRegexp(expression)
		if err != nil {
			return Pattern{}, err
		}
		sets = append(sets, set)
	}
	return Pattern{Set: Union(sets...)}, nil
}

// expandBraces returns a glob without braces for each choice.
func expandBraces(pattern string) ([]string, error) {
	before, choices, after, err := cutBraces(pattern)
	if choices == nil {
		return []string{pattern}, err
	}
	var globs []string
	for _, choice := range choices {
		if !canJoin(before, choice+after) {
			return nil, errOddGlob
		}
		some, err := expandBraces(before + choice + after)
		if err != nil {
			return nil, err
		}
		globs = append(globs, some...)
		if len(globs) > maxGlobChoices {
			return nil, fmt.Errorf("it has more than the limit of %d choices", maxGlobChoices)
		}
	}
	return globs, nil
}

// cutBraces splits a pattern at its first pair of braces. choices is nil if there is none.
func cutBraces(pattern string) (before string, choices []string, after string, err error) {
	var depth, start int
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case c == '[':
			// Casbin finds braces and commas inside a class at some times, and not at others.
			class, _, _ := strings.Cut(pattern[i:], "]")
			if strings.ContainsAny(class, "{}") || (depth > 0 && strings.Contains(class, ",")) {
				return "", nil, "", errOddGlob
			}
		case c == '{':
			depth++
			if depth == 1 {
				before, start = pattern[:i], i+1
			}
		case c == ',' && depth == 1:
			choices = append(choices, pattern[start:i])
			start = i + 1
		case c == '}' && depth == 1:
			return before, append(choices, pattern[start:i]), pattern[i+1:], nil
		case c == '}' && depth == 0:
			return "", nil, "", errBadGlob
		case c == '}':
			depth--
		}
	}
	if depth > 0 {
		return "", nil, "", errBadGlob
	}
	return "", nil, "", nil
}

// canJoin reports whether Casbin reads the two sides of an opening brace as it reads them joined.
func canJoin(before, rest string) bool {
	meet := func(end, start string) bool { return strings.HasSuffix(before, end) && strings.HasPrefix(rest, start) }
	startsSegment := before == "" || strings.HasSuffix(before, "/")
	if meet("*", "*") || meet("**", "/") || (meet("", "**") && !startsSegment) {
		return false
	}
	return !slices.ContainsFunc(emptyEndings, func(ending string) bool {
		return len(ending) > len(rest) && strings.HasSuffix(before+rest, ending)
	})
}

const (
	anySegment  = `[^/]*`
	anySegments = `(?s:.*/)?`
	someText    = `(?s:.+)`
)

// globExpression takes a glob without braces.
func globExpression(glob string) (string, error) {
	if oddStars.MatchString(glob) {
		return "", errOddGlob
	}
	expression := "^"
	// floats says that a star may still move what comes next, and skips that a **/ may.
	var floats, skips bool
	for rest := glob; rest != ""; {
		startsSegment := rest == glob || glob[len(glob)-len(rest)-1] == '/'
		part, length := "", len(rest)
		switch {
		case startsSegment && rest == "**":
			part = `(?s:.*)`
		case rest == "/**":
			part = `(?s:/.*)?`
		case rest == "*/**" || (startsSegment && rest == "**/*"):
			part = someText
		case startsSegment && strings.HasPrefix(rest, "**/"):
			part, length, skips = anySegments, len("**/"), true
		case rest[0] == '*':
			part, length, floats = anySegment, len(rest)-len(strings.TrimLeft(rest, "*")), true
		case rest[0] == '?':
			part, length = `[^/]`, 1
		case rest[0] == '[':
			var err error
			part, length, err = globClass(rest, floats || skips)
			if err != nil {
				return "", err
			}
		case rest == `\`:
			return "", errBadGlob
		case strings.HasPrefix(rest, `\/`):
			return "", errOddGlob
		default:
			literal := strings.TrimPrefix(rest, `\`)
			r, size := utf8.DecodeRuneInString(literal)
			part, length = regexp.QuoteMeta(string(r)), len(rest)-len(literal)+size
			floats = floats && r != '/'
		}
		expression += part
		rest = rest[length:]
	}
	return expression + "$", nil
}

// globClass reads the class, such as [a-z] or [!x], that glob starts with.
func globClass(glob string, floats bool) (class string, length int, err error) {
	members, after, isClosed := strings.Cut(glob[1:], "]")
	class = "["
	isNegated := strings.IndexAny(members, "!^") == 0
	if isNegated {
		class, members = "[^", members[1:]
	}
	if !isClosed || members == "" {
		return "", 0, errBadGlob
	}
	if strings.Contains(members, `\`) {
		return "", 0, errOddGlob
	}
	hasSlash := false
	for rest := []rune(members); len(rest) > 0; {
		first, last, size := rest[0], rest[0], 1
		if len(rest) > 2 && rest[1] == '-' {
			last, size = max(first, rest[2]), 3 // the first counts even if the range is backwards
		}
		class += classMember(first)
		if last != first {
			class += "-" + classMember(last)
		}
		hasSlash = hasSlash || (first <= '/' && '/' <= last)
		rest = rest[size:]
	}
	if hasSlash != isNegated && floats && strings.Contains(after, "*") {
		return "", 0, errOddGlob
	}
	return class + "]", len(glob) - len(after), nil
}

func classMember(r rune) string {
	if r == '-' {
		return `\-`
	}
	return regexp.QuoteMeta(string(r))
}
