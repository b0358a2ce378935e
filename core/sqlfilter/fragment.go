package sqlfilter

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/authz"
)

// call translates a Go condition by the SQL that its ownership test gave. That
// lists what is owned, so a row on which it is NULL is not owned.
func (t translator) call(name string, negated bool) (expr, error) {
	fragment, ok := t.filter.SQL(name)
	if !ok {
		return never, errGoCondition(name)
	}
	if t.variables != nil {
		return never, errFragmentInQuantifier(name)
	}
	owned, err := t.table.Dialect.parseFragment(fragment)
	if err != nil {
		return never, fmt.Errorf("the SQL of ownership %q: %w", name, err)
	}
	if negated {
		return is("(@0) IS NOT TRUE", owned), nil
	}
	return is("(@0)", owned), nil
}

func errGoCondition(name string) error {
	return fmt.Errorf("%s(): %w", name, inexpressible("a Go condition; register it with authz.WithOwnership, which also lists what it holds for"))
}

// errFragmentInQuantifier is given because, in a subquery, the fragment's names could be
// taken for columns of the related table.
func errFragmentInQuantifier(name string) error {
	return fmt.Errorf("%s(): %w", name, inexpressible("an ownership's SQL inside any(…) or all(…); call it outside"))
}

// parseFragment finds the ? placeholders, and refuses whatever could reach out of
// the parentheses that the fragment is put in, or take another's argument.
func (d Dialect) parseFragment(fragment authz.SQL) (term, error) {
	var parts []term
	text := fragment.Text
	start, depth, used := 0, 0, 0
	for i := 0; i < len(text); i++ {
		switch {
		case d.opensQuote(text[i]):
			end, err := d.endOfQuote(text, i)
			if err != nil {
				return term{}, err
			}
			i = end
		case text[i] == '(':
			depth++
		case text[i] == ')' && depth == 0:
			return term{}, fmt.Errorf("the ) at byte %d closes nothing", i)
		case text[i] == ')':
			depth--
		case d.endsExpression(text[i:]):
			return term{}, fmt.Errorf("it must be one expression, without comments; see byte %d", i)
		case d.isOtherPlaceholder(text, i):
			return term{}, fmt.Errorf("write each argument as a plain ?; see byte %d", i)
		case text[i] == '?':
			if used < len(fragment.Args) {
				parts = append(parts, raw(text[start:i]), bind(fragment.Args[used]))
			}
			start = i + 1
			used++
		}
	}
	switch {
	case depth > 0:
		return term{}, errors.New("a ( is not closed")
	case used != len(fragment.Args):
		return term{}, fmt.Errorf("it has %d placeholders and %d arguments", used, len(fragment.Args))
	}
	return join("", append(parts, raw(text[start:]))), nil
}

func (d Dialect) opensQuote(c byte) bool {
	return c == '\'' || c == '"' || c == '`' || (c == '[' && d == SQLite)
}

// endOfQuote returns the index of the byte that closes the quote at text[start].
func (d Dialect) endOfQuote(text string, start int) (int, error) {
	closer := text[start]
	if closer == '[' {
		closer = ']'
	}
	length := strings.IndexByte(text[start+1:], closer)
	if length < 0 {
		return 0, fmt.Errorf("the %c at byte %d is not closed", text[start], start)
	}
	end := start + 1 + length
	if text[end-1] == '\\' && d != SQLite {
		return 0, errors.New("a backslash before a quote depends on the server's settings; pass the value as an argument")
	}
	return end, nil
}

// endsExpression reports whether text starts with a comment or the end of a statement.
func (d Dialect) endsExpression(text string) bool {
	isComment := strings.HasPrefix(text, "--") || strings.HasPrefix(text, "/*") || (text[0] == '#' && d == MySQL)
	return isComment || text[0] == ';' || text[0] == 0
}

// isOtherPlaceholder reports whether text[i] starts $1, ?1, :name or the like, or
// PostgreSQL's dollar quotes.
func (d Dialect) isOtherPlaceholder(text string, i int) bool {
	switch text[i] {
	case '$': // which may also be part of a name
		return i == 0 || !isWordByte(text[i-1])
	case ':', '@':
		return d == SQLite
	case '?':
		return i+1 < len(text) && isDigit(text[i+1])
	default:
		return false
	}
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isWordByte(c byte) bool {
	isLetter := ('a' <= c && c <= 'z') || ('A' <= c && c <= 'Z') || c >= utf8.RuneSelf
	return isLetter || isDigit(c) || c == '_'
}
