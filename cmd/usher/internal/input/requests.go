package input

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/usher-authz/usher/core/authz"
)

// MaxRequestBytes is the size limit of one request.
const MaxRequestBytes = 4 << 20

// Line is one line of a file of requests.
type Line struct {
	// Number counts from 1, blank lines included.
	Number  int
	Request authz.Request
	// Err says why the line is not a request. The lines after it are still read.
	Err error
}

// Requests yields each line of JSON Lines that is not blank, as soon as it has
// ended, and holds one line in memory at a time. An error from source is
// yielded last.
func Requests(source io.Reader) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		reader, err := decode(source)
		if err != nil {
			yield(Line{}, err)
			return
		}
		lines := lineReader{source: bufio.NewReaderSize(reader, 64<<10)}
		for number, isLast := 1, false; !isLast; number++ {
			text, err := lines.next()
			isLast = errors.Is(err, io.EOF)
			if err != nil && !isLast {
				yield(Line{}, err)
				return
			}
			line, isBlank := reader.line(text)
			line.Number = number
			if !isBlank && !yield(line, nil) {
				return
			}
		}
	}
}

func (d decoded) line(text []byte) (line Line, isBlank bool) {
	if len(text) > MaxRequestBytes {
		return Line{Err: fmt.Errorf("the line is longer than the limit of %d MiB", MaxRequestBytes>>20)}, false
	}
	text = bytes.TrimSpace(bytes.TrimLeft(text, byteOrderMark))
	if len(text) == 0 {
		return Line{}, true
	}
	if _, err := d.check(text); err != nil {
		return Line{Err: err}, false
	}
	line.Err = parseLine(text, &line.Request)
	return line, false
}

func parseLine(text []byte, into *authz.Request) error {
	err := into.UnmarshalJSON(text)
	switch {
	case err == nil:
		return nil
	case bytes.ContainsAny(text, "“”") && !json.Valid(text):
		return fmt.Errorf(`%w; write " in place of smart quotes`, err)
	case text[0] == '[' || text[len(text)-1] == '{' || text[len(text)-1] == ',':
		return fmt.Errorf("%w; requests are JSON Lines: one whole object on each line, with no commas between them", err)
	default:
		return err
	}
}

// lineReader splits at LF, CRLF or CR. Unlike a bufio.Scanner, it goes on after
// a line that is too long.
type lineReader struct {
	source  *bufio.Reader
	line    []byte
	afterCR bool
}

// next returns the next line, cut one byte past the limit, until it is called
// again. The last line comes with io.EOF.
func (r *lineReader) next() ([]byte, error) {
	r.line = r.line[:0]
	for {
		if _, err := r.source.Peek(1); err != nil {
			return r.line, err
		}
		// What is buffered can be peeked at and discarded without an error.
		chunk, _ := r.source.Peek(r.source.Buffered())
		used, endsCRLF := len(chunk), r.afterCR && chunk[0] == '\n'
		end := lineEnd(chunk)
		r.afterCR = end >= 0 && chunk[end] == '\r'
		if end >= 0 {
			chunk, used = chunk[:end], end+1
		}
		r.line = append(r.line, chunk[:min(len(chunk), MaxRequestBytes+1-len(r.line))]...)
		_, _ = r.source.Discard(used)
		if end >= 0 && !endsCRLF {
			return r.line, nil
		}
	}
}

// lineEnd returns the place of the first LF or CR, or -1.
func lineEnd(text []byte) int {
	line, _, hasLF := bytes.Cut(text, []byte("\n"))
	if end := bytes.IndexByte(line, '\r'); end >= 0 || !hasLF {
		return end
	}
	return len(line)
}
