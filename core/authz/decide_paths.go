package authz

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/internal/pattern"
)

// ForPaths returns an [Engine.Snapshot] that reads a resource type which starts with a slash
// as a URL path. A guard's RequirePath decides with it. It differs in two ways:
//
//   - An allow rule does not reach below its resources by dots, since a dot in a path is
//     only text. An allow on /users does not open /users.csv. A deny still closes it.
//   - A rule that denies a path denies it with a last slash too, since file servers and
//     catch-all routes take both for the same thing. So does a policy's OtherwiseDeny, unless
//     that policy covers the path with the slash. Go conditions may run twice for that.
//     [Engine.Filter] and [Engine.Access] do not apply this second rule, and in an explanation
//     such a rule decides without matching.
//
// It does not clean the path. Refuse one with an empty or a dot segment first, as a guard does.
func (e *Engine) ForPaths() *Engine { return e.version().forPaths.snapshot }

// addSnapshots gives a version that is otherwise complete its two engines: the plain one,
// and that of [Engine.ForPaths], which has a copy of v that shares all its rules.
func (v *version) addSnapshots() {
	v.forPaths = new(version)
	*v.forPaths = *v
	v.forPaths.readsPaths = true
	for _, each := range []*version{v, v.forPaths} {
		each.snapshot = new(Engine)
		each.snapshot.current.Store(each)
	}
}

func isPath(resourceType string) bool { return strings.HasPrefix(resourceType, "/") }

func (q *question) isAboutPath() bool { return q.readsPaths && isPath(q.req.Resource.Type) }

// barePath returns the request's path without its last slash, or "" if it is no path or has none.
func (q *question) barePath() string {
	bare, hasSlash := strings.CutSuffix(q.req.Resource.Type, "/")
	if !hasSlash || !q.isAboutPath() {
		return ""
	}
	return bare
}

// decidePath decides a path and, if that ends in a slash, the path without it. The early
// refusal asks only about the first, since it may call no Go condition.
func (q *question) decidePath(direct []entry, try matcher) Decision {
	var decision Decision
	if q.req.Subject.Delegation != nil {
		decision = q.decideDelegated(direct, try)
	} else {
		decision = q.decideByPolicy(direct, try)
	}
	mayPass := decision.Allowed || decision.cause == CauseDelegationScope
	if !mayPass || q.unknown != 0 || q.barePath() == "" {
		return decision
	}
	path := q.req.Resource.Type
	bare := q.clone()
	bare.req.Resource.Type = q.barePath()
	bare.moveTo(bare.req.Tenant)
	if bare.hasPlainRoles() {
		return bare.overrule(decision, path)
	}
	readings, err := bare.underEachReading()
	if err != nil {
		return q.refusal(CauseInvalidRequest, err)
	}
	for _, asRead := range readings {
		decision = asRead.overrule(decision, path)
	}
	return decision
}

// overrule returns a policy's denial of q's path, or else the decision on that path with a
// last slash. The default is no such denial: the route may be /reports/.
func (q *question) overrule(decision Decision, withSlash string) Decision {
	own := q.walkAction(q.rules.Direct(q.req.Action), func(c *candidate) match {
		if c.rule.isOtherwise && c.rule.hasHadItsSay(withSlash, decision) {
			return noMatch
		}
		return q.matchFully(c, nil)
	})
	if own.Allowed || own.cause == CauseDefault {
		return decision
	}
	return own
}

// limitByBarePath makes the fields of a path with a last slash, which decision allows, no
// more than those without it. If nothing allows the bare path, its denies still hide fields.
func (q *question) limitByBarePath(limits *fieldLimits, decision Decision) error {
	if q.barePath() == "" {
		return nil
	}
	bare := q.clone()
	bare.req.Resource.Type = q.barePath()
	readings, err := bare.underEachReading()
	if err != nil {
		return err
	}
	kept := newOutcomes()
	for i, asked := range readings {
		rules := fieldRules{asked: asked, entries: asked.applicable(), outcomes: kept[i]}
		if rules.globs() == nil {
			continue
		}
		onBare := asked.walkAction(asked.rules.Direct(asked.req.Action), asked.recording(kept))
		if !onBare.Allowed {
			rules.onlyHide = true
			rules.entries = slices.DeleteFunc(rules.entries, func(e entry) bool {
				return e.Item.rule.isOtherwise && e.Item.rule.hasHadItsSay(q.req.Resource.Type, decision)
			})
		}
		limits.add(rules)
	}
	return nil
}

// hasHadItsSay reports whether r's policy was asked about path itself, on the way to decision.
func (r *rule) hasHadItsSay(path string, decision Decision) bool {
	if r.policy == decision.by.policy {
		return true
	}
	return r.covers(path) && pattern.AnyResource(r.policy.def.Targets.Resources, path)
}

// opensOnlyByDots reports whether r is an allow rule that would not cover path if dots were plain text.
func (r *rule) opensOnlyByDots(path string) bool {
	if !r.allows || !strings.Contains(path, ".") {
		return false
	}
	return !r.namesInFull(path) || !pattern.AnyAction(r.policy.def.Targets.Resources, path)
}

// namesInFull matches the rule's resources as actions are matched, with nothing below them.
func (r *rule) namesInFull(path string) bool {
	if r.types != nil {
		return r.types.Names(path)
	}
	return pattern.AnyAction(r.def.Resources, path)
}
