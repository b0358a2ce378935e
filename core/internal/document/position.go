package document

import (
	"bytes"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/quote"
)

// source is a decoded text. Nodes hold offsets into it, which it turns into lines
// and columns on demand.
type source struct {
	name string
	text []byte
	// marks[i] is the place of offset i*markEvery, so that a lookup is quick even
	// when the whole file is one line.
	marks []place
}

const markEvery = 256

// place is a line and a column in characters, both from 0.
type place struct{ line, column int32 }

// advance returns the place after the byte at offset. CR, LF and CRLF end a line.
func (s *source) advance(p place, offset int) place {
	switch c := s.text[offset]; {
	case c == '\n' && offset > 0 && s.text[offset-1] == '\r':
	case c == '\n' || c == '\r':
		return place{line: p.line + 1}
	case utf8.RuneStart(c):
		p.column++
	}
	return p
}

func (s *source) position(offset int) authz.Position {
	offset = min(offset, len(s.text))
	if s.marks == nil {
		s.marks = []place{{}}
	}
	mark := min(offset/markEvery, len(s.marks)-1)
	p := s.marks[mark]
	for i := mark * markEvery; i < offset; i++ {
		p = s.advance(p, i)
		if i+1 == len(s.marks)*markEvery {
			s.marks = append(s.marks, p)
		}
	}
	return authz.Position{File: s.name, Line: int(p.line) + 1, Column: int(p.column) + 1}
}

func (s *source) errorAt(offset int, format string, args ...any) error {
	return invalid(s.position(offset), format, args...)
}

// cursor turns lines and columns into offsets. It only moves forward.
type cursor struct {
	*source
	offset int
	at     place
}

// seek takes a line and a column counted from 1.
func (c *cursor) seek(line, column int) int {
	for ; c.offset < len(c.text); c.offset++ {
		inside := !utf8.RuneStart(c.text[c.offset]) || (c.offset > 0 && c.text[c.offset] == '\n' && c.text[c.offset-1] == '\r')
		if l := int(c.at.line) + 1; !inside && (l > line || (l == line && int(c.at.column)+1 >= column)) {
			break
		}
		c.at = c.advance(c.at, c.offset)
	}
	return c.offset
}

// restOfLine returns the text from offset to the end of its line.
func (s *source) restOfLine(offset int) []byte {
	rest := s.text[offset:]
	if end := bytes.IndexAny(rest, "\r\n"); end >= 0 {
		return rest[:end]
	}
	return rest
}

// PosIn returns the place in the file of a byte of the scalar n's text, through
// quotes, escapes and folded lines.
func (d *Document) PosIn(n *Node, index int) authz.Position {
	// Folding changes only white space, so the other characters pair off.
	before := strings.Join(strings.Fields(n.text[:min(index, len(n.text))]), "")
	skip, atEnd := utf8.RuneCountInString(before), strings.TrimSpace(n.text[min(index, len(n.text)):]) == ""

	offset, opener := int(n.offset), byte(0)
	if !n.bare && offset < len(d.text) {
		opener = d.text[offset]
		switch opener {
		case '"', '\'':
			offset++
		case '|', '>':
			offset += len(d.restOfLine(offset))
		}
	}
	for offset < len(d.text) && (skip > 0 || !atEnd) {
		r, size := nextCharacter(d.text[offset:], opener)
		if !unicode.IsSpace(r) {
			skip--
			if skip < 0 {
				break
			}
		}
		offset += size
	}
	return d.position(offset)
}

// nextCharacter reads one character of a scalar that opened with the given byte.
func nextCharacter(text []byte, opener byte) (r rune, size int) {
	switch {
	case opener == '\'' && text[0] == '\'':
		return '\'', 2
	case opener != '"' || text[0] != '\\' || len(text) < 2:
		return utf8.DecodeRune(text)
	case text[1] <= ' ' || strings.IndexByte("NLP_", text[1]) >= 0: // YAML's own escapes for white space
		return ' ', 2
	}
	const surrogatePair = len(`\ud83d\ude00`)
	escape := string(text[:min(len(text), surrogatePair)])
	if r, _, rest, err := strconv.UnquoteChar(escape, '"'); err == nil {
		return r, len(escape) - len(rest)
	}
	if pair, _, _ := quote.Scan(`"` + escape + `"`); utf8.RuneCountInString(pair) == 1 {
		return '?', len(escape)
	}
	return '?', 2
}

// IsCutByComment reports whether n is a scalar without quotes that ends at a
// comment, which its author may have meant as part of it.
func (d *Document) IsCutByComment(n *Node) bool {
	rest, _ := bytes.CutPrefix(d.restOfLine(int(n.offset)), []byte(n.text))
	return n.bare && bytes.HasPrefix(bytes.TrimSpace(rest), []byte("#"))
}
