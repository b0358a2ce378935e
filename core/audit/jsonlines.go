package audit

import (
	"context"
	"io"
	"strconv"
	"sync"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// maxReusedLine keeps one long line from pinning its buffer in the pool.
const maxReusedLine = 64 << 10

var lineBuffers = sync.Pool{New: func() any { return new([]byte) }}

// writerSink writes each record as one line of JSON, with one Write.
type writerSink struct {
	mu   sync.Mutex
	w    io.Writer
	torn bool // a write stopped in the middle of a line
}

func (s *writerSink) write(_ context.Context, r *record) (wanted bool, err error) {
	buffer, _ := lineBuffers.Get().(*[]byte)
	*buffer = append((*buffer)[:0], '\n')
	*buffer = appendLine(*buffer, r)
	err = s.writeLine(*buffer)
	if cap(*buffer) <= maxReusedLine {
		lineBuffers.Put(buffer)
	}
	return true, err
}

// writeLine takes a line with a newline before it, which it writes only to end a torn line.
func (s *writerSink) writeLine(line []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.torn {
		line = line[1:]
	}
	n, err := s.w.Write(line)
	if n > 0 {
		s.torn = line[n-1] != '\n'
	}
	if err == nil && n < len(line) {
		return io.ErrShortWrite
	}
	return err
}

func appendLine(line []byte, r *record) []byte {
	line = append(line, '{')
	if !r.time.IsZero() {
		line = append(line, `"time":"`...)
		line = r.time.AppendFormat(line, time.RFC3339Nano)
		line = append(line, `",`...)
	}
	for i := range r.fields {
		f := &r.fields[i]
		if i > 0 {
			line = append(line, ',')
		}
		line = append(line, '"')
		line = append(line, f.key...)
		line = append(line, `":`...)
		switch f.kind {
		case textField:
			line = appendString(line, r.values[f.start:f.end])
		case jsonField:
			line = appendJSON(line, r.values[f.start:f.end])
		case numberField:
			line = strconv.AppendInt(line, f.number, 10)
		case trueField:
			line = append(line, "true"...)
		}
	}
	return append(line, "}\n"...)
}

// isPlain is true for the bytes that stand for themselves in a JSON string.
var isPlain = func() (table [256]bool) {
	for c := ' '; c <= '~'; c++ {
		table[c] = c != '"' && c != '\\'
	}
	return table
}()

func plainLength(text []byte) int {
	for i, c := range text {
		if !isPlain[c] {
			return i
		}
	}
	return len(text)
}

// appendString appends text as a JSON string of printable characters.
func appendString(line, text []byte) []byte {
	line = append(line, '"')
	for {
		plain := plainLength(text)
		line = append(line, text[:plain]...)
		if plain == len(text) {
			return append(line, '"')
		}
		char, size := utf8.DecodeRune(text[plain:])
		text = text[plain+size:]
		switch {
		case char == '"', char == '\\':
			line = append(line, '\\', byte(char))
		case char == '\n':
			line = append(line, `\n`...)
		case char == '\r':
			line = append(line, `\r`...)
		case char == '\t':
			line = append(line, `\t`...)
		case char == utf8.RuneError && size == 1: // a byte that is not UTF-8
			line = appendEscape(line, char)
		default:
			line = appendPrintable(line, char)
		}
	}
}

// appendJSON appends compact JSON. What is not printable occurs there only inside
// strings, where an escape means the same.
func appendJSON(line, data []byte) []byte {
	for len(data) > 0 {
		char, size := utf8.DecodeRune(data)
		line = appendPrintable(line, char)
		data = data[size:]
	}
	return line
}

// appendPrintable also escapes what JSON lets through but a terminal would act on,
// such as C1 controls and overrides of text direction.
func appendPrintable(line []byte, char rune) []byte {
	switch {
	case unicode.IsPrint(char):
		return utf8.AppendRune(line, char)
	case utf16.RuneLen(char) == 2:
		high, low := utf16.EncodeRune(char)
		return appendEscape(appendEscape(line, high), low)
	default:
		return appendEscape(line, char)
	}
}

// appendEscape appends one UTF-16 code unit as \uXXXX.
func appendEscape(line []byte, unit rune) []byte {
	const digits = "0123456789abcdef"
	return append(line, '\\', 'u', digits[unit>>12], digits[(unit>>8)&0xf], digits[(unit>>4)&0xf], digits[unit&0xf])
}
