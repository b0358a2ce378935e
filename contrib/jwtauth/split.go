package jwtauth

import (
	"slices"
	"strings"
)

// Split says that a claim holds a list in one string, such as "editor,suspended".
type Split struct {
	// Claim is one of the roles or attributes in [Claims].
	Claim Claim
	// At is the separator, such as ",". A single space stands for any white space.
	// White space around a part is dropped, and so is an empty part.
	At string
}

const whiteSpace = " "

// standardSeparators returns those that a claim has with no configuration: OAuth
// writes scopes with spaces between them.
func standardSeparators(claim Claim) []string {
	if len(claim) == 1 && (claim[0] == "scope" || claim[0] == "scp") {
		return []string{whiteSpace}
	}
	return nil
}

func (c Claims) separatorsOf(claim Claim) []string {
	separators := standardSeparators(claim)
	for _, split := range c.Split {
		if slices.Equal(split.Claim, claim) {
			separators = append(separators, split.At)
		}
	}
	return separators
}

// splitValue turns text into a []string of its parts, and splits the text inside
// a list too. Any other value, and any value without separators, stays as it is.
func splitValue(value any, separators []string) any {
	if len(separators) == 0 {
		return value
	}
	switch value := value.(type) {
	case string:
		return splitText(value, separators)
	case []any:
		items := make([]any, 0, len(value))
		for _, item := range value {
			if text, ok := item.(string); ok {
				items = append(items, asList(splitText(text, separators))...)
			} else {
				items = append(items, item)
			}
		}
		return items
	default:
		return value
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
