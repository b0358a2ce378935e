package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const releasedSource = `package lib

const Limit = 10

type Level uint8

const (
	Low Level = iota
	High
)

var Default Level

func Open(name string, options ...Option) (*File, error) { return nil, nil }

func First[T any](items []T) T { return items[0] }

func Stat() info { return info{} }

type info struct{ Size int }

type Role struct{ Name string }

func (r Role) String() string { return "" }

type File struct {
	Path string
	*common
}

func (f *File) Close() {}

type common struct{ Mode int }

func (*common) Sync() {}

type Source interface{ Read() []byte }

type Option interface{ apply() }

type Quiet struct{}

func (Quiet) apply() {}

type Box[T any] struct{ Item T }

type Attrs = map[string]any
`

// library is a module in the working directory, whose source above was released.
type library struct {
	*testing.T
	rec record
}

func newLibrary(t *testing.T) library {
	t.Chdir(t.TempDir())
	t.Setenv("GOWORK", "off")
	lib := library{t, record{dir: "api"}}
	lib.write("go.mod", "module example.com/repo/lib\n\ngo 1.25\n")
	lib.write("lib.go", releasedSource)
	lib.write("internal/inner/inner.go", "package inner\n\n"+
		"type Role struct{ Name string }\n\nfunc (Role) String() string { return \"\" }\n\ntype Box[E any] struct{ Item E }\n")
	lib.write("api/release-1.txt", "")
	lib.write("api/"+sumsFile, sumLine("release-1.txt", nil))
	lib.expect("update", "")
	lib.expect("freeze", "")
	return lib
}

func (lib library) write(path, text string) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		lib.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		lib.Fatal(err)
	}
}

// edit writes the released source with replacements, given as old and new in turn.
func (lib library) edit(pairs ...string) {
	source := releasedSource
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(source, pairs[i]) {
			lib.Fatalf("the source has no %q", pairs[i])
		}
		source = strings.ReplaceAll(source, pairs[i], pairs[i+1])
	}
	lib.write("lib.go", source)
}

// expect runs the tool, and wants an error that mentions text, or none if text is "".
func (lib library) expect(mode, text string) {
	lib.Helper()
	err := run(mode, lib.rec, "example.com/repo", []string{"example.com/repo/lib"})
	if (err == nil) != (text == "") || (err != nil && !strings.Contains(err.Error(), text)) {
		lib.Errorf("%s: got the error %v, want %q", mode, err, text)
	}
}

func TestBreaksCannotBeRecorded(t *testing.T) {
	lib := newLibrary(t)
	for name, tc := range map[string]struct {
		edits  []string
		broken string
	}{
		"a rename":                  {[]string{"Open", "Load"}, "func Open(string, ...Option) (*File, error)"},
		"a parameter":               {[]string{"name string", "name []byte"}, "func Open("},
		"variadic to slice":         {[]string{"...Option", "[]Option"}, "func Open("},
		"a constraint":              {[]string{"First[T any]", "First[T comparable]"}, "func First[$0 any]([]$0) $0"},
		"a field's type":            {[]string{"Path string", "Path []byte"}, "type File struct, Path string"},
		"a constant's value":        {[]string{"Limit = 10", "Limit = 11"}, "const Limit untyped int = 10"},
		"a constant's type":         {[]string{"Limit = 10", "Limit int = 10"}, "const Limit"},
		"a constant put in between": {[]string{"\tHigh", "\tMiddle\n\tHigh"}, "const High Level = 1"},
		"a variable's type":         {[]string{"Default Level", "Default int"}, "var Default Level"},
		"an underlying type":        {[]string{"Level uint8", "Level int8"}, "type Level uint8"},
		"an alias":                  {[]string{"Attrs = map", "Attrs map"}, "type Attrs = map[string]any"},
		"an interface grows":        {[]string{"Read() []byte", "Read() []byte; Close()"}, "type Source interface { Read }"},
		"an interface is sealed":    {[]string{"Read() []byte", "Read() []byte; seal()"}, "type Source interface { Read }"},
		"not comparable":            {[]string{"Name string }", "Name string; tags []string }"}, "type Role struct, comparable"},
		"a pointer receiver":        {[]string{"(r Role)", "(r *Role)"}, "method (Role) String() string"},
		"not an Option":             {[]string{"(Quiet) apply", "(*Quiet) apply"}, "method (Quiet) implements Option"},
		"a promoted method":         {[]string{"Sync", "sync"}, "method (File) Sync()"},
		"a promoted field":          {[]string{"Mode int", "Mode uint"}, "type File struct, promoted Mode int"},
		"a field becomes promoted":  {[]string{"Path string", "", "Mode int", "Mode int; Path string"}, "type File struct, Path string"},
		"an unexported result":      {[]string{"Size int", "size int"}, "type hidden struct, Size int"},
	} {
		t.Run(name, func(t *testing.T) {
			lib := library{t, lib.rec}
			lib.edit(tc.edits...)
			lib.expect("update", tc.broken)
			lib.expect("check", tc.broken)
		})
	}
}

