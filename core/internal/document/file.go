package document

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"
)

// ReadFile returns the content of a file, or refuses one over [MaxBytes]. UTF-16 is
// decoded as it is read, so that the file is not in memory twice.
func ReadFile(name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	return ReadAndClose(name, file)
}

// ReadAndClose is [ReadFile] for a file that is open.
func ReadAndClose(name string, file fs.File) ([]byte, error) {
	defer file.Close() //nolint:errcheck // only read from
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > MaxBytes {
		return nil, Refuse(name, "%s", TooLarge)
	}
	size := int(max(info.Size(), 0)) // a pipe has none
	// The buffer is small for a small file, since a folder may hold very many.
	reader := bufio.NewReaderSize(file, min(size/16, 64<<10))
	start, err := reader.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if order := utf16Order(start); order != nil {
		return decodeUTF16(name, reader, order, size)
	}
	return readAll(name, reader, size)
}

func readAll(name string, from io.Reader, size int) ([]byte, error) {
	data := make([]byte, 0, size+1) // one more byte, to find the end
	for {
		data = withRoom(data, 1)
		n, err := from.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		switch {
		case len(data) > MaxBytes:
			return nil, Refuse(name, "%s", TooLarge)
		case errors.Is(err, io.EOF):
			return data, nil
		case err != nil:
			return nil, err
		}
	}
}

// withRoom returns text with room for a few more bytes. A large text gets all the
// room that it may need at once, so that it is never copied again. Memory that is
// not written to costs nothing.
func withRoom(text []byte, more int) []byte {
	const large = 8 << 20
	if len(text)+more <= cap(text) {
		return text
	}
	room := 2*len(text) + 4<<10
	if len(text) > large {
		room = MaxBytes + utf8.UTFMax
	}
	return append(make([]byte, 0, room), text...)
}
