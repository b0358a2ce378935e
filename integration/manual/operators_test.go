package manual_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/cond"
)

// An operator works as soon as it has a row in the engine's table. These are the
// other places that users look for it.
func TestEachOperatorHasAConstantAConstructorAndARowInTheManual(t *testing.T) {
	read := func(path string) string {
		data, err := os.ReadFile("../../" + path)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	constants := map[cond.Op]string{}
	for _, found := range regexp.MustCompile(`(Op\w+) +Op = "(\w+)"`).FindAllStringSubmatch(read("core/cond/op.go"), -1) {
		constants[cond.Op(found[2])] = found[1]
	}
	constructors := read("core/cond/build.go")
	_, table, _ := strings.Cut(read("docs/conditions.md"), "\n## Operators\n")
	table, _, _ = strings.Cut(table, "\n## ")

	for _, op := range cond.Comparisons() {
		if constants[op] == "" {
			t.Errorf("%s has no constant in core/cond/op.go", op)
		} else if !strings.Contains(constructors, "compare(field, "+constants[op]+",") {
			t.Errorf("%s has no constructor in core/cond/build.go", op)
		}
		if !strings.Contains(table, "`"+string(op)+"`") {
			t.Errorf("%s has no row in docs/conditions.md", op)
		}
	}
	for op, name := range constants {
		if !op.IsGroup() && !op.IsQuantifier() && op != cond.OpCall && !slices.Contains(cond.Comparisons(), op) {
			t.Errorf("cond.%s has no row in core/internal/operator/table.go", name)
		}
	}
}
