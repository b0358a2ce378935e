package document

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
)

// ReadFile returns the content of a file, for [Decode] or [Parse], or refuses one over
// [MaxBytes]. UTF-16 may be decoded already, so that the file is not in memory twice.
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
	size := int(max(info.Size(), 0))
	if size == 0 { // a pipe does not tell its size
		return readAll(name, file, 0)
	}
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

// readAll expects size bytes. Any more, as from a pipe, are read in chunks: a buffer
// that doubles would take far more than the limit before an endless pipe is refused.
func readAll(name string, from io.Reader, size int) ([]byte, error) {
	const chunkSize = 1 << 20
	var filled [][]byte
	chunk := make([]byte, 0, size+1) // one more byte, to find the end
	total := 0
	for {
		if len(chunk) == cap(chunk) {
			filled = append(filled, chunk)
			chunk = make([]byte, 0, chunkSize)
		}
		n, err := from.Read(chunk[len(chunk):cap(chunk)])
		chunk = chunk[:len(chunk)+n]
		total += n
		switch {
		case total > MaxBytes:
			return nil, Refuse(name, "%s", TooLarge)
		case errors.Is(err, io.EOF) && filled == nil:
			return chunk, nil
		case errors.Is(err, io.EOF):
			return bytes.Join(append(filled, chunk), nil), nil
		case err != nil:
			return nil, err
		}
	}
}
