package authz

import (
	"fmt"

	"github.com/usher-authz/usher/core/internal/algorithm"
	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/value"
)

// This file is the decision. Check, Explain, Fields, Permitted and the early refusal
// all come through it. They differ only in the matcher that they pass.

// match is what one rule says to a request. The zero match denies.
type match uint8

const (
	// failedMatch is a condition that failed where that denies: in a deny rule, or in
	// any rule of a policy whose algorithm looks at every match.
	failedMatch match = iota
	noMatch
	matched
	// bestCaseMatch is for the early refusal: the rule matches if all that is unknown
	// comes out in the request's favour. No later rule of its policy is tried.
	bestCaseMatch
)

// matcher tries one candidate. The index has matched its action and its role mask.
//
// A nil matcher stands for question.match, that of a check. It is then called directly,
// which is what keeps a check within its target of 1.2 times a hand-written one.
type matcher func(*candidate) match

// decide settles the tenant and the roles, and then decides the action.
func (q *question) decide(try matcher) Decision {
	// The rules are looked up first, so that waiting for their memory overlaps with
	// the work on the roles.
	direct := q.rules.Direct(q.req.Action)
	// This does what admit does, without two calls that a short check would feel. There
	// are no role names to release, since each walk has released its own.
	refusal := CauseNone
	if q.req.Tenant != q.req.Resource.Tenant || q.strictTenancy {
		refusal = q.settleTenant()
	}
	q.held.Resolve(q.roles, q.req.Subject.Roles, q.req.Tenant, q.logUnknownRole)
	if refusal != CauseNone {
		return q.refusal(refusal, nil)
	}
	if err := q.checkNames(q.req.Action, q.req.Resource.Type); err != nil {
		return q.refusal(CauseInvalidRequest, err)
	}
	switch {
	case q.isAboutPath():
		return q.decidePath(direct, try)
	case q.req.Subject.Delegation != nil:
		return q.decideDelegated(direct, try)
	case direct != nil && q.hasPlainRoles():
		return q.walk(direct, try) // what decideByPolicy would come to, two calls sooner
	default:
		return q.decideByPolicy(direct, try)
	}
}

// walkAction walks the rules for the action. direct is nil if the action has too many
// for the index to keep in one list.
func (q *question) walkAction(direct []entry, try matcher) Decision {
	if direct != nil {
		return q.walk(direct, try)
	}
	found := q.gather()
	decision := q.walk(found.Entries, try)
	q.rules.Release(found)
	return decision
}

// opinion is what one policy says. The zero opinion is none.
type opinion struct {
	by     *rule
	cause  Cause
	allows bool
}

func opinionOf(c *candidate, result match) opinion {
	if result == matched || result == bestCaseMatch {
		return opinion{by: c.rule, cause: CauseRule, allows: c.allows}
	}
	return opinion{by: c.rule, cause: CauseFailedCondition}
}

// walk tries the entries in order of rank. A policy's first match gives its opinion.
// The first opinion that is final decides; failing that, the first of all; failing
// that, the default.
func (q *question) walk(entries []entry, try matcher) Decision {
	q.failed = nil
	held := q.held.Mask
	var standing opinion
	var heard *policy // the last policy to give its opinion
	for i := range entries {
		c := &entries[i].Item
		if entries[i].Roles&held == 0 {
			continue
		}
		if heard != nil && c.rule.policy == heard {
			continue
		}
		var result match
		if try == nil {
			result = q.match(c)
		} else {
			result = try(c)
		}
		if result == noMatch {
			continue
		}
		if c.isFinal {
			// The common case, which compile has worked out: no other rule can matter.
			standing = opinionOf(c, result)
			break
		}
		heard = c.rule.policy
		said := q.policyOpinion(c, result, entries[i+1:], try)
		if said.by != nil && q.isFinal(said.allows) {
			standing = said
			break
		}
		if standing.by == nil {
			standing = said
		}
	}
	q.releaseRoleNames() // decide relies on this: its next call may be in another tenant
	if standing.by == nil {
		standing = opinion{by: &q.noRule, cause: CauseDefault, allows: q.allowByDefault}
	}
	return Decision{Allowed: standing.allows, cause: standing.cause, by: standing.by, err: q.failed.orNil()}
}

// policyOpinion returns the opinion of the policy whose first match is first. rest
// holds the entries after it.
func (q *question) policyOpinion(first *candidate, result match, rest []entry, try matcher) opinion {
	if first.rule.isOtherwise {
		return opinion{by: first.rule, cause: CauseOtherwise}
	}
	said := opinionOf(first, result)
	if said.cause == CauseFailedCondition {
		return said
	}
	switch first.rule.policy.choice {
	case algorithm.FirstMatch:
		return said
	case algorithm.OnlyMatch:
		if result == bestCaseMatch {
			return said // at best, no other rule matches
		}
		return q.onlyMatch(said, rest, try)
	case algorithm.Custom:
		if result == bestCaseMatch {
			said.allows = true // at best, the algorithm finds an allow
			return said
		}
		return q.customChoice(first.rule, rest, try)
	default:
		q.noteFailure(first.rule, fmt.Errorf("the engine cannot apply the algorithm %q", first.rule.policy.def.Algorithm))
		return opinion{by: first.rule, cause: CauseFailedCondition}
	}
}

