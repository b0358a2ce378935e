// Package logic turns conditions into Boolean formulas, so that tools can ask
// what is possible for any request at all.
//
// Every real request corresponds to some assignment of the variables, so what is
// impossible here is impossible for the engine. The converse does not hold: a Go
// condition, a quantifier, a comparison of two paths, or one with an operator that this
// package does not know, is a variable of its own.
package logic

import (
	"fmt"

	"github.com/usher-authz/usher/cmd/usher/internal/sat"
	"github.com/usher-authz/usher/core/cond"
)

// Truth says when a condition is true and when it is false. Otherwise it fails.
type Truth struct{ True, False sat.Formula }

// Either returns the outcome of a test that cannot fail.
func Either(holds sat.Formula) Truth { return Truth{holds, holds.Not()} }

func (t Truth) not() Truth { return Truth{t.False, t.True} }

// Model is one unknown request.
type Model struct {
	*sat.Circuit
	// literals holds, by path, what the path is compared with.
	literals map[string]map[any]bool
	pinned   map[string]pin
	paths    map[string]*path
	compared map[string]Truth
	// noTexts holds, for each path whose number or time may have a text, when it has none.
	noTexts []sat.Formula
}

type pin struct {
	name  string
	exact bool
}

// Reading is what a condition means apart from the request.
type Reading struct {
	Lenient bool
	// Holds says whether subject.roles has the role. If it is nil, that is any list.
	Holds func(role string) sat.Formula
	// Hierarchy differs between policies that resolve the same roles differently.
	Hierarchy string
	// NoActor says that subject.actor is missing, as it is when nobody acts for the subject.
	NoActor bool
}

// New returns a model for the conditions, which must be normalized and inlined. It serves
// them and their parts; any other comparison is as opaque as a Go condition.
func New(conditions ...cond.Cond) *Model {
	m := &Model{
		Circuit: sat.New(), literals: map[string]map[any]bool{},
		pinned: map[string]pin{}, paths: map[string]*path{}, compared: map[string]Truth{},
	}
	for _, c := range conditions {
		for leaf := range c.Leaves() {
			for _, literal := range telling(leaf) {
				if m.literals[leaf.Field] == nil {
					m.literals[leaf.Field] = map[any]bool{}
				}
				m.literals[leaf.Field][literal] = true
			}
		}
	}
	return m
}

// Pin fixes action or resource.type, before the first condition is read. Unless
// exact is set, it says only that the value is none of those that [Names] gives.
func (m *Model) Pin(path, name string, exact bool) { m.pinned[path] = pin{name, exact} }

// Truth translates a normalized condition. The zero condition is true.
func (m *Model) Truth(c cond.Cond, r Reading) Truth {
	switch c.Op {
	case "":
		return Either(sat.True)
	case cond.OpAll:
		return m.All(m.truths(c.Of, r)...)
	case cond.OpAny:
		return m.Any(m.truths(c.Of, r)...)
	case cond.OpNone:
		return m.Any(m.truths(c.Of, r)...).not()
	case cond.OpCall:
		return m.opaque(c.Func + "()")
	case cond.OpAnyElement, cond.OpAllElements:
		return m.quantifier(c, r)
	default:
	}
	switch families[c.Op] {
	case unknown:
		// It may read anything, so it is the same only where all of the reading is.
		return m.opaque(fmt.Sprintf("%#v\n%v %v\n%s", c.Named(""), r.Lenient, r.NoActor, r.Hierarchy))
	case negation:
		return m.Truth(Positive(c), r).not()
	default:
		return m.comparison(c, r)
	}
}

func (m *Model) truths(conditions []cond.Cond, r Reading) []Truth {
	truths := make([]Truth, len(conditions))
	for i, c := range conditions {
		truths[i] = m.Truth(c, r)
	}
	return truths
}

// All is true when all of the members are, and false when one is.
func (m *Model) All(members ...Truth) Truth {
	trues, falses := split(members)
	return Truth{m.And(trues...), m.Or(falses...)}
}

// Any is true when one of the members is, and false when all are.
func (m *Model) Any(members ...Truth) Truth {
	trues, falses := split(members)
	return Truth{m.Or(trues...), m.And(falses...)}
}

func split(truths []Truth) (trues, falses []sat.Formula) {
	trues = make([]sat.Formula, len(truths))
	falses = make([]sat.Formula, len(truths))
	for i, t := range truths {
		trues[i], falses[i] = t.True, t.False
	}
	return trues, falses
}

// opaque returns an outcome that may be any of the three.
func (m *Model) opaque(key string) Truth { return m.orFails(m.Var("holds "+key), key) }

func (m *Model) orFails(holds sat.Formula, key string) Truth {
	return Truth{holds, m.And(holds.Not(), m.Var("fails "+key).Not())}
}

// comparison deals with what is absent or null, as the engine does before it compares.
func (m *Model) comparison(c cond.Cond, r Reading) Truth {
	left := m.path(c.Field, r)
	switch c.Op {
	case cond.OpDefined:
		pastNull := m.And(left.null, m.Var("past null "+left.key))
		return Truth{m.And(m.Or(left.value, left.null), pastNull.Not()), m.Or(left.missing, pastNull)}
	case cond.OpExists:
		return Truth{left.value, m.readsNull(left, r)}
	default:
	}

	var values Truth
	right := &path{value: sat.Of(c.Value != nil), null: sat.Of(c.Value == nil)}
	if ref, ok := c.Value.(cond.Ref); ok {
		right = m.path(string(ref), r)
		values = m.comparePaths(left.key, c.Op, right.key)
	} else if c.Value != nil {
		values = m.compareLiteral(left, c, r)
	}
	leftNull, rightNull := m.readsNull(left, r), m.readsNull(right, r)
	return Truth{
		True:  m.And(left.value, right.value, values.True),
		False: m.And(m.Or(left.value, leftNull), m.Or(right.value, rightNull), m.Or(leftNull, rightNull, values.False)),
	}
}

func (m *Model) readsNull(p *path, r Reading) sat.Formula {
	return m.Or(p.null, m.And(p.missing, sat.Of(r.Lenient)))
}

// comparePaths knows only which spellings mean the same.
func (m *Model) comparePaths(left string, op cond.Op, right string) Truth {
	switch {
	case op == cond.OpEq && left > right:
		return m.comparePaths(right, op, left)
	case op == cond.OpGt:
		return m.comparePaths(right, cond.OpLt, left)
	case op == cond.OpGte:
		return m.comparePaths(left, cond.OpLt, right).not()
	case op == cond.OpLte:
		return m.comparePaths(right, cond.OpLt, left).not()
	case op == cond.OpContains:
		return m.comparePaths(right, cond.OpIn, left)
	case op == cond.OpSupersetOf:
		return m.comparePaths(right, cond.OpSubsetOf, left)
	default:
		return m.opaque(left + "\n" + string(op) + "\n" + right)
	}
}

// Missing says when the key at path is not there.
func (m *Model) Missing(path string, r Reading) sat.Formula { return m.path(path, r).missing }

// HasValue says when there is something other than null at path.
func (m *Model) HasValue(path string, r Reading) sat.Formula { return m.path(path, r).value }
