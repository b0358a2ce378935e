// Package spelling holds the attributes in a test file or a data file against
// those that a policy knows. To the engine a misspelt attribute is just a missing
// one, so nothing else would point at it.
package spelling

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// maxKeys bounds the memory of one [Keys], for attributes that are keyed by id.
const maxKeys = 10_000

// Keys are the keys of some maps of attributes, nested ones too, each with the
// place where it is first written. The zero value has none.
type Keys struct {
	list []key
	// paths holds the joined path of each key in list.
	paths map[string]bool
}

type key struct {
	parent []string
	name   string
	pos    authz.Position
}

func (k key) path() []string { return append(slices.Clip(k.parent), k.name) }

// Add takes in the keys of a map. It passes over any other node, and nil.
func (k *Keys) Add(doc *document.Document, attrs *document.Node) {
	if attrs.Kind() == document.Map {
		k.addBelow(doc, attrs, nil)
	}
}

func (k *Keys) addBelow(doc *document.Document, n *document.Node, parent []string) {
	for i := 0; i < n.Len() && len(k.list) < maxKeys; i++ {
		child := n.At(i)
		found := key{parent: parent, name: child.Key()}
		if n.Kind() == document.List {
			found.name = strconv.Itoa(i)
		}
		path := found.path()
		if joined := attrpath.Join(path); n.Kind() == document.Map && !k.paths[joined] {
			found.pos = doc.KeyPos(child)
			k.record(joined, found)
		}
		k.addBelow(doc, child, path)
	}
}

func (k *Keys) record(joined string, found key) {
	if k.paths == nil {
		k.paths = map[string]bool{}
	}
	k.paths[joined] = true
	k.list = append(k.list, found)
}

// Doubt is a key that the policy does not know.
type Doubt struct {
	Pos     authz.Position
	Message string
	// Undeclared says that a schema lists the attributes there, and lacks this one.
	Undeclared bool
	// Misspelt says that the key is close to a known one, which is not given beside it.
	Misspelt bool
}

// String returns the message after its position.
func (d Doubt) String() string { return fmt.Sprintf("%s: %s", d.Pos, d.Message) }

// Check returns the keys that are undeclared or misspelt, in the order of the file.
func (k *Keys) Check(known *Attributes) []Doubt {
	var doubts []Doubt
	for _, given := range k.list {
		siblings := known.below[attrpath.Join(given.parent)]
		if siblings == nil || siblings[given.name] || known.isImplied(given.path()) {
			continue
		}
		notGiven := slices.DeleteFunc(slices.Collect(maps.Keys(siblings)), func(name string) bool {
			return k.paths[attrpath.Join(key{parent: given.parent, name: name}.path())]
		})
		hint := suggest.Hint(given.name, notGiven)
		if known.hasDotted(given) {
			hint = "; write each part before a dot as a map of its own"
		}
		if hint != "" || known.declared {
			message := known.lacks(given.path()) + hint
			doubts = append(doubts, Doubt{Pos: given.pos, Message: document.Printable(message), Undeclared: known.declared, Misspelt: hint != ""})
		}
	}
	return doubts
}
