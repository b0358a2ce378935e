// Package sat builds Boolean formulas and finds out whether they can be true.
//
// The solver is our own because a search must give up after a fixed number of
// steps. Lint and diff gate CI, so a hard policy must get the same "too complex" on
// every machine, and never hang. Of the solvers in pure Go, gini can be stopped
// only from outside, by the clock, and the Solve of gophersat not at all. The
// formulas of policies are also many and easy, so they need none of the heuristics
// that make those solvers large. The tests hold this one to truth tables.
package sat

import (
	"encoding/binary"
	"slices"
)

// Formula is a node of a [Circuit], or its negation.
type Formula uint32

// The constants, which belong to every circuit.
const (
	False Formula = iota
	True
)

// Of returns b as a Formula.
func Of(b bool) Formula {
	if b {
		return True
	}
	return False
}

// Not returns the negation of f.
func (f Formula) Not() Formula { return f ^ 1 }

func (f Formula) node() int     { return int(f >> 1) }
func (f Formula) negated() bool { return f&1 == 1 }

// Circuit holds formulas. Those that are built alike are one and the same, so
// two policies share whatever they have in common.
type Circuit struct {
	// inputs holds what each node is the conjunction of; nil for a variable.
	inputs [][]Formula
	known  map[string]Formula
	// answers holds what Possible has found out.
	answers map[Formula]bool
	// scratch and key are buffers for the node that is being built.
	scratch []Formula
	key     []byte

	// Effort bounds the steps of one search.
	Effort int
	// GaveUp is set once a search has run out of effort.
	GaveUp bool
}

// New returns an empty circuit.
func New() *Circuit {
	return &Circuit{inputs: make([][]Formula, 1), known: map[string]Formula{}, answers: map[Formula]bool{}, Effort: 200_000_000}
}

// Var returns the variable of that name.
func (c *Circuit) Var(name string) Formula {
	c.key = append(c.key[:0], 'v')
	c.key = append(c.key, name...)
	return c.intern(nil)
}

// intern returns the node that c.key names, and adds it if it is new.
func (c *Circuit) intern(inputs []Formula) Formula {
	f, ok := c.known[string(c.key)]
	if !ok {
		f = Formula(len(c.inputs) << 1)
		c.inputs = append(c.inputs, slices.Clone(inputs))
		c.known[string(c.key)] = f
	}
	return f
}

// And is true when all of fs are.
func (c *Circuit) And(fs ...Formula) Formula { return c.conjoin(fs, false) }

// Or is true when one of fs is.
func (c *Circuit) Or(fs ...Formula) Formula { return c.conjoin(fs, true).Not() }

// conjoin returns the conjunction of fs, or of their negations. It allocates only
// for a new node, since most calls come to a constant or to a known one.
func (c *Circuit) conjoin(fs []Formula, negate bool) Formula {
	inputs := c.scratch[:0]
	for _, f := range fs {
		if negate {
			f = f.Not()
		}
		if f == False {
			return False
		}
		if f != True {
			inputs = append(inputs, f)
		}
	}
	c.scratch = inputs
	slices.Sort(inputs)
	inputs = slices.Compact(inputs)
	if len(inputs) == 0 {
		return True
	}
	if len(inputs) == 1 {
		return inputs[0]
	}

	c.key = append(c.key[:0], '&')
	for i, f := range inputs {
		if i > 0 && f == inputs[i-1].Not() {
			return False
		}
		c.key = binary.LittleEndian.AppendUint32(c.key, uint32(f))
	}
	return c.intern(inputs)
}

// Differ is true when exactly one of a and b is.
func (c *Circuit) Differ(a, b Formula) Formula { return c.Or(c.And(a, b.Not()), c.And(a.Not(), b)) }

// Possible reports whether all of fs can be true at once. False is proof that
// they cannot; a search that gives up answers true.
func (c *Circuit) Possible(fs ...Formula) bool {
	goal := c.And(fs...)
	if goal == True || goal == False {
		return goal == True
	}
	if possible, known := c.answers[goal]; known {
		return possible
	}
	s := searches.Get().(*search)
	defer searches.Put(s)
	s.reset(c.Effort)
	s.add(c.translate(s, goal, map[int]literal{}))
	possible := s.run()
	c.GaveUp = c.GaveUp || s.effort < 0
	c.answers[goal] = possible
	return possible
}

// translate gives s the clauses that define f, and returns the literal for f.
func (c *Circuit) translate(s *search, f Formula, done map[int]literal) literal {
	node, ok := done[f.node()]
	if !ok {
		node = s.newVariable()
		done[f.node()] = node
		if inputs := c.inputs[f.node()]; inputs != nil {
			sufficient := append(make([]literal, 0, 8), node)
			for _, input := range inputs {
				in := c.translate(s, input, done)
				s.add(node.not(), in)
				sufficient = append(sufficient, in.not())
			}
			s.add(sufficient...)
		}
	}
	if f.negated() {
		return node.not()
	}
	return node
}
