package strictjson

import (
	"bytes"

	"github.com/usher-authz/usher/core/internal/quote"
)

// Kind is what a [Token] is.
type Kind uint8

// The kinds.
const (
	End Kind = iota // the text has no more tokens
	ObjectStart
	ListStart
	Close  // of an object or a list
	String // a key, or a value
	Word   // a number, true, false or null
)

// Token is a piece of JSON. Commas and colons are not tokens: in an object, keys
// and values take turns.
type Token struct {
	Kind   Kind
	Offset int
	// Text is the token as it is written. It shares memory with the scanner's text.
	Text []byte
}

// Scanner splits JSON into tokens without allocating, and says where each one is,
// which encoding/json cannot. It checks no syntax, so its text must be valid JSON,
// or the start of valid JSON.
type Scanner struct {
	text   []byte
	offset int
}

// NewScanner returns a scanner at the start of text.
func NewScanner(text []byte) *Scanner { return &Scanner{text: text} }

// Next returns the next token. A string that the text breaks off in is [End].
func (s *Scanner) Next() Token {
	for s.offset < len(s.text) && isSeparator(s.text[s.offset]) {
		s.offset++
	}
	start := s.offset
	kind := s.skipToken()
	return Token{Kind: kind, Offset: start, Text: s.text[start:s.offset]}
}

func isSeparator(c byte) bool { return c <= ' ' || c == ',' || c == ':' }

func isCloser(c byte) bool { return c == '}' || c == ']' }

func (s *Scanner) skipToken() Kind {
	if s.offset == len(s.text) {
		return End
	}
	first := s.text[s.offset]
	s.offset++
	switch first {
	case '{':
		return ObjectStart
	case '[':
		return ListStart
	case '}', ']':
		return Close
	case '"':
		return s.skipString()
	}
	for s.offset < len(s.text) && !isSeparator(s.text[s.offset]) && !isCloser(s.text[s.offset]) {
		s.offset++
	}
	return Word
}

func (s *Scanner) skipString() Kind {
	for i := s.offset; i < len(s.text); i++ {
		switch s.text[i] {
		case '\\':
			i++
		case '"':
			s.offset = i + 1
			return String
		}
	}
	s.offset = len(s.text)
	return End
}

// Unquote returns the value of a [String]. Half of a surrogate pair is an error,
// and fault is then its offset in the text. encoding/json reads it as U+FFFD, which
// would make different strings equal.
func (t Token) Unquote() (value string, fault int, err error) {
	if bytes.IndexByte(t.Text, '\\') < 0 {
		return string(t.Text[1 : len(t.Text)-1]), 0, nil
	}
	value, fault, err = quote.Scan(string(t.Text))
	if err != nil {
		return "", t.Offset + fault, err
	}
	return value, 0, nil
}
