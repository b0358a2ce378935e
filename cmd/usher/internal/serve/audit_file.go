package serve

import (
	"fmt"
	"os"
	"sync"
)

// auditFile appends to the file at a path, and can move on to a new file there.
// Each write goes whole to one file or the other.
type auditFile struct {
	path string

	mu     sync.Mutex
	file   *os.File
	closed bool
}

// open opens the path, and closes the earlier file. If that fails, the earlier file stays.
func (f *auditFile) open() error {
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return fmt.Errorf("--audit: %w", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return file.Close()
	}
	earlier := f.file
	f.file = file
	if earlier == nil {
		return nil
	}
	return earlier.Close()
}

func (f *auditFile) Write(line []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.file.Write(line)
}

func (f *auditFile) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	return f.file.Close()
}
