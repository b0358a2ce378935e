package playground

import (
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// maxValues bounds a file with its aliases written out. Loading writes them out,
	// so this is the one limit that is checked on the text.
	maxValues = 100_000
	// bytesPerValue of a text count as one more value.
	bytesPerValue = 16
	// valueWeight is the memory, in bytes, that loading and trying one value may take.
	valueWeight = 500
)

// countValues estimates the keys and values in a file. It stops soon after maxValues.
func countValues(text string) int {
	switch {
	case len(text) > maxFileBytes:
		return 0 // it will not be loaded
	case !strings.Contains(text, "*"):
		return len(text) / 2 // it has no aliases
	case strings.Contains(text, "\x00"):
		return maxValues + 1 // the loader would read it as UTF-16, and find aliases that are not seen here
	}
	// A syntax error is left to the loader, which says where it is.
	count := 0
	decoder := yaml.NewDecoder(strings.NewReader(strings.Replace(text, "%YAML 1.2", "%YAML 1.1", 1))) // the parser knows only 1.1
	for document := new(yaml.Node); count <= maxValues && decoder.Decode(document) == nil; document = new(yaml.Node) {
		count += countNodes(document)
	}
	return max(count, len(text)/2)
}

func countNodes(root *yaml.Node) int {
	count := 0
	for pending := []*yaml.Node{root}; len(pending) > 0 && count <= maxValues; {
		last := len(pending) - 1
		node := pending[last]
		pending = pending[:last]
		if node.Alias != nil {
			node = node.Alias
		}
		count += len(node.Content) + len(node.Value)/bytesPerValue
		pending = append(pending, node.Content...)
	}
	return count
}
