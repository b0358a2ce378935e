package policytest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/usher-authz/usher/core/internal/document"
)

// Load reads a test file, or those in a folder and its subfolders whose names end
// in _test.yaml, _test.yml or _test.json, in name order. Hidden entries are passed
// over. A folder without any test file is an error.
func Load(path string) ([]*Suite, error) {
	files, err := testFiles(path)
	if err != nil {
		return nil, err
	}
	suites, faults := make([]*Suite, len(files)), make([]error, len(files))
	for i, file := range files {
		data, err := document.ReadFile(file)
		if err != nil {
			faults[i] = err
			continue
		}
		suites[i], faults[i] = Parse(file, data)
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	return suites, nil
}

func testFiles(path string) (files []string, err error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		switch hidden := name != "." && strings.HasPrefix(entry.Name(), "."); {
		case err != nil:
			return fmt.Errorf("%s: %w", path, err)
		case hidden && entry.IsDir():
			return fs.SkipDir
		case !hidden && !entry.IsDir() && document.IsTestName(name):
			files = append(files, filepath.Join(path, name))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if files == nil {
		return nil, fmt.Errorf("%s has no test files; their names end in _test.yaml, _test.yml or _test.json", path)
	}
	return files, nil
}
