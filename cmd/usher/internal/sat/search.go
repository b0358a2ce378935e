package sat

import (
	"slices"
	"sync"
)

// A literal is twice a variable, plus one if it is negated.
type literal int32

func (l literal) variable() int { return int(l >> 1) }
func (l literal) not() literal  { return l ^ 1 }

// A clause needs one true literal. Its first two are the watched ones.
type clause []literal

// search is conflict-driven clause learning, without restarts or forgetting:
// the formulas of policies are wide but easy.
type search struct {
	// effort is the steps that are left. Below zero, the search has given up.
	effort int
	// literals is the memory from which the clauses are cut.
	literals []literal

	isTrue   []bool     // by literal
	watchers [][]clause // by literal: the clauses to look at when it turns false
	level    []int      // by variable
	reason   []clause   // by variable; nil for a decision
	seen     []bool     // by variable; set only while a conflict is analysed

	trail      []literal
	decisions  []int // where each level starts in trail
	propagated int   // how much of trail has had its consequences drawn
	order      []int // the variables, those of recent conflicts first
	undecided  int   // no variable before this place in order is free
}

// searches keeps finished searches for their memory. There are many, and most are
// so easy that building the clauses is the greater part of the work.
var searches = sync.Pool{New: func() any { return new(search) }}

// reset empties s, and keeps its memory.
func (s *search) reset(effort int) {
	*s = search{
		effort: effort, literals: s.literals[:0],
		isTrue: s.isTrue[:0], watchers: s.watchers[:0], level: s.level[:0], reason: s.reason[:0], seen: s.seen[:0],
		trail: s.trail[:0], decisions: s.decisions[:0], order: s.order[:0],
	}
}

func (s *search) newVariable() literal {
	v := len(s.level)
	s.isTrue = append(s.isTrue, false, false)
	s.level = append(s.level, 0)
	s.reason = append(s.reason, nil)
	s.seen = append(s.seen, false)
	s.order = append(s.order, v)

	l := literal(v << 1)
	s.watchers = slices.Grow(s.watchers, 2)[:len(s.isTrue)] // with the lists of an earlier search
	s.watchers[l] = s.watchers[l][:0]
	s.watchers[l.not()] = s.watchers[l.not()][:0]
	return l
}

// add takes a clause of distinct variables, and returns its own copy. A clause of
// one literal must be free, and is assigned instead.
func (s *search) add(literals ...literal) clause {
	if len(literals) == 1 {
		s.assign(literals[0], nil)
		return nil
	}
	start := len(s.literals)
	s.literals = append(s.literals, literals...)
	c := clause(s.literals[start:])
	s.watchers[c[0]] = append(s.watchers[c[0]], c)
	s.watchers[c[1]] = append(s.watchers[c[1]], c)
	return c
}

func (s *search) assign(l literal, reason clause) {
	s.isTrue[l] = true
	s.level[l.variable()] = len(s.decisions)
	s.reason[l.variable()] = reason
	s.trail = append(s.trail, l)
}

func (s *search) isFalse(l literal) bool { return s.isTrue[l.not()] }

// run reports false if the clauses cannot all be true.
func (s *search) run() bool {
	for s.effort >= 0 {
		conflict := s.propagate()
		switch {
		case conflict != nil && len(s.decisions) == 0:
			return false
		case conflict != nil:
			s.learn(conflict)
		default:
			decided := s.decide()
			if !decided {
				return true
			}
		}
	}
	return true
}

// decide makes a free variable false, and reports whether there was one.
func (s *search) decide() bool {
	for ; s.undecided < len(s.order); s.undecided++ {
		l := literal(s.order[s.undecided] << 1)
		if !s.isTrue[l] && !s.isFalse(l) {
			s.decisions = append(s.decisions, len(s.trail))
			s.assign(l.not(), nil)
			return true
		}
	}
	return false
}

// propagate assigns what the clauses force, and returns one that is false, if any.
func (s *search) propagate() clause {
	for ; s.propagated < len(s.trail); s.propagated++ {
		lost := s.trail[s.propagated].not()
		watchers := s.watchers[lost]
		kept := watchers[:0]
		for i, c := range watchers {
			s.effort--
			if c[0] == lost {
				c[0], c[1] = c[1], c[0]
			}
			if !s.isTrue[c[0]] {
				moved := s.watchAnother(c)
				if moved {
					continue
				}
			}
			if s.isFalse(c[0]) {
				s.watchers[lost] = append(kept, watchers[i:]...)
				return c
			}
			kept = append(kept, c)
			if !s.isTrue[c[0]] {
				s.assign(c[0], c)
			}
		}
		s.watchers[lost] = kept
	}
	return nil
}

// watchAnother replaces the second literal, which is false, with one that is not.
// It reports whether there was one.
func (s *search) watchAnother(c clause) bool {
	for i := 2; i < len(c); i++ {
		s.effort--
		if !s.isFalse(c[i]) {
			c[1], c[i] = c[i], c[1]
			s.watchers[c[1]] = append(s.watchers[c[1]], c)
			return true
		}
	}
	return false
}

// learn derives the clause that has one literal of the current level, goes back
// to the level at which it forces that literal, and assigns it.
func (s *search) learn(conflict clause) {
	learnt := clause{0} // the first place is for the literal of the current level
	var involved []int
	pending := 0 // the seen variables of the current level that are not resolved yet
	at := len(s.trail)
	for c := conflict; ; c = s.reason[s.trail[at].variable()] {
		for _, l := range c {
			v := l.variable()
			if s.seen[v] || s.level[v] == 0 {
				continue
			}
			s.seen[v] = true
			involved = append(involved, v)
			if s.level[v] == len(s.decisions) {
				pending++
			} else {
				learnt = append(learnt, l)
			}
		}
		at--
		for !s.seen[s.trail[at].variable()] {
			at--
		}
		pending--
		if pending == 0 {
			break
		}
	}
	learnt[0] = s.trail[at].not()
	s.prefer(involved)

	slices.SortFunc(learnt[1:], func(a, b literal) int { return s.level[b.variable()] - s.level[a.variable()] })
	if len(learnt) == 1 {
		s.backTo(0)
		s.add(learnt...)
		return
	}
	s.backTo(s.level[learnt[1].variable()])
	reason := s.add(learnt...)
	s.assign(learnt[0], reason)
}

// prefer moves the variables that are marked as seen to the front, and unmarks them.
func (s *search) prefer(involved []int) {
	rest := slices.DeleteFunc(s.order, func(v int) bool { return s.seen[v] })
	s.order = slices.Insert(rest, 0, involved...)
	s.undecided = 0
	for _, v := range involved {
		s.seen[v] = false
	}
	s.effort -= len(s.order)
}

func (s *search) backTo(level int) {
	start := s.decisions[level]
	for _, l := range s.trail[start:] {
		s.isTrue[l] = false
	}
	s.trail = s.trail[:start]
	s.decisions = s.decisions[:level]
	s.propagated = start
}
