package document

import (
	"encoding/json"
	"flag"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

var texts = flag.Int("texts", 5000, "how many random texts to survey")

// measured is an outline that is taken from the library's tree.
type measured struct{ values, longest, deepest int }

func (m *measured) add(y *yaml.Node, depth int) {
	switch y.Kind {
	case yaml.ScalarNode:
		m.longest = max(m.longest, len(y.Value))
	case yaml.SequenceNode:
		m.values += len(y.Content)
		depth++
	case yaml.MappingNode:
		m.values += len(y.Content) / 2
		depth++
	default:
	}
	m.deepest = max(m.deepest, depth)
	for _, child := range y.Content {
		m.add(child, depth)
	}
}

// checkSurvey holds the survey to the library, and reports whether text is YAML.
// Too high a figure would refuse a good file, and too low a one lets a bad one in.
func checkSurvey(t *testing.T, data string) bool {
	t.Helper()
	text, err := Decode("f.yaml", []byte(data))
	if err != nil {
		return false
	}
	if json.Valid(text) || (&source{text: text}).checkCharacters() != nil {
		return false
	}
	// Invalid text is surveyed too, since that must end without a panic.
	got, refusal := Survey("f.yaml", text)
	documents, err := yamlDocuments(text)
	if err != nil || len(documents) != 1 {
		return false
	}
	var want measured
	want.add(documents[0], 0)
	if want.deepest > MaxDepth {
		return false
	}
	if refusal != nil {
		t.Fatalf("%q is within the limits, and refused: %v", text, refusal)
	}
	// A map of one entry in a list needs no brackets, an escape may stand for four
	// bytes, and line breaks are not all counted.
	if got.Values != want.values ||
		got.deepest > want.deepest || 2*got.deepest < want.deepest ||
		got.longest > want.longest || 4*got.longest+1 < want.longest {
		t.Fatalf("%q\n got values:%d longest:%d deepest:%d\nwant %+v", text, got.Values, got.longest, got.deepest, want)
	}
	return true
}

var pieces = []string{
	"a", "key", "é", "1", "-", "- ", "- ", "? ", "?", ":", ": ", ": ", "k: ", "k: ", "k:", ",", ", ", "[", "]", "{", "}", "[a, b]", "{a: b}",
	"\n", "\n", "\n", "\n ", "\n ", "\n  ", "\n  ", "\n   ", "\r\n", "\r", " ", "  ", "\t", "#", " # it's [", "'", "''", `"`, `\`, `\"`, `\x41`, `\u00e9`,
	"'a: [b'", `"a, #b"`, "|", ">", "|+", ">-", "|2", "|\n ", ">\n  ", "&x ", "*x", "!!str ", "! ", "---", "...", "%", "<<: ",
}

func TestSurveyAgreesWithTheLibraryOnRandomText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	valid := 0
	for range *texts {
		// Growing a text that is valid so far reaches structure that chance does not.
		text := ""
		for range 6 {
			longer := text
			for range 1 + random.IntN(4) {
				longer += pieces[random.IntN(len(pieces))]
			}
			if checkSurvey(t, longer) {
				text = longer
				valid++
			}
		}
	}
	if valid < *texts {
		t.Errorf("only %d texts were YAML", valid)
	}
}

func FuzzSurvey(f *testing.F) {
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || Ext(path) != ".yaml" {
			return err
		}
		data, err := os.ReadFile(path)
		f.Add(string(data))
		return err
	})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text string) { checkSurvey(t, text) })
}

func TestSurveyCountsRules(t *testing.T) {
	for text, want := range map[string]int{
		"rules:\n- {}\n- a: [1, 2]\n-\nid: x\n":                            3,
		"'rules' : [{}, {a: [1]},]":                                        2,
		"policies:\n  - rules: [1]\n  - {id: a, rules: [1, 2]}\n":          3,
		`{"policies": [{"rules": [{}, []]}, {"id": "rules", "x": [1]}]}`:   2,
		`{"rules": [1, "a", {"b": [2]}]}`:                                  3,
		"description: |\n  rules:\n  - effect: deny\n# rules: [1]\n":       0,
		"subjects:\n- id: a\n  attrs: {rules: [1, 2]}\nroles: {rules: {}}": 0,
	} {
		if got, err := Survey("f", []byte(text)); err != nil || got.Rules != want {
			t.Errorf("%q: got %+v and %v, want %d rules", text, got, err, want)
		}
	}
}

// The limit is on the value, which is shorter than the lines that spell it.
func TestAValueMayBeAsLongAsTheLimit(t *testing.T) {
	const lineSize = 1 << 20
	line := "    a: " + strings.Repeat("b", lineSize-len("a: \n")) + "\n"
	text := "key: |\n" + strings.Repeat(line, maxLine/lineSize)
	doc, err := Parse("f.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	value := doc.Text(doc.Root.Get("key"))
	if len(value) != maxLine {
		t.Errorf("the value has %d bytes", len(value))
	}
	// One byte more is too little for the survey to see.
	text = strings.Replace(text, "a", "aa", 1)
	if _, err := Parse("f.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), "f.yaml:1:6: the value that starts here is longer") {
		t.Errorf("got %.100v", err)
	}
	root := NewMap()
	root.SetText("key", "a"+value)
	if _, err := YAML(root); err == nil {
		t.Error("a value was written that does not load")
	}
}
