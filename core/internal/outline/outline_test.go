package outline

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func joinRandom(r *rand.Rand, most int, parts ...string) string {
	var joined strings.Builder
	for range r.IntN(most + 1) {
		joined.WriteString(parts[r.IntN(len(parts))])
	}
	return joined.String()
}

func randomText(r *rand.Rand, most int) string {
	return joinRandom(r, most, "/", "/", "/a", "/a", "a", "a", "b", "A", "é", "\xff", "\xfe", "\xc3", "\n")
}

// randomTest returns a test of a string, and its outline.
func randomTest(r *rand.Rand) (name string, passes func(string) bool, o Outline) {
	own := randomText(r, 3)
	switch r.IntN(8) {
	case 0:
		return "is " + own, func(text string) bool { return text == own }, Whole(own)
	case 1:
		return "starts with " + own, func(text string) bool { return strings.HasPrefix(text, own) }, Prefix(own)
	}
	parts := []string{"/", "/", "/a", "a", "é", "[^/]+", "/[^/]+", "/[^/]+", ".", ".*"}
	if r.IntN(2) == 0 {
		parts = append(parts, "[^/]*", "/?", "a?", "(a/)", "(a|b)", "(a|/)", "[+-a]", "[^/a]+", "(/a)*", "[Aa]", ".+", "(?s:.)",
			`\x{FFFD}`, `\b`, "$", "^", "|", "\n", `\W`, "a{2}")
	}
	pattern := []string{"^", "^", "^", "^", "^", "^", "", "(?i)^", "(?m)^"}[r.IntN(9)] + joinRandom(r, 5, parts...) + []string{"$", "$", ""}[r.IntN(3)]
	return pattern, regexp.MustCompile(pattern).MatchString, OfPattern(pattern)
}

func TestATreeAgreesWithRunningEachTest(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	passedUnasked, passedAsked := 0, 0
	for range 4000 {
		var names []string
		var tests []func(string) bool
		var outlines [][]Outline
		for range 1 + r.IntN(4) {
			name, passes, o := randomTest(r)
			names = append(names, name)
			tests = append(tests, passes)
			outlines = append(outlines, []Outline{o})
		}
		tree := NewTree(outlines)
		for range 60 {
			text := randomText(r, 5)
			want := slices.ContainsFunc(tests, func(passes func(string) bool) bool { return passes(text) })
			wasAsked := false
			got := tree.Any(text, func(test int) bool {
				wasAsked = true
				return tests[test](text)
			})
			switch {
			case got != want:
				t.Fatalf("%q on %q: got %v", names, text, got)
			case got && wasAsked:
				passedAsked++
			case got:
				passedUnasked++
			}
		}
	}
	if min(passedAsked, passedUnasked) < 5000 {
		t.Errorf("only %d passed by a test, and %d by an outline", passedAsked, passedUnasked)
	}
}

func TestAPathRunsAtMostItsOwnPattern(t *testing.T) {
	var outlines [][]Outline
	for i := range 1000 {
		for _, pattern := range []string{`^/orgs/[^/]+/r%d/[^/]+$`, `^/orgs/[^/]+/r%d/v[0-9]+\.json/files/.*$`, `^(/v1.0/teams%d-.*)`} {
			outlines = append(outlines, []Outline{OfPattern(fmt.Sprintf(pattern, i))})
		}
	}
	tree := NewTree(outlines)
	for text, want := range map[string]string{
		"/orgs/acme/r7/1":               "true []",
		"/orgs//r7/1":                   "false [21]",
		"/orgs/acme/r7/v2.json/files/a": "false [22]",
		"/v1.0/teams7-a/b":              "true []",
		"/orgs/acme/r7/1/more":          "false []",
	} {
		var asked []int
		passed := tree.Any(text, func(test int) bool {
			asked = append(asked, test)
			return false
		})
		if got := fmt.Sprint(passed, asked); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
