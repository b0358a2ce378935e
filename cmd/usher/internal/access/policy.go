// Package access lays a policy out for analysis. It splits all possible actions
// and resource types into cells that the rules treat alike, and gives the
// decision in a cell as a formula, or in words.
//
// It runs no algorithm and follows no inheritance: it asks the engine for both.
package access

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// Policy is a policy set that is ready for analysis. It is not safe for concurrent use.
type Policy struct {
	// Written has its ids filled in and its conditions normalized.
	Written authz.PolicySet
	// Set is Written, with each named condition in the place of its calls.
	Set authz.PolicySet
	// Rules are the enabled rules, in order.
	Rules []Rule

	engine *authz.Engine
	// options let an engine load the set, or one made from it.
	options []authz.Option
	// symbolic returns the engine behind each [Decision].
	symbolic func() (*authz.Engine, error)

	// withCalls returns the result of keepingCalls.
	withCalls func() (*Policy, error)

	// customAlgorithms are those that are not built in, and customRules the rules under them.
	customAlgorithms []authz.Algorithm
	customRules      []Rule

	known []string
	// heirs holds, for each role, the roles that inherit it, also through others.
	heirs map[string][]string
	// hierarchy is a digest of heirs.
	hierarchy string

	// eitherWay holds answers of canGoEitherWay, and remembered the size of its keys.
	eitherWay  map[string]bool
	remembered int
}

// started is env.now for every policy, so that two of them see the same time.
var started = time.Now()

// Results stands in for the Go conditions of a policy.
type Results func(name string) (bool, error)

type resultsKey struct{}

// New prepares set. Its Go conditions and custom algorithms need no code.
func New(set authz.PolicySet) (*Policy, error) {
	p := &Policy{customAlgorithms: customAlgorithms(set)}
	opts := standIns(set.Funcs(), p.customAlgorithms)
	engine, err := authz.New(set, opts...)
	if err != nil {
		return nil, err
	}
	p.engine, p.options = engine, opts
	p.Written = engine.Policy()
	p.Set = p.Written.Inlined()
	if len(p.Set.Conditions) > 0 {
		return nil, errors.New("the named conditions cannot be expanded") // they would be taken for Go conditions
	}
	p.withCalls = sync.OnceValues(p.keepingCalls)
	p.known = engine.Roles()
	p.symbolic = sync.OnceValues(func() (*authz.Engine, error) { return authz.New(p.symbolicSet(), opts...) })

	var written []*cond.Cond
	for _, rule := range p.Written.Rules() {
		if !rule.Disabled {
			written = append(written, &rule.Condition)
		}
	}
	first := 0
	for policy, rule := range p.Set.Rules() {
		if rule.Disabled {
			continue
		}
		number := len(p.Rules)
		if number > 0 && p.Rules[number-1].Policy != policy {
			first = number
		}
		enabled := Rule{Rule: rule, Policy: policy, Written: written[number], number: number, firstInPolicy: first}
		p.Rules = append(p.Rules, enabled)
		if p.isCustom(policy) {
			p.customRules = append(p.customRules, enabled)
		}
	}
	if err := p.resolveRoles(); err != nil {
		return nil, err
	}
	return p, nil
}

// standIns returns the options with which an engine loads without the user's code.
func standIns(funcs []string, algorithms []authz.Algorithm) []authz.Option {
	opts := []authz.Option{
		authz.WithLogger(slog.New(slog.DiscardHandler)),
		authz.WithClock(func() time.Time { return started }),
	}
	for _, name := range funcs {
		opts = append(opts, authz.WithFunc(name, func(ctx context.Context, _ authz.Request) (bool, error) {
			return ctx.Value(resultsKey{}).(Results)(name)
		}))
	}
	for _, name := range algorithms {
		outOfRange := func(matched []authz.Rule) int { return len(matched) } // so that it fails
		opts = append(opts, authz.WithAlgorithm(name, outOfRange))
	}
	return opts
}

// customAlgorithms returns the sorted names of the set's algorithms that the engine lacks.
func customAlgorithms(set authz.PolicySet) []authz.Algorithm {
	names := map[authz.Algorithm]bool{}
	for _, policy := range set.Policies {
		names[policy.Algorithm] = true
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(names)), func(name authz.Algorithm) bool {
		alone := authz.PolicySet{Policies: []authz.Policy{{Algorithm: name}}}
		return alone.Validate() == nil
	})
}

func (p *Policy) isCustom(policy *authz.Policy) bool {
	return slices.Contains(p.customAlgorithms, policy.Algorithm)
}

// Check decides req. It reports false if a custom algorithm may have a say.
func (p *Policy) Check(ctx context.Context, req authz.Request, results Results) (authz.Decision, bool) {
	custom := slices.ContainsFunc(p.customRules, func(r Rule) bool {
		return r.Covers(req.Action, req.Resource.Type) && r.Policy.Targets.Covers(req.Action, req.Resource.Type)
	})
	return p.engine.Check(context.WithValue(ctx, resultsKey{}, results), req), !custom
}

// Engine returns the engine of the policy set, for the names that it knows. To decide
// a request, use [Policy.Check].
func (p *Policy) Engine() *authz.Engine { return p.engine }

// Name returns the rule's id, after its policy's if there are several policies.
func (p *Policy) Name(r Rule) string {
	if len(p.Set.Policies) == 1 {
		return r.ID
	}
	return r.Policy.ID + "/" + r.ID
}

// ScopeActions returns the actions and patterns that a delegation's scope covers, or nil.
func (p *Policy) ScopeActions(scope string) []string {
	if p.Set.Scopes != nil {
		return p.Set.Scopes[scope]
	}
	if authz.Rules(authz.Allow(scope).ToAnyone()).Validate() != nil {
		return nil // a malformed pattern covers nothing
	}
	return []string{scope}
}

// HasTypes reports whether a schema lists the resource types and their actions.
func (p *Policy) HasTypes() bool { return p.Set.Schema != nil && p.Set.Schema.Resources != nil }
