package stored

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

func TestEveryKeyOfTheSchemasIsInAFixture(t *testing.T) {
	for kind, fixture := range map[string]string{"policy": "policy.yaml", "data": "data.yaml", "test": "policy_test.yaml"} {
		t.Run(kind, func(t *testing.T) {
			root, err := jsonschema.NewCompiler().Compile("../../schemas/" + kind + ".schema.json")
			if err != nil {
				t.Fatal(err)
			}
			paths, err := filepath.Glob("testdata/*/" + fixture)
			if err != nil {
				t.Fatal(err)
			}
			used := schemaSet{}
			for _, path := range paths {
				document := readAsJSON(t, path)
				if err := root.Validate(document); err != nil {
					t.Fatalf("%s: %v", path, err)
				}
				used.addMatched(root, document)
			}

			all := schemaSet{}
			all.addReachable(root)
			for schema := range all {
				for _, key := range schema.Properties {
					if !used[key] {
						t.Errorf("no testdata/*/%s has the key %s", fixture, key.Location)
					}
				}
			}
		})
	}
}

type schemaSet map[*jsonschema.Schema]bool

// addReachable adds schema, and every schema that describes a part of its values.
func (set schemaSet) addReachable(schema *jsonschema.Schema) {
	if schema == nil || set[schema] {
		return
	}
	set[schema] = true
	for _, form := range formsOf(schema) {
		set.addReachable(form)
	}
	for _, key := range schema.Properties {
		set.addReachable(key)
	}
	set.addReachable(otherKeysOf(schema))
	set.addReachable(schema.Items2020)
}

// addMatched is addReachable for only those schemas that value, or a part of it, satisfies.
// So a key counts where it stands, and not for another key of the same name.
func (set schemaSet) addMatched(schema *jsonschema.Schema, value any) {
	if schema == nil || schema.Validate(value) != nil {
		return
	}
	set[schema] = true
	for _, form := range formsOf(schema) {
		set.addMatched(form, value)
	}
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			key, ok := schema.Properties[name]
			if !ok {
				key = otherKeysOf(schema)
			}
			set.addMatched(key, member)
		}
	case []any:
		for _, element := range value {
			set.addMatched(schema.Items2020, element)
		}
	}
}

// formsOf returns the other schemas that describe the same value. One may be nil.
func formsOf(schema *jsonschema.Schema) []*jsonschema.Schema {
	return slices.Concat([]*jsonschema.Schema{schema.Ref}, schema.AllOf, schema.AnyOf, schema.OneOf)
}

// otherKeysOf returns the schema of the keys whose names users choose, or nil.
func otherKeysOf(schema *jsonschema.Schema) *jsonschema.Schema {
	others, _ := schema.AdditionalProperties.(*jsonschema.Schema)
	return others
}

func readAsJSON(t *testing.T, path string) any {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var document any
	if err := yaml.Unmarshal(text, &document); err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(document)
	if err != nil {
		t.Fatal(err)
	}
	document, err = jsonschema.UnmarshalJSON(bytes.NewReader(encoded))
	if err != nil {
		t.Fatal(err)
	}
	return document
}
