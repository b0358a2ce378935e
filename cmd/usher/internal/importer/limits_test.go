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
