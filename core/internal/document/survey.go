package document

import (
	"bytes"
	"cmp"
	"encoding/json"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/strictjson"
)

// Outline is what a text holds, as far as that shows without building its tree.
// Aliases are not expanded.
type Outline struct {
	// Values counts the list items and the map entries.
	Values int
	// TopItems counts the items of the text, if it is a list.
	TopItems int
	// Rules counts the items of the "rules" lists, where a policy file has them.
	Rules int

	source
	isJSON bool
	// longest and deepest are the size of the longest YAML scalar and the depth of
	// the deepest list or map. The true figures may be higher.
	longest, deepest int
}

// Survey refuses a decoded text that has too many values, nests too deep, or has a
// line or a value that is too long. A tree takes many times the size of its text,
// and a survey next to nothing. Its error is an [*authz.InvalidError].
func Survey(name string, text []byte) (*Outline, error) {
	t := tally{Outline: &Outline{source: source{name: name, text: text}}}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return nil, t.errorAt(0, isEmpty)
	case json.Valid(text):
		t.isJSON = true
		t.surveyJSON()
	case Ext(name) == ".json":
		return nil, t.explainJSON()
	default:
		surveyYAML(&t)
		if t.Values <= MaxValues {
			// A hidden character or a long line is the likelier cause of any other fault.
			t.err = cmp.Or(t.checkCharacters(), t.err)
		}
	}
	if t.err != nil {
		return nil, t.err
	}
	return t.Outline, nil
}

// checkCharacters refuses the YAML text whose lines an editor would not show as they are.
func (s *source) checkCharacters() error {
	if offset := bytes.IndexFunc(s.text, isHidden); offset >= 0 {
		r, _ := utf8.DecodeRune(s.text[offset:])
		return s.errorAt(offset, `an invisible character, %U; remove it, or write \u%04X in double quotes`, r, r)
	}
	return CheckLines(s.name, s.text)
}

// tally fills in an outline, for either syntax, until a limit is passed.
type tally struct {
	*Outline
	open []collection
	err  error
}

// collection is a list or a map that has not ended yet.
type collection struct {
	kind Kind
	// key is that of a map's latest entry, as it is written.
	key     []byte
	isRules bool
	// column is where the members of a YAML block start, or inBrackets.
	column int
	// inMember says that a member between brackets has begun, and is counted.
	inMember bool
}

const inBrackets = -1

// innermost returns the collection that was entered last, or nil.
func (t *tally) innermost() *collection {
	if len(t.open) == 0 {
		return nil
	}
	return &t.open[len(t.open)-1]
}

func (t *tally) enter(kind Kind, offset, column int) {
	// Rules lie in the top map, or in a map of its list of policies.
	const deepestPolicy = 3
	c := collection{kind: kind, column: column}
	if outer := t.innermost(); outer != nil && kind == List && len(t.open) <= deepestPolicy {
		c.isRules = string(bytes.Trim(outer.key, `"'`)) == "rules"
	}
	t.open = append(t.open, c)
	t.deepest = max(t.deepest, len(t.open))
	if t.deepest > MaxDepth {
		t.err = t.errorAt(offset, "%s", tooDeep)
	}
}

func (t *tally) leave() { t.open = t.open[:len(t.open)-1] }

// count adds a member to the innermost collection.
func (t *tally) count() {
	c := t.innermost()
	if c.isRules {
		t.Rules++
	}
	if c.kind == List && len(t.open) == 1 {
		t.TopItems++
	}
	t.addValue()
}

func (t *tally) addValue() {
	t.Values++
	if t.Values > MaxValues {
		t.err = Refuse(t.name, "%s", TooManyValues)
	}
}

func (t *tally) surveyJSON() {
	scanner := strictjson.NewScanner(t.text)
	for token := scanner.Next(); token.Kind != strictjson.End && t.err == nil; token = scanner.Next() {
		if token.Kind == strictjson.String && len(token.Text) > maxLine {
			t.err = t.errorAt(token.Offset, "this string is %s", tooLong)
			return
		}
		switch c := t.innermost(); {
		case token.Kind == strictjson.Close:
			t.leave()
		case c == nil: // the top value is a member of nothing
		case c.kind == List:
			t.count()
		case c.inMember: // the value of an entry
			c.inMember = false
		default: // its key
			c.key, c.inMember = token.Text, true
			t.count()
		}
		switch token.Kind {
		case strictjson.ObjectStart:
			t.enter(Map, token.Offset, inBrackets)
		case strictjson.ListStart:
			t.enter(List, token.Offset, inBrackets)
		default:
		}
	}
}
