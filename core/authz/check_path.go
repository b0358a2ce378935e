package authz

import (
	"context"
	"strings"

	"github.com/usher-authz/usher/core/internal/pattern"
)

// CheckPath is [Engine.Check] for a request whose resource type is a URL path, as a guard's
// RequirePath asks it. It differs in two ways:
//
//   - An allow rule does not reach below its resources by dots, since a dot in a path is
//     only text. An allow on /users does not open /users.csv. A deny still closes it.
//   - A rule that denies a path denies it with a last slash too, since file servers and
//     catch-all routes take both for the same thing. So does a policy's OtherwiseDeny, unless
//     that policy covers the path with the slash. Go conditions may run twice for that.
//
// It does not clean the path. Refuse one with an empty or a dot segment first, as a guard does.
func (e *Engine) CheckPath(ctx context.Context, req Request) Decision {
	q := e.version().ask(ctx, &req)
	watch := q.startWatch()
	decision := q.decidePath()
	q.tellFailures(failuresIn(decision.err))
	q.tellDecision(watch, EventCheck, decision)
	return decision
}

func (q *question) decidePath() Decision {
	q.isPath = true
	decision := q.decide(nil)
	path := q.req.Resource.Type
	bare, hasSlash := strings.CutSuffix(path, "/")
	mayPass := decision.Allowed || decision.cause == CauseDelegationScope
	if !mayPass || !hasSlash || bare == "" {
		return decision
	}
	q.req.Resource.Type = bare
	withoutSlash := q.decide(func(c *candidate) match {
		if c.rule.isOtherwise && c.rule.hasHadItsSay(path, decision) {
			return noMatch
		}
		return q.matchFully(c, nil)
	})
	q.req.Resource.Type = path
	// The default is no denial of the bare path: the route may be /reports/.
	if !withoutSlash.Allowed && withoutSlash.Policy() != "" {
		return withoutSlash
	}
	return decision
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
