package syntax

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// token is an operator, a comma or a parenthesis in symbol, or else a name or a literal in value.
type token struct {
	symbol string
	value  *Node
}

var (
	comparators = []string{"==", "!=", "<", "<=", ">", ">=", "=~", "!~", "in"}
	operators   = append([]string{"&&", "||", "!", "+", "-"}, comparators...)
	// otherOperators are Casbin's too, but no condition can say them.
	otherOperators = []string{"*", "/", "%", "**", "&", "|", "^", "~", "<<", ">>", "?", ":", "??"}
)

func tokenize(text string) ([]token, error) {
	var tokens []token
	for {
		text = strings.TrimSpace(text)
		if text == "" {
			return tokens, nil
		}
		next, rest, err := cutToken(text)
		if err != nil {
			return nil, err
		}
		tokens = append(tokens, next)
		text = rest
	}
}

func cutToken(text string) (next token, rest string, err error) {
	switch first, _ := utf8.DecodeRuneInString(text); {
	case strings.ContainsRune("(),", first):
		return token{symbol: text[:1]}, text[1:], nil
	case isQuote(first):
		return cutQuoted(text[1:])
	case isNumeric(first):
		digits, rest := cutWhile(text, isNumeric)
		number, err := strconv.ParseFloat(digits, 64)
		if err != nil {
			return token{}, "", fmt.Errorf("%.40s is not a number", digits)
		}
		return token{value: &Node{Op: Literal, Value: number}}, rest, nil
	case unicode.IsLetter(first):
		word, rest := cutWhile(text, func(r rune) bool { return unicode.IsLetter(r) || isNumeric(r) || r == '_' })
		return wordToken(word), rest, nil
	case first == '[' || first == ']':
		return token{}, "", errors.New("square brackets cannot be carried over")
	default:
		return cutOperator(text)
	}
}

func wordToken(word string) token {
	switch word {
	case "in", "IN":
		return token{symbol: "in"}
	case "true", "false":
		return token{value: &Node{Op: Literal, Value: word == "true"}}
	default:
		return token{value: &Node{Op: Name, Name: word}}
	}
}

// cutOperator takes a whole run of punctuation, as Casbin does: &&! is not && and !.
func cutOperator(text string) (next token, rest string, err error) {
	symbol, rest := cutWhile(text, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsSpace(r) && !strings.ContainsRune(`()[]"'`, r)
	})
	switch {
	case slices.Contains(operators, symbol):
		return token{symbol: symbol}, rest, nil
	case slices.Contains(otherOperators, symbol):
		return token{}, "", fmt.Errorf("the operator %s cannot be carried over", symbol)
	default:
		return token{}, "", fmt.Errorf("%.40q is no operator in Casbin; two operators need a space between them", symbol)
	}
}

// cutQuoted reads up to a quote of either kind, which is where Casbin stops.
func cutQuoted(text string) (next token, rest string, err error) {
	var literal strings.Builder
	isEscaped := false
	for i, r := range text {
		switch {
		case !isEscaped && r == '\\':
			isEscaped = true
		case isEscaped || !isQuote(r):
			literal.WriteRune(r)
			isEscaped = false
		case isTime(literal.String()):
			return token{}, "", fmt.Errorf("for Casbin %q is a number of seconds in the server's time zone, which cannot be carried over", literal.String())
		default:
			return token{value: &Node{Op: Literal, Value: literal.String()}}, text[i+1:], nil
		}
	}
	return token{}, "", errors.New("a quote is not closed; in Casbin a quote of either kind ends the text")
}

func cutWhile(text string, belongs func(rune) bool) (taken, rest string) {
	rest = strings.TrimLeftFunc(text, belongs)
	return text[:len(text)-len(rest)], rest
}

func isQuote(r rune) bool   { return r == '"' || r == '\'' }
func isNumeric(r rune) bool { return unicode.IsDigit(r) || r == '.' }

// timeLayouts are the forms of quoted text that Casbin takes for a time.
var timeLayouts = []string{
	time.ANSIC, time.UnixDate, time.RubyDate, time.Kitchen, time.RFC3339, time.DateOnly, time.DateTime,
	time.DateOnly + " 15:04", time.DateTime + "-07:00",
	time.DateOnly + "T15Z0700", time.DateOnly + "T15:04Z0700", time.DateOnly + "T15:04:05Z0700",
}

func isTime(text string) bool {
	return slices.ContainsFunc(timeLayouts, func(layout string) bool {
		_, err := time.Parse(layout, text)
		return err == nil
	})
}
