// Package policyfile loads, saves and watches policies in YAML, JSON and the
// Ability language.
//
//	set, err := policyfile.Load("policy.yaml")
//	if err != nil {
//		log.Fatal(err) // policy.yaml:18:13: role "editr" is not defined; did you mean "editor"?
//	}
//	engine, err := authz.New(set)
//
// Loading is strict: what is unknown, repeated, blank or ambiguous is an error.
// docs/files.md describes the format and its limits.
//
// # Errors
//
// An error in the content is an [*authz.InvalidError] that holds up to 100 problems,
// each with its file, line and column. Columns count characters.
//
// A syntax error in the YAML or JSON is the only problem reported for its file. In a
// YAML file over 1 MiB, its line may be the start of the enclosing block. In a folder
// over 256 KiB, a file that is past a limit, is not text or is not valid JSON keeps
// the others from being checked.
//
// Go conditions are resolved later, by [authz.New]. It also reports a misspelt call of
// a named condition, since a file cannot tell that from a Go condition.
//
// # Ability files
//
// docs/ability.md describes the language. These forms load in the Ability library,
// which misreads them, and are errors here:
//
//   - an "all" whose rules or groups are all disabled, which the library takes for true
//   - several rules after an alias
//   - @disabled with a value other than true or false, a @priority that is no number,
//     and @Disabled, @Priority or @Tags in another case
//   - "= defined", a stray "less", and a * inside a segment of a key
//   - in JSON: an unknown key, condition or effect, a missing compareMethod or resource,
//     a fractional priority, and "isExcept": true
//   - an empty file
//
// "# @name" counts as @name. A group's @description is dropped.
//
// Uses of aliases may add at most 4,000,000 list elements to a file. Each 64 bytes of
// a rule count as one more.
package policyfile

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/ability"
	"github.com/usher-authz/usher/core/internal/document"
)

// Load reads a file, as [Parse] does, or a folder.
//
// A folder's .yaml, .yml, .json and .ability files, those of its subfolders too,
// load in name order as one set. They may not contradict each other's default,
// combine, roles, schema, conditions, parents or scopes. Hidden entries, backups,
// data files and policy tests (*_test.yaml) are passed over. So is any other file,
// unless it looks like a policy, which is an error.
//
// Only the first 64 KiB of such a file are looked at. A backup is a name that ends in
// .bak, .orig, .rej, .swp, .tmp, ~ or #. Two statements of one role or type may differ
// in their descriptions. They are not merged, so one file must list all the parents of
// a type.
//
// Load does not wait for a file that is being written.
func Load(path string, opts ...Option) (authz.PolicySet, error) {
	return load(onDisk(path), opts)
}

// LoadFS is [Load] for a file system such as an embed.FS.
func LoadFS(fsys fs.FS, path string, opts ...Option) (authz.PolicySet, error) {
	return load(inFS(fsys, path), opts)
}

// Parse reads the content of one file. The extension of name, in any case, gives
// the format: .json, .ability, or else YAML. The name also appears in positions,
// and its base is the id of a single policy that has none. data is not retained.
func Parse(name string, data []byte, opts ...Option) (authz.PolicySet, error) {
	return parse(name, []file{{name: name, id: idOf(filepath.Base(name)), data: data}}, newSettings(opts))
}

func load(from tree, opts []Option) (authz.PolicySet, error) {
	found, err := from.list()
	if err != nil {
		return authz.PolicySet{}, err
	}
	files, err := from.read(found)
	if err != nil {
		return authz.PolicySet{}, err
	}
	return parse(from.root, files, newSettings(opts))
}

// file is the content of a policy file.
type file struct {
	name     string
	id       string // for a single policy that has none
	data     []byte
	inFolder bool
}

func idOf(name string) string { return strings.TrimSpace(strings.TrimSuffix(name, filepath.Ext(name))) }

// loader joins files into one set.
type loader struct {
	*settings
	set      authz.PolicySet
	origins  origins
	problems []authz.Problem

	// totals count what has been read, with its aliases expanded.
	totals
	conditions     conditionCache
	roleIndex      map[string]int
	conditionIndex map[string]int
	hasPolicies    bool
	// incomplete is set when a file gave nothing. Checking the rest against the
	// roles and schema that it may hold would only bring false problems.
	incomplete bool
}

