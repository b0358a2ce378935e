package importer

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func repeat(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestASmallSourceCannotFillTheMemoryWithCopies(t *testing.T) {
	long := strings.Repeat("x", 60_000)
	cycle := `{"id":"a","inherits":["b` + long + `"],"permissions":[]},{"id":"b` + long + `","inherits":["a"],"permissions":[]}`
	chain := "p, a, doc, read\ng, a, " + long + "\ng, " + long + ", a\n"
	for name, source := range map[string]Source{
		"scope":   sourceOf(DuckIAM, `{"roles":[{"id":"a","scope":"`+long+`","permissions":[`+repeat(5000, `{"action":"a%d","resource":"r"},`)+`{}]}]}`),
		"targets": sourceOf(DuckIAM, `{"roles":[`+cycle+`],"policies":[{"id":"p","algorithm":"first-match","rules":[],"targets":{"roles":[`+strings.Repeat(`"a",`, 5000)+`"a"]}}]}`),
		"casbin":  {Format: Casbin, Model: File{Text: rbacModel}, Policy: File{Text: chain + repeat(5000, "g, user%d, a\n")}},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Import(source)
		runtime.ReadMemStats(&after)
		if err == nil || strings.Contains(err.Error(), "\n") || !strings.Contains(err.Error(), "would be larger than the limit of 256 MiB") {
			t.Errorf("%s: %.200v", name, err)
		}
		if spent := (after.TotalAlloc - before.TotalAlloc) >> 20; spent > 64 {
			t.Errorf("%s: the refusal allocated %d MiB", name, spent)
		}
	}
}

// Only lines that each make a rule or an assignment count toward the limits.
func TestCasbinLinesAreCountedBeforeTheyAreTranslated(t *testing.T) {
	const lines = `p, ann, doc, read, allow
p, ann, doc, edit, allow
p, ann, doc, read, allow
p, bob, doc, read, deny
p, admin, doc, read, allow
g, ann, admin
g, ann, admin
g, admin, root
g, bob, root
`
	for limit, want := range map[casbinLimits]string{
		{rules: 2, assignments: 2}: "",
		{rules: 1, assignments: 2}: "p.csv:5:1: the lines make more than the limit of 1 rules",
		{rules: 2, assignments: 1}: "p.csv:9:1: the subjects hold more than the limit of 1 roles in all",
	} {
		r := &report{}
		c := casbinPolicy{report: r, casbinModel: readModel(r, File{Text: effectModel}), file: "p.csv"}
		c.checkCounts(lines, limit)
		if got := r.err().Error(); got != want {
			t.Errorf("%+v: got %q, want %q", limit, got, want)
		}
	}
}
