package playground

import (
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// call matches the name in a call such as mine().
var call = regexp.MustCompile(`([\pL_][\pL\pN_.-]*)\s*\(\s*\)`)

// countWithCalls estimates the keys and values in a policy whose named conditions are
// written out. Loading writes them out, so this too is checked on the text, after
// countValues has bounded its aliases.
func countWithCalls(text string) int {
	switch {
	case !strings.Contains(text, "("):
		return 0
	case strings.Contains(text, "\x00"):
		return maxValues + 1 // as in countValues
	}
	count := 0
	for document := range documentsOf(text) {
		c := callCounter{byKey: map[string][]*yaml.Node{}, counts: map[*yaml.Node]int{}}
		c.noteKeys(document)
		count += c.count(document)
	}
	return count
}

type callCounter struct {
	// byKey has the values of every map. Any may be a named condition, since a merge key
	// can bring one from elsewhere in the file.
	byKey  map[string][]*yaml.Node
	counts map[*yaml.Node]int
}

func (c callCounter) noteKeys(node *yaml.Node) {
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			key := resolved(node.Content[i-1]).Value
			c.byKey[key] = append(c.byKey[key], child)
		}
		c.noteKeys(child)
	}
}

// count returns at most maxValues+1.
func (c callCounter) count(node *yaml.Node) int {
	node = resolved(node)
	if count, ok := c.counts[node]; ok {
		return count
	}
	c.counts[node] = 0 // for a cycle, which the loader reports with its place
	count := 1 + len(node.Value)/bytesPerValue
	for _, child := range node.Content {
		count += c.count(child)
	}
	for _, match := range call.FindAllStringSubmatch(node.Value, -1) {
		largest := 0
		for _, definition := range c.byKey[match[1]] {
			largest = max(largest, c.count(definition))
		}
		count += largest
	}
	c.counts[node] = min(count, maxValues+1)
	return c.counts[node]
}
