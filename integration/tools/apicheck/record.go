package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	// nextFile lists what was added since the last release.
	nextFile = "next.txt"
	// sumsFile names the listing of each release, with its checksum, as sha256sum
	// prints them. A search-and-replace over the repository would otherwise rename a
	// released name in the code and in its listing alike.
	sumsFile = "SHA256SUMS"
)

// record is the folder of listings.
type record struct{ dir string }

// released returns the lines of every release.
func (r record) released() ([]string, error) {
	sums, err := r.read(sumsFile)
	if err != nil {
		return nil, err
	}
	if len(sums) == 0 {
		return nil, fmt.Errorf("%s names no release; restore it from git", filepath.Join(r.dir, sumsFile))
	}
	var released []string
	for i, sum := range sums {
		name := releaseFile(i + 1)
		lines, err := r.read(name)
		if err != nil {
			return nil, err
		}
		if sumLine(name, lines) != sum {
			return nil, fmt.Errorf("%s was changed after its release; restore it from git", filepath.Join(r.dir, name))
		}
		released = append(released, lines...)
	}
	return released, nil
}

func (r record) next() ([]string, error) { return r.read(nextFile) }

func (r record) writeNext(lines []string) error { return r.write(nextFile, lines) }

// freeze makes the added lines a release of their own.
func (r record) freeze(added []string) error {
	if len(added) == 0 {
		return nil
	}
	sums, err := r.read(sumsFile)
	if err != nil {
		return err
	}
	name := releaseFile(len(sums) + 1)
	if err := r.write(name, added); err != nil {
		return err
	}
	if err := r.write(sumsFile, append(sums, sumLine(name, added))); err != nil {
		return err
	}
	return r.writeNext(nil)
}

func releaseFile(number int) string { return fmt.Sprintf("release-%d.txt", number) }

func sumLine(name string, lines []string) string {
	return fmt.Sprintf("%x  %s", sha256.Sum256(joinLines(lines)), name)
}

// read returns the lines of a file, whichever line ends the checkout gave it.
func (r record) read(name string) ([]string, error) {
	data, err := os.ReadFile(filepath.Join(r.dir, name))
	if err != nil {
		return nil, err
	}
	return strings.FieldsFunc(string(data), func(c rune) bool { return c == '\r' || c == '\n' }), nil
}

func (r record) write(name string, lines []string) error {
	return os.WriteFile(filepath.Join(r.dir, name), joinLines(lines), 0o644)
}

func joinLines(lines []string) []byte {
	if len(lines) == 0 {
		return nil
	}
	return []byte(strings.Join(lines, "\n") + "\n")
}
