// Package attrpath reads and writes the paths that conditions name, and says
// which part of a request each one reads.
//
// Keys are joined by dots. A key with other characters is quoted in brackets,
// as in subject["https://example.com/roles"], and a first key that needs
// quoting follows a dollar sign: $["my root"].id.
package attrpath

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/quote"
)

// Split returns the keys of path.
func Split(path string) ([]string, error) {
	keys, n, err := Scan(path)
	return whole(path, keys, n, err)
}

// whole returns the keys that a scan found, if it used all of path.
func whole(path string, keys []string, n int, err error) ([]string, error) {
	if err == nil && n < len(path) {
		err = fmt.Errorf(`unexpected %q; quote an unusual key, as in resource["my key"]`, path[n:])
	}
	if err != nil {
		return nil, fmt.Errorf("path %q: %w", path, err)
	}
	return keys, nil
}

// Scan reads the path that text starts with. It returns the keys and the bytes
// used or, with an error, the offset of the fault.
func Scan(text string) (keys []string, n int, err error) { return scan(text, false) }

// scan reads "[]" as [EachElement] if the path is that of a schema's attribute.
func scan(text string, isDeclared bool) (keys []string, n int, err error) {
	keys = make([]string, 0, 3)
	switch {
	case strings.HasPrefix(text, "$["):
		n = 1
	case Starts(text):
		n = bareLength(text)
		keys = append(keys, text[:n])
	default:
		return nil, 0, errors.New("a path starts with a letter, as in resource.ownerId")
	}
	// A keyword ends at a bracket, so that `in["a"]` is an operator and a list.
	if n < len(text) && text[n] == '[' && reserved(text[:n]) {
		return keys, n, nil
	}
	for n < len(text) && (text[n] == '.' || text[n] == '[') {
		if isDeclared && len(keys) > 0 && strings.HasPrefix(text[n:], "[]") {
			keys = append(keys, EachElement)
			n += len("[]")
			continue
		}
		key, size, err := scanKey(text[n:])
		if err != nil {
			return nil, n + size, err
		}
		keys = append(keys, key)
		n += size
	}
	return keys, n, nil
}

func scanKey(text string) (key string, n int, err error) {
	if text[0] == '.' {
		n = 1 + bareLength(text[1:])
		if n == 1 {
			return "", 1, errors.New("a key must follow the dot")
		}
		return text[1:n], n, nil
	}
	rest := text[1:]
	if strings.HasPrefix(rest, `"`) || strings.HasPrefix(rest, "'") {
		key, n, err = quote.Scan(rest)
		if err != nil {
			return "", 1 + n, err
		}
	} else {
		n = len(rest) - len(strings.TrimLeft(rest, "0123456789"))
		key = rest[:n]
	}
	if n == 0 || !strings.HasPrefix(text[1+n:], "]") {
		return "", 1 + n, errors.New("brackets hold an index or a quoted key")
	}
	return key, n + 2, nil
}

// Join is the inverse of [Split].
func Join(keys []string) string {
	out := make([]byte, 0, 64)
	for i, key := range keys {
		bare := key != "" && bareLength(key) == len(key)
		switch {
		case i > 0 && key == EachElement:
			out = append(out, "[]"...)
		case i > 0 && bare:
			out = append(append(out, '.'), key...)
		case i == 0 && bare && Starts(key) && !needsQuotedRoot(keys):
			out = append(out, key...)
		default:
			if i == 0 {
				out = append(out, '$')
			}
			out = append(quote.Append(append(out, '['), key), ']')
		}
	}
	return string(out)
}

// First returns the first key of path, or "" if it is no path.
func First(path string) string {
	keys, err := Split(path)
	if err != nil {
		return ""
	}
	return keys[0]
}

// Rebase puts the path start in the place of the first key of path. If either is no
// path, it returns path as it is.
func Rebase(path, start string) string {
	keys, err := Split(path)
	if err != nil {
		return path
	}
	startKeys, err := Split(start)
	if err != nil {
		return path
	}
	return Join(append(startKeys, keys[1:]...))
}

// needsQuotedRoot reports whether the first key would be read as a keyword.
func needsQuotedRoot(keys []string) bool {
	dotFollows := len(keys) > 1 && keys[1] != "" && bareLength(keys[1]) == len(keys[1])
	return reserved(keys[0]) && !dotFollows
}

// Starts reports whether text starts with a path.
func Starts(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return r == '_' || unicode.IsLetter(r) || strings.HasPrefix(text, "$[")
}

func bareLength(text string) int {
	for i, r := range text {
		if r != '_' && r != '-' && r != '*' && !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return i
		}
	}
	return len(text)
}

// reserved reports whether the text form gives word a meaning of its own where
// a path or a list could stand.
func reserved(word string) bool {
	switch strings.ToLower(word) {
	case "not", "and", "or", "true", "false", "null", "always", "never",
		"in", "cidr", "of", "contains", "includes", "has", "equals", "is":
		return true
	default:
		return false
	}
}
