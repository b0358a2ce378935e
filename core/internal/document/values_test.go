package document

import (
	"reflect"
	"strings"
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

func TestSlipsThatWouldRenameAnAttribute(t *testing.T) {
	for text, want := range map[string]string{
		"{banned:true}":           `1:2: YAML reads "banned:true" as one key`,
		"{a: 1, banned=true}":     `1:8: YAML reads "banned=true" as one key`,
		"{banned:\u00a0true}":     "as one key",
		"{banned：true}":           "as one key",
		"a: [{b: {c:1}}]":         `1:10: YAML reads "c:1" as one key`,
		"{debt: 1,000}":           `1:10: YAML reads "000" as a key`,
		"{debt: 1,000.50}":        "a number has no comma",
		"{banned\u00a0: true}":    "no-break or wide space",
		"a: 1\n\u00a0\u00a0b: 2":  "2:1: key",
		"{“banned”: true}":        "smart",
		"{a: 1,\u3000banned: no}": "no-break or wide space",
	} {
		if value, err := readValue(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v and %v, want %s", text, value, err, want)
		}
	}
}

func TestUnusualKeysThatAreMeant(t *testing.T) {
	const text = "{flag, doc:read: true, doc:edit: null, 7: , 8 : ~, 'a:b', \" c \": 1, two words: 2}"
	want := map[string]any{"flag": nil, "doc:read": true, "doc:edit": nil, "7": nil, "8": nil, "a:b": nil, " c ": int64(1), "two words": int64(2)}
	if got, err := readValue(t, text); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v and %v", got, err)
	}
}

func TestAMessageTellsLookAlikeNamesApart(t *testing.T) {
	if got := Printable("\"ge\u0301rant\" is not \"g\u00e9rant\""); got != `"ge\u0301rant" is not "gérant"` {
		t.Error(got)
	}
}
