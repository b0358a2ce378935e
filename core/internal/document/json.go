package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/strictjson"
)

// jsonBuilder builds the tree of a text that encoding/json has found valid.
type jsonBuilder struct {
	*Document
	scanner *strictjson.Scanner
	// sizes holds the number of tokens directly inside each list and map that is
	// still to come, so that none has to grow.
	sizes []int32
}

func (d *Document) parseJSON() error {
	b := jsonBuilder{Document: d, scanner: strictjson.NewScanner(d.text), sizes: jsonSizes(d.text)}
	root, err := b.value(b.scanner.Next())
	d.Root = &root
	return err
}

func jsonSizes(text []byte) (sizes []int32) {
	var open []int // places in sizes
	scanner := strictjson.NewScanner(text)
	for token := scanner.Next(); token.Kind != strictjson.End; token = scanner.Next() {
		if token.Kind == strictjson.Close {
			open = open[:len(open)-1]
			continue
		}
		if len(open) > 0 {
			sizes[open[len(open)-1]]++
		}
		if token.Kind == strictjson.ObjectStart || token.Kind == strictjson.ListStart {
			open = append(open, len(sizes))
			sizes = append(sizes, 0)
		}
	}
	return sizes
}

// value reads the value that starts with token. The survey has limited its depth.
func (b *jsonBuilder) value(token strictjson.Token) (n Node, err error) {
	n.offset = uint32(token.Offset)
	b.Values++
	switch token.Kind {
	case strictjson.ObjectStart:
		n.kind = Map
		n.children, err = b.entries()
	case strictjson.ListStart:
		n.kind = List
		n.children, err = b.items()
	case strictjson.String:
		n.kind = Scalar
		n.text, err = b.unquote(token)
	default:
		n.bare = true
		if string(token.Text) != "null" {
			n.kind = Scalar
			n.text = string(token.Text)
		}
	}
	return n, err
}

func (b *jsonBuilder) nextSize() int32 {
	size := b.sizes[0]
	b.sizes = b.sizes[1:]
	return size
}

func (b *jsonBuilder) items() ([]Node, error) {
	items := make([]Node, 0, b.nextSize())
	for token := b.scanner.Next(); token.Kind != strictjson.Close; token = b.scanner.Next() {
		item, err := b.value(token)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

func (b *jsonBuilder) entries() ([]Node, error) {
	entries := make([]Node, 0, b.nextSize()/2) // a key and a value each
	for token := b.scanner.Next(); token.Kind != strictjson.Close; token = b.scanner.Next() {
		key, err := b.unquote(token)
		if err != nil {
			return nil, err
		}
		entry, err := b.value(b.scanner.Next())
		if err != nil {
			return nil, err
		}
		entry.key, entry.keyOffset, entry.keyed = key, uint32(token.Offset), true
		entries = append(entries, entry)
	}
	return b.dropRepeats(entries), nil
}

func (b *jsonBuilder) unquote(token strictjson.Token) (string, error) {
	text, fault, err := token.Unquote()
	if err != nil {
		return "", b.errorAt(fault, "%v", err)
	}
	return text, nil
}

// explainJSON says why the text is not valid JSON.
func (s *source) explainJSON() error {
	var syntax *json.SyntaxError
	if err := json.Unmarshal(s.text, &struct{}{}); !errors.As(err, &syntax) {
		return Refuse(s.name, "not valid JSON: %v", err)
	}
	if syntax.Error() == "unexpected end of JSON input" {
		return s.errorAt(len(s.text), "the JSON ends too soon; the file may be cut short")
	}
	offset := max(int(syntax.Offset)-1, 0)
	r, _ := utf8.DecodeRune(s.text[offset:])
	before := bytes.TrimSpace(s.text[:offset])
	switch {
	case bytes.HasSuffix([]byte(syntax.Error()), []byte("exceeded max depth")):
		return s.errorAt(offset, "%s", tooDeep)
	case json.Valid(before):
		return s.errorAt(offset, "more follows the end of the JSON; a file holds one document")
	case isSmartQuote(r):
		return s.errorAt(offset, "%s", smartQuoteAdvice(r))
	case r == '/' || r == '#':
		return s.errorAt(offset, "JSON has no comments; remove it, or use YAML")
	case r == '`':
		return s.errorAt(offset, fenceAdvice)
	case r == '\'':
		return s.errorAt(offset, "JSON strings stand in double quotes")
	case (r == '}' || r == ']') && bytes.HasSuffix(before, []byte(",")):
		return s.errorAt(len(before)-1, "JSON allows no comma before %c", r)
	case r >= utf8.RuneSelf:
		return s.errorAt(offset, "not valid JSON: unexpected %+q", r)
	default:
		return s.errorAt(offset, "not valid JSON: %v", syntax)
	}
}
