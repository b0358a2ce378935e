package policytest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/spelling"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// Evaluate runs the suites against set, in an engine with the given options. A
// Go condition that opts register is really run; for any other, the test files
// give the result.
//
// A wrong answer is a [Failure] in the report. The error is for a test that would
// prove nothing:
//
//   - A condition reads the clock or calls a Go condition, and the test gives no value.
//   - "allow" names something that the test does not try.
//   - A field is neither named by a rule nor in the attributes of the test's resources.
//   - A group or a custom role is not defined in the file, or a custom role does not fit its base.
//   - A scope is unknown, or a role or a delegation is on an unknown resource type.
//   - A resource role, or a group's role, is close to a known role.
//   - An action or a resource type is not in the schema.
//   - An attribute is a misspelling of one in the schema: it differs in case, in _ or -,
//     or by one wrong, missing, extra or swapped letter. If you mean it, add it to the schema.
//
// These give a warning in the report:
//
//   - Any other attribute that the schema lacks, including a likeness that real names often
//     have, such as userIds for userId.
//   - Without a schema, an action, a type or an attribute that is close to one in the rules.
//   - Any other role that is close to a known role.
func Evaluate(ctx context.Context, set authz.PolicySet, suites []*Suite, opts ...authz.Option) (Report, error) {
	r := &runner{
		report:  Report{Tests: []Result{}, Undecided: []Rule{}, Warnings: []string{}},
		decided: map[Rule]bool{}, typed: set.Schema != nil && set.Schema.Resources != nil,
	}
	// Ours come first, so that the caller's clock and logger replace them.
	all := []authz.Option{authz.WithClock(r.unfixedClock), authz.WithLogger(slog.New(slog.DiscardHandler))}
	funcs := set.Funcs()
	for _, name := range funcs {
		if _, err := authz.New(authz.Rules(authz.Allow("*").When(cond.Call(name))), opts...); err != nil {
			all = append(all, authz.WithFunc(name, r.standIn(name)))
		}
	}
	var err error
	if r.engine, err = authz.New(set, append(all, opts...)...); err != nil {
		return Report{}, err
	}
	attributes := spelling.Of(set)
	for _, suite := range suites {
		r.checkNames(suite, funcs)
		r.checkAttributes(suite, attributes)
		r.checkHeldNames(suite, set)
		r.checkFieldNames(suite, set)
		if err := r.define(suite.customRoles); err != nil {
			return Report{}, err
		}
		for i := range suite.tests {
			r.run(ctx, suite, &suite.tests[i])
		}
	}
	if err := ctx.Err(); err != nil {
		return Report{}, err
	}
	if err := document.Join(r.problems); err != nil {
		return Report{}, err
	}
	for policy, rule := range r.engine.Policy().Rules() {
		hidesFields := rule.Effect == authz.EffectDeny && rule.Fields != nil
		if !rule.Disabled && !hidesFields && !r.decided[Rule{Policy: policy.ID, Rule: rule.ID}] {
			r.report.Undecided = append(r.report.Undecided, Rule{policy.ID, rule.ID, rule.Pos.File, rule.Pos.Line})
		}
	}
	return r.report, nil
}

type runner struct {
	engine *authz.Engine
	// typed says that a schema lists the types and their actions.
	typed    bool
	report   Report
	problems []authz.Problem
	decided  map[Rule]bool

	// test and pair are what is being decided, for the clock and the stand-ins.
	test *test
	pair pair
	// explaining is set while conditions run that the decision did not need.
	explaining bool
}

func (r *runner) problem(pos authz.Position, format string, args ...any) {
	problem := fmt.Sprintf(format, args...)
	if !r.explaining && !slices.ContainsFunc(r.problems, func(p authz.Problem) bool { return p.Pos == pos && p.Message == problem }) {
		r.problems = append(r.problems, authz.Problem{Pos: pos, Message: problem})
	}
}

func (r *runner) unfixedClock() time.Time {
	r.problem(r.test.name.pos, "test %q reaches a condition on the time; fix the clock, as in now: 2026-01-15T09:30:00Z", r.test.name.text)
	return time.Time{}
}

var errGivenFailure = errors.New("the test file makes it fail")

func (r *runner) standIn(name string) authz.Func {
	return func(context.Context, authz.Request) (bool, error) {
		switch result, given := r.test.funcs[name]; {
		case !given:
			r.problem(r.test.name.pos, "test %q reaches the Go condition %s(); give its result, as in funcs: {%[2]s: true}", r.test.name.text, name)
			return false, errors.New("the test file gives no result")
		case result.fails:
			return false, errGivenFailure
		default:
			return result.always || result.pairs[r.pair], nil
		}
	}
}

// actionsOn returns the test's own actions or, if it has none, those that the
// policy names for the type and those that the test allows on the resource.
func (r *runner) actionsOn(t *test, resource, resourceType string) (actions []string) {
	listed := t.actions
	if listed == nil {
		actions = r.engine.Actions(resourceType)
		for _, subject := range t.subjects {
			for _, action := range t.allow[pair{subject, resource}] {
				listed = append(listed, action.word)
			}
		}
	}
	for _, action := range listed {
		if !pattern.HasWildcard(action.text) && !slices.Contains(actions, action.text) {
			actions = append(actions, action.text)
		}
	}
	if actions == nil {
		r.problem(t.name.pos, "the policy names no action on %q, so test %q must list its actions", resourceType, t.name.text)
	}
	return actions
}

func (r *runner) run(ctx context.Context, suite *Suite, t *test) {
	result := Result{Name: t.name.text, File: t.name.pos.File, Line: t.name.pos.Line, Failures: []Failure{}}
	for _, resource := range t.resources {
		actions := r.actionsOn(t, resource, suite.resources[resource].Type)
		for _, subject := range t.subjects {
			r.test, r.pair = t, pair{subject, resource}
			for _, allowed := range t.allow[r.pair] {
				if !slices.ContainsFunc(actions, allowed.matches) {
					r.problem(allowed.pos, "%q is not among this test's actions%s", allowed.text, suggest.Hint(allowed.text, actions))
				}
			}
			req := authz.Request{Subject: suite.subjects[subject], Resource: suite.resources[resource], Tenant: t.tenant, Env: t.env, Related: t.related}
			for _, action := range actions {
				req.Action = action
				r.check(ctx, req, &result)
			}
		}
	}
	r.report.Tests = append(r.report.Tests, result)
}

func (w word) matches(action string) bool { return pattern.AnyAction([]string{w.text}, action) }

func (r *runner) check(ctx context.Context, req authz.Request, result *Result) {
	expected, line := authz.EffectDeny, result.Line
	for _, allowed := range r.test.allow[r.pair] {
		if allowed.matches(req.Action) {
			expected, line = authz.EffectAllow, allowed.pos.Line
		}
	}
	decision := r.engine.Check(ctx, req)
	result.Checks++
	if decision.Cause() == authz.CauseRule {
		r.decided[Rule{Policy: decision.Policy(), Rule: decision.Rule()}] = true
	}
	switch {
	case decision.Effect() != expected:
		result.Failures = append(result.Failures, r.failure(ctx, req, expected, line))
	case decision.Allowed && r.test.fields != nil:
		r.checkFields(ctx, req, line, result)
	}
}

func (r *runner) failure(ctx context.Context, req authz.Request, expected authz.Effect, line int) Failure {
	r.explaining = true
	explanation := r.engine.Explain(ctx, req)
	r.explaining = false
	return Failure{Subject: r.pair.subject, Action: req.Action, Resource: r.pair.resource, Expected: expected, Line: line, Explanation: explanation}
}
