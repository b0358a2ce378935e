package guard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/pattern"
)

// The engine reads a path as any other resource type. This file refuses the two kinds of
// path that it would then allow against the plain meaning of a table.

// pathRules is what one version of the policy says about paths.
type pathRules struct {
	generation uint64
	// allowed are the paths that allow rules or their policies' targets name.
	allowed map[string]bool
	// lists are those of each allow rule.
	lists map[ruleName]resourceLists
	// hasDeny says that some rule denies, and isOpen that all else is allowed.
	hasDeny, isOpen bool
}

type ruleName struct{ policy, rule string }

// resourceLists are a rule's resources, and those of its policy's targets.
type resourceLists struct{ own, targets []string }

// pathRulesOf is worked out once for each version of the policy, when a request first needs it.
func (g *Gate) pathRulesOf(snapshot *authz.Engine) *pathRules {
	rules := g.pathRules.Load()
	if rules == nil || rules.generation != snapshot.Generation() {
		rules = newPathRules(snapshot)
		g.pathRules.Store(rules)
	}
	return rules
}

func newPathRules(snapshot *authz.Engine) *pathRules {
	set := snapshot.Policy()
	deniesOtherwise := func(policy authz.Policy) bool { return policy.OtherwiseDeny }
	rules := &pathRules{
		generation: snapshot.Generation(),
		allowed:    map[string]bool{},
		lists:      map[ruleName]resourceLists{},
		isOpen:     set.Default == authz.EffectAllow && !slices.ContainsFunc(set.Policies, deniesOtherwise),
	}
	for policy, rule := range set.Rules() {
		if rule.Effect != authz.EffectAllow {
			rules.hasDeny = true
			continue
		}
		rules.lists[ruleName{policy.ID, rule.ID}] = resourceLists{rule.Resources, policy.Targets.Resources}
		for _, path := range slices.Concat(rule.Resources, policy.Targets.Resources) {
			rules.allowed[path] = true
		}
	}
	return rules
}

// refuseLookalike refuses a path that would be allowed only for how it differs from another.
func (p *Pass) refuseLookalike() error {
	if err := p.refuseLastSlash(); err != nil {
		return err
	}
	return p.refuseBelowByDots()
}

// refuseLastSlash keeps /files/secret/ from getting round a deny on /files/secret, which
// a file server or a catch-all takes for the same thing.
func (p *Pass) refuseLastSlash() error {
	path := p.request.Resource.Type
	bare, hasSlash := strings.CutSuffix(path, "/")
	if !hasSlash || bare == "" {
		return nil
	}
	rules := p.gate.pathRulesOf(p.engine)
	if !rules.hasDeny || p.permitsPath(bare) {
		return nil
	}
	// It may only be that no rule allows the bare path, as /reports beside the route
	// /reports/. Then none allows a made-up name beside it either.
	isDenied := rules.isOpen || p.permitsPath(bare+"~")
	if !isDenied || !p.permitsPath(path) {
		return nil
	}
	return fmt.Errorf("%w: the path is denied without its last slash", ErrForbidden)
}

// permitsPath decides the request as if it had another path. It tells no hook.
func (p *Pass) permitsPath(path string) bool {
	request := p.request
	request.Resource.Type = path
	return len(p.engine.Permitted(p.callbackContext(), request, request.Action)) > 0
}

// refuseBelowByDots keeps an allow on /users from opening /users.csv and /users.x/keys.
// A type covers what lies below it by dots, but a dot in a path is only text.
func (p *Pass) refuseBelowByDots() error {
	path := p.request.Resource.Type
	if !strings.Contains(path, ".") {
		return nil
	}
	rules := p.gate.pathRulesOf(p.engine)
	above := rules.allowedAbove(path)
	if above == "" || !p.permitsPath(path) {
		return nil
	}
	explanation := p.engine.Explain(p.callbackContext(), p.request, authz.WithoutValues())
	if rules.standsWithoutDots(explanation, p.request.Action, path) {
		return nil
	}
	return fmt.Errorf("%w: a rule allows %q, and none allows the longer path", ErrForbidden, above)
}

// allowedAbove returns a part of path that ends before a dot and that an allow rule names, or "".
func (r *pathRules) allowedAbove(path string) string {
	for i := range len(path) {
		if path[i] == '.' && r.allowed[path[:i]] {
			return path[:i]
		}
	}
	return ""
}

// standsWithoutDots reports whether an allow would stand without the rules that cover path only
// by dots. If such a rule has overruled a deny, it would not.
func (r *pathRules) standsWithoutDots(explanation authz.Explanation, action, path string) bool {
	allowed := r.isOpen && standardMethods[action] != nil // the default is not for other methods
	denied := false
	for _, policy := range explanation.Policies {
		for _, rule := range policy.Rules {
			if rule.Matched && rule.Effect != authz.EffectAllow {
				denied = true
			} else if allowsInFull(rule, r.lists[ruleName{policy.ID, rule.ID}], path) {
				if rule.Decided {
					return true
				}
				allowed = true
			}
		}
	}
	return allowed && !denied
}

// allowsInFull reports whether an allow rule has matched, and not only by dots.
func allowsInFull(rule authz.RuleTrace, lists resourceLists, path string) bool {
	holds := rule.Condition == nil || rule.Condition.Result == authz.OutcomeTrue
	return rule.Matched && holds && namesInFull(lists.own, path) && namesInFull(lists.targets, path)
}

// namesInFull reports whether a list of resources has path itself, or a pattern for it.
func namesInFull(resources []string, path string) bool {
	return resources == nil || slices.ContainsFunc(resources, func(name string) bool {
		return name == path || (pattern.HasWildcard(name) && pattern.AnyResource([]string{name}, path))
	})
}
