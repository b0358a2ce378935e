package authz

import (
	"fmt"
	"strings"
)

// Problem is one reason why a policy set does not load.
type Problem struct {
	// Pos is the place in a file, if the set came from one.
	Pos Position
	// Path leads to the faulty value, in the keys of a policy file:
	// policies, 0, rules, 3, roles, 1.
	Path    []string
	Message string
}

// String returns the message after its position or, failing that, its path.
func (p Problem) String() string {
	place := p.Pos.String()
	if place == "" {
		place = strings.Join(p.Path, ".")
	}
	if place == "" {
		return p.Message
	}
	return place + ": " + p.Message
}

// InvalidError holds what is wrong with a policy set. After 100 problems, a last
// one says that the search stopped.
type InvalidError struct{ Problems []Problem }

// Error returns the problems, one to a line.
func (e *InvalidError) Error() string {
	lines := make([]string, len(e.Problems))
	for i, problem := range e.Problems {
		lines[i] = problem.String()
	}
	return strings.Join(lines, "\n")
}

// maxProblems keeps the refusal of a large, broken set quick and readable.
const maxProblems = 100

// place is where in a set a validator stands. Only a problem turns it into a path.
type place struct {
	parent *place
	key    string
	index  int // used if key is empty
	pos    Position
	// rule is the id to name in a message, where no position leads to the rule.
	rule string
}

func (p *place) at(key string) *place { return &place{parent: p, key: key, pos: p.pos, rule: p.rule} }

func (p *place) item(index int) *place {
	return &place{parent: p, index: index, pos: p.pos, rule: p.rule}
}

// in returns p, positioned at pos. A part that was built in Go has no position,
// and does not take that of the file around it.
func (p *place) in(pos Position) *place {
	p.pos = pos
	return p
}

// inRule is [place.in] for a rule. One that was added to a set from a file is named
// by its id, since its author does not know its index.
func (p *place) inRule(r *Rule) *place {
	top := p
	for top.parent != nil {
		top = top.parent
	}
	if r.Pos == (Position{}) && top.pos != (Position{}) {
		p.rule = r.ID
	}
	return p.in(r.Pos)
}

func (p *place) path() []string {
	switch {
	case p.parent == nil:
		return nil
	case p.key == "":
		return append(p.parent.path(), fmt.Sprint(p.index))
	default:
		return append(p.parent.path(), strings.Clone(p.key))
	}
}

type problems struct{ list []Problem }

func (ps *problems) add(at *place, format string, args ...any) {
	switch {
	case len(ps.list) < maxProblems:
		pos := Position{File: strings.Clone(at.pos.File), Line: at.pos.Line, Column: at.pos.Column}
		message := fmt.Sprintf(format, args...)
		if at.rule != "" {
			message = fmt.Sprintf("rule %.100q: %s", at.rule, message)
		}
		ps.list = append(ps.list, Problem{Pos: pos, Path: at.path(), Message: message})
	case len(ps.list) == maxProblems:
		ps.list = append(ps.list, Problem{Message: fmt.Sprintf("stopped after %d problems", maxProblems)})
	}
}

func (ps *problems) full() bool { return len(ps.list) > maxProblems }

func (ps *problems) err() error {
	if ps.list == nil {
		return nil
	}
	return &InvalidError{Problems: ps.list}
}
