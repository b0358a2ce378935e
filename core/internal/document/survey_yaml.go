package document

import "bytes"

// yamlSurveyor follows the structure of YAML without keeping any of it. The YAML
// library cannot do that: it builds a whole document before it shows any.
//
// It only ever refuses, and the library alone says what a file means. Where it is
// not exact it counts too little, and the limit is applied again to the tree. A fuzz
// test holds it to that. It reads past syntax errors, which the library reports.
type yamlSurveyor struct {
	*tally
	offset, lineStart int

	// nodeStart is the offset of what would be a key if a colon followed on this
	// line, or noNode. nodeText is its scalar.
	nodeStart int
	nodeText  []byte
}

const noNode = -1

func surveyYAML(t *tally) {
	s := yamlSurveyor{tally: t, nodeStart: noNode}
	for s.offset < len(s.text) && s.err == nil {
		switch c := s.text[s.offset]; {
		case isBreak(c):
			s.skipBreak()
		case isBlank(c):
			s.offset++
		case c == '#' || (c == '%' && s.column() == 0):
			s.skipLine()
		case s.atDocumentMark():
			s.open = s.open[:0]
			s.offset += len("---")
		case s.inBrackets():
			s.tokenInBrackets(c)
		default:
			s.tokenInBlock(c)
		}
	}
}

func (s *yamlSurveyor) tokenInBlock(c byte) {
	isIndicator := s.endsWord(s.offset + 1)
	isItem := c == '-' && isIndicator
	s.leaveBlocks(isItem)
	switch {
	case isItem:
		s.blockMember(List, s.offset, nil)
	case c == '?' && isIndicator:
		s.blockMember(Map, s.offset, nil)
	case c == ':' && isIndicator && s.nodeStart != noNode:
		s.blockMember(Map, s.nodeStart, s.nodeText)
	case c == ':' && isIndicator: // the value of a key that stood after "?"
		s.offset++
	case c == '|' || c == '>':
		s.checkScalar(s.skipBlockScalar)
	default:
		if s.nodeStart == noNode {
			s.nodeStart, s.nodeText = s.offset, nil
		}
		s.node(c)
	}
}

// leaveBlocks ends the blocks that the token is not indented enough for. A list may
// stand at the column of its map, and then ends at the first token that is no item.
func (s *yamlSurveyor) leaveBlocks(isItem bool) {
	for c := s.innermost(); c != nil; c = s.innermost() {
		continues := c.column == s.column() && (c.kind == Map || isItem)
		if continues || c.column < s.column() {
			return
		}
		s.leave()
	}
}

// blockMember counts the member that begins at start, and moves past its indicator.
func (s *yamlSurveyor) blockMember(kind Kind, start int, key []byte) {
	column := start - s.lineStart
	if c := s.innermost(); c == nil || c.column < column || c.kind != kind {
		s.enter(kind, start, column)
	}
	s.count()
	s.innermost().key = key
	s.nodeStart = noNode
	s.offset++
}

func (s *yamlSurveyor) tokenInBrackets(c byte) {
	inner := s.innermost()
	if c == ']' || c == '}' {
		s.leave()
		s.nodeText = nil
		s.offset++
		return
	}
	if !inner.inMember {
		inner.inMember, inner.key, s.nodeText = true, nil, nil
		s.count()
	}
	switch c {
	case ',':
		inner.inMember = false
		s.offset++
	case ':', '?':
		s.keyInBrackets(inner)
		s.offset++
	default:
		s.node(c)
	}
}

func (s *yamlSurveyor) keyInBrackets(inner *collection) {
	if inner.kind == Map {
		inner.key = s.nodeText
	} else if inner.key == nil {
		// In a list, a: b is short for {a: b}, which is an item and an entry.
		inner.key = s.text[s.offset : s.offset+1]
		s.addValue()
	}
}

// node moves past an anchor, a tag, an alias, an opening bracket or a scalar.
func (s *yamlSurveyor) node(c byte) {
	switch c {
	case '[':
		s.enter(List, s.offset, inBrackets)
		s.offset++
	case '{':
		s.enter(Map, s.offset, inBrackets)
		s.offset++
	case '&', '*':
		s.offset++
		for s.offset < len(s.text) && isAnchorPart(s.text[s.offset]) {
			s.offset++
		}
	case '!':
		for !s.endsWord(s.offset) {
			s.offset++
		}
	case '"', '\'':
		s.checkScalar(s.skipQuoted)
	default:
		s.checkScalar(s.skipPlain)
	}
}

// skipLine moves to the end of the line.
func (s *yamlSurveyor) skipLine() {
	for s.offset < len(s.text) && !isBreak(s.text[s.offset]) {
		s.offset++
	}
}

func (s *yamlSurveyor) skipBreak() {
	if s.text[s.offset] == '\r' && s.at(s.offset+1) == '\n' {
		s.offset++
	}
	s.offset++
	s.lineStart = s.offset
	s.nodeStart = noNode
}

// column counts bytes, which is right for a block: only ASCII stands before one.
func (s *yamlSurveyor) column() int { return s.offset - s.lineStart }

// blockColumn returns the column of the innermost block, or -1 outside all.
func (s *yamlSurveyor) blockColumn() int {
	if c := s.innermost(); c != nil {
		return c.column
	}
	return -1
}

func (s *yamlSurveyor) inBrackets() bool {
	c := s.innermost()
	return c != nil && c.column == inBrackets
}

func (s *yamlSurveyor) atDocumentMark() bool {
	if s.column() != 0 || !s.endsWord(s.offset+len("---")) {
		return false
	}
	rest := s.text[s.offset:]
	return bytes.HasPrefix(rest, []byte("---")) || bytes.HasPrefix(rest, []byte("..."))
}

// at returns the byte at offset, or 0 past the end.
func (s *yamlSurveyor) at(offset int) byte {
	if offset >= len(s.text) {
		return 0
	}
	return s.text[offset]
}

// endsWord reports whether white space or the end of the text is at offset.
func (s *yamlSurveyor) endsWord(offset int) bool { return s.at(offset) <= ' ' }

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func isBreak(c byte) bool { return c == '\n' || c == '\r' }

func isAnchorPart(c byte) bool {
	isLetter := (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z')
	return isLetter || (c >= '0' && c <= '9') || c == '_' || c == '-'
}