func TestCompatibleChanges(t *testing.T) {
	const withInner = "package lib\nimport \"example.com/repo/lib/internal/inner\""
	lib := newLibrary(t)
	for name, tc := range map[string]struct {
		edits []string
		added string
	}{
		"names of parameters": {[]string{"name string", "path string", "[T any](items []T) T", "[E any](items []E) E"}, ""},
		"other spellings":     {[]string{"[]byte", "[]uint8", "map[string]any", "map[string]interface{}"}, ""},
		"unexported names":    {[]string{"common", "shared", "apply", "set", "info", "details"}, ""},
		"a move to internal": {[]string{
			"package lib", withInner,
			"Role struct{ Name string }", "Role = inner.Role", `func (r Role) String() string { return "" }`, "",
			"Box[T any] struct{ Item T }", "Box[T any] = inner.Box[T]",
		}, ""},
		"a rename with an alias":   {[]string{"File", "Handle", "type Handle", "type File = Handle\ntype Handle"}, "+ pkg lib, type Handle = File"},
		"a field":                  {[]string{"Name string", "Name, Tenant string"}, "+ pkg lib, type Role struct, Tenant string"},
		"a value receiver":         {[]string{"(f *File)", "(f File)"}, "+ pkg lib, method (File) Close()"},
		"a promoted field moves":   {[]string{"Mode int", "", "Path string", "Path string; Mode int"}, "+ pkg lib, type File struct, Mode int"},
		"a sealed interface grows": {[]string{"apply() }", "apply(); Name() }", "type Quiet", "func (Quiet) Name() {}\ntype Quiet"}, "Name()"},
	} {
		t.Run(name, func(t *testing.T) {
			lib := library{t, lib.rec}
			lib.write("api/"+nextFile, "")
			lib.edit(tc.edits...)
			lib.expect("check", tc.added)
			lib.expect("update", "")
			lib.expect("check", "")
		})
	}
}

func TestANewNameCanChangeUntilItIsFrozen(t *testing.T) {
	lib := newLibrary(t)
	lib.edit("const Limit", "const Draft = 1\nconst Limit")
	lib.expect("freeze", "+ pkg lib, const Draft")
	lib.expect("update", "")

	lib.edit("const Limit", "const Final = 1\nconst Limit")
	lib.expect("check", "- pkg lib, const Draft")
	lib.expect("update", "")
	lib.expect("freeze", "")
	lib.expect("check", "")

	lib.edit()
	lib.expect("update", "not true any more:\n\tpkg lib, const Final")
}

func TestAReleasedListingCannotBeRewritten(t *testing.T) {
	lib := newLibrary(t)
	const path = "api/release-2.txt"
	listing, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	lib.write(path, strings.ReplaceAll(string(listing), "\n", "\r\n"))
	lib.expect("check", "")

	lib.edit("Open", "Load")
	lib.write(path, strings.ReplaceAll(string(listing), "Open", "Load"))
	lib.expect("update", "changed after its release")
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	lib.expect("update", "release-2.txt")
	lib.write("api/"+sumsFile, "")
	lib.expect("update", "names no release")
}
