// Package spelling holds the attributes in a test file or a data file against
// those that a policy knows. To the engine a misspelt attribute is just a missing
// one, so nothing else would point at it.
package spelling

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// maxKeys bounds the memory of one [Keys], for attributes that are keyed by id.
const maxKeys = 10_000

// maxPathBytes bounds the paths below which keys are checked. Each key is stored
// with the path above it, so a long one would be copied over and over.
const maxPathBytes = 256

func isShort(path []string) bool {
	size := 0
	for _, name := range path {
		size += len(name) + len(".")
	}
	return size <= maxPathBytes
}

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
	// beside holds the keys of the map in which this one is first written.
	beside []string
}

func (k key) path() []string { return append(slices.Clip(k.parent), k.name) }

// Add takes in the keys of a map. It passes over any other node, and nil.
func (k *Keys) Add(doc *document.Document, attrs *document.Node) {
	if attrs.Kind() == document.Map {
		k.addBelow(doc, attrs, nil)
	}
}

func (k *Keys) addBelow(doc *document.Document, n *document.Node, parent []string) {
	names := make([]string, min(n.Len(), maxKeys-len(k.list)))
	for i := range names {
		names[i] = n.At(i).Key()
		if n.Kind() == document.List {
			names[i] = strconv.Itoa(i)
		}
	}
	for i, name := range names {
		found := key{parent: parent, name: name, beside: names}
		if n.Kind() == document.Map {
			k.record(doc, n.At(i), found)
		}
		if n.At(i).Len() > 0 && isShort(found.path()) {
			k.addBelow(doc, n.At(i), found.path())
		}
	}
}

func (k *Keys) record(doc *document.Document, entry *document.Node, found key) {
	joined := attrpath.Join(found.path())
	if k.paths[joined] || len(k.list) == maxKeys {
		return
	}
	if k.paths == nil {
		k.paths = map[string]bool{}
	}
	k.paths[joined] = true
	found.pos = doc.KeyPos(entry)
	k.list = append(k.list, found)
}

// Doubt is a key that the policy does not know.
type Doubt struct {
	Pos     authz.Position
	Message string
	// Resembles says that the key is close to a known one, which is not given beside it.
	Resembles bool
	// Misspelt says that there is little doubt: a schema lists the attributes there,
	// and the key is a slip of the keyboard away from one that it resembles.
	Misspelt bool
}

// String returns the message after its position.
func (d Doubt) String() string { return fmt.Sprintf("%s: %s", d.Pos, d.Message) }

// Check returns the keys that are undeclared, or that resemble a known one, in the
// order of the file.
func (k *Keys) Check(known *Attributes) []Doubt {
	var doubts []Doubt
	for _, given := range k.list {
		siblings := known.keysOf(given.parent)
		if siblings == nil || siblings[given.name] || known.isImplied(given.path()) {
			continue
		}
		notGiven := slices.DeleteFunc(slices.Collect(maps.Keys(siblings)), func(name string) bool {
			return slices.Contains(given.beside, name)
		})
		hint := suggest.Hint(given.name, notGiven)
		slipped := hint != "" && slices.ContainsFunc(notGiven, func(name string) bool { return isSlip(given.name, name) })
		if known.hasDotted(given) {
			hint = "; write each part before a dot as a map of its own"
			slipped = true
		}
		if joinsKeyAndValue(given.name, notGiven) {
			hint = "; if this is a key and its value, write a plain space after the colon"
		}
		resembles := hint != ""
		if resembles || known.declared {
			message := document.Printable(known.lacks(given.path()) + hint)
			doubts = append(doubts, Doubt{Pos: given.pos, Message: message, Resembles: resembles, Misspelt: known.declared && slipped})
		}
	}
	return doubts
}

// joinsKeyAndValue finds {banned:true}, which YAML reads as one key with no value.
func joinsKeyAndValue(name string, known []string) bool {
	colon := strings.IndexAny(name, ":：")
	return colon >= 0 && slices.Contains(known, name[:colon])
}
