package document

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/quote"
)

// Layout is written here because the YAML library cannot keep short lists on one
// line and rules apart, and holds every event of a large file in memory.
const (
	// lineWidth is the width up to which a list or a map stays on one line.
	lineWidth = 100
	// longKey is a size below which any key, quoted, is within YAML's 1024 characters.
	longKey = 200
)

// YAML writes a map as people would by hand. It fails if [Parse] would refuse
// the result.
func YAML(root Node) ([]byte, error) {
	w := writer{}
	w.entries(&root, 0, false)
	return w.finish()
}

// JSON is [YAML] for JSON.
func JSON(root Node) ([]byte, error) {
	w := writer{json: true}
	w.jsonValue(&root, 0)
	w.put("\n")
	return w.finish()
}

type writer struct {
	out  []byte
	json bool
	err  error
}

func (w *writer) finish() ([]byte, error) {
	switch {
	case w.err != nil:
		return nil, w.err
	case len(w.out) > MaxBytes:
		return nil, fmt.Errorf("the file would be %s", TooLarge)
	case CheckLines("", w.out) != nil:
		return nil, fmt.Errorf("a line of the file would be %s", tooLong)
	}
	if _, err := Survey("", w.out); err != nil {
		return nil, fmt.Errorf("the file would not load: %w", err)
	}
	return w.out, nil
}

func (w *writer) put(texts ...string) {
	for _, text := range texts {
		w.out = append(w.out, text...)
	}
}

func (w *writer) indent(level int) {
	for range level {
		w.put("  ")
	}
}

// entries writes a map in block style. If begun, the first line is already indented.
func (w *writer) entries(n *Node, level int, begun bool) {
	for i := range n.children {
		entry := &n.children[i]
		if level == 0 && i > 0 && entry.isSection() {
			w.put("\n")
		}
		if i > 0 || !begun {
			w.indent(level)
		}
		if len(entry.key) < longKey {
			w.text(entry.key, true)
		} else {
			w.put("? ")
			w.text(entry.key, true)
			w.put("\n")
			w.indent(level)
		}
		w.put(":")
		w.blockValue(entry, level)
	}
}

// isSection reports whether n holds lists or maps.
func (n *Node) isSection() bool {
	return slices.ContainsFunc(n.children, func(child Node) bool { return child.kind > Scalar })
}

// blockValue writes what follows "key:" or "-", to the end of its last line.
func (w *writer) blockValue(n *Node, level int) {
	switch {
	case n.kind <= Scalar:
		w.put(" ")
		if !w.literal(n.text, level+1) {
			w.scalar(n, false)
			w.put("\n")
		}
	case w.oneLine(n, " "):
		w.put("\n")
	case n.kind == Map && n.keyed:
		w.put("\n")
		w.entries(n, level+1, false)
	case n.kind == Map:
		w.put(" ")
		w.entries(n, level+1, true)
	default:
		w.put("\n")
		for i := range n.children {
			if item := &n.children[i]; i > 0 && level < 3 && item.kind == Map && item.isSection() {
				w.put("\n")
			}
			w.indent(level + 1)
			w.put("-")
			w.blockValue(&n.children[i], level+1)
		}
	}
}

// oneLine writes a list or a map in flow style after prefix, if that reads well:
// it is short, and holds nothing nested, or a single list of scalars. Otherwise
// it writes nothing.
func (w *writer) oneLine(n *Node, prefix string) bool {
	single := n.kind == Map && len(n.children) == 1 && n.children[0].kind == List && !n.children[0].isSection()
	if len(n.children) > lineWidth/3 || (n.isSection() && !single) || (!w.json && n.kind == Map && len(n.children) > 3) {
		return false
	}
	start := len(w.out)
	w.put(prefix)
	w.flow(n)
	// In YAML, a list of quoted conditions reads better as a block.
	if written := string(w.out[start:]); len(written) > lineWidth || (!w.json && strings.Count(written, " ") > 3*(len(n.children)+1)) {
		w.out = w.out[:start]
		return false
	}
	return true
}

func (n *Node) brackets() (opener, closer string) {
	if n.kind == Map {
		return "{", "}"
	}
	return "[", "]"
}

func (w *writer) flow(n *Node) {
	if n.kind <= Scalar {
		w.scalar(n, true)
		return
	}
	opener, closer := n.brackets()
	w.put(opener)
	for i := range n.children {
		if i > 0 {
			w.put(", ")
		}
		w.flowKey(&n.children[i])
		w.flow(&n.children[i])
	}
	w.put(closer)
}

func (w *writer) flowKey(n *Node) {
	if n.keyed {
		w.text(n.key, true)
		w.put(": ")
	}
}

func (w *writer) jsonValue(n *Node, level int) {
	if n.kind <= Scalar {
		w.scalar(n, true)
		return
	}
	if w.oneLine(n, "") {
		return
	}
	opener, closer := n.brackets()
	w.put(opener)
	for i := range n.children {
		if i > 0 {
			w.put(",")
		}
		w.put("\n")
		w.indent(level + 1)
		w.flowKey(&n.children[i])
		w.jsonValue(&n.children[i], level+1)
	}
	w.put("\n")
	w.indent(level)
	w.put(closer)
}

func (w *writer) scalar(n *Node, inFlow bool) {
	if n.bare {
		w.put(n.text)
	} else {
		w.text(n.text, inFlow)
	}
}

func (w *writer) text(text string, inFlow bool) {
	switch {
	case !utf8.ValidString(text):
		w.err = fmt.Errorf("%.100q is not valid UTF-8", text)
	case w.json:
		w.out = quote.Append(w.out, text)
	case needsNoQuotes(text, inFlow):
		w.put(text)
	case strings.ContainsAny(text, `"\`) && isPrintable(text):
		w.put("'", strings.ReplaceAll(text, "'", "''"), "'")
	default:
		w.out = strconv.AppendQuote(w.out, text) // Go's escapes are all YAML's too
	}
}

// literal writes text of several lines as a "|" block, if that keeps it exactly.
func (w *writer) literal(text string, level int) bool {
	if !strings.Contains(text, "\n") {
		return false
	}
	if len(text) > maxLine {
		w.err = fmt.Errorf("the text %.60q… is %s", text, tooLong)
	}
	body, endsLine := strings.CutSuffix(text, "\n")
	if body == "" || body != strings.TrimSpace(body) || strings.Contains(body, " \n") || !isPrintable(strings.ReplaceAll(body, "\n", "")) {
		return false
	}
	w.put("|")
	if !endsLine {
		w.put("-")
	}
	for line := range strings.SplitSeq(body, "\n") {
		w.put("\n")
		if line != "" {
			w.indent(level)
			w.put(line)
		}
	}
	w.put("\n")
	return true
}

func isPrintable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
}

// needsNoQuotes reports whether every YAML reader takes text, bare, for that text.
func needsNoQuotes(text string, inFlow bool) bool {
	first, _ := utf8.DecodeRuneInString(text)
	switch {
	case !unicode.IsLetter(first) && first != '_' && first != '(':
		return false
	case len(text) <= len("false") && slices.Contains([]string{"true", "false", "null", "yes", "no", "on", "off", "y", "n"}, strings.ToLower(text)):
		return false
	case inFlow:
		return !strings.ContainsFunc(text, func(r rune) bool {
			return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-./@", r)
		})
	default:
		return isPrintable(text) && !strings.Contains(text+" ", ": ") && !strings.Contains(text, " #") && !strings.HasSuffix(text, " ")
	}
}
