package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

func TestLintOfRolesOnResourcesAndScopes(t *testing.T) {
	onlyNotes := clitest.Command{Dir: clitest.Folder(t, map[string]string{"policy.yaml": `rules:
- {effect: allow, roles: a, actions: read, fields: [name]}
- {effect: allow, roles: a, actions: read, fields: [pay]}`})}
	clitest.Golden(t, "testdata/review/tracker-lint.golden",
		session(t, reviewed, "lint tracker.yaml", "lint tracker-mistakes.yaml")+session(t, onlyNotes, "lint", "lint --json"))
}

func TestMatrixOfCustomRolesAndScopes(t *testing.T) {
	const acme = " --data tracker-data.yaml --tenant acme tracker.yaml"
	clitest.Golden(t, "testdata/review/tracker-matrix.golden", session(t, reviewed,
		"matrix"+acme, "matrix --scope issues.read --role maintainer --format csv tracker.yaml",
		"matrix --format markdown --role custom:triage+reporter --resource issue"+acme,
		"matrix --json --role custom:triage --action issue:edit --resource issue"+acme,
		"matrix --scope issues.raed tracker.yaml", "matrix --scope in*voice old.yaml", "matrix --role custom:other"+acme,
		"matrix --data tracker-data.yaml --tenant acne tracker.yaml", "matrix --tenant acme tracker.yaml"))
}

func TestDiffOfParentsScopesAndBases(t *testing.T) {
	const policies = " tracker.yaml tracker-new.yaml"
	scopes := clitest.Command{Dir: clitest.Folder(t, map[string]string{
		"old.yaml": "rules: [{effect: allow, roles: a, actions: [read, edit]}]",
		"new.yaml": "scopes: {'<b>|': [read]}\nrules: [{effect: allow, roles: a, actions: [read, edit]}]",
	})}
	clitest.Golden(t, "testdata/review/tracker-diff.golden",
		session(t, reviewed, "diff tracker.yaml tracker.yaml", "diff --requests tracker-requests.jsonl --data tracker-data.yaml"+policies)+
			session(t, scopes, "diff --format markdown old.yaml new.yaml", "diff --json new.yaml old.yaml"))
}

func TestGenOfScopesAndTypeScript(t *testing.T) {
	clitest.Golden(t, "testdata/review/tracker-gen.golden", session(t, reviewed,
		"gen --package perms tracker.yaml", "gen --lang ts tracker.yaml", "gen --lang ts hostile.yaml",
		"gen --lang java tracker.yaml", "gen --lang ts --package perms tracker.yaml"))

	in := clitest.Command{Dir: clitest.Folder(t, map[string]string{"policy.yaml": "policies: []"})}
	result := in.Run(t, "gen", "--out", "web/policy.ts")
	if got, _ := os.ReadFile(filepath.Join(in.Dir, "web/policy.ts")); !strings.Contains(string(got), "export type Role") {
		t.Errorf("%v%s", result, got)
	}
}
