package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

func (d *Document) parseYAML() error {
	documents, err := yamlDocuments(d.text)
	switch {
	case err != nil:
		return d.explainYAML(err)
	case len(documents) == 0:
		return nil
	}
	c := converter{Document: d, cursor: cursor{source: &d.source}, anchors: map[*yaml.Node]*anchored{}}
	if len(documents) > 1 {
		return d.errorAt(c.cursor.seek(documents[1].Line, 1), "a second document starts here; a file holds one, so give each a file of its own")
	}
	c.aliasBudget = aliasBudget(d.text)
	root, _, err := c.convert(documents[0].Content[0], 0)
	d.Root = &root
	return err
}

// isHidden reports the characters that YAML forbids, and those that it takes for a
// line break where an editor shows none, so that a comment could hide a rule.
func isHidden(r rune) bool {
	if r < unicode.MaxASCII {
		return r < ' ' && r != '\n' && r != '\r' && r != '\t'
	}
	return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' || r == '\ufeff' || r == '\ufffe' || r == '\uffff'
}

// yamlDocuments returns the first two documents that are not empty.
func yamlDocuments(text []byte) (documents []*yaml.Node, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the parser panics on states that it does not expect
			err = fmt.Errorf("%v", cause)
		}
	}()
	var r io.Reader = bytes.NewReader(text)
	if rest, ok := bytes.CutPrefix(text, []byte("%YAML 1.2")); ok { // the parser knows the directive only as 1.1
		r = io.MultiReader(strings.NewReader("%YAML 1.1"), bytes.NewReader(rest))
	}
	for decoder := yaml.NewDecoder(r); len(documents) < 2; {
		document := new(yaml.Node)
		if err := decoder.Decode(document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if top := document.Content[0]; top.Tag != "!!null" || top.Value != "" || top.Kind != yaml.ScalarNode {
			documents = append(documents, document)
		}
	}
	return documents, nil
}

// converter turns the parser's tree into ours. An alias shares the children of
// its anchor, so nothing is expanded; it is only counted.
type converter struct {
	*Document
	cursor      cursor
	anchors     map[*yaml.Node]*anchored
	aliasBudget int
	// weight is Values, with long texts counting for more.
	weight int
}

type anchored struct {
	node                   Node
	values, weight, height int
}

// convert also returns how deep lists and maps nest in the node.
func (c *converter) convert(y *yaml.Node, depth int) (n Node, height int, err error) {
	offset := c.cursor.seek(y.Line, y.Column)
	if y.Kind == yaml.AliasNode {
		return c.alias(y, offset, depth)
	}
	values, weight := c.Values, c.weight
	c.Values++
	c.weight += 1 + len(y.Value)/bytesPerValue
	offset, tagged := c.skipProperties(y, offset)
	n.offset = uint32(offset)
	switch {
	case len(y.Value) > maxLine:
		err = c.errorAt(offset, "%s", valueTooLong)
	case y.Kind == yaml.ScalarNode:
		n.text, n.bare = y.Value, y.Style == 0
		if !n.bare || y.Tag != "!!null" {
			n.kind = Scalar
		}
	case depth == MaxDepth:
		err = c.errorAt(offset, "%s", tooDeep)
	default:
		height, err = c.collection(&n, y, depth+1)
	}
	if tagged >= 0 && (y.Kind != yaml.ScalarNode || y.Tag != "!!str" || y.Style&yaml.TaggedStyle == 0) {
		c.ErrorAt(&n, c.position(tagged), `YAML reads a leading ! as a tag, and drops it; put the value in quotes, as in "!salary", and in a condition write not`)
	}
	if y.Anchor != "" {
		c.anchors[y] = &anchored{node: n, values: c.Values - values, weight: c.weight - weight, height: height}
	}
	return n, height, err
}

