package attrpath

import (
	"errors"
	"fmt"
	"unicode/utf8"
)

// EachElement is the key that stands for "[]" in the path of a schema's attribute, as in
// shares[].userId. It is not valid UTF-8, so no other path has it.
const EachElement = "\xff"

// SplitDeclared is [Split] for the path of a schema's attribute. [Join] is its inverse too.
func SplitDeclared(path string) ([]string, error) {
	if !utf8.ValidString(path) {
		return nil, fmt.Errorf("path %q is not valid UTF-8", path)
	}
	keys, n, err := scan(path, true)
	if err == nil && n == len(path) && keys[len(keys)-1] == EachElement {
		err = errors.New(`a key must follow [], as in shares[].userId; a list of plain values has a kind such as "[]string"`)
	}
	return whole(path, keys, n, err)
}

// MaxVariables is how many variables a path can choose from, and so how deep any(…) and all(…) may nest.
const MaxVariables = 4
