package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
)

// lines returns the lines of text that are not blank, with their spacing folded.
func lines(text string) (folded []string) {
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) > 0 {
			folded = append(folded, strings.Join(words, " "))
		}
	}
	return folded
}

// quotes reports whether source holds the snippet's lines in order. Only a line
// "// ..." or "# ..." in the snippet may skip any.
func quotes(source, snippet []string) bool {
	for len(snippet) > 0 {
		n := slices.IndexFunc(snippet, func(line string) bool { return line == "// ..." || line == "# ..." })
		if n < 0 {
			n = len(snippet)
		}
		for len(source) >= n && !slices.Equal(source[:n], snippet[:n]) {
			source = source[1:]
		}
		if len(source) < n {
			return false
		}
		source, snippet = source[n:], snippet[min(n+1, len(snippet)):]
	}
	return true
}

// quotedFrom returns a test of whether a block comes from a file with one of the suffixes.
func quotedFrom(t *testing.T, suffixes ...string) func(block) bool {
	t.Helper()
	var sources [][]string
	for _, suffix := range suffixes {
		for _, path := range filesEndingIn(t, suffix) {
			sources = append(sources, lines(readFile(t, path)))
		}
	}
	return func(b block) bool {
		return slices.ContainsFunc(sources, func(source []string) bool { return quotes(source, lines(b.text)) })
	}
}

// pagesWithSnippets leaves out the tutorial. Its blocks are parts of one program, which
// integration/tutorial builds and runs.
func pagesWithSnippets(t *testing.T) []page {
	t.Helper()
	tutorial := filepath.Join(root, "docs", "tutorial.md")
	return slices.DeleteFunc(readPages(t), func(p page) bool { return p.path == tutorial })
}

func TestGoSnippetsCompile(t *testing.T) {
	isQuoted := quotedFrom(t, ".go")
	for _, p := range pagesWithSnippets(t) {
		for _, b := range p.blocks {
			switch {
			case b.language != "go" || isQuoted(b):
			case strings.HasPrefix(b.text, "package main"):
				program := filepath.Join(t.TempDir(), "main.go")
				if err := os.WriteFile(program, []byte(b.text), 0o600); err != nil {
					t.Fatal(err)
				}
				if output, err := exec.Command("go", "vet", program).CombinedOutput(); err != nil {
					t.Errorf("%s:%d: %v\n%s", p.path, b.line, err, output)
				}
			default:
				t.Errorf("%s:%d: this is neither a whole program nor a quote from a Go file", p.path, b.line)
			}
		}
	}
}

func hasKey(b block, key string) bool {
	return regexp.MustCompile(`(?m)^` + key + `:`).MatchString(b.text)
}

func TestPoliciesLoad(t *testing.T) {
	isQuoted := quotedFrom(t, ".yaml", ".golden", "_test.go")
	for _, p := range pagesWithSnippets(t) {
		for _, b := range p.blocks {
			var err error
			switch {
			case b.language == "ability":
				_, err = policyfile.Parse("snippet.ability", []byte(b.text))
			case b.language != "yaml":
			case !hasKey(b, "version") || hasKey(b, "tests"):
				if !isQuoted(b) {
					t.Errorf("%s:%d: this is neither a whole policy nor a quote from a tested file", p.path, b.line)
				}
			case hasKey(b, "subjects"):
				_, err = directory.ParseFile("snippet.yaml", []byte(b.text))
			default:
				_, err = policyfile.Parse("snippet.yaml", []byte(b.text))
			}
			if err != nil {
				t.Errorf("%s:%d: %v", p.path, b.line, err)
			}
		}
	}
}
