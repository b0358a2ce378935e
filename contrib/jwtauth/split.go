package jwtauth

import (
	"errors"
	"slices"
	"strings"
)

// Split says that a claim holds a list in one string, such as "editor,suspended".
//
// The strings inside a list are split too.
//
// A list in brackets inside a string, such as "[editor, suspended]", makes the token invalid
// if it is a role or is to be split. Read such a claim with [Claims.Custom].
type Split struct {
	// Claim is one of the roles, attributes or scopes in [Claims].
	Claim Claim
	// At is the separator, such as ",". A single space stands for any white space.
	// White space around a part is dropped, and so is an empty part.
	At string
}

const whiteSpace = " "

func (c Claims) separatorsOf(claim Claim) []string {
	var separators []string
	if len(claim) == 1 && (claim[0] == "scope" || claim[0] == "scp") {
		separators = []string{whiteSpace} // as OAuth writes scopes
	}
	for _, split := range c.Split {
		if slices.Equal(split.Claim, claim) {
			separators = append(separators, split.At)
		}
	}
	return separators
}

// readSplit returns a claim's value, split if the claim has separators. It is nil
// if the claim is absent or null.
func (c Claims) readSplit(p payload, claim Claim) (any, error) {
	return read(p, claim, func(value any) (any, error) { return splitValue(value, c.separatorsOf(claim)) })
}

// errBracketedList refuses "[a, b]" and a JSON list in a string, which issuers write
// for a user attribute that can only be text. Whole or in parts, it would give names
// that no deny rule knows.
var errBracketedList = errors.New("want names, not a list in brackets inside a string; read it with Claims.Custom")

func isBracketed(item any) bool {
	text, _ := item.(string)
	text = strings.TrimSpace(text)
	return strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]")
}

// splitValue turns text into a []string of its parts, and splits the text inside
// a list too. Any other value, and any value without separators, stays as it is.
func splitValue(value any, separators []string) (any, error) {
	if len(separators) == 0 {
		return value, nil
	}
	if slices.ContainsFunc(asList(value), isBracketed) {
		return nil, errBracketedList
	}
	switch value := value.(type) {
	case string:
		return splitText(value, separators), nil
	case []any:
		items := make([]any, 0, len(value))
		for _, item := range value {
			if text, ok := item.(string); ok {
				items = append(items, asList(splitText(text, separators))...)
			} else {
				items = append(items, item)
			}
		}
		return items, nil
	default:
		return value, nil
	}
}

// splitText cuts text at each of the separators.
func splitText(text string, separators []string) []string {
	parts := []string{text}
	for _, separator := range separators {
		smaller := []string{}
		for _, part := range parts {
			smaller = append(smaller, splitAt(part, separator)...)
		}
		parts = smaller
	}
	return parts
}

func splitAt(text, separator string) []string {
	if separator == whiteSpace {
		return strings.Fields(text)
	}
	// With ", " as the separator, "a,b" is two parts as well.
	if !isBlank(separator) {
		separator = strings.TrimSpace(separator)
	}
	var parts []string
	for part := range strings.SplitSeq(text, separator) {
		if !isBlank(part) {
			parts = append(parts, strings.TrimSpace(part))
		}
	}
	return parts
}

// asList returns the items of a list, or else value as the only item.
func asList(value any) []any {
	switch value := value.(type) {
	case []any:
		return value
	case []string:
		items := make([]any, len(value))
		for i, text := range value {
			items[i] = text
		}
		return items
	default:
		return []any{value}
	}
}
