package authz

import (
	"context"
	"fmt"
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
// resource passes f. It decides by the policy version that made f.
func PickAll[T any](ctx context.Context, f Filter, items []T, resource func(T) Resource) ([]map[string]any, error) {
	picked := []map[string]any{}
	for i, item := range items {
		r := resource(item)
		if !f.Match(ctx, r) {
			continue
		}
		fields, err := f.source.asked.clone().about(ctx, r).fields().Pick(item)
		if err != nil {
			return nil, fmt.Errorf("item %d: %w", i, err)
		}
		picked = append(picked, fields)
	}
	return picked, nil
}
