package cli_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

func TestEveryCommandWarnsOfAMisspeltRoleInTheData(t *testing.T) {
	t.Parallel()
	in := clitest.Command{Dir: clitest.Folder(t, map[string]string{
		"p.yaml":     "roles: {manager: {}}\nrules: [{effect: allow, roles: manager, actions: read}]",
		"d.yaml":     "subjects:\n- {id: ann, roles: manager}\n- {id: bob, roles: Manager}",
		"asks.jsonl": `{"subject":{"id":"ann"},"action":"read","resource":{"type":"doc"}}`,
	})}
	const want = `warning: d.yaml:3:20: the policy has no role "Manager"; did you mean "manager"?` + "\n"
	for _, command := range []string{
		"check -p p.yaml", "explain -p p.yaml", "eval -p p.yaml", "filter --dialect postgres -p p.yaml", "diff p.yaml p.yaml --requests",
	} {
		got := in.Run(t, strings.Fields(command+" asks.jsonl --data d.yaml")...)
		if got.Code != 0 || got.Stderr != want {
			t.Error(got)
		}
	}
}

func TestServeWarnsOfAMisspeltRoleWhenEitherFileChanges(t *testing.T) {
	t.Parallel()
	dir := clitest.Folder(t, map[string]string{"policy.yaml": servedPolicy, "data.yaml": strings.Replace(servedData, "viewer", "Viewer", 1)})
	p := startServing(t, dir, nil, servedFiles...)
	p.logs(`data.yaml:3:24: the policy has no role \"Viewer\"; did you mean \"viewer\"?`)
	p.write("data.yaml", strings.Replace(servedData, "viewer", "veiwer", 1))
	p.logs(`no role \"veiwer\"; did you mean \"viewer\"?`)
	p.write("policy.yaml", strings.Replace(servedPolicy, "viewer", "veiwed", 1))
	p.logs(`no role \"veiwer\"; did you mean \"veiwed\"?`)
}
