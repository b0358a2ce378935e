package policytest

import (
	"context"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/glob"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// fields reads the fields that a test tries.
func (r *reader) fields(n *document.Node) []word {
	fields := r.words(r.filled(n))
	for _, field := range fields {
		if _, err := glob.ParsePath(field.text); err != nil {
			r.Report(field.pos, "%v", err)
		}
	}
	return fields
}

// checkFieldNames refuses a field that nothing else speaks of. If it were misspelt, a
// rule that lists fields would hide it, and so the test would pass.
func (r *runner) checkFieldNames(suite *Suite, set authz.PolicySet) {
	inRules := []string{"id", "type", "tenant"}
	for _, rule := range set.Rules() {
		for _, text := range rule.Fields {
			inRules = append(inRules, keysOnly(strings.TrimPrefix(text, "!")))
		}
	}
	for _, t := range suite.tests {
		if t.fields == nil {
			continue
		}
		known := slices.Clone(inRules)
		for _, resource := range t.resources {
			known = appendPaths(known, "", suite.resources[resource].Attrs)
		}
		for _, field := range t.fields {
			if !slices.Contains(known, keysOnly(field.text)) {
				r.problem(field.pos, "no rule names the field %q, and no resource of this test has it in its attrs%s", field.text, suggest.Hint(field.text, known))
			}
		}
	}
}

// keysOnly returns a sound path without its list indexes.
func keysOnly(text string) string {
	path, _ := glob.ParsePath(text)
	return path.String()
}

// appendPaths appends the path of each field in value. Lists are looked through.
func appendPaths(paths []string, prefix string, value any) []string {
	switch value := value.(type) {
	case authz.Attrs:
		for key, member := range value {
			paths = append(paths, prefix+key)
			paths = appendPaths(paths, prefix+key+".", member)
		}
	case []any:
		for _, element := range value {
			paths = appendPaths(paths, prefix, element)
		}
	}
	return paths
}

// checkFields tries the test's fields for a request that is allowed, as line expects.
func (r *runner) checkFields(ctx context.Context, req authz.Request, line int, result *Result) {
	var permitted []string
	for _, action := range r.test.allow[r.pair] {
		if action.matches(req.Action) {
			permitted = append(permitted, texts(action.fields)...)
		}
	}
	fields := r.engine.Fields(ctx, req)
	for _, field := range r.test.fields {
		result.Checks++
		isExpected := slices.Contains(permitted, field.text)
		if fields.Allows(field.text) == isExpected {
			continue
		}
		expected := authz.EffectDeny
		if isExpected {
			expected = authz.EffectAllow
		}
		failure := r.failure(ctx, req, expected, line)
		failure.Field = field.text
		result.Failures = append(result.Failures, failure)
	}
}
