// Package strictjson reads JSON that two readers cannot understand differently.
// encoding/json checks the syntax. [Scanner] then splits the text, for [Decode]
// and for package document.
package strictjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"
)

// MaxDepth is how deep objects and lists may nest.
const MaxDepth = 64

var (
	errCutShort  = errors.New("the JSON ends too soon")
	errMore      = errors.New("there is more after the JSON value")
	errSurrogate = errors.New(`the JSON has a \u escape that is half of a surrogate pair`)
)

// Decode returns the one value in data, with numbers as [json.Number]. A repeated
// key, invalid UTF-8, half a surrogate pair and nesting past [MaxDepth] are errors.
// Of several faults, the first in the text is reported.
func Decode(data []byte) (any, error) {
	if !utf8.Valid(data) {
		return nil, errors.New("the JSON is not valid UTF-8")
	}
	valid, syntaxErr := validStart(data)
	d := decoder{NewScanner(valid)}
	tree, err := d.value(d.Next(), 0)
	if err != nil && !errors.Is(err, errCutShort) {
		return nil, err
	}
	if syntaxErr != nil {
		return nil, syntaxErr
	}
	return tree, nil
}

// validStart returns data up to its first syntax error, and that error.
func validStart(data []byte) ([]byte, error) {
	if json.Valid(data) {
		return data, nil
	}
	var syntax *json.SyntaxError
	var first json.RawMessage
	switch err := json.NewDecoder(bytes.NewReader(data)).Decode(&first); {
	case err == nil:
		return first, errMore
	case errors.As(err, &syntax):
		return data[:syntax.Offset-1], err
	default:
		return data, errCutShort
	}
}

type decoder struct{ *Scanner }

// value reads the value that starts with token.
func (d decoder) value(token Token, depth int) (any, error) {
	switch {
	case token.Kind == String:
		return unquote(token)
	case token.Kind == Word:
		return word(token.Text), nil
	case token.Kind != ObjectStart && token.Kind != ListStart:
		return nil, errCutShort
	case depth == MaxDepth:
		return nil, fmt.Errorf("the JSON nests more than %d deep", MaxDepth)
	case token.Kind == ObjectStart:
		return d.object(depth + 1)
	default:
		return d.list(depth + 1)
	}
}

func unquote(token Token) (string, error) {
	if token.Kind != String {
		return "", errCutShort
	}
	text, _, err := token.Unquote()
	if err != nil {
		return "", errSurrogate
	}
	return text, nil
}

func word(text []byte) any {
	switch string(text) {
	case "null":
		return nil
	case "true":
		return true
	case "false":
		return false
	default:
		return json.Number(text)
	}
}

func (d decoder) object(depth int) (map[string]any, error) {
	object := map[string]any{}
	for token := d.Next(); token.Kind != Close; token = d.Next() {
		key, err := unquote(token)
		if err != nil {
			return nil, err
		}
		if _, repeated := object[key]; repeated {
			return nil, fmt.Errorf("key %.100q is repeated", key)
		}
		object[key], err = d.value(d.Next(), depth)
		if err != nil {
			return nil, err
		}
	}
	return object, nil
}

func (d decoder) list(depth int) ([]any, error) {
	list := []any{}
	for token := d.Next(); token.Kind != Close; token = d.Next() {
		element, err := d.value(token, depth)
		if err != nil {
			return nil, err
		}
		list = append(list, element)
	}
	return list, nil
}
