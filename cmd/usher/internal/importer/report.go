package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/usher-authz/usher/core/authz"
)

// maxErrors keeps the refusal of a large, broken file quick and readable.
const maxErrors = 100

// report collects what an importer has to say.
type report struct {
	errors []authz.Problem
	warned map[string]*warning
	// policyBytes is what [report.spell] has counted.
	policyBytes int
}

type warning struct {
	first  authz.Position
	places int
}

func (r *report) errorf(pos authz.Position, format string, args ...any) {
	if !r.full() {
		r.errors = append(r.errors, authz.Problem{Pos: pos, Message: fmt.Sprintf(format, args...)})
	}
}

// spell adds the length of names to an estimate of the policy that will be written,
// and reports when that passes the limit. A name that the source has once may be written
// for every rule or subject, so a small source could fill the memory with copies.
func (r *report) spell(pos authz.Position, names ...string) {
	if r.tooLarge() {
		return
	}
	for _, name := range names {
		r.policyBytes += len(name)
	}
	if r.tooLarge() {
		message := fmt.Sprintf("the imported file would be larger than the limit of %d MiB", maxWrittenBytes>>20)
		r.errors = append(r.errors, authz.Problem{Pos: pos, Message: message})
	}
}

func (r *report) tooLarge() bool { return r.policyBytes > maxWrittenBytes }

func (r *report) failed() bool { return r.errors != nil }

// full reports whether reading on is pointless.
func (r *report) full() bool { return len(r.errors) >= maxErrors || r.tooLarge() }

func (r *report) err() error {
	problems := slices.Clone(r.errors)
	slices.SortStableFunc(problems, func(a, b authz.Problem) int { return comparePositions(a.Pos, b.Pos) })
	if len(problems) >= maxErrors {
		problems = append(problems, authz.Problem{Message: fmt.Sprintf("stopped after %d problems", maxErrors)})
	}
	return &authz.InvalidError{Problems: problems}
}

// warn notes a difference. Its message names nothing from the source, so that
// all the places of one kind come out as one warning.
func (r *report) warn(pos authz.Position, message string) {
	if r.warned == nil {
		r.warned = map[string]*warning{}
	}
	w := r.warned[message]
	if w == nil {
		w = &warning{first: pos}
		r.warned[message] = w
	}
	w.places++
	if comparePositions(pos, w.first) < 0 {
		w.first = pos
	}
}

func (r *report) warnings() []authz.Problem {
	var list []authz.Problem
	for message, w := range r.warned {
		if w.places > 1 {
			message += fmt.Sprintf(" (first of %d places)", w.places)
		}
		list = append(list, authz.Problem{Pos: w.first, Message: message})
	}
	slices.SortFunc(list, func(a, b authz.Problem) int {
		return cmp.Or(comparePositions(a.Pos, b.Pos), cmp.Compare(a.Message, b.Message))
	})
	return list
}

func comparePositions(a, b authz.Position) int {
	return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
}

// checkName refuses a name that only looks like the one that was meant. The
// source system matched it to the letter, so mending it could grant more.
func (r *report) checkName(pos authz.Position, name string) bool {
	switch {
	case name == "":
		r.errorf(pos, "this name is blank")
	case name != strings.TrimSpace(name):
		r.errorf(pos, "%.100q has spaces around it, which are part of the name in the source; remove them if they are not meant", name)
	case strings.ContainsFunc(name, isInvisible):
		r.errorf(pos, "%.100q holds an invisible character", name)
	case strings.IndexAny(name, smartQuotes) == 0:
		r.errorf(pos, `%.100q starts with a smart quote; write " or no quotes`, name)
	default:
		return true
	}
	return false
}

const smartQuotes = "‘’‚“”„"

// isInvisible spares the joiners, which some scripts need.
func isInvisible(r rune) bool {
	return unicode.IsControl(r) || (r > unicode.MaxLatin1 && r != '\u200c' && r != '\u200d' && unicode.Is(unicode.Cf, r))
}

// checkPlain is checkName for a role or a tenant, where Usher takes no *.
func (r *report) checkPlain(pos authz.Position, what, name string) bool {
	if strings.Contains(name, "*") {
		r.errorf(pos, "the * in %s %.100q is plain text in the source, and cannot be carried over; name each %s that is meant", what, name, what)
		return false
	}
	return r.checkName(pos, name)
}
