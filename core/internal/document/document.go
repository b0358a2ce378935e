// Package document is the one place where Usher's files become data. It decodes
// text as people save it, parses YAML or JSON into one tree with positions, and
// reads that tree strictly, collecting every problem on the way:
//
//	doc, err := document.Parse(name, data) // fails if there is no tree to read
//	top := doc.Object(doc.Root, "a test file", "version", "tests")
//	doc.Version(top.Get("version"))
//	for _, item := range doc.List(doc.Need(top, "tests")) {
//		test := doc.Object(item, "a test", "name", "allow")
//		name, allowed := doc.Name(test.Get("name")), doc.Names(test.Get("allow"))
//	}
//	return doc.Err()
//
// Every reading method takes a nil *Node for a key that is absent, and returns
// the zero value. On a value that is blank or of the wrong shape it records a
// problem, once for each node, and also returns the zero value. So a reader
// needs no error handling until [Document.Err].
//
// Repeated keys, aliases, merge keys and limits are dealt with by [Parse]. It calls
// [Survey] first, so that a file past a limit is refused before a tree is built.
package document

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/usher-authz/usher/core/authz"
)

// Document is a parsed file and the problems found in it so far. It is not safe
// for concurrent use.
type Document struct {
	// Root is the top value. It is never null.
	Root *Node
	// Values is the size of the tree with its aliases expanded, as [MaxValues] counts it.
	Values int

	source
	problems []authz.Problem
}

// Parse reads data as JSON if name ends in .json, in any case, or if it is valid
// JSON; otherwise as YAML. Its error is an [*authz.InvalidError]. The tree keeps
// no reference to data, but the Document does.
func Parse(name string, data []byte) (*Document, error) {
	text, err := Decode(name, data)
	if err != nil {
		return nil, err
	}
	outline, err := Survey(name, text)
	if err != nil {
		return nil, err
	}
	return outline.Parse()
}

// Parse builds the tree of the text that was surveyed.
func (o *Outline) Parse() (*Document, error) {
	d := &Document{source: o.source}
	parse := d.parseYAML
	if o.isJSON {
		parse = d.parseJSON
	}
	if err := parse(); err != nil {
		return nil, err
	}
	if d.Root.Kind() == Null {
		return nil, d.errorAt(0, isEmpty)
	}
	return d, nil
}

const isEmpty = "the file is empty"

// Ext returns the extension of a file's name in lower case.
func Ext(name string) string { return strings.ToLower(path.Ext(name)) }

// IsTestName reports whether name is that of a file of policy tests.
func IsTestName(name string) bool {
	ext := Ext(name)
	return slices.Contains([]string{".yaml", ".yml", ".json"}, ext) && strings.HasSuffix(strings.ToLower(name), "_test"+ext)
}

// Refuse returns an [*authz.InvalidError] about a file as a whole.
func Refuse(name, format string, args ...any) error {
	return invalid(authz.Position{File: name}, format, args...)
}

func invalid(pos authz.Position, format string, args ...any) error {
	return &authz.InvalidError{Problems: []authz.Problem{{Pos: pos, Message: Printable(fmt.Sprintf(format, args...))}}}
}

// Printable makes one line of bounded length of a message that may quote a file,
// with escapes for what a terminal would act on or not show.
func Printable(message string) string {
	const longest = 1000
	var out strings.Builder
	for _, r := range message {
		switch {
		case out.Len() >= longest:
			return out.String() + "…"
		case r >= '\u0300' && r <= '\u036f':
			// A combining accent would make two different names look the same.
			fmt.Fprintf(&out, `\u%04x`, r)
		case unicode.IsPrint(r):
			out.WriteRune(r)
		default:
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// Pos returns where n starts.
func (d *Document) Pos(n *Node) authz.Position { return d.position(int(n.offset)) }

// KeyPos returns where the key of n starts or, if it has none, where n does.
func (d *Document) KeyPos(n *Node) authz.Position {
	if !n.keyed {
		return d.Pos(n)
	}
	return d.position(int(n.keyOffset))
}

// Errorf records a problem at n, unless n has one already.
func (d *Document) Errorf(n *Node, format string, args ...any) {
	d.ErrorAt(n, d.Pos(n), format, args...)
}

// ErrorAt is [Document.Errorf] with a position of the caller's choice.
func (d *Document) ErrorAt(n *Node, pos authz.Position, format string, args ...any) {
	if !n.faulty {
		n.faulty = true
		d.Report(pos, format, args...)
	}
}

// Report records a problem, and blames no node for it.
func (d *Document) Report(pos authz.Position, format string, args ...any) {
	if !d.Full() {
		d.problems = append(d.problems, authz.Problem{Pos: pos, Message: Printable(fmt.Sprintf(format, args...))})
	}
}

// Full reports whether there are so many problems that reading on is pointless.
func (d *Document) Full() bool { return len(d.problems) > MaxProblems }

// Problems returns what has been recorded, in the order of finding.
func (d *Document) Problems() []authz.Problem { return d.problems }

// Err returns nil, or the problems as [Join] does.
func (d *Document) Err() error { return Join(d.problems) }

// ProblemsOf returns the problems of an [*authz.InvalidError]. Any other error is one problem.
func ProblemsOf(err error) []authz.Problem {
	var invalid *authz.InvalidError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &invalid):
		return invalid.Problems
	default:
		return []authz.Problem{{Message: err.Error()}}
	}
}

// Join returns nil, or an [*authz.InvalidError] with the problems in the order of
// their positions, each once, and at most [MaxProblems] of them.
func Join(problems []authz.Problem) error {
	if len(problems) == 0 {
		return nil
	}
	stopped := len(problems) > MaxProblems
	problems = slices.Clone(problems)
	slices.SortStableFunc(problems, func(a, b authz.Problem) int {
		return cmp.Or(cmp.Compare(a.Pos.File, b.Pos.File), cmp.Compare(a.Pos.Line, b.Pos.Line), cmp.Compare(a.Pos.Column, b.Pos.Column))
	})
	problems = slices.CompactFunc(problems, func(a, b authz.Problem) bool { return a.Pos == b.Pos && a.Message == b.Message })
	if stopped {
		problems = problems[:min(len(problems), MaxProblems)]
		problems = append(problems, authz.Problem{Message: fmt.Sprintf("stopped after %d problems", len(problems))})
	}
	return &authz.InvalidError{Problems: problems}
}
