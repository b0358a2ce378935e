package cli_test

import (
	"strings"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

var openPolicy = map[string]string{
	"open.yaml":      "version: 1\nrules:\n- {effect: allow, actions: read, anyone: true}\n",
	"users.yaml":     "version: 1\nrules:\n- {effect: allow, actions: read, anyone: true}\n- {effect: deny, actions: read, when: subject.type == 'user'}\n",
	"data.yaml":      "version: 1\nsubjects: [{id: ann}]\n",
	"open_test.yaml": "version: 1\nsubjects: {ann: {}}\ntests: [{name: t}]\n",
}

func TestMistakenFlagsAreNotPassedOver(t *testing.T) {
	dir := clitest.Folder(t, openPolicy)
	for line, want := range map[string]string{
		"check -p users.yaml --policy open.yaml --action read":         "--policy is given twice",
		"check -p open.yaml --tenant a --tenant b --action read":       "--tenant is given twice",
		"eval -p open.yaml --data data.yaml --data data.yaml":          "--data is given twice",
		"serve -p open.yaml --api-key-file none --api-key-file absent": "--api-key-file is given twice",
		"store grant ann admin --tenant a --tenant b":                  "--tenant is given twice",
		"check -p open.yaml --data= --action read":                     "--data is empty",
		"eval -p open.yaml --data=":                                    "--data is empty",
		"fields -p open.yaml --action read --field=":                   "--field is empty",
		"matrix open.yaml --scope=":                                    "--scope is empty",
		"eval --policy=":                                               "--policy is empty",
		"check -p open_test.yaml --action read":                        "this is a test file, not a policy",
		"help nope":                                                    `unknown command "nope"`,
	} {
		if r := (clitest.Command{Dir: dir}).Run(t, strings.Fields(line)...); r.Code != 2 || r.Stdout != "" || !strings.Contains(r.Stderr, want) {
			t.Errorf("want exit 2 and %q:\n%.600s", want, r)
		}
	}
}

func TestTheTypeOfAStoredSubject(t *testing.T) {
	check := func(more ...string) clitest.Result {
		args := append(strings.Fields("check -p users.yaml --data data.yaml --subject ann --action read"), more...)
		return clitest.Command{Dir: clitest.Folder(t, openPolicy)}.Run(t, args...)
	}
	if r := check(); r.Code != 1 || r.Stderr != "" {
		t.Errorf("a subject stored without a type is not a user:\n%s", r)
	}
	if r := check("--set", "subject.type=identity"); r.Code != 0 || !strings.Contains(r.Stderr, `has the type "user", not "identity"`) {
		t.Errorf("want an allow and a warning:\n%s", r)
	}
}

func TestSpacesAroundANameInARequestAreNamed(t *testing.T) {
	run := clitest.Command{Dir: clitest.Folder(t, openPolicy), Stdin: `{"action":"read"}` + "\n" + `{"action":"read "}`}.Run
	if r := run(t, "eval", "-p", "open.yaml"); r.Code != 0 || !strings.HasPrefix(r.Stderr, `warning: stdin:2: "read " has spaces around it`) {
		t.Error(r)
	}
	if r := run(t, "check", "-p", "open.yaml", `{"action":"read","tenant":" acme"}`); !strings.Contains(r.Stderr, `" acme" has spaces around it`) {
		t.Error(r)
	}
}
