// Package fileschemas_test keeps the JSON Schemas of policy and data files true
// to their loaders.
package fileschemas_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
)

// format is a kind of file, with samples that use every key between them. No part
// of a sample depends on another, since a JSON Schema cannot see that.
type format struct {
	schema  string
	load    func(data []byte) error
	samples []string
	// beyond matches the refusals that are about meaning rather than shape.
	beyond *regexp.Regexp
}

var policies = format{
	schema: "policy.schema.json",
	load: func(data []byte) error {
		_, err := policyfile.Parse("p.json", data)
		return err
	},
	beyond: regexp.MustCompile(`unknown algorithm|is not defined|^p\.json: there are no|malformed key|` +
		`needs a comparison|: expected |: path "|the pattern of matches|is not a (duration|network prefix)|: (variable|attribute) "|cannot be a variable|is never read`),
	samples: []string{`
$schema: s
version: 1
default: deny
combine: first-match
policies:
  - id: p
    name: n
    description: d
    version: v
    algorithm: priority
    otherwise: deny
    lenient: true
    targets: {actions: [a], resources: [r], roles: [r]}
    rules:
      - {id: r, description: d, effect: allow, roles: [r], actions: [a], resources: r, tenants: [t], priority: 1, fields: [f], message: m, tags: [t], disabled: true}
      - {effect: permit, anyone: true, actions: a}
      - effect: allow
        actions: a
        when:
          name: n
          all:
            - any: [x.y == 1]
            - none: {name: n, field: x.y, operator: eq, ref: x.z}
            - {field: x.y, operator: in, value: [1]}
            - {field: x.y, operator: exists}
            - {name: n, field: x.y, operator: any_element, as: e, where: e.z == 1}
`, `
{id: p, name: n, description: d, algorithm: priority, otherwise: abstain, lenient: false, targets: {}, rules: []}
`, `
conditions: {c: x.y == 1}
parents: {a: {b: bId}}
scopes: {s: [a]}
policies: []
`, `
roles: {a: {}, b: {description: d, inherits: [a], customizable: true}}
schema:
  resources: {r: {description: d, actions: [a], attrs: {a: string}}}
  subject: {a: "[]number"}
  env: {a: time}
  related: {a.b: any}
policies: []
`},
}

var data = format{
	schema: "data.schema.json",
	load: func(data []byte) error {
		_, err := directory.ParseFile("d.json", data)
		return err
	},
	beyond: regexp.MustCompile(`is listed twice|there is no group|must have that tenant`),
	samples: []string{`
$schema: s
version: 1
subjects:
  - {id: a, type: t, roles: [r, {role: r, tenant: t}], attrs: {a: [1]}}
  - {id: b, roles: r}
resources: [{type: t, id: 7, tenant: t, attrs: {}}]
`, `
groups: [{id: g, groups: [], roles: [{role: r, resource: {type: t, id: 7}}]}, {id: h, tenant: t}]
customRoles: [{tenant: t, name: "custom:a", base: b, actions: [a]}]
subjects: [{id: a, groups: [g]}]
`, "subjects: []"},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func tree(text string) (value any) {
	err := yaml.Unmarshal([]byte(text), &value)
	return must(value, err)
}

// judge returns what the schema and the loader say of a document.
func (f format) judge() func(document any) (text []byte, schemaErr, loadErr error) {
	schema := must(jsonschema.NewCompiler().Compile("../../schemas/" + f.schema))
	return func(document any) ([]byte, error, error) {
		text := must(json.Marshal(document))
		return text, schema.Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(text)))), f.load(text)
	}
}

