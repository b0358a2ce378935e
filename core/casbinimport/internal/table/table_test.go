package table

import (
	"testing"

	"github.com/usher-authz/usher/core/casbinimport/internal/model"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
)

func TestLinesAreCountedBeforeTheyAreKept(t *testing.T) {
	m := &model.Model{Policy: []string{"sub"}, Graphs: map[string]int{"g": 2}}
	source := Source{Name: "p.csv", CSV: "# why\np, a\np, b\ng, a, b\ng, b, c\ng, c, d\n"}
	for limit, want := range map[int]string{
		3: "",
		2: "p.csv:6:1: the g lines give more than the limit of 2 roles",
		1: "p.csv:3:1: the p lines make more than the limit of 1 rules",
	} {
		r := &report.Report{}
		checkCounts(r, m, source, limit)
		if got := r.Err().Error(); got != want {
			t.Errorf("with a limit of %d: got %q, want %q", limit, got, want)
		}
	}
}
