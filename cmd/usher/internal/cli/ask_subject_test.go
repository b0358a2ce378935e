package cli_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

const aboutIssue = " -p tracker.yaml --data tracker-data.yaml --resource issue --id 1 "

func TestRolesOnResourcesAndDelegationsByFlag(t *testing.T) {
	const readOnly = `{"action":"issue:close","subject":{"id":"ann","delegation":{"scopes":["issues.read"]}}}`
	for flags, want := range map[string]string{
		"--subject ann --action issue:close":                                     `"allowed": true`,
		"--subject ann --action issue:close --role reporter":                     `"cause": "default"`,
		"--subject ann --action issue:close --role-on maintainer@acme=project/8": `"cause": "default"`,
		"--action issue:close --role-on maintainer@acme=project/7":               `"allowed": true`,
		"--action issue:close --role-on maintainer@globex=project/7":             `"cause": "default"`,
		"--subject bob --action issue:close":                                     `"allowed": true`,
		"--subject bob --action issue:delete":                                    `"cause": "default"`,
		"--subject ann --action issue:close --scope issues.read":                 `"cause": "delegation_scope"`,
		"--subject ann --action issue:close --scope x --scope issues.write":      `"allowed": true`,
		"--subject ann --action issue:close --delegation-tenant globex":          `"cause": "delegation_tenant"`,
		"--subject ann --action issue:close --delegation-resource project/8":     `"cause": "delegation_resource"`,
		"--subject ann --action issue:close --delegation-resource project/7":     `"allowed": true`,
		"--subject ann --action issue:delete --actor bot":                        `"rule": "in-person"`,
		readOnly + " --actor bot":                                                `"cause": "delegation_scope"`,
		readOnly + " --scope issues.write":                                       `"allowed": true`,

		`{"action":"issue:close","subject":{"roles":[{"role":"maintainer","resource":{"type":"project","id":7}}]}} --role reporter`: `"cause": "default"`,

		"--action a --set subject.delegation.scopes=[]":              `attribute "delegation" limits nothing`,
		`{"action":"a","subject":{"attrs":{"usher:delegation":{}}}}`: `attribute "usher:delegation" limits nothing`,
		"--action a --role maintainer@acme=project/7":                "use --role-on",
		"--action a --role maintainer=project/7":                     "use --role-on",

		"--action a --role-on maintainer":          "write ROLE@TENANT=TYPE/ID",
		"--action a --role-on maintainer@=a/1":     "write ROLE@TENANT=TYPE/ID",
		"--action a --role-on maintainer=project/": "write ROLE@TENANT=TYPE/ID",
		"--action a --delegation-resource project": "write TYPE/ID",
		"--action a --delegation-resource=":        "write TYPE/ID",
		"--action a --delegation-tenant=":          "--delegation-tenant is blank",
		"--action a --actor=":                      "--actor is blank",
		"--action a --scope=":                      "takes one scope",
		"--action a --scope a,b":                   "takes one scope",
	} {
		got := clitest.Command{Dir: "testdata/ask"}.Run(t, strings.Fields("check --json"+aboutIssue+flags)...)
		if !strings.Contains(got.Stdout+got.Stderr, want) {
			t.Errorf("want %s in\n%s", want, got)
		}
	}
}

func TestFieldsAndExplanationsOfTheTracker(t *testing.T) {
	clitest.Golden(t, "testdata/ask/tracker.golden", askTranscript(t, "",
		"explain"+aboutIssue+"--subject ann --action issue:close --scope issues.read --actor bot",
		"fields"+aboutIssue+"--subject ann --action issue:read",
		"fields"+aboutIssue+"--subject ann --action issue:read --field author.name",
		"fields"+aboutIssue+"--subject ann --action issue:read --field author.name,author.email --json",
		"fields"+aboutIssue+"--subject bob --action issue:read",
		"fields -p tracker.yaml --role reporter --action issue:read",
	))
}
