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

func candidates(tree *Tree, text string) []int {
	var found []int
	tree.Any(text, func(test int) bool {
		found = append(found, test)
		return false
	})
	return found
}

func TestNoPatternThatMatchesIsRuledOut(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	matches := 0
	for range 60 {
		var tree Tree
		var patterns []*regexp.Regexp
		for i := range 40 {
			pattern := []string{"^", "^", "^", "^", "", "(?i)^", "(?m)^"}[r.IntN(7)] +
				joinRandom(r, 5, "/", "/", "/", "a", "a", "b", "é", "[^/]+", "[^/]*", ".", ".*", "/?", "a?", "(a/)", "(a|b)", "(a|/)", "[+-a]",
					"(/a)*", "[Aa]", `\x{FFFD}`, `\b`, "$", "^", "|", "\n", `\W`, "a{2}") +
				[]string{"$", "$", ""}[r.IntN(3)]
			patterns = append(patterns, regexp.MustCompile(pattern))
			tree.Add(OfPattern(pattern), i)
		}
		for range 150 {
			text := joinRandom(r, 5, "/", "/", "/", "a", "a", "b", "A", "é", "\xff", "\n")
			found := candidates(&tree, text)
			for i, pattern := range patterns {
				if !pattern.MatchString(text) {
					continue
				}
				matches++
				if !slices.Contains(found, i) {
					t.Fatalf("%q matches %q, and was ruled out", pattern, text)
				}
			}
		}
	}
	if matches < 10_000 {
		t.Errorf("only %d matches were tried", matches)
	}
}

func TestTextsAndPrefixesAreFoundExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	randomText := func() string { return joinRandom(r, 5, "/", "a", "b", "é", "è") }
	var tree Tree
	var tests []func(string) bool
	for i := range 300 {
		own := randomText()
		if i%2 == 0 {
			tree.Add(Whole(own), i)
			tests = append(tests, func(text string) bool { return text == own })
		} else {
			tree.Add(Prefix(own), i)
			tests = append(tests, func(text string) bool { return strings.HasPrefix(text, own) })
		}
	}
	for range 1000 {
		text := randomText()
		found := candidates(&tree, text)
		for i, holds := range tests {
			if slices.Contains(found, i) != holds(text) {
				t.Fatalf("test %d on %q: found %v", i, text, found)
			}
		}
	}
}

func TestAPathLeavesOnlyItsOwnPattern(t *testing.T) {
	var tree Tree
	for i := range 1000 {
		tree.Add(OfPattern(fmt.Sprintf(`^/orgs/[^/]+/r%d/[^/]+$`, i)), 3*i)
		tree.Add(OfPattern(fmt.Sprintf(`^/orgs/[^/]+/r%d/v[0-9]+\.json/files/.*$`, i)), 3*i+1)
		tree.Add(OfPattern(fmt.Sprintf(`^(/v1.0/teams%d-.*)`, i)), 3*i+2)
	}
	for text, want := range map[string][]int{
		"/orgs/acme/r7/1":               {21},
		"/orgs/acme/r7/v2.json/files/a": {22},
		"/v1.0/teams7-a/b":              {23},
		"/orgs/acme/r7/1/more":          nil,
	} {
		if got := candidates(&tree, text); !slices.Equal(got, want) {
			t.Errorf("%s leaves %v, want %v", text, got, want)
		}
	}
}