// skipProperties moves past a node's anchor and tag, and returns where the tag
// is, or -1. It reads the text because the parser forgets a lone "!".
func (c *converter) skipProperties(y *yaml.Node, offset int) (content, tag int) {
	tag = -1
	for anchor := y.Anchor; offset < len(c.text); {
		switch first := c.text[offset]; {
		case first == '&' && anchor != "":
			offset, anchor = offset+1+len(anchor), ""
		case first == '!' && tag < 0:
			for tag = offset; offset < len(c.text) && c.text[offset] > ' '; {
				offset++
			}
		default:
			return offset, tag
		}
		for offset < len(c.text) && (c.text[offset] <= ' ' || c.text[offset] == '#') {
			if c.text[offset] == '#' {
				offset += len(c.restOfLine(offset))
			} else {
				offset++
			}
		}
	}
	return min(offset, len(c.text)), tag
}

func (c *converter) alias(y *yaml.Node, offset, depth int) (Node, int, error) {
	target := c.anchors[y.Alias]
	if target == nil {
		return Node{}, 0, c.errorAt(offset, "alias *%.100s stands inside its own anchor, or outside its document", y.Value)
	}
	c.Values += target.values
	c.weight += target.weight
	c.aliasBudget -= target.weight
	switch {
	case c.aliasBudget < 0:
		return Node{}, 0, c.errorAt(offset, "aliases expand the file past the limit: %d values, and %d more for each that it spells out", aliasAllowance, aliasFactor)
	case c.Values > MaxValues:
		return Node{}, 0, c.errorAt(offset, "aliases expand the file to %s", TooManyValues)
	case depth+target.height > MaxDepth:
		return Node{}, 0, c.errorAt(offset, "%s", tooDeep)
	}
	return target.node, target.height, nil
}

func (c *converter) collection(n *Node, y *yaml.Node, depth int) (height int, err error) {
	step := 1
	n.kind = List
	if y.Kind == yaml.MappingNode {
		n.kind, step = Map, 2
	}
	n.children = make([]Node, 0, len(y.Content)/step)
	merges := false
	for i := 0; i < len(y.Content); i += step {
		var key Node
		if n.kind == Map {
			if key, err = c.key(y.Content[i], depth); err != nil {
				return 0, err
			}
		}
		child, below, err := c.convert(y.Content[i+step-1], depth)
		if err != nil {
			return 0, err
		}
		if key.text == "<<" && y.Content[i].Tag == "!!merge" {
			merges = true
		}
		child.key, child.keyOffset, child.keyed = key.text, key.offset, n.kind == Map
		n.children = append(n.children, child)
		height = max(height, below)
		clear(y.Content[i : i+step]) // the collector can free one tree while the other grows
	}
	if n.kind == Map {
		n.children = c.dropRepeats(n.children)
	}
	if merges {
		c.merge(n)
	}
	return height + 1, nil
}

func (c *converter) key(y *yaml.Node, depth int) (Node, error) {
	key, _, err := c.convert(y, depth)
	if err == nil && (key.kind == List || key.kind == Map) {
		err = c.errorAt(int(key.offset), "a key must be a name, not %v; if this is a template's {{…}}, it was not filled in", key.kind)
	}
	c.Values-- // a key and its value count as one
	return key, err
}

// merge replaces the "<<" entry of n by the entries of the maps that it names.
// n's own keys win, and then those of the earlier map.
func (c *converter) merge(n *Node) {
	sources := []*Node{n.Get("<<")}
	if sources[0].kind == List {
		sources = sources[0].all()
	}
	var merged []Node
	seen := map[string]bool{"<<": true}
	for _, from := range append([]*Node{n}, sources...) {
		if from.kind != Map {
			c.Errorf(from, "<< takes a map or a list of maps, not %v", from.kind)
			continue
		}
		for _, entry := range from.children {
			if !seen[entry.key] {
				merged = append(merged, entry)
				seen[entry.key] = true
			}
		}
	}
	n.children = merged
}