// vocabulary returns the keys and the enumerated words of the schema.
func (f format) vocabulary() (keys, words []string) {
	var walk func(value any)
	walk = func(value any) {
		switch value := value.(type) {
		case map[string]any:
			properties, _ := value["properties"].(map[string]any)
			keys = slices.AppendSeq(keys, maps.Keys(properties))
			enum, _ := value["enum"].([]any)
			for _, word := range enum {
				words = append(words, fmt.Sprint(word))
			}
			walk(slices.Collect(maps.Values(value)))
		case []any:
			for _, item := range value {
				walk(item)
			}
		}
	}
	walk(tree(string(must(os.ReadFile("../../schemas/" + f.schema)))))
	slices.Sort(keys)
	slices.Sort(words)
	return slices.Compact(keys), slices.Compact(words)
}

// variations returns the documents that differ from value in one place: a value
// is replaced by each of others, a key is dropped, or one of keys is added.
func variations(value any, others []any, keys []string) []any {
	found := slices.Clone(others)
	switch value := value.(type) {
	case map[string]any:
		with := func(key string, entry any) any {
			changed := maps.Clone(value)
			changed[key] = entry
			return changed
		}
		for key, entry := range value {
			without := maps.Clone(value)
			delete(without, key)
			found = append(found, without)
			for _, varied := range variations(entry, others, keys) {
				found = append(found, with(key, varied))
			}
		}
		for _, key := range keys {
			found = append(found, with(key, "word"), with(key, []any{}))
		}
	case []any:
		for i, item := range value {
			for _, varied := range variations(item, others, keys) {
				found = append(found, slices.Replace(slices.Clone(value), i, i+1, varied))
			}
		}
	}
	return found
}

func TestSchemaAndLoaderAgreeOnEveryVariation(t *testing.T) {
	for _, f := range []format{policies, data} {
		judge := f.judge()
		keys, words := f.vocabulary()
		others := []any{nil, "", " padded", "a, b", 2, 1.5, []any{}, []any{nil}, []any{[]any{}}, map[string]any{}, map[string]any{"k": 1}}
		for _, word := range words {
			others = append(others, word)
		}
		others = append(others, "word")
		disagreements := 0
		for _, sample := range f.samples {
			if text, schemaErr, loadErr := judge(tree(sample)); schemaErr != nil || loadErr != nil {
				t.Fatalf("%s\nschema: %v\nloader: %v", text, schemaErr, loadErr)
			}
			for _, document := range variations(tree(sample), others, append(keys, "colour")) {
				text, schemaErr, loadErr := judge(document)
				if (schemaErr == nil) == (loadErr == nil) || loadErr != nil && f.beyond.MatchString(loadErr.Error()) {
					continue
				}
				t.Errorf("%s\nschema: %v\nloader: %v", text, schemaErr, loadErr)
				if disagreements++; disagreements == 10 {
					t.FailNow()
				}
			}
		}
	}
}

// The loader lists an object's keys when it meets one that is like none of them.
func TestSchemaAndSamplesHaveEveryKeyOfTheLoader(t *testing.T) {
	listing := regexp.MustCompile(`its keys are (.*)`)
	for _, f := range []format{policies, data} {
		judge := f.judge()
		var known []string
		for _, sample := range f.samples {
			for _, document := range variations(tree(sample), nil, []string{"qqqqqqqqqqqq"}) {
				_, _, err := judge(document)
				if match := listing.FindStringSubmatch(fmt.Sprint(err)); match != nil {
					known = append(known, strings.Split(match[1], ", ")...)
				}
			}
		}
		slices.Sort(known)
		keys, _ := f.vocabulary()
		if known = slices.Compact(known); !slices.Equal(known, keys) {
			t.Errorf("%s has the keys\n%q\nand the loader\n%q", f.schema, keys, known)
		}
		for _, key := range known {
			if !strings.Contains(strings.Join(f.samples, ""), key+":") {
				t.Errorf("no sample for %s has the key %q", f.schema, key)
			}
		}
	}
}

func TestSchemaHasEveryOperator(t *testing.T) {
	_, words := policies.vocabulary()
	for _, op := range cond.Comparisons() {
		if !slices.Contains(words, string(op)) {
			t.Errorf("the schema lacks operator %s", op)
		}
	}
}
