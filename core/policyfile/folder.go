package policyfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/document"
)

const extAbility = ".ability"

var (
	policyExtensions = []string{".yaml", ".yml", ".json", extAbility}
	// These may quote a policy, or be an old copy of one, and are never in force.
	ignoredExtensions = []string{".md", ".go", ".bak", ".orig", ".rej", ".swp", ".tmp"}

	// A file with only parents or scopes counts too. Without its parents a role's deny misses
	// resources, and without its scopes a delegation's are read as actions.
	policyLike = regexp.MustCompile(`(?m)^(rules|policies|parents|scopes) *:|"(rules|policies)"\s*:\s*\[|"(parents|scopes)"\s*:\s*\{|` +
		`\beffect"?\s*:\s*["']?(?i:allow|permit|deny)\b|^\s*(permit|deny)\s+\S+\s+if\b`)
	testLike = regexp.MustCompile(`(?m)^tests *:|"tests"\s*:`)
)

// tree is a file or a folder, on disk or in an fs.FS.
type tree struct {
	root    string
	stat    func(name string) (fs.FileInfo, error)
	readDir func(name string) ([]fs.DirEntry, error)
	open    func(name string) (fs.File, error)
	join    func(elements ...string) string
}

func onDisk(root string) tree {
	return tree{root: root, stat: os.Stat, readDir: os.ReadDir, join: filepath.Join,
		open: func(name string) (fs.File, error) { return os.Open(name) }}
}

func inFS(fsys fs.FS, root string) tree {
	return tree{root: path.Clean(root), open: fsys.Open, join: path.Join,
		stat:    func(name string) (fs.FileInfo, error) { return fs.Stat(fsys, name) },
		readDir: func(name string) ([]fs.DirEntry, error) { return fs.ReadDir(fsys, name) }}
}

// entry is a file or a folder that loading looks at.
type entry struct {
	name string
	// relative is its path from the root, with slashes, and "" for the root.
	relative string
	info     fs.FileInfo
}

// isPolicy reports whether the entry's name makes it a policy file.
func (e entry) isPolicy() bool {
	return !e.info.IsDir() && (e.relative == "" || (slices.Contains(policyExtensions, document.Ext(e.name)) && !document.IsTestName(e.name)))
}

// list returns the root and what lies below it, in name order. It follows links.
func (t tree) list() ([]entry, error) {
	info, err := t.stat(t.root)
	if err != nil {
		return nil, err
	}
	return t.walk(nil, entry{name: t.root, info: info}, 0)
}

func (t tree) walk(found []entry, at entry, depth int) ([]entry, error) {
	found = append(found, at)
	switch {
	case len(found) > maxFolderEntries:
		return nil, document.Refuse(t.root, "more than the limit of %d files and folders", maxFolderEntries)
	case !at.info.IsDir():
		return found, nil
	case depth > maxFolderDepth:
		return nil, document.Refuse(at.name, "folders nest deeper than the limit of %d; a link may lead in a circle", maxFolderDepth)
	}
	children, err := t.readDir(at.name)
	if err != nil {
		return nil, err
	}
	for _, child := range children {
		base := child.Name()
		if strings.HasPrefix(base, ".") || (!child.IsDir() && isIgnored(base)) {
			continue
		}
		next := entry{name: t.join(at.name, base), relative: path.Join(at.relative, base)}
		if next.info, err = t.stat(next.name); err != nil {
			return nil, err
		}
		if found, err = t.walk(found, next, depth+1); err != nil {
			return nil, err
		}
	}
	return found, nil
}

func isIgnored(base string) bool {
	return slices.Contains(ignoredExtensions, document.Ext(base)) || strings.HasSuffix(base, "~") || strings.HasSuffix(base, "#")
}

// read returns the content of the policy files among the entries.
func (t tree) read(found []entry) (files []file, err error) {
	var size int64
	for _, e := range found {
		if e.isPolicy() {
			size += e.info.Size()
		}
		if size > document.MaxBytes {
			return nil, document.Refuse(t.root, "%s", document.TooLarge)
		}
	}
	for _, e := range found {
		switch inFolder := e.relative != ""; {
		case !e.isPolicy():
			err = t.checkSkipped(e)
		case inFolder && !e.info.Mode().IsRegular():
			err = document.Refuse(e.name, "not a regular file")
		default:
			f := file{name: e.name, id: idOf(e.relative), inFolder: inFolder}
			if !inFolder {
				f.id = idOf(filepath.Base(e.name))
			}
			f.data, err = t.readFile(e.name)
			files = append(files, f)
		}
		if err != nil {
			return nil, err
		}
	}
	if files == nil {
		return nil, document.Refuse(t.root, "the folder holds no policy file (%s)", strings.Join(policyExtensions, ", "))
	}
	return files, nil
}

func (t tree) readFile(name string) ([]byte, error) {
	opened, err := t.open(name)
	if err != nil {
		return nil, err
	}
	return document.ReadAndClose(name, opened)
}

// checkSkipped refuses a file that would be passed over but starts like a policy,
// since its deny rules would be lost without a word.
func (t tree) checkSkipped(e entry) error {
	if !e.info.Mode().IsRegular() {
		return nil
	}
	opened, err := t.open(e.name)
	if err != nil {
		return err
	}
	start, err := io.ReadAll(io.LimitReader(opened, 64<<10))
	if err = errors.Join(err, opened.Close()); err != nil {
		return err
	}
	// Without its zeros and its mark, the ASCII of any encoding can be matched.
	start = bytes.TrimLeft(bytes.ReplaceAll(start, []byte{0}, nil), "\ufeff\xff\xfe")
	switch {
	case !policyLike.Match(start) || (document.IsTestName(e.name) && testLike.Match(start)):
		return nil
	case document.IsTestName(e.name):
		return document.Refuse(e.name, "this looks like a policy, but a name that ends in _test is for policy tests; rename it")
	default:
		return document.Refuse(e.name, "this looks like a policy, but only %s files load; rename it, or move it out of the folder", strings.Join(policyExtensions, ", "))
	}
}
