package document

import "bytes"

// How the survey of YAML finds the end and the size of each style of scalar.

// checkScalar calls skip, which moves past a scalar and returns its least size.
func (s *yamlSurveyor) checkScalar(skip func() int) {
	start, lineStart := s.offset, s.lineStart
	s.longest = max(s.longest, skip())
	s.nodeText = bytes.TrimRight(s.text[start:s.offset], " \t")
	if s.longest > maxLine {
		s.err = s.errorAt(lineStart, "%s", valueTooLong)
	}
}

// skipPlain moves past a scalar without quotes, which runs on over the lines that
// are indented more than its block.
func (s *yamlSurveyor) skipPlain() (size int) {
	bracketed := s.inBrackets()
	start := s.offset
	s.offset++ // whatever it is, so that the survey moves on
	for {
		for !s.endsPlain(bracketed) {
			s.offset++
		}
		size += len(bytes.TrimRight(s.text[start:s.offset], " \t"))
		if s.offset == len(s.text) || !isBreak(s.text[s.offset]) {
			return size
		}
		folded := s.skipFold()
		if s.endsPlain(bracketed) || s.atDocumentMark() || (!bracketed && s.column() <= s.blockColumn()) {
			return size
		}
		size += folded
		start = s.offset
	}
}

// endsPlain reports whether a line of a scalar without quotes ends here.
func (s *yamlSurveyor) endsPlain(bracketed bool) bool {
	if s.offset == len(s.text) {
		return true
	}
	switch s.text[s.offset] {
	case '\n', '\r':
		return true
	case ':':
		return s.endsWord(s.offset + 1)
	case '#':
		return s.endsWord(s.offset - 1)
	case ',', '?', '[', ']', '{', '}':
		return bracketed
	default:
		return false
	}
}

// skipQuoted moves past a scalar in quotes. An escape counts as one byte.
func (s *yamlSurveyor) skipQuoted() (size int) {
	quote := s.text[s.offset]
	s.offset++
	blanks := 0 // these count only if more follows on their line
	for s.offset < len(s.text) {
		c := s.text[s.offset]
		width := 1
		switch {
		case isBlank(c):
			blanks++
			s.offset++
			continue
		case isBreak(c):
			blanks = 0
			size += s.skipFold()
			continue
		case c == '\\' && quote == '"' && isBreak(s.at(s.offset+1)): // joins two lines
			s.offset++
			size += s.skipFold() - 1
			continue
		case c == '\\' && quote == '"':
			width = escapeWidth(s.at(s.offset + 1))
		case c == '\'' && quote == '\'' && s.at(s.offset+1) == '\'':
			width = len("''")
		case c == quote:
			s.offset++
			return size + blanks
		}
		size += blanks + 1
		blanks = 0
		s.offset = min(s.offset+width, len(s.text))
	}
	return size
}

func escapeWidth(letter byte) int {
	switch letter {
	case 'x':
		return len(`\x00`)
	case 'u':
		return len(`\u0000`)
	case 'U':
		return len(`\U00000000`)
	default:
		return len(`\n`)
	}
}

// skipBlockScalar moves past a scalar that starts with | or >.
func (s *yamlSurveyor) skipBlockScalar() (size int) {
	indent, keepsEmptyLines := s.skipBlockHeader()
	least := max(s.blockColumn()+1, 1)
	emptyLines := 0
	for s.offset < len(s.text) {
		s.skipBreak()
		for s.at(s.offset) == ' ' && (indent == 0 || s.column() < indent) {
			s.offset++
		}
		least = max(least, s.column())
		if isBreak(s.at(s.offset)) {
			emptyLines++
			continue
		}
		if indent == 0 { // the lines up to the first text set it
			indent = least
		}
		if s.column() < indent || s.offset == len(s.text) {
			break
		}
		if size > 0 {
			emptyLines = max(emptyLines, 1) // a lone line break becomes a space at least
		}
		start := s.offset
		s.skipLine()
		size += emptyLines + s.offset - start
		emptyLines = 0
	}
	if keepsEmptyLines {
		size += emptyLines
	}
	return size
}

// skipBlockHeader reads a line such as "|2+". indent is 0 if the line gives none.
func (s *yamlSurveyor) skipBlockHeader() (indent int, keepsEmptyLines bool) {
	for ; !s.endsWord(s.offset) && s.text[s.offset] != '#'; s.offset++ {
		switch c := s.text[s.offset]; {
		case c == '+':
			keepsEmptyLines = true
		case c >= '1' && c <= '9':
			indent = max(s.blockColumn(), 0) + int(c-'0')
		}
	}
	s.skipLine()
	return indent, keepsEmptyLines
}

// skipFold moves from a line break inside a scalar to the next text, and returns
// how many bytes stand for that in the value.
func (s *yamlSurveyor) skipFold() int {
	breaks := 0
	for s.offset < len(s.text) && s.endsWord(s.offset) {
		if isBreak(s.text[s.offset]) {
			breaks++
			s.skipBreak()
		} else {
			s.offset++
		}
	}
	return max(breaks-1, 1)
}
