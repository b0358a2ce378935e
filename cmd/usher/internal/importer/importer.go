// Package importer translates the policies of other systems into Usher's files.
//
// An import never silently grants more than its source did. What cannot be
// carried over is an error at its line, and each known difference that touches
// the source is a warning.
package importer

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
)

// MaxBytes is the size of the largest file that is imported.
const MaxBytes = 64 << 20

// maxWrittenBytes is the limit of package policyfile on the files that an import writes.
// It is repeated here to refuse a source before it is translated.
const maxWrittenBytes = 256 << 20

// Format names a source system's file format.
type Format string

// The formats.
const (
	Ability     Format = "ability"
	AbilityJSON Format = "ability-json"
	DuckIAM     Format = "duck-iam"
	Sentinel    Format = "sentinel"
	Casbin      Format = "casbin"
)

// File is UTF-8 text whose lines end in a line feed, and the name that messages give it.
type File struct{ Name, Text string }

// Source is what to import.
type Source struct {
	Format Format
	Policy File
	// Model is Casbin's model.conf.
	Model File
	// Fields and Funcs say what the fields and functions of that model are.
	Fields, Funcs map[string]string
	// Options are the algorithm and the bindings of an Ability file.
	Options []policyfile.Option
}

// Result holds the content of the new files.
type Result struct {
	// Data is nil if the source assigns no roles.
	Policy, Data    []byte
	Rules, Subjects int
	// Warnings has one entry for each kind of difference, at its first place.
	Warnings []authz.Problem
}

// Import translates source. Faults in it are an [*authz.InvalidError].
func Import(source Source) (Result, error) {
	var (
		r        report
		set      authz.PolicySet
		subjects []authz.Subject
	)
	switch source.Format {
	case Ability, AbilityJSON:
		set = readAbility(&r, source)
	case DuckIAM:
		set, subjects = readDuck(&r, source.Policy)
	case Sentinel:
		set = readSentinel(&r, source.Policy)
	case Casbin:
		return importCasbin(source)
	default:
		return Result{}, fmt.Errorf("unknown format %q", source.Format)
	}
	if r.failed() {
		return Result{}, r.err()
	}
	return marshal(source, set, subjects, r.warnings())
}

func marshal(source Source, set authz.PolicySet, subjects []authz.Subject, warnings []authz.Problem) (Result, error) {
	result := Result{Subjects: len(subjects), Warnings: warnings}
	for range set.Rules() {
		result.Rules++
	}
	if result.Rules == 0 {
		problem := authz.Problem{Pos: authz.Position{File: source.Policy.Name}, Message: "there is no rule to import"}
		return Result{}, &authz.InvalidError{Problems: []authz.Problem{problem}}
	}

	header := fmt.Appendf(nil, "# Imported from %+q (%s).\n", filepath.Base(source.Policy.Name), source.Format)
	policy, err := policyfile.Marshal(set, policyfile.YAML)
	if err != nil {
		return Result{}, err
	}
	result.Policy = slices.Concat(header, policy)
	if len(subjects) > 0 {
		data, err := marshalSubjects(subjects)
		if err != nil {
			return Result{}, err
		}
		result.Data = slices.Concat(header, data)
	}
	return result, nil
}

func marshalSubjects(subjects []authz.Subject) ([]byte, error) {
	file, err := directory.NewFile(subjects, nil)
	if err != nil {
		return nil, err
	}
	return file.Marshal()
}

// idSet hands out ids that are unique within it.
type idSet map[string]int

// claim returns want or, if that is taken, want with a number after it.
func (s idSet) claim(want string) string {
	id := want
	for s[id] != 0 {
		s[want]++
		id = fmt.Sprintf("%s-%d", want, s[want])
	}
	s[id] = 1
	return id
}

// keep is claim for an id that the source chose, and warns if it has to change.
func (s idSet) keep(r *report, pos authz.Position, want string) string {
	id := s.claim(want)
	if id != want {
		r.warn(pos, "this id is already taken, so it gets a number after it")
	}
	return id
}

// derive claims an id made of the names that are not empty.
func (s idSet) derive(names ...string) string {
	var id strings.Builder
	for _, name := range names {
		if name != "" {
			id.WriteString("-" + strings.ReplaceAll(name, "*", "any"))
		}
	}
	return s.claim(strings.TrimPrefix(id.String(), "-"))
}
