package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// listedPackage is what "go list" says of a package.
type listedPackage struct {
	ImportPath, Name string
	Export           string // the file with its compiled types
	GoFiles          []string
}

func (p listedPackage) isPublic() bool {
	isInternal := slices.Contains(strings.Split(p.ImportPath, "/"), "internal")
	return !isInternal && p.Name != "main" && len(p.GoFiles) > 0
}

// loadPublicPackages compiles the modules, and returns the packages in them that a
// user can import.
func loadPublicPackages(modules []string) ([]*types.Package, error) {
	listed, err := listPackages(modules)
	if err != nil {
		return nil, err
	}
	exports := map[string]string{}
	for _, p := range listed {
		exports[p.ImportPath] = p.Export
	}
	// One importer for all, so that a type is the same object in every package.
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exports[path])
	})
	var packages []*types.Package
	for _, p := range listed {
		if !p.isPublic() {
			continue
		}
		pkg, err := compiled.Import(p.ImportPath)
		if err != nil {
			return nil, err
		}
		packages = append(packages, pkg)
	}
	return packages, nil
}

func listPackages(modules []string) ([]listedPackage, error) {
	list := exec.Command("go", "list", "-export", "-json=ImportPath,Name,Export,GoFiles")
	for _, module := range modules {
		list.Args = append(list.Args, module+"/...")
	}
	list.Stderr = os.Stderr
	output, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	var listed []listedPackage
	decoder := json.NewDecoder(bytes.NewReader(output))
	for decoder.More() {
		var p listedPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, fmt.Errorf("go list: %w", err)
		}
		listed = append(listed, p)
	}
	return listed, nil
}
