package textset

import (
	"errors"
	"regexp"
	"strings"
)

var errNotOnePath = errors.New("keyMatch5 cuts off the query first, which can be carried over only for a plain pattern: " +
	"one without anchors, flags, unusual classes or escapes, and with no | outside parentheses")

// pathToken finds the next part of an expression. Of the parts that it takes whole,
// only the dot and [^/] can match a question mark.
var pathToken = regexp.MustCompile(`(?s)\[\^/\]|\[(?:a-[fz]|A-[FZ]|[01]-9|\w)+-?\]|\\[-.dw]|\(\?|.`)

// beforeQuery returns the texts whose part before the first ? matches an expression
// that stands between ^ and $.
func beforeQuery(expression string) (Set, error) {
	set, err := fromRegexp(expression)
	if err != nil || set.HasAll() {
		return set, err
	}
	if strings.IndexAny(expression[1:], "*+?{") == 0 {
		return nil, errNotOnePath // it repeats the ^, and so may do without it
	}
	var path strings.Builder
	depth := 0
	for _, token := range pathToken.FindAllString(expression[1:len(expression)-1], -1) {
		switch token {
		case "[", `\`, "^", "$", "(?":
			return nil, errNotOnePath
		case "[^/]":
			token = "[^/?]"
		case ".":
			token = `[^?\n]`
		case "(":
			depth++
		case ")":
			depth--
		}
		if token == "|" && depth == 0 {
			return nil, errNotOnePath
		}
		path.WriteString(token)
	}
	return fromRegexp("^" + path.String() + `(?:$|\?)`)
}
