package ability

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/authz"
)

type kind uint8

const (
	kindEnd     kind = iota
	kindWord         // a keyword, a key or a path
	kindSymbol       // an operator or punctuation
	kindString       // text is the value
	kindNumber       // text starts as a number, and may not be one
	kindInvalid      // text says why
)

type token struct {
	kind kind
	text string
	pos  authz.Position
	// notes are those between the token before and this one.
	notes []note
	// commentAfterNote says that a comment stands between a note and this token.
	commentAfterNote bool
}

// is reports whether t is one of the keywords or symbols, in any case.
func (t token) is(words ...string) bool {
	for _, word := range words {
		if (t.kind == kindWord || t.kind == kindSymbol) && strings.EqualFold(t.text, word) {
			return true
		}
	}
	return false
}

func (t token) String() string {
	switch t.kind {
	case kindEnd:
		return "the end of the file"
	case kindString:
		return "a quoted string"
	default:
		return fmt.Sprintf("%.60q", t.text)
	}
}

// maxNotes bounds the notes before one token. Repeats are legal, but not without end.
const maxNotes = 1000

// scanner splits text, whose lines end in a line feed, into tokens.
type scanner struct {
	rest string
	pos  authz.Position
}

// take consumes n bytes.
func (s *scanner) take(n int) string {
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	lastLine := taken
	if end := strings.LastIndexByte(taken, '\n'); end >= 0 {
		s.pos.Line, s.pos.Column, lastLine = s.pos.Line+strings.Count(taken, "\n"), 1, taken[end+1:]
	}
	s.pos.Column += utf8.RuneCountInString(lastLine)
	return taken
}

// takeWhile consumes the first skip bytes, and then the characters that fit.
func (s *scanner) takeWhile(skip int, fits func(rune) bool) string {
	return s.take(len(s.rest) - len(strings.TrimLeftFunc(s.rest[skip:], fits)))
}

func (s *scanner) next() token {
	var t token
	for {
		s.takeWhile(0, unicode.IsSpace)
		t.pos = s.pos
		if s.rest == "" {
			return t
		}
		if s.rest[0] != '#' && s.rest[0] != '@' {
			t.kind, t.text = s.token()
			return t
		}
		line := s.takeWhile(0, func(r rune) bool { return r != '\n' })
		t.commentAfterNote = t.commentAfterNote || (line[0] == '#' && t.notes != nil && !t.notes[len(t.notes)-1].inComment)
		if n, ok := readNote(line, t.pos); ok {
			t.notes = append(t.notes, n)
		}
		if len(t.notes) > maxNotes {
			return token{kind: kindInvalid, text: fmt.Sprintf("more than %d notes stand above one item", maxNotes), pos: t.pos}
		}
	}
}

func (s *scanner) token() (kind, string) {
	r, size := utf8.DecodeRuneInString(s.rest)
	switch {
	case r == '"' || r == '\'':
		return s.quoted()
	case isDigit(r) || (r == '-' && len(s.rest) > 1 && isDigit(rune(s.rest[1]))):
		return kindNumber, s.takeWhile(1, isWordPart)
	case unicode.IsLetter(r) || r == '_':
		return kindWord, s.takeWhile(0, isWordPart)
	}
	for _, symbol := range []string{"==", "!=", "<>", "<=", ">=", "=", "<", ">", ":", ",", "[", "]"} {
		if strings.HasPrefix(s.rest, symbol) {
			return kindSymbol, s.take(len(symbol))
		}
	}
	s.take(size)
	if strings.ContainsRune("‘’‚“”„«»", r) {
		return kindInvalid, fmt.Sprintf(`%c is a smart quote; write ' or "`, r)
	}
	return kindInvalid, fmt.Sprintf("unexpected character %q", r)
}

// quoted reads a string, in which a backslash only protects the next character.
func (s *scanner) quoted() (kind, string) {
	var value strings.Builder
	for i := 1; i < len(s.rest); i++ {
		if s.rest[i] == s.rest[0] {
			s.take(i + 1)
			return kindString, value.String()
		}
		if s.rest[i] == '\\' && i+1 < len(s.rest) {
			i++
		}
		value.WriteByte(s.rest[i])
	}
	s.take(len(s.rest))
	return kindInvalid, "this string has no closing quote"
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

// isWordPart takes in more than a word may hold, so that a faulty one is refused
// whole and never read as two.
func isWordPart(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_*.-", r)
}

// segments splits a key or a path at its dots.
func segments(t token) ([]string, *fault) {
	parts, pos := strings.Split(t.text, "."), t.pos
	for _, part := range parts {
		if part == "" {
			return nil, &fault{pos, "a name must follow the dot"}
		}
		for i, r := range part {
			if r >= utf8.RuneSelf || r == '-' || (i == 0 && isDigit(r)) {
				pos.Column += i
				return nil, &fault{pos, fmt.Sprintf("%q cannot stand here: each segment is ASCII letters, digits and _, and does not start with a digit", r)}
			}
		}
		pos.Column += len(part) + 1
	}
	return parts, nil
}
