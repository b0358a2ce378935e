package document

import (
	"reflect"
	"testing"
)

func readValue(t *testing.T, text string) (any, error) {
	t.Helper()
	doc, err := Parse("f.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	value := doc.Value(doc.Root)
	return value, doc.Err()
}

func TestUnusualKeysThatAreMeant(t *testing.T) {
	const text = "{flag, doc:read: true, doc:edit: null, 7: , 8 : ~, 'a:b', \" c \": 1, two words: 2}"
	want := map[string]any{"flag": nil, "doc:read": true, "doc:edit": nil, "7": nil, "8": nil, "a:b": nil, " c ": int64(1), "two words": int64(2)}
	if got, err := readValue(t, text); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v and %v", got, err)
	}
}

// A policy reads a member of such a set with "is defined".
func TestSetsAndDumpedKeysLoadAsTheyAreWritten(t *testing.T) {
	for text, want := range map[string]map[string]any{
		"{urn:acme:plan, doc:read}":    {"urn:acme:plan": nil, "doc:read": nil},
		"{https://example.com/plan}":   {"https://example.com/plan": nil},
		"{urn:acme:true, 'beta:true'}": {"urn:acme:true": nil, "beta:true": nil},
		"{org:42, env=prod}":           {"org:42": nil, "env=prod": nil},
		"? urn:acme:plan\n? 7\n":       {"urn:acme:plan": nil, "7": nil},
		"{80,443, 10.0.0.1}":           {"80": nil, "443": nil, "10.0.0.1": nil},
		"{a: 1, 2, b: 3,4: 5}":         {"a": int64(1), "2": nil, "b": int64(3), "4": int64(5)},
		"{canary:true}":                {"canary:true": nil},
		"{ports: [1,000]}":             {"ports": []any{int64(1), "000"}},
		// YAML writers put no quotes around such keys, which come from spreadsheets.
		"price\u00a0: 1\n\u3000name: a\n": {"price\u00a0": int64(1), "\u3000name": "a"},
	} {
		if got, err := readValue(t, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %#v and %v", text, got, err)
		}
	}
}

func TestAMessageTellsLookAlikeNamesApart(t *testing.T) {
	if got := Printable("\"ge\u0301rant\" is not \"g\u00e9rant\""); got != `"ge\u0301rant" is not "gérant"` {
		t.Error(got)
	}
}
