package playground

import (
	"cmp"
	"iter"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// maxValues bounds a file with its aliases written out. Loading writes them out,
	// so this limit is checked on the text.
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
	count := 0
	for document := range documentsOf(text) {
		count += countNodes(document)
		if count > maxValues {
			break
		}
	}
	return max(count, len(text)/2)
}

// documentsOf stops at a syntax error. That is left to the loader, which says where it is.
func documentsOf(text string) iter.Seq[*yaml.Node] {
	return func(yield func(*yaml.Node) bool) {
		decoder := yaml.NewDecoder(strings.NewReader(strings.Replace(text, "%YAML 1.2", "%YAML 1.1", 1))) // the parser knows only 1.1
		for {
			document := new(yaml.Node)
			if err := decoder.Decode(document); err != nil || !yield(document) {
				return
			}
		}
	}
}

// resolved returns what an alias stands for, or any other node as it is.
func resolved(node *yaml.Node) *yaml.Node { return cmp.Or(node.Alias, node) }

func countNodes(root *yaml.Node) int {
	count := 0
	for pending := []*yaml.Node{root}; len(pending) > 0 && count <= maxValues; {
		last := len(pending) - 1
		node := resolved(pending[last])
		pending = pending[:last]
		count += len(node.Content) + len(node.Value)/bytesPerValue
		pending = append(pending, node.Content...)
	}
	return count
}
