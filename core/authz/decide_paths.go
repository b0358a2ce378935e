package authz

import (
	"strings"

	"github.com/usher-authz/usher/core/internal/pattern"
)

// ForPaths returns a [Engine.Snapshot] that reads a resource type which starts with a slash
// as a URL path. A guard's RequirePath decides with it. It differs in two ways:
//
//   - An allow rule does not reach below its resources by dots, since a dot in a path is
//     only text. An allow on /users does not open /users.csv. A deny still closes it.
//   - A rule that denies a path denies it with a last slash too, since file servers and
//     catch-all routes take both for the same thing. So does a policy's OtherwiseDeny, unless
//     that policy covers the path with the slash. Go conditions may run twice for that.
//     [Engine.Filter] and [Engine.Access] do not apply this second rule.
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

func (q *question) isAboutPath() bool {
	return q.readsPaths && strings.HasPrefix(q.req.Resource.Type, "/")
}

// decidePath decides a path and, if that ends in a slash, the path without it. The early
// refusal asks only about the first, since it may call no Go condition.
func (q *question) decidePath(direct []entry, try matcher) Decision {
	decision := q.decideAdmitted(direct, try)
	path := q.req.Resource.Type
	bare, hasSlash := strings.CutSuffix(path, "/")
	mayPass := decision.Allowed || decision.cause == CauseDelegationScope
	if !mayPass || !hasSlash || bare == "" || q.unknown != 0 {
		return decision
	}
	other := q.clone()
	other.req.Resource.Type = bare
	other.moveTo(other.req.Tenant)
	withoutSlash := other.decideAdmitted(direct, func(c *candidate) match {
		if c.rule.isOtherwise && c.rule.hasHadItsSay(path, decision) {
			return noMatch
		}
		return other.matchFully(c, nil)
	})
	// The default is no denial of the bare path: the route may be /reports/.
	if !withoutSlash.Allowed && withoutSlash.Policy() != "" {
		return withoutSlash
	}
	return decision
}

func (q *question) decideAdmitted(direct []entry, try matcher) Decision {
	if q.req.Subject.Delegation != nil {
		return q.decideDelegated(direct, try)
	}
	return q.decideByPolicy(direct, try)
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
