// Package input reads text as people save it: UTF-8 or UTF-16, with or without
// a byte-order mark, with any line ending, and within a size limit.
package input

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\ufeff"

// decoded is a source as UTF-8.
type decoded struct {
	io.Reader
	fromUTF16 bool
}

// decode tells the encoding from the first two bytes: a byte-order mark, or the
// zero byte beside an ASCII character. core/internal/document does the same for
// policy files. That code is internal to another module and returns a whole file,
// and a stream of requests has to be answered line by line.
func decode(source io.Reader) (decoded, error) {
	buffered := bufio.NewReaderSize(source, 64<<10)
	head, err := buffered.Peek(2)
	if errors.Is(err, io.EOF) {
		return decoded{Reader: bytes.NewReader(head)}, nil
	} else if err != nil {
		return decoded{}, err
	}
	var order unicode.Endianness
	switch {
	case string(head) == "\xff\xfe" || (head[0] != 0 && head[1] == 0):
		order = unicode.LittleEndian
	case string(head) == "\xfe\xff" || (head[0] == 0 && head[1] != 0):
		order = unicode.BigEndian
	default:
		return decoded{Reader: buffered}, nil
	}
	return decoded{transform.NewReader(buffered, unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()), true}, nil
}

// check returns the offset of the first byte that is not text, and what is
// wrong there. A wrong guess at a code page would change names, so there is none.
func (d decoded) check(text []byte) (int, error) {
	if at := bytes.IndexByte(text, 0); at >= 0 {
		return at, errors.New("this is binary data or UTF-32; save the file as UTF-8 text")
	}
	if at := bytes.Index(text, []byte("\ufffd")); at >= 0 && d.fromUTF16 {
		return at, errors.New("this is damaged UTF-16; save the file as UTF-8")
	}
	if utf8.Valid(text) {
		return 0, nil
	}
	at := 0
	for {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return at, errors.New("this is not UTF-8, but perhaps a legacy code page; save the file as UTF-8")
		}
		at += size
	}
}
