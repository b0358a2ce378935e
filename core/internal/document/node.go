package document

import "slices"

// Kind is the shape of a [Node].
type Kind uint8

// The kinds.
const (
	Null Kind = iota // null, or a value left blank
	Scalar
	List
	Map
)

// String names the kind for a message.
func (k Kind) String() string {
	return [...]string{"nothing", "a single value", "a list", "a map of keys and values"}[k]
}

// Node is a value. The methods that look at it accept a nil Node.
type Node struct {
	key, text         string
	children          []Node
	offset, keyOffset uint32
	kind              Kind
	keyed             bool // it is an entry of a map
	bare              bool // a scalar without quotes, which may be a number or a boolean
	faulty            bool
}

// Kind returns the shape of n. That of a nil Node is [Null].
func (n *Node) Kind() Kind {
	if n == nil {
		return Null
	}
	return n.kind
}

// Key returns the key under which n stands in its map.
func (n *Node) Key() string {
	if n == nil {
		return ""
	}
	return n.key
}

// Faulty reports whether a problem has been recorded at n.
func (n *Node) Faulty() bool { return n != nil && n.faulty }

// Len returns the number of items of a list, or of entries of a map.
func (n *Node) Len() int {
	if n == nil {
		return 0
	}
	return len(n.children)
}

// At returns item or entry i, counted from 0, or nil.
func (n *Node) At(i int) *Node {
	if i < 0 || i >= n.Len() {
		return nil
	}
	return &n.children[i]
}

// Get returns the value of a key, or nil if n is not a map or lacks the key. It
// takes time in proportion to the size of the map.
func (n *Node) Get(key string) *Node {
	if n.Kind() == Map {
		for i := range n.children {
			if n.children[i].key == key {
				return &n.children[i]
			}
		}
	}
	return nil
}

// Text returns a scalar as it was written, or "". Unlike [Document.Text] it checks nothing.
func (n *Node) Text() string {
	if n.Kind() != Scalar {
		return ""
	}
	return n.text
}

// Items returns the items of a list, or any other value as a list of one. Unlike
// [Document.Items] it checks nothing.
func (n *Node) Items() []*Node {
	switch n.Kind() {
	case Null:
		return nil
	case List:
		return n.all()
	default:
		return []*Node{n}
	}
}

func (n *Node) all() []*Node {
	nodes := make([]*Node, len(n.children))
	for i := range nodes {
		nodes[i] = &n.children[i]
	}
	return nodes
}

// dropRepeats reports the keys that entries repeat, and keeps the first of each.
func (d *Document) dropRepeats(entries []Node) []Node {
	const worthAnIndex = 16
	var index map[string]int
	if len(entries) > worthAnIndex {
		index = make(map[string]int, len(entries))
	}
	kept := entries[:0]
	for _, entry := range entries {
		first, repeated := index[entry.key]
		if index == nil {
			first = slices.IndexFunc(kept, func(other Node) bool { return other.key == entry.key })
			repeated = first >= 0
		}
		if repeated && d.Full() {
			continue
		}
		if repeated {
			d.Report(d.position(int(entry.keyOffset)), "key %.100q is repeated; it is first on line %d", entry.key, d.KeyPos(&kept[first]).Line)
			continue
		}
		if index != nil {
			index[entry.key] = len(kept)
		}
		kept = append(kept, entry)
	}
	return kept
}
