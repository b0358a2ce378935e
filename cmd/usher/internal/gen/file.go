package gen

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
)

// PackageOf returns the package of the Go files in dir, or else the folder's own
// name, or else "policy".
func PackageOf(dir string) string {
	if pkg, _ := build.ImportDir(dir, 0); pkg.Name != "" {
		return pkg.Name
	}
	if full, err := filepath.Abs(dir); err == nil && token.IsIdentifier(filepath.Base(full)) {
		return filepath.Base(full)
	}
	return "policy"
}

// Declared returns the identifiers that package pkg declares in the folder of out, besides
// those in out itself. An empty out stands for any generated file in the current folder.
// Files that cannot be read are left to the compiler.
func Declared(pkg, out string) []string {
	dir := filepath.Dir(out)
	entries, _ := os.ReadDir(dir) // the folder may not be there yet
	var identifiers []string
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".go" || entry.Name() == filepath.Base(out) {
			continue
		}
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil || (out == "" && bytes.Contains(text, []byte(header))) {
			continue
		}
		file, _ := parser.ParseFile(token.NewFileSet(), "", text, parser.SkipObjectResolution)
		if file.Name.Name == pkg {
			identifiers = append(identifiers, declaredIn(file)...)
		}
	}
	return identifiers
}

func declaredIn(file *ast.File) []string {
	var identifiers []string
	ast.Inspect(file, func(node ast.Node) (looksInside bool) {
		switch node := node.(type) {
		case *ast.File, *ast.GenDecl:
			return true
		case *ast.FuncDecl:
			if node.Recv == nil {
				identifiers = append(identifiers, node.Name.Name)
			}
		case *ast.TypeSpec:
			identifiers = append(identifiers, node.Name.Name)
		case *ast.ValueSpec:
			for _, name := range node.Names {
				identifiers = append(identifiers, name.Name)
			}
		}
		return false
	})
	return identifiers
}

// WriteFile writes source to path, unless a file that is not ours is there.
func WriteFile(path string, source []byte) error {
	switch old, err := os.ReadFile(path); {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case bytes.Equal(old, source):
		return nil
	case len(old) > 0 && !bytes.Contains(old, []byte(header)):
		return fmt.Errorf("%s was not written by usher gen, so it is left as it is; remove it, or choose another name", path)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, source, 0o666)
}
