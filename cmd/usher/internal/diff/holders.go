package diff

import (
	"slices"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/sat"
)

// maxCombinations bounds the combinations of roles that are listed for one scope.
const maxCombinations = 25

// A search finds the subjects whose access changes, until they explain every change.
type search struct {
	*comparison
	assigned access.Assigned
	// forAll is the delta of any subject.
	forAll delta
	// explained says, for each part of a delta, when the subjects so far account for it.
	explained [len(delta{})][]sat.Formula
	// combinations counts the subjects that had to be searched for.
	combinations int
}

// recordEach records the change for each role and for no role. Then it looks for
// subjects whose change none of their roles brings alone: first with roles across the
// tenant, and then with roles held in any way. It reports whether it found them all.
func (c *comparison) recordEach(forAll delta) bool {
	s := search{comparison: c, assigned: access.AnyRoles(c.m, c.ways...), forAll: forAll}
	for _, role := range c.roles {
		s.explain(access.Held(access.Across, role), s.holdsLike(access.Holding{Role: role, Way: access.Across}))
	}
	plain := access.Held(access.Across, c.roles...)
	var others []access.Holding
	for _, way := range c.ways[1:] {
		others = append(others, access.Held(way, c.roles...)...)
	}
	// A subject whose roles are all in doubt is expected to fare as one with none.
	certain := slices.DeleteFunc(slices.Concat(plain, others), func(h access.Holding) bool { return h.Way == access.InDoubt })
	s.explain(nil, s.holdsNone(certain))

	return s.explainRest(s.holdsNone(others), plain) && s.explainRest(sat.True, slices.Concat(plain, others))
}

// explain records the change for just these holdings, and takes it to account for the
// same change of the subjects for whom alike is true.
func (s *search) explain(holdings []access.Holding, alike sat.Formula) {
	for kind, changed := range s.record(holdings) {
		if len(holdings) > 1 {
			changed = sat.Of(s.m.Possible(changed)) // it stands for the larger combinations that go the same way
		}
		s.explained[kind] = append(s.explained[kind], s.m.And(alike, changed))
	}
}

// explainRest looks among the subjects for whom among is true, fewest holdings first.
func (s *search) explainRest(among sat.Formula, candidates []access.Holding) (isComplete bool) {
	m := s.m
	for {
		rest := sat.False
		for kind, changed := range s.forAll {
			rest = m.Or(rest, m.And(among, changed, m.Or(s.explained[kind]...).Not()))
		}
		if !m.Possible(rest) {
			return true
		}
		if s.combinations == maxCombinations || m.GaveUp {
			return false
		}
		s.combinations++
		_, needed := s.withFewest(rest, candidates)
		alike := sat.True
		for _, holding := range needed {
			alike = m.And(alike, s.holdsLike(holding))
		}
		s.explain(needed, alike)
	}
}

// holdsLike says when the subject has the holding. A role across the tenant stands for
// that role on a resource too, so that one change is not listed once for each way.
func (s *search) holdsLike(h access.Holding) sat.Formula {
	if h.Way != access.Across {
		return s.assigned(h)
	}
	here := access.Holding{Role: h.Role, Way: access.Here}
	inDoubt := access.Holding{Role: h.Role, Way: access.InDoubt}
	return s.m.Or(s.assigned(h), s.assigned(here), s.assigned(inDoubt))
}

// withFewest takes away as many of the holdings as leaves goal possible. It returns
// the narrowed goal and the holdings that remain.
func (s *search) withFewest(goal sat.Formula, holdings []access.Holding) (sat.Formula, []access.Holding) {
	without := s.m.And(goal, s.holdsNone(holdings))
	if s.m.Possible(without) {
		return without, nil
	}
	if len(holdings) <= 1 {
		return goal, holdings
	}
	goal, later := s.withFewest(goal, holdings[len(holdings)/2:])
	goal, earlier := s.withFewest(goal, holdings[:len(holdings)/2])
	return goal, slices.Concat(earlier, later)
}

func (s *search) holdsNone(holdings []access.Holding) sat.Formula {
	lacks := make([]sat.Formula, len(holdings))
	for i, holding := range holdings {
		lacks[i] = s.assigned(holding).Not()
	}
	return s.m.And(lacks...)
}
