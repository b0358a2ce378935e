package ability

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/internal/document"
)

// Survey counts the policies of a decoded file and the elements of its lists, so
// that one past a limit is refused before memory is spent on it. It allocates next
// to nothing. Its error is an [*authz.InvalidError].
func Survey(name string, text []byte) (policies, values int, err error) {
	if err := document.CheckLines(name, text); err != nil {
		return 0, 0, err
	}
	if start := bytes.TrimSpace(text); len(start) == 0 || !startsJSON(start[0]) {
		policies, values = surveyText(text)
		return policies, values, nil
	}
	outline, err := document.Survey(exportName, text)
	if err != nil {
		b := builder{file: name}
		b.failAll(err)
		return 0, 0, document.Join(b.problems)
	}
	return outline.TopItems, outline.Values, nil
}

// surveyText does not use the scanner, which needs a copy of the text.
func surveyText(text []byte) (policies, values int) {
	var previous []byte
	depth := 0
	for len(text) > 0 {
		piece := text[:pieceLength(text)]
		text = text[len(piece):]
		switch first := piece[0]; {
		case first == '[':
			depth++
		case first == ']':
			depth = max(depth-1, 0)
		case !isWordByte(first) && first != '"' && first != '\'': // a comment, a space or a symbol
		case depth > 0:
			values++
		default:
			if startsPolicy(previous, piece) {
				policies++
			}
			previous = piece
		}
	}
	return policies, values
}

func startsPolicy(effect, key []byte) bool {
	if len(key) < len(keyPrefix) || !bytes.EqualFold(key[:len(keyPrefix)], []byte(keyPrefix)) {
		return false
	}
	return slices.ContainsFunc(effects, func(word string) bool { return bytes.EqualFold(effect, []byte(word)) })
}

// pieceLength measures the comment, note, string, word or lone byte that starts text.
func pieceLength(text []byte) int {
	first := text[0]
	n := 1
	switch {
	case first == '#' || first == '@':
		for n < len(text) && text[n] != '\n' && text[n] != '\r' {
			n++
		}
	case first == '"' || first == '\'':
		for n < len(text) && text[n] != first {
			if text[n] == '\\' {
				n++
			}
			n++
		}
		n++
	case isWordByte(first):
		for n < len(text) && isWordByte(text[n]) {
			n++
		}
	}
	return min(n, len(text))
}

// isWordByte takes all that is not ASCII for letters, so it never counts too many words.
func isWordByte(c byte) bool { return c >= utf8.RuneSelf || isWordPart(rune(c)) }
