// Package report collects the errors and warnings of one translation.
package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/ident"
)

// maxErrors keeps the refusal of a large, broken table quick and readable.
const maxErrors = 100

// Report is ready to use as its zero value.
type Report struct {
	errors []authz.Problem
	warned map[string]*warning
	// size is what [Report.Grow] has counted.
	size int
}

type warning struct {
	first, last authz.Position
	places      int
}

// Errorf notes something that cannot be carried over.
func (r *Report) Errorf(pos authz.Position, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	isRepeat := slices.ContainsFunc(r.errors, func(p authz.Problem) bool { return p.Pos == pos && p.Message == message })
	if !r.Full() && !isRepeat {
		r.errors = append(r.errors, authz.Problem{Pos: pos, Message: message})
	}
}

// Grow adds to the estimated size of the result, and reports when that passes the
// limit of a file. A name that the source has once may be written for every rule or
// subject, so a small source could fill the memory with copies.
func (r *Report) Grow(pos authz.Position, bytes int) {
	if r.size+bytes > document.MaxBytes {
		r.Errorf(pos, "the imported file would be larger than the limit of %d MiB", document.MaxBytes>>20)
	}
	r.size += bytes
}

// Failed reports whether there is an error.
func (r *Report) Failed() bool { return r.errors != nil }

// Full reports whether reading on is pointless.
func (r *Report) Full() bool { return len(r.errors) >= maxErrors || r.size > document.MaxBytes }

// Err returns the errors in the order of their places, as an [*authz.InvalidError].
func (r *Report) Err() error {
	problems := slices.SortedStableFunc(slices.Values(r.errors), func(a, b authz.Problem) int { return compare(a.Pos, b.Pos) })
	if len(problems) >= maxErrors {
		problems = append(problems, authz.Problem{Message: fmt.Sprintf("stopped after %d problems", maxErrors)})
	}
	return &authz.InvalidError{Problems: problems}
}

// Warn notes a difference. Its message names nothing from a row, so that all the
// places of one kind come out as one warning.
func (r *Report) Warn(pos authz.Position, message string) {
	if r.warned == nil {
		r.warned = map[string]*warning{}
	}
	w := r.warned[message]
	switch {
	case w == nil:
		r.warned[message] = &warning{first: pos, last: pos, places: 1}
	case pos != w.last:
		w.places++
		w.last = pos
		if compare(pos, w.first) < 0 {
			w.first = pos
		}
	}
}

// Warnings returns each kind of warning at its first place.
func (r *Report) Warnings() []authz.Problem {
	var list []authz.Problem
	for message, w := range r.warned {
		if w.places > 1 {
			message += fmt.Sprintf(" (first of %d places)", w.places)
		}
		list = append(list, authz.Problem{Pos: w.first, Message: message})
	}
	slices.SortFunc(list, func(a, b authz.Problem) int { return cmp.Or(compare(a.Pos, b.Pos), cmp.Compare(a.Message, b.Message)) })
	return list
}

func compare(a, b authz.Position) int {
	return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
}

// CheckName refuses a name that only looks like the one that was meant. Casbin
// matches it to the letter, so mending it could grant more.
func (r *Report) CheckName(pos authz.Position, name string) {
	switch fault := ident.Fault(name); {
	case name != strings.TrimSpace(name):
		r.Errorf(pos, "%s, which are part of the name in Casbin; remove them if they are not meant", fault)
	case fault != "":
		r.Errorf(pos, "the name %s", fault)
	case strings.ContainsFunc(name, isFormatting):
		r.Errorf(pos, "the name %.100q holds an invisible character", name)
	case strings.IndexAny(name, "‘’‚“”„") == 0:
		r.Errorf(pos, `%.100q starts with a smart quote; write " or no quotes`, name)
	}
}

// isFormatting spares the joiners, which some scripts need.
func isFormatting(r rune) bool {
	return r > unicode.MaxLatin1 && r != '\u200c' && r != '\u200d' && unicode.Is(unicode.Cf, r)
}
