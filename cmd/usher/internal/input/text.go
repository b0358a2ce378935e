package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// ErrEmpty is the fault of a text that has nothing but white space.
var ErrEmpty = errors.New("the file is empty")

// ReadText reads all of source as UTF-8, with no byte-order mark and with a line
// feed for each line ending. It refuses text that is empty, or longer than limit
// bytes. Errors start with name.
func ReadText(name string, source io.Reader, limit int) (string, error) {
	reader, err := decode(source)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	text, err := io.ReadAll(io.LimitReader(reader, int64(limit)+1))
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	if len(text) > limit {
		return "", fmt.Errorf("%s: larger than the limit of %d MiB", name, limit>>20)
	}
	text = bytes.TrimLeft(text, byteOrderMark)
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	if at, err := reader.check(text); err != nil {
		return "", fmt.Errorf("%s:%d: %w", name, 1+bytes.Count(text[:at], []byte("\n")), err)
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return "", fmt.Errorf("%s: %w", name, ErrEmpty)
	}
	return string(text), nil
}
