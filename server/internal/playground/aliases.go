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
	var root yaml.Node
	if !strings.Contains(text, "*") || len(text) > maxFileBytes || yaml.Unmarshal([]byte(text), &root) != nil {
		return min(len(text), maxFileBytes) / 2 // it has no aliases, or will not load
	}
	count := 0
	for pending := []*yaml.Node{&root}; len(pending) > 0 && count <= maxValues; {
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
