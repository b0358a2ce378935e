package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func anchorOf(heading string) string {
	return strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, p := range readPages(t) {
		for _, match := range link.FindAllStringSubmatch(p.prose, -1) {
			if strings.Contains(match[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(match[1], "#")
			target := p.path
			if file != "" {
				target = filepath.Join(filepath.Dir(p.path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s, which is not there", p.path, match[1])
			} else if anchor != "" && !slices.ContainsFunc(readPage(t, target).headings, func(h string) bool { return anchorOf(h) == anchor }) {
				t.Errorf("%s links to %s, which has no such heading", p.path, match[1])
			}
		}
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	index := filepath.Join(root, "docs", "README.md")
	text := readFile(t, index)
	for _, p := range readPages(t) {
		if filepath.Dir(p.path) != filepath.Dir(index) || p.path == index {
			continue
		}
		if name := filepath.Base(p.path); !strings.Contains(text, "("+name+")") {
			t.Errorf("docs/README.md does not link to %s", name)
		}
	}
}
