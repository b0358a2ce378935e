package authz

import (
	"context"
	"errors"
	"fmt"

	"github.com/usher-authz/usher/core/internal/condition"
	"github.com/usher-authz/usher/core/internal/value"
)

// Select returns the items whose resources pass f, in order.
func Select[T any](ctx context.Context, f Filter, items []T, resource func(T) Resource) []T {
	selected := []T{}
	for _, item := range items {
		if f.Match(ctx, resource(item)) {
			selected = append(selected, item)
		}
	}
	return selected
}

// PickAll returns the permitted fields, as [Fields.Pick] does, of each item whose
// resource passes f. It decides by the policy version that made f. For each item it
// calls a Go condition at most once, and not at all if f has that one's listing.
func PickAll[T any](ctx context.Context, f Filter, items []T, resource func(T) Resource) ([]map[string]any, error) {
	picked := []map[string]any{}
	for i, item := range items {
		q := f.about(ctx, resource(item))
		if q == nil {
			continue
		}
		q.answer = askingOnce(q, f.source.listed)
		if !f.passes(q) {
			continue
		}
		fields, err := q.fields().Pick(item)
		if err != nil {
			return nil, fmt.Errorf("item %d: %w", i, err)
		}
		picked = append(picked, fields)
	}
	return picked, nil
}

// askingOnce returns the Go conditions of a question about one resource, each of which
// may be a query. listed holds the conditions that stand in for some of them.
func askingOnce(q *question, listed map[int]*condition.Node) func(number int) (bool, error) {
	type answer struct {
		holds bool
		err   error
	}
	answers := map[int]*answer{}
	return func(number int) (bool, error) {
		if standIn := listed[number]; standIn != nil {
			evaluator := q.evaluator(nil)
			outcome := evaluator.Evaluate(standIn)
			return outcome.Truth == value.True, outcome.Err()
		}
		given := answers[number]
		if given == nil {
			given = &answer{err: errPanickedBefore} // which stays if the call panics
			answers[number] = given
			given.holds, given.err = q.funcs[number].call(q.ctx, *q.req)
		}
		return given.holds, given.err
	}
}

var errPanickedBefore = errors.New("it panicked when it was first called")
