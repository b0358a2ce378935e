package cond

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/quote"
)

// SyntaxError is the error that [Parse] returns.
type SyntaxError struct {
	// Offset is the place of the fault in the text, in bytes from 0.
	Offset  int
	Message string
}

// Error returns the message with its place.
func (e *SyntaxError) Error() string { return fmt.Sprintf("%s (at offset %d)", e.Message, e.Offset) }

func syntaxError(offset int, format string, args ...any) error {
	return &SyntaxError{Offset: offset, Message: fmt.Sprintf(format, args...)}
}

type tokenKind uint8

const (
	tokenEnd  tokenKind = iota
	tokenWord           // a keyword or a path
	tokenSymbol
	tokenString
	tokenNumber
	tokenDuration
)

type token struct {
	kind   tokenKind
	text   string // for a string, its value
	offset int
}

// is reports whether t is the given symbol, or keyword in any case. Quoted text never is.
func (t token) is(text string) bool {
	return (t.kind == tokenWord || t.kind == tokenSymbol) && len(t.text) == len(text) && strings.ToLower(t.text) == text
}

func (t token) String() string {
	switch t.kind {
	case tokenEnd:
		return "the end"
	case tokenString:
		return "a string"
	default:
		return fmt.Sprintf("%q", t.text)
	}
}

var (
	symbols = []string{"==", "!=", "<>", "<=", ">=", "=", "<", ">", "(", ")", "[", "]", ",", ":"}

	numberLike = regexp.MustCompile(`^-?[0-9]([eE][+-]|[0-9a-zA-Zµ_.])*`)
	jsonNumber = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?$`)
)

// scan splits text into tokens. The last is always tokenEnd.
func scan(text string) ([]token, error) {
	tokens := make([]token, 0, 8)
	for offset := 0; ; {
		rest := strings.TrimLeftFunc(text[offset:], unicode.IsSpace)
		offset = len(text) - len(rest)
		if rest == "" {
			return append(tokens, token{offset: offset}), nil
		}
		next, n, err := scanToken(rest)
		if err != nil {
			return nil, syntaxError(offset+n, "%v", err)
		}
		next.offset = offset
		tokens = append(tokens, next)
		offset += n
	}
}

// scanToken returns the bytes used or, with an error, the offset of the fault.
func scanToken(text string) (token, int, error) {
	if text[0] == '"' || text[0] == '\'' {
		s, n, err := quote.Scan(text)
		return token{kind: tokenString, text: s}, n, err
	}
	if attrpath.Starts(text) {
		_, n, err := attrpath.Scan(text)
		return token{kind: tokenWord, text: text[:n]}, n, err
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(text, symbol) {
			return token{kind: tokenSymbol, text: symbol}, len(symbol), nil
		}
	}
	number := numberLike.FindString(text)
	if jsonNumber.MatchString(number) {
		return token{kind: tokenNumber, text: number}, len(number), nil
	}
	if number != "" {
		return token{kind: tokenDuration, text: number}, len(number), nil
	}
	r, _ := utf8.DecodeRuneInString(text)
	return token{}, 0, fmt.Errorf("unexpected %q%s", r, adviceOn(r))
}

func adviceOn(r rune) string {
	switch r {
	case '&':
		return "; write and"
	case '|':
		return "; write or"
	case '!':
		return "; write not"
	case '“', '”', '‘', '’', '„', '«', '»':
		return `: a typographic quote; use " or '`
	default:
		return ""
	}
}
