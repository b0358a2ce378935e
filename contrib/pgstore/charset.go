package pgstore

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// charset is a database's encoding, by PostgreSQL's name for it.
//
// A database with one byte to a character can hold "é" in two spellings: as its
// own byte, or as the two bytes of UTF-8, which it takes unconverted from any
// client that declares no encoding. A conversion by the server would misread
// the second, so the store converts by itself: what is valid UTF-8 is read as
// UTF-8, and the rest in the database's encoding.
type charset string

// native returns text in the database's own bytes. If it has none for some
// character, or the server does the converting, text comes back as it is.
func (c charset) native(text string) string {
	table := byteTables[c]
	if table == nil {
		return text
	}
	converted := make([]byte, 0, len(text))
	for _, character := range text {
		b := slices.Index(table[:], character)
		if b < 0 || character == utf8.RuneError {
			return text
		}
		converted = append(converted, byte(b))
	}
	return string(converted)
}

// encode returns the spelling to store: the native one, if it reads back as text.
func (c charset) encode(text string) string {
	native := c.native(text)
	if utf8.ValidString(native) {
		return text
	}
	return native
}

// spellings returns each way in which a name may be stored, the one to write first.
func (c charset) spellings(name string) ([]string, error) {
	native := c.native(name)
	switch {
	case native == name:
		return []string{name}, nil
	case utf8.ValidString(native):
		return nil, fmt.Errorf("pgstore: a %s database cannot tell the name %.100q from %.100q; use a UTF8 database", c, name, native)
	default:
		return []string{native, name}, nil
	}
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// encodeJSON is encode for each string in a JSON text.
func (c charset) encodeJSON(text string) string {
	if byteTables[c] == nil {
		return text
	}
	return jsonString.ReplaceAllStringFunc(text, c.encode)
}

// decodeJSON turns each string in the database's answer into UTF-8.
func (c charset) decodeJSON(answer string) (string, error) {
	if utf8.ValidString(answer) {
		return answer, nil
	}
	var failure error
	decoded := jsonString.ReplaceAllStringFunc(answer, func(stored string) string {
		text, ok := c.decode(stored)
		if !ok {
			failure = fmt.Errorf("pgstore: the %s database holds text that cannot be read: %.100q", c, strings.Trim(stored, `"`))
		}
		return text
	})
	return decoded, failure
}

func (c charset) decode(stored string) (text string, ok bool) {
	if utf8.ValidString(stored) {
		return stored, true
	}
	table := byteTables[c]
	if table == nil {
		return "", false
	}
	characters := make([]rune, len(stored))
	for i, b := range []byte(stored) {
		characters[i] = table[b]
	}
	return string(characters), !slices.Contains(characters, utf8.RuneError)
}
