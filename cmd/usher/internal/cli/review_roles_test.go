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
	for _, out := range []string{"web/policy.ts", "web/policy.mts"} {
		result := in.Run(t, "gen", "--out", out)
		if got, _ := os.ReadFile(filepath.Join(in.Dir, out)); !strings.Contains(string(got), "export type Role") {
			t.Errorf("%v%s", result, got)
		}
	}
}

func TestTagsKeepClearOfThePackagesOwnNames(t *testing.T) {
	in := clitest.Command{Dir: clitest.Folder(t, map[string]string{
		"policy.yaml": "rules: [{effect: allow, roles: a, actions: read, tags: [web, ops, list, of, beta, a-b, a_b]}]",
		"own.go": `package app
const TagWeb = "web"
var _, TagOps = 1, 2
type TagList []string
func TagOf() { const TagBeta = 1 }
func (TagList) TagBeta() {}`,
		"own_test.go": "package app_test\nconst TagBeta = 1",
		"empty.go":    "",
	})}
	// The later runs find the output of the first in the folder.
	in.Run(t, "gen", "--package", "app", "--out", "policy_gen.go")
	in.Run(t, "gen", "--package", "app", "--out", "policy_gen.go")
	written, err := os.ReadFile(filepath.Join(in.Dir, "policy_gen.go"))
	if err != nil {
		t.Fatal(err)
	}
	if printed := in.Run(t, "gen", "--package", "app").Stdout; printed != string(written) {
		t.Errorf("printed\n%s\nand wrote\n%s", printed, written)
	}
	for name, want := range map[string]int{"TagWeb_": 1, "TagOps_": 1, "TagList_": 1, "TagOf_": 1, "TagAB_": 2, "TagBeta": 1, "TagBeta_": 0} {
		if got := strings.Count(string(written), name); got != want {
			t.Errorf("%q is there %d times, want %d, in\n%s", name, got, want, written)
		}
	}
}
