package where

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/usher-authz/usher/cmd/usher/internal/input"
	"github.com/usher-authz/usher/core/sqlfilter"
)

// File describes the table of each type of resource.
type File struct {
	Version int                    `yaml:"version"`
	Tables  map[string]description `yaml:"tables"`
	path    string
}

// description has the keys that the server's filter route takes. Those of a column and
// of a relation are the names of their fields, in lower case.
type description struct {
	Table     string              `yaml:"table"`
	Columns   sqlfilter.Columns   `yaml:"columns"`
	Relations sqlfilter.Relations `yaml:"relations"`
	Shared    bool                `yaml:"shared"`
	NoTenant  bool                `yaml:"noTenant"`
}

const maxFileBytes = 1 << 20

// ReadFile reads YAML or JSON. A key that is unknown or repeated is an error.
func ReadFile(path string) (*File, error) {
	source, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer source.Close() //nolint:errcheck // it is only read
	text, err := input.ReadText(path, source, maxFileBytes)
	if err != nil {
		return nil, err
	}
	file := &File{path: path}
	if err := file.parse(text); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return file, nil
}

var unknownField = regexp.MustCompile(`field (.*) not found in type \S+`)

func (f *File) parse(text string) error {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	decoder.KnownFields(true)
	err := decoder.Decode(f)
	var mistakes *yaml.TypeError
	switch {
	case errors.As(err, &mistakes):
		return errors.New(unknownField.ReplaceAllString(strings.Join(mistakes.Errors, "\n"), `unknown key "$1"`))
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case f.Version != 1:
		return errors.New("it must start with version: 1")
	case len(f.Tables) == 0:
		return errors.New("it has no tables")
	}
	var rest any
	if err := decoder.Decode(&rest); rest != nil || (err != nil && !errors.Is(err, io.EOF)) {
		return errors.New("it has a second document; put all the tables in one")
	}
	return nil
}
