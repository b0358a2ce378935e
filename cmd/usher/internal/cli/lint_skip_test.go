package cli_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

func TestLintSaysWhenItCannotWeighActors(t *testing.T) {
	rule := "- {effect: allow, actions: [read], when: subject.actor is defined}\n"
	dir := clitest.Folder(t, map[string]string{"policy.yaml": "version: 1\nrules:\n" + strings.Repeat(rule, 1001)})
	r := clitest.Command{Dir: dir}.Run(t, "lint")
	if !strings.Contains(r.Stdout+r.Stderr, "what actors gain for read") {
		t.Errorf("%.600s", r)
	}
}
