package document

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/value"
)

var (
	decimal = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?$`)
	// unclear matches what is a number to some YAML readers, and text to people
	// who write a phone number or a hash.
	unclear = regexp.MustCompile(`^([+-]?(\.[0-9]+|[0-9]+\.|[0-9]{1,3}(_[0-9]{3})+|0x[0-9a-fA-F]+|0o[0-7]+|\.(?i:inf|nan))|\+[0-9]+(\.[0-9]+)?)$`)
)

// Value reads the user's own data: nil, bool, string, int64, uint64, float64,
// []any or map[string]any. Only true, false, null and numbers as JSON writes them
// have a type; no, 007 and dates stay text.
func (d *Document) Value(n *Node) any {
	switch n.Kind() {
	case Scalar:
		if n.bare {
			return d.bareValue(n)
		}
		return n.text
	case List:
		list := make([]any, len(n.children))
		for i := range list {
			list[i] = d.Value(&n.children[i])
		}
		return list
	case Map:
		object := make(map[string]any, len(n.children))
		for _, entry := range n.all() {
			if r, _ := utf8.DecodeRune(d.text[entry.keyOffset:]); isSmartQuote(r) {
				d.KeyName(entry)
			}
			object[entry.key] = d.Value(entry)
		}
		return object
	default:
		return nil
	}
}

func (d *Document) bareValue(n *Node) any {
	switch first, _ := utf8.DecodeRuneInString(n.text); {
	case strings.EqualFold(n.text, "true"):
		return true
	case strings.EqualFold(n.text, "false"):
		return false
	case isSmartQuote(first):
		d.Errorf(n, "%s", smartQuoteAdvice(first))
	case first > '9':
	case decimal.MatchString(n.text):
		read := value.Number(n.text)
		if number, ok := read.Literal(); ok {
			return number
		}
		d.Errorf(n, "the number %.100s does not fit in 64 bits; put it in quotes if it is meant as text", n.text)
	case unclear.MatchString(n.text):
		d.Errorf(n, "%.100s could be a number or text; write the number in plain decimal, or put the text in quotes", n.text)
	}
	return n.text
}

// Attrs is [Document.Value] for a map. It is nil only if there is no map; take
// care not to store that nil in an interface.
func (d *Document) Attrs(n *Node) authz.Attrs {
	if !d.is(n, Map, Map.String()) {
		return nil
	}
	attrs, _ := d.Value(n).(map[string]any)
	return attrs
}