func parse(root string, files []file, s *settings) (authz.PolicySet, error) {
	l := loader{
		settings:       s,
		conditions:     conditionCache{},
		roleIndex:      map[string]int{},
		conditionIndex: map[string]int{},
		origins:        origins{shared: map[string]origin{}},
	}
	surveyed, err := l.surveyAll(root, files)
	if err != nil {
		return authz.PolicySet{}, err
	}
	for _, f := range surveyed {
		l.refuse(l.addFile(f))
		if err := l.checkLimits(root); err != nil {
			return authz.PolicySet{}, err
		}
		if len(l.problems) > document.MaxProblems {
			break
		}
	}
	if !l.incomplete {
		l.validate(root)
	}
	if err := document.Join(l.problems); err != nil {
		return authz.PolicySet{}, err
	}
	return l.set, nil
}

// refuse records why a whole file could not be read, if err is not nil.
func (l *loader) refuse(err error) {
	if err != nil {
		l.incomplete = true
		l.problems = append(l.problems, document.ProblemsOf(err)...)
	}
}

func (l *loader) addFile(f surveyedFile) error {
	if document.Ext(f.name) == extAbility {
		return l.addAbility(f.file)
	}
	doc, err := f.outline.Parse()
	switch {
	case err != nil:
		return err
	case isDataFile(doc.Root) && f.inFolder:
		return nil
	case isDataFile(doc.Root):
		return document.Refuse(f.name, "this is a data file, not a policy")
	case doc.Root.Get("tests") != nil && doc.Root.Get("rules") == nil && doc.Root.Get("policies") == nil:
		return document.Refuse(f.name, "this is a test file, not a policy; to run it: usher test POLICY %s", f.name)
	}
	l.values += doc.Values
	if l.values <= document.MaxValues {
		reader{Document: doc, loader: l}.file(f.id)
	}
	l.problems = append(l.problems, doc.Problems()...)
	return l.checkEnd(f.file)
}

func (l *loader) addAbility(f file) error {
	algorithm, err := l.abilityAlgorithm()
	if err != nil {
		return document.Refuse(f.name, "%v", err)
	}
	set, err := ability.Parse(f.name, string(f.data), ability.Options{Bind: l.bind, Algorithm: algorithm, Warn: l.warn})
	if err != nil {
		return err
	}
	if l.set.Pos == (authz.Position{}) {
		l.set.Pos = set.Pos
	}
	for _, p := range set.Policies {
		if strings.Contains(f.id, "/") { // in a subfolder, where the base name need not be unique
			p.ID = f.id
		}
		l.rules += len(p.Rules)
		l.hasPolicies = true
		l.set.Policies = append(l.set.Policies, p)
		l.origins.policies = append(l.origins.policies, origin{})
	}
	return l.checkEnd(f)
}

func (s *settings) abilityAlgorithm() (authz.Algorithm, error) {
	if s.algorithm == "" || slices.Contains(s.custom, s.algorithm) {
		return s.algorithm, nil
	}
	return ability.FindAlgorithm(string(s.algorithm))
}

// isDataFile reports whether top has a list of a data file, and holds nothing
// that a policy could.
func isDataFile(top *document.Node) (isData bool) {
	for i := range top.Len() {
		switch entry := top.At(i); entry.Key() {
		case "version", "$schema":
		case "subjects", "resources", "groups", "customRoles":
			isData = true
		default:
			return false
		}
	}
	return isData
}

func (s *settings) checkEnd(f file) error {
	const marker = "# end"
	if !s.requireEnd || json.Valid(f.data) {
		return nil
	}
	text := bytes.TrimSpace(f.data)
	if string(text[bytes.LastIndexAny(text, "\r\n")+1:]) == marker {
		return nil
	}
	return document.Refuse(f.name, "the last line is not %q, so the file may be cut short", marker)
}

const noPolicies = `there are no "policies" or "rules" here; to have none on purpose, write policies: []`

func (l *loader) validate(root string) {
	if !l.hasPolicies && l.problems == nil {
		l.problems = []authz.Problem{{Pos: authz.Position{File: root}, Message: noPolicies}}
	}
	for _, problem := range document.ProblemsOf(l.set.Validate(l.custom...)) {
		if placed, isNew := l.origins.place(problem); isNew {
			l.problems = append(l.problems, placed)
		}
	}
}
