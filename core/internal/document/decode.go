package document

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

const byteOrderMark = "\ufeff"

// Decode returns the text of a file as UTF-8 without a byte-order mark. It reads
// UTF-8 and UTF-16, and refuses to guess at anything else. Line ends are left as
// they are. The result may share memory with data. Its error is an
// [*authz.InvalidError].
func Decode(name string, data []byte) ([]byte, error) {
	if len(data) > MaxBytes {
		return nil, Refuse(name, "%s", TooLarge)
	}
	if order := utf16Order(data); order != nil {
		return decodeUTF16(name, bufio.NewReader(bytes.NewReader(data)), order, len(data))
	}
	s := source{name: name, text: data}
	if isUTF32(data) {
		return nil, s.errorAt(0, "the file is UTF-32; save it as UTF-8")
	}
	return s.checkedText()
}

func isUTF32(start []byte) bool {
	return bytes.HasPrefix(start, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(start, []byte("\x00\x00\xfe\xff"))
}

// utf16Order returns nil unless a text with this start is UTF-16. Without a mark,
// that shows in the zero byte of its first character.
func utf16Order(start []byte) binary.ByteOrder {
	switch {
	case len(start) < 2 || isUTF32(start):
		return nil
	case string(start[:2]) == "\xff\xfe" || (start[0] != 0 && start[1] == 0):
		return binary.LittleEndian
	case string(start[:2]) == "\xfe\xff" || (start[0] == 0 && start[1] != 0):
		return binary.BigEndian
	default:
		return nil
	}
}

// checkedText returns the text without its marks, if it is UTF-8 text.
func (s *source) checkedText() ([]byte, error) {
	for bytes.HasPrefix(s.text, []byte(byteOrderMark)) {
		s.text = s.text[len(byteOrderMark):]
	}
	if !utf8.Valid(s.text) {
		offset := firstInvalid(s.text)
		return nil, s.errorAt(offset, "byte 0x%02X is not UTF-8: the file may be in a legacy code page such as Windows-1252; save it as UTF-8", s.text[offset])
	}
	if offset := bytes.IndexByte(s.text, 0); offset >= 0 {
		return nil, s.errorAt(offset, "a NUL byte: the file is damaged, or is not text in UTF-8 or UTF-16")
	}
	return s.text, nil
}

func firstInvalid(text []byte) (offset int) {
	for {
		r, size := utf8.DecodeRune(text[offset:])
		if r == utf8.RuneError && size <= 1 {
			return offset
		}
		offset += size
	}
}

// decodeUTF16 is [Decode] for UTF-16 of about size bytes.
//
// golang.org/x/text is not used, for two reasons. It puts U+FFFD for a broken
// character, and a name must not change on its way in. And every user of this
// module would have to download it.
func decodeUTF16(name string, from *bufio.Reader, order binary.ByteOrder, size int) ([]byte, error) {
	largest := min(size/2*3, MaxBytes) // two bytes become three at most
	s := source{name: name, text: make([]byte, 0, largest+utf8.UTFMax)}
	for len(s.text) <= MaxBytes {
		r, err := readUTF16(from, order)
		switch {
		case errors.Is(err, io.EOF):
			return s.checkedText()
		case errors.Is(err, errBrokenUTF16):
			return nil, s.errorAt(len(s.text), "%v", err)
		case err != nil:
			return nil, err
		}
		s.text = utf8.AppendRune(s.text, r)
	}
	return nil, Refuse(name, "%s", TooLarge)
}

var errBrokenUTF16 = errors.New("the UTF-16 text breaks off inside a character; save the file as UTF-8")

// readUTF16 returns the next character, or io.EOF after the last.
func readUTF16(from *bufio.Reader, order binary.ByteOrder) (rune, error) {
	const unitSize, pairSize = 2, 4
	next, err := from.Peek(pairSize)
	if err != nil && (len(next) == 0 || !errors.Is(err, io.EOF)) {
		return 0, err
	}
	if len(next) < unitSize {
		return 0, errBrokenUTF16
	}
	r := rune(order.Uint16(next))
	size := unitSize
	if utf16.IsSurrogate(r) {
		if len(next) < pairSize {
			return 0, errBrokenUTF16
		}
		r = utf16.DecodeRune(r, rune(order.Uint16(next[unitSize:])))
		if r == utf8.RuneError {
			return 0, errBrokenUTF16
		}
		size = pairSize
	}
	_, err = from.Discard(size)
	return r, err
}
