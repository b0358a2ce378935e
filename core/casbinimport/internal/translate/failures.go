package translate

import (
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/logic"
	"github.com/usher-authz/usher/core/casbinimport/internal/model"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
	"github.com/usher-authz/usher/core/casbinimport/internal/textset"
	"github.com/usher-authz/usher/core/cond"
)

// Casbin gives up on a whole request at the first value that it cannot use, such as a
// missing attribute. In Usher only that comparison fails, and another rule, or the other
// side of an "or", may still allow. This file finds the clauses that deny such requests.

func readsOf(need logic.Need, operands ...operand) []logic.Read {
	var reads []logic.Read
	for _, o := range operands {
		if o.isField() {
			reads = append(reads, logic.Read{Field: o.field, Need: need})
		}
	}
	return reads
}

// canFail reports whether a value may lack what the read needs.
func canFail(read logic.Read) bool {
	switch read.Need {
	case logic.Present:
		return read.Field.Depth > 0 // an argument of Enforce is always there
	case logic.String:
		return read.Field.Kind == logic.Attribute // any other field is text
	default:
		return true
	}
}

// reading returns the test for a formula that Casbin computes after these reads.
func (c compiler) reading(holds func(*row) *logic.Formula, reads ...logic.Read) test {
	for _, read := range reads {
		if canFail(read) && !slices.Contains(c.fallible, read) {
			c.fallible = append(c.fallible, read)
		}
	}
	return func(r *row) outcome {
		result := certain(holds(r))
		for _, read := range reads {
			if slices.Contains(r.watched, read) {
				result.fails = logic.Any(result.fails, unmet(read))
			}
		}
		return result
	}
}

// unmet is false if the read has what it needs. Otherwise it holds or fails, and
// either makes a deny match.
func unmet(read logic.Read) *logic.Formula {
	switch path := read.Field.Path; read.Need {
	case logic.String:
		return logic.Not(logic.Test(isString(path)))
	case logic.Number:
		return logic.Test(cond.None(cond.Lt(path, 0), cond.Gte(path, 0)))
	case logic.Bool:
		return logic.Test(cond.None(cond.Eq(path, true), cond.Eq(path, false)))
	case logic.List:
		return logic.Not(logic.Test(cond.AllElements("x", path, cond.All())))
	case logic.Address:
		return logic.Any(logic.Not(logic.In(read.Field, textset.Addresses)), logic.In(read.Field, textset.Zoned))
	default:
		return logic.Test(cond.NotDefined(path))
	}
}

// failures returns first-match clauses that deny where Casbin fails before it decides. It
// returns none if the clauses of the policy would not allow such a request anyway.
func (t *translator) failures(matcher test, rows []row, clauses []logic.Clause) []logic.Clause {
	watched := slices.DeleteFunc(slices.Clone(t.fallible), func(read logic.Read) bool {
		allowsWithout := func(c logic.Clause) bool { return c.Effect == authz.EffectAllow && !c.When.Requires(read) }
		return t.model.Effect != model.NoDeny && !slices.ContainsFunc(clauses, allowsWithout)
	})
	// An argument of Enforce is nearly always text, so it gets a warning, and no second copy of the rules.
	isTextArgument := func(read logic.Read) bool { return read.Field.Depth == 0 && read.Need == logic.String }
	for _, read := range watched {
		if isTextArgument(read) {
			t.report.Warn(t.model.MatcherPos, "always send "+read.Field.Path+" as text: Casbin refuses a request in which it is nil or of another kind, "+
				"while here a rule may still allow that request")
		}
	}
	watched = slices.DeleteFunc(watched, isTextArgument)
	if len(watched) == 0 {
		return nil
	}
	stopsAtAllow := t.model.Effect == model.AnyAllow || t.model.Effect == model.Priority
	var failures []logic.Clause
	denies := map[string]bool{}
	end := 0 // an allow after the last deny would change nothing
	for _, r := range rows {
		r.watched = watched
		r.report = &report.Report{} // the first pass has said all that there is to say
		result := matcher(&r)
		t.report.Grow(r.Pos, result.fails.Size+result.holds.Size)
		if t.report.Full() {
			return nil
		}
		if result.fails != logic.False && !denies[result.fails.Key] {
			denies[result.fails.Key] = true
			failures = append(failures, logic.Clause{Effect: authz.EffectDeny, When: result.fails, Pos: r.Pos})
			end = len(failures)
		}
		holdsDespiteFailure := slices.ContainsFunc(watched, func(read logic.Read) bool { return !result.holds.Requires(read) })
		if stopsAtAllow && r.effect == authz.EffectAllow && holdsDespiteFailure {
			failures = append(failures, logic.Clause{Effect: authz.EffectAllow, When: result.holds, Pos: r.Pos})
		}
	}
	return failures[:end]
}