// nextMatch finds the next of p's own rules that matches, and returns the entries
// after it too. The result is noMatch if there is none.
func (q *question) nextMatch(p *policy, entries []entry, try matcher) (r *rule, result match, rest []entry) {
	if try == nil {
		try = q.match
	}
	for i := range entries {
		c := &entries[i].Item
		if c.rule.policy != p || c.rule.isOtherwise {
			break
		}
		if entries[i].Roles&q.held.Mask == 0 {
			continue
		}
		if result := try(c); result != noMatch {
			return c.rule, result, entries[i+1:]
		}
	}
	return nil, noMatch, nil
}

// onlyMatch lets the first match stand if there is no second.
func (q *question) onlyMatch(first opinion, rest []entry, try matcher) opinion {
	second, result, _ := q.nextMatch(first.by.policy, rest, try)
	switch result {
	case noMatch:
		return first
	case failedMatch:
		return opinion{by: second, cause: CauseFailedCondition}
	default:
		return opinion{by: first.by, cause: CauseAmbiguous}
	}
}

// customChoice collects every match, and lets the user's algorithm choose.
func (q *question) customChoice(first *rule, rest []entry, try matcher) opinion {
	p := first.policy
	matches := []*rule{first}
	for {
		next, result, after := q.nextMatch(p, rest, try)
		if result == noMatch {
			break
		}
		if result == failedMatch {
			return opinion{by: next, cause: CauseFailedCondition}
		}
		matches = append(matches, next)
		rest = after
	}
	winner, err := p.combiner.choose(matches)
	switch {
	case err != nil:
		q.noteFailure(first, fmt.Errorf("algorithm %q: %w", p.def.Algorithm, err))
		return opinion{by: first, cause: CauseFailedCondition}
	case winner == nil:
		return opinion{}
	default:
		return opinion{by: winner, cause: CauseRule, allows: winner.allows}
	}
}

// choose calls the user's algorithm on copies of the rules. It returns nil for no opinion.
func (combine Combiner) choose(matches []*rule) (winner *rule, err error) {
	defer func() {
		if recovered := recover(); recovered != nil {
			winner, err = nil, condition.PanicError(recovered)
		}
	}()
	copies := make([]Rule, len(matches))
	for i, r := range matches {
		copies[i] = *r.def
		copies[i].cloneLists()
		copies[i].Condition = r.def.Condition.Clone()
	}
	chosen := combine(copies)
	switch {
	case chosen == -1:
		return nil, nil
	case chosen < 0 || chosen >= len(matches):
		return nil, fmt.Errorf("it chose rule %d of %d", chosen, len(matches))
	default:
		return matches[chosen], nil
	}
}

// match is the matcher of a check.
func (q *question) match(c *candidate) match {
	// inScope starts with the same test, but this one saves most checks the call.
	if !c.isSimplyFor(q.req.Resource.Type) && !q.inScope(c) {
		return noMatch
	}
	if c.when == nil {
		return matched
	}
	holds, known := c.when.HoldsOnText(q.req.Subject.ID, q.req.Subject.Attrs, q.req.Resource.Attrs)
	switch {
	case !known:
		return q.matchCondition(c.rule, nil)
	case holds:
		return matched
	default:
		return noMatch
	}
}

// outcomes keeps how conditions came out, so that every pass over the rules sees the
// same. Each reading has its own, since subject.roles differs between them.
type outcomes [mostReadings]condition.Memo

func newOutcomes() outcomes { return outcomes{asListed: {}, asBase: {}} }

// recording returns the matcher for a question that goes over the rules more than once.
func (q *question) recording(kept outcomes) matcher {
	return func(c *candidate) match { return q.matchFully(c, kept[q.reading]) }
}

// matchFully is match without its short cuts. memo may be nil.
func (q *question) matchFully(c *candidate, memo condition.Memo) match {
	if !q.inScope(c) {
		return noMatch
	}
	return q.matchCondition(c.rule, memo)
}

// matchCondition evaluates the condition of a rule that is in scope. If the rule is in
// scope only by a doubtful role, it fails where it would have matched. memo may be nil.
func (q *question) matchCondition(r *rule, memo condition.Memo) match {
	if r.when != nil {
		evaluator := q.evaluator(memo)
		outcome := evaluator.Evaluate(r.when)
		if outcome.Truth == value.False {
			return noMatch
		}
		if outcome.Truth != value.True {
			return q.fail(r, outcome.Err())
		}
	}
	if q.hasDoubts() {
		if d := q.doubtAbout(r); d != nil {
			return q.fail(r, d.link.Failure(d.found))
		}
	}
	return matched
}

// fail notes why a rule is neither true nor false, and returns what it then says.
func (q *question) fail(r *rule, cause error) match {
	q.noteFailure(r, cause)
	// Where the first match decides, passing over an allow can only take access away.
	// Under other algorithms it could give some, by leaving another allow to stand alone.
	if r.allows && r.policy.choice == algorithm.FirstMatch {
		return noMatch
	}
	return failedMatch
}
