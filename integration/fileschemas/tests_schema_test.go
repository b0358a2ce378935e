package fileschemas_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/policytest"
)

var policyTests = format{
	schema: "test.schema.json",
	load: func(data []byte) error {
		_, err := policytest.Parse("t.json", data)
		return err
	},
	beyond: regexp.MustCompile(`^(t\.json:1:\d+: (the file has (no|groups,)|there is no|this test tries no|group "[^"]*" is (in an unknown|of tenant)|"[^"]*" is not among) .*\n?)+$`),
	samples: []string{`
$schema: s
version: 1
now: "2026-01-15T09:30:00Z"
tenant: t
env: {}
related: {}
funcs: {f: true, g: {s: [r]}}
groups: [{id: g, tenant: t, groups: [], roles: []}]
customRoles: [{tenant: t, name: "custom:a", base: b, actions: [a]}]
subjects:
  s:
    id: i
    type: t
    roles: [r, {role: r, tenant: t, resource: {type: t, id: 7}}]
    groups: [g]
    delegation: {scopes: [a], tenant: t, resources: [{type: t, id: 7}], actor: a}
    attrs: {}
resources: {r: {type: t, id: 7, tenant: t, attrs: {}}}
tests:
  - {name: n, subjects: [s], resources: r, actions: [a], allow: {s: {r: [a]}}, now: "2026-01-15 09:30:00+01:00", tenant: t, env: {}, related: {}, funcs: {}}
  - {name: m, fields: [f], allow: {s: {r: {a: [f]}}}}
`},
}

func TestSchemaOfPolicyTestsIsTrueToTheLoader(t *testing.T) {
	judge, sample := policyTests.judge(), tree(policyTests.samples[0])
	if _, schemaErr, loadErr := judge(sample); schemaErr != nil || loadErr != nil {
		t.Fatalf("schema: %v\nloader: %v", schemaErr, loadErr)
	}
	keys, _ := policyTests.vocabulary()
	others := []any{nil, "", " padded", "a, b", "word", "fail", false, 2, 1.5, []any{}, []any{nil}, []any{[]any{}}, map[string]any{}, map[string]any{"k": 1}}
	listing := regexp.MustCompile(`its keys are (.*)`)
	var listed []string
	for _, document := range variations(sample, others, append([]string{"qqqqqqqqqqqq"}, keys...)) {
		text, schemaErr, loadErr := judge(document)
		if (schemaErr == nil) != (loadErr == nil) && !policyTests.beyond.MatchString(fmt.Sprint(loadErr)) {
			t.Errorf("%s\nschema: %v\nloader: %v", text, schemaErr, loadErr)
		}
		if match := listing.FindStringSubmatch(fmt.Sprint(loadErr)); match != nil {
			listed = append(listed, strings.Split(match[1], ", ")...)
		}
	}
	if slices.Sort(listed); !slices.Equal(slices.Compact(listed), keys) {
		t.Errorf("the schema has the keys\n%q\nand the loader\n%q", keys, slices.Compact(listed))
	}
}
